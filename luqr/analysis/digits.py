"""The digits of the factors that luqr hands back: ΔA moves the exact ones, and rounding has moved ours."""

from typing import Any

import numpy as np

from luqr import display
from luqr.arithmetic.balls import ball, round_up
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.upper import Upper
from luqr.results import Bounds


def _exact_and_error(b: Bounds, factor: str) -> tuple[MidRad, Upper]:
    """The exact factor of the scaled matrix, and how far the computed one is from it."""
    computed, exact = b.factorization.scaled_factors.arrays[factor], MidRad.of(b.factors.arrays[factor])
    return exact, Upper.of(computed) * b.factorization.loss if b.warning else abs(exact - computed)


def relative_to(b: Bounds, factor: str, value: float) -> float:
    """value / ‖factor‖_F, rounded up."""
    with b.quantities.arithmetic.working():
        return value and round_up(ball(value, -b.exponents[factor]) / MidRad.of(b.factors.arrays[factor]).least_norm())


def guarantee(b: Bounds, factor: str) -> dict[str, Any]:
    """`summary` without the limit, which can cost more than the bound."""
    best = b.best(factor)
    with b.quantities.arithmetic.working():
        exact, error = _exact_and_error(b, factor)
        relative, rounding = relative_to(b, factor, best.value), round_up(error.norm() / exact.least_norm())
        digits = display.digits(round_up(ball(relative) + rounding))
    found = {"bound": best.name, "applies": best.applies, "value": best.value, "relative": relative, "digits": digits}
    return found | {"remarks": list(best.remarks), "title": best.title, "kind": best.kind, "rounding": rounding}


def summary(b: Bounds, factor: str) -> dict[str, Any]:
    """The best bound on one factor, that and the factor's own error over ‖factor‖_F, their digits, and the limit."""
    return guarantee(b, factor) | {"limit": b.best(factor).limit}


def entry_digits(b: Bounds, factor: str) -> np.ndarray | None:
    """The digits guaranteed in each entry: inf if it is exact and cannot move, and 0 if it may be only noise."""
    if (E := b.entrywise[factor]) is None:
        return None
    with b.quantities.arithmetic.working():
        exact, error = _exact_and_error(b, factor)
        whole = (Upper(E).scaled(-b.exponents[factor]) + error).values
        return np.where(whole == 0, np.inf, np.maximum(-np.log10(whole / exact.least_magnitude()), 0))
