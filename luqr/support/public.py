"""What Tab offers on a factorization and on its bounds: the names that the manual shows."""

_OF_A_FACTORIZATION = """
A L U Q R S J Y_L Y_U G_R H_R perm perm_columns pivot shape title warning factor enclosure condition from_factors
normwise componentwise relative within varying
"""
_OF_BOUNDS = """
dL dU dQ dR dS best rigorous limit entrywise first_order influence solve logdet full_rank pivots_stable to_frame
size certified factorization
"""
_PUBLIC = {*_OF_A_FACTORIZATION.split(), *_OF_BOUNDS.split()}


class ShowsPublicNames:
    """A class whose other attributes serve the package, and may change in any release."""

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name in _PUBLIC or name.startswith("_")]
