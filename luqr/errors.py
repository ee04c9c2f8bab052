"""The errors and the warning that luqr raises."""


class InputError(ValueError):
    """An input that luqr cannot use. The message names the cause and the remedy."""


class NoFactorizationError(InputError):
    """The matrix does not have the factorization that was asked for."""


class ZeroPivotError(NoFactorizationError):
    """Elimination met a zero pivot."""


class RankDeficientError(NoFactorizationError):
    """The columns are dependent, exactly or to working precision."""


class TooLargeError(InputError):
    """The work would exceed the machine's memory or a stated limit."""


class FileFormatError(InputError):
    """A file does not hold one real matrix beyond doubt."""


class AccuracyWarning(UserWarning):
    """Double precision cannot be trusted for this matrix: a bound could be too small by more than 0.1%."""
