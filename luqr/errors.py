"""The errors and the warning that luqr raises."""


class InputError(ValueError):
    """An input that luqr cannot use. The message names the cause and the remedy."""


class NoFactorizationError(InputError):
    """The matrix does not have the factorization that was asked for."""


class ZeroPivotError(NoFactorizationError):
    """Elimination met a zero pivot. `index` says which, counted from 0."""

    def __init__(self, message: str = "", index: int | None = None) -> None:
        super().__init__(message)
        self.index = index


class NeedsPivotingError(ZeroPivotError):
    """The zero pivot is not the last, so another order of the rows may avoid it."""

    @property
    def cause(self) -> str:
        """The message without its remedy."""
        return self.args[0]

    def __str__(self) -> str:
        return f"{self.cause} Try pivot=True (--pivot)."


class RankDeficientError(NoFactorizationError):
    """The columns are dependent, exactly or to working precision."""


class TooLargeError(InputError):
    """The work would exceed the machine's memory or a stated limit."""


class FileFormatError(InputError):
    """A file does not hold one real matrix beyond doubt."""


class UnknownBoundError(InputError, KeyError):
    """No bound, condition or factor has that name."""

    __str__ = InputError.__str__


class AccuracyWarning(UserWarning):
    """The rounding errors could not be enclosed, so the numbers are estimates and not rigorous bounds."""


class NotProvedError(TooLargeError):
    """Double precision cannot prove the result, and the matrix is too large for Arb."""
