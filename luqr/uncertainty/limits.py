"""Limits on ΔA at one size, as the bounds on solutions and determinants take them.

They are the `Upper` W of |ΔA| ≤ W. If the set is a ball, that W also knows its radius.
"""

from __future__ import annotations

from types import EllipsisType

import numpy as np

from luqr.arithmetic.arrays.balls import Ball, round_up, upper_end
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Index, Upper, outer
from luqr.arithmetic.brackets.certified import matrix_norm

Lines = list[int] | EllipsisType


class InBall(Upper):
    """|ΔA| ≤ values and ‖ΔA‖₂ ≤ delta, for a ΔA that is zero outside the `columns` and the `rows`."""

    def __init__(self, values: np.ndarray, delta: float, columns: Lines = ..., rows: Lines = ...) -> None:
        super().__init__(values)
        self.delta = delta
        self.columns = columns
        self.rows = rows

    def __getitem__(self, index: Index) -> InBall:
        """The limits of a submatrix, whose 2-norm is no larger."""
        return InBall(self.values[index], self.delta)

    @property
    def T(self) -> InBall:
        return InBall(self.values.T, self.delta, self.rows, self.columns)


def in_ball(delta: float, shape: tuple[int, ...], exact: tuple[int, ...] = ()) -> InBall:
    """‖ΔA‖₂ ≤ delta, which holds in the Frobenius ball too. ΔA is zero in the columns `exact`."""
    W = np.full(shape, delta)
    W[:, list(exact)] = 0
    return InBall(W, delta, [j for j in range(shape[1]) if j not in exact] if exact else ...)


def columns_of(dA: Upper) -> Lines:
    """The columns that count in a bound on the norm of ΔA x."""
    return dA.columns if isinstance(dA, InBall) else ...


def widened(dA: Upper, more: Upper) -> Upper:
    """The limits for ΔA plus a matrix whose entries are at most `more`."""
    return in_ball(round_up(more.norm() + dA.delta), dA.shape) if isinstance(dA, InBall) else dA + more


def between(P: Upper, dA: Upper, v: Upper) -> Upper:
    """At least |P ΔA v|."""
    if isinstance(dA, InBall):
        return outer(P.T[dA.rows].column_norms(), v[dA.columns].column_norms()) * dA.delta
    return P @ (dA @ v)


def lengths_of_product(dA: Upper, X: Upper) -> Upper:
    """At least the length of each column of ΔA X."""
    return X[dA.columns].column_norms() * dA.delta if isinstance(dA, InBall) else (dA @ X).column_norms()


def norm_of_product(dA: Upper, X: MidRad) -> Ball:
    """At least ‖ΔA X‖₂. In a box, the units of the columns of A do not matter."""
    if isinstance(dA, InBall):
        return matrix_norm(X[dA.columns]) * dA.delta
    units = dA.column_norms().values
    evened = matrix_norm(dA / np.where(units > 0, units, 1)) * matrix_norm(X * units[:, None])
    return min(upper_end(evened), upper_end(matrix_norm(dA @ abs(X))))
