"""The digits of the factors that luqr hands back: ΔA moves the exact ones, and rounding has moved ours."""

from typing import TypedDict

import numpy as np

from luqr.arithmetic.arrays.balls import ball, round_up
from luqr.arithmetic.arrays.upper import Upper
from luqr.factorizations.problem import dense_problem
from luqr.results import Bounds
from luqr.support import display


class Guarantee(TypedDict):
    """The best bound on one factor; that and the factor's own error over ‖factor‖_F; and the digits that they leave."""

    bound: str
    applies: bool
    value: float
    relative: float
    digits: float
    remarks: list[str]
    title: str
    kind: str
    rounding: float


def relative_to(b: Bounds, factor: str, value: float) -> float:
    """value / ‖factor‖_F, rounded up."""
    if value == 0:
        return 0.0
    return b.problem.run(lambda: round_up(ball(value, -b.exponents[factor]) / b.problem.least_norm(factor)))


def guarantee(b: Bounds, factor: str) -> Guarantee:
    """`summary` without the limit, which can cost more than the bound."""
    best = b.best(factor)
    relative = relative_to(b, factor, best.value)
    rounding = b.problem.run(lambda: round_up(b.problem.error_of_computed(factor) / b.problem.least_norm(factor)))
    whole = b.problem.run(lambda: round_up(ball(relative) + rounding))
    return Guarantee(
        bound=best.name,
        applies=best.applies,
        value=best.value,
        relative=relative,
        digits=display.digits(whole),
        remarks=list(best.remarks),
        title=best.title,
        kind=best.kind,
        rounding=rounding,
    )


def summary(b: Bounds, factor: str) -> dict[str, object]:
    """The `Guarantee` for one factor, and the limit of its bound."""
    return {**guarantee(b, factor), "limit": b.best(factor).limit}


def entry_errors(b: Bounds, factor: str) -> np.ndarray:
    """How far each entry of a computed dense factor is, at most, from that of the exact factor of any A + ΔA."""
    problem = dense_problem(b)
    whole = np.full(problem.no_change(factor).shape, b.best(factor).value)
    whole = np.tril(whole, -1) if factor == "L" else whole if factor == "Q" else np.triu(whole)
    E = b.entrywise[factor]
    moves = Upper(whole if E is None else np.minimum(E, whole))
    return problem.run(lambda: moves + problem.errors_of_computed(factor).scaled(b.exponents[factor])).values


def entry_digits(b: Bounds, factor: str) -> np.ndarray | None:
    """The digits guaranteed in each entry: inf if it is exact and cannot move, and 0 if it may be only noise."""
    problem = dense_problem(b)
    E = b.entrywise[factor]
    if E is None:
        return None

    def digits() -> np.ndarray:
        whole = (Upper(E).scaled(-b.exponents[factor]) + problem.errors_of_computed(factor)).values
        found = -np.log10(whole / problem.exact_factor(factor).least_magnitude())
        return np.where(whole == 0, np.inf, np.fmax(found, 0))

    return b.problem.run(digits)
