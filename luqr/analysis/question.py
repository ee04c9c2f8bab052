"""From "my data are good to six digits" to the set of perturbations that this means."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from luqr.arithmetic.balls import ball, precision, round_up
from luqr.errors import InputError
from luqr.factorizations import checks
from luqr.factorizations.checks import UNIT_ROUNDOFF
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.results import Bounds


@dataclass(frozen=True)
class Question:
    """The assumption in words, and the bounds that it gives for a factorization."""

    text: str
    bounds: Callable[[Any, bool], Bounds]


def _relative(eps: float, text: str) -> Question:
    return Question(f"{text}: |ΔA| ≤ ε|A| with ε = {eps:.3g}.", lambda F, c: F.relative(eps, certified=c))


def _half_unit(digits: float) -> float:
    """5 · 10^−digits, rounded up."""
    with precision(128):
        return round_up(5 * ball(10) ** -ball(digits))


def _rounding(precision: str) -> Question:
    u = checks.roundoff_of(precision)

    def bounds(F: Any, certified: bool) -> Bounds:
        m, n = F.shape
        if isinstance(F, QR):
            return F.componentwise(1.0, m * n * u, certified=certified)
        return F.componentwise(checks.gamma(n if isinstance(F, LU) else n + 1, u), certified=certified)

    text = (
        f"Assumed: the rounding errors of factorizing in {precision} precision (u = {u:.3g}), modelled as a change "
        "in A with ε = γ_n for LU, γ_{n+1} for Cholesky, and mnu with C all ones for QR."
    )
    return Question(text, bounds)


def question(absolute: float | None, relative: float | None, digits: float | None, precision: str | None) -> Question:
    """At most one of the four may be given."""
    if sum(x is not None for x in (absolute, relative, digits, precision)) > 1:
        raise InputError("Give only one of absolute, relative, digits and precision.")
    if absolute is not None:
        delta = checks.size(absolute, "absolute")
        text = f"Assumed: the errors in A are together at most δ = {delta:.3g}, in the Frobenius norm."
        return Question(text, lambda F, certified: F.normwise(delta, certified=certified))
    if relative is not None:
        return _relative(
            checks.size(relative, "relative"), "Assumed: each entry has a relative error, and zeros are exact"
        )
    if digits is not None:
        if not 1 <= checks.size(digits, "digits") <= 300:
            raise InputError(f"digits must lie between 1 and 300, but is {digits}.")
        return _relative(
            _half_unit(digits), f"Assumed: each entry is good to {digits:g} significant digits, and zeros are exact"
        )
    if precision is not None:
        return _rounding(precision)
    return _relative(
        UNIT_ROUNDOFF["double"], "No perturbation was given. Assumed: each entry is good to double precision"
    )
