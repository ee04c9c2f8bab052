"""|ΔA| ≤ ε|A| implies ‖ΔA‖_F ≤ ε‖A‖_F, so every normwise bound is also a relative one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from luqr.bounds.quantities import norm, shared
from luqr.bounds.rows import Row, Theory
from luqr.operators.balls import Ball
from luqr.operators.factors import Factors


@shared
def _norm_of(f: Factors, matrix: Callable[[bool], np.ndarray]) -> Ball:
    return norm(f, matrix(bool(f.bits)))


def through_norm(
    f: Factors, matrix: Callable[[bool], np.ndarray], eps: Ball, normwise: Callable[[Ball], Theory]
) -> Theory:
    """The rows of normwise(ε‖A‖_F), named N.L, N.R and so on, with their limits in terms of ε."""
    size = _norm_of(f, matrix)

    def restated(row: Row) -> Row:
        name, old = f"N.{row.factor}", row.requirement
        new = replace(old, name=f"{name}?", text=f"{old.text} at δ = ε‖A‖_F", limit=lambda: over(old.limit(), size))
        return replace(row, name=name, formula=f"{row.formula} at δ = ε‖A‖_F", requirement=new)

    return Theory([restated(row) for row in normwise(eps * size).rows])


def over(limit: Ball, size: Ball) -> Ball:
    """limit / size, where the limit may be infinite."""
    return limit / size if limit.is_finite() else limit
