"""The errors and the warning that luqr raises."""

from collections.abc import Collection

from luqr.support.audience import on


class InputError(ValueError):
    """An input that luqr cannot use. The message names the cause and the remedy."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback, which would only bury the message."""
        return [f"{type(self).__name__}: {self}"]


class NoFactorizationError(InputError):
    """The matrix does not have the factorization that was asked for."""


class PivotError(NoFactorizationError):
    """Elimination met a pivot that it cannot use. `index` says which, counted from 0."""

    def __init__(self, message: str = "", index: int | None = None) -> None:
        super().__init__(message)
        self.index = index


class ZeroPivotError(PivotError):
    """The pivot is zero."""


class NeedsPivotingError(ZeroPivotError):
    """The zero pivot is not the last, so another order of the rows may avoid it."""

    @property
    def cause(self) -> str:
        """The message without its remedy."""
        return self.args[0]

    def __str__(self) -> str:
        return f"{self.cause} Try {on('pivot')}."


class NegativePivotError(PivotError):
    """The pivot is negative, so a symmetric matrix is not definite. `value` is the pivot, if that is proved."""

    value: float | None = None


class NotSymmetricError(InputError):
    """The triangles differ. `share` says by how much, relative to the rows and columns in which they do."""

    def __init__(self, message: str = "", share: float = 1.0) -> None:
        super().__init__(message)
        self.share = share


class RankDeficientError(NoFactorizationError):
    """The columns are dependent, exactly or to working precision."""


class JumpError(InputError):
    """The factors from a user's function are not continuous, so their changes say nothing."""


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


def require_factor(name: str, factors: Collection[str]) -> None:
    """Raise unless there is a factor of this name."""
    if name not in factors:
        raise UnknownBoundError(f"There is no factor {name!r} here. Choose from {', '.join(factors)}.")
