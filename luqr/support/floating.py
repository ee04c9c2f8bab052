"""The state of floating-point arithmetic: NumPy's warnings, and the mode of the processor."""

import contextvars
import sys
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")

_SMALLEST_SUBNORMAL = 2.0**-1074
_IS_QUIET = contextvars.ContextVar("is_quiet", default=False)


def quietly(function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Call a function without NumPy's warnings, since overflow shows as an infinite bound.

    The setting lives in a copy of the caller's context. So nothing has to be restored, and Ctrl-C cannot leave it on.
    """
    if _IS_QUIET.get():
        return function(*args, **kwargs)
    context = contextvars.copy_context()
    context.run(_IS_QUIET.set, True)  # noqa: FBT003
    context.run(np.seterr, all="ignore")
    return context.run(function, *args, **kwargs)


def quiet(function: Callable[P, T]) -> Callable[P, T]:
    """The function, always called `quietly`."""

    @wraps(function)
    def without_warnings(*args: P.args, **kwargs: P.kwargs) -> T:
        return quietly(function, *args, **kwargs)

    return without_warnings


def unusual_mode() -> str | None:
    """How this thread departs from rounding to nearest with gradual underflow, which every proof assumes.

    Loading a library that was compiled with -ffast-math can change that mode. None means that all is well.
    """
    least_normal, spacing = sys.float_info.min, sys.float_info.epsilon
    if least_normal / 2 * 2 != least_normal or _SMALLEST_SUBNORMAL / spacing != least_normal:
        return "flush tiny numbers to zero"
    if 1 + spacing / 4 != 1 or 1 + 3 * spacing / 4 == 1:
        return "round in one direction"
    return None


def doubt_about_mode() -> str | None:
    """That departure as two sentences, with the remedy."""
    mode = unusual_mode()
    if mode is None:
        return None
    return (
        f"Another library has set the processor to {mode}, and no proof holds in that mode. "
        "Restore the default mode, or use a fresh process, and factorize again."
    )


class ModeWatch:
    """An object that keeps the results of its proofs. Once the mode was wrong for one, nothing is proved any more."""

    _spoilt_by_mode: str | None = None

    def note_mode(self) -> str | None:
        """Note and return a departure from the usual mode. Call it before work on a proof whose results are kept."""
        self._spoilt_by_mode = self.doubt_about_mode
        return self._spoilt_by_mode

    @property
    def doubt_about_mode(self) -> str | None:
        """Why the mode of the processor allows no proof: as it is now, or as it was for work that is kept."""
        return self._spoilt_by_mode or doubt_about_mode()
