"""Upper bounds on Neumann series. LAPACK proposes each, and an inequality with rounding enclosed proves it."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.kernels import blas
from luqr.support.errors import NotProvedError

T = TypeVar("T")
_SHARP_UP_TO = 100  # the order up to which the rounding errors may fit in a tiny slack


def checked(attempt: Callable[[float], T | None]) -> T:
    """The first attempt(floor) that is not None. The second floor lifts the entries that underflow would spoil."""
    for floor in (0.0, 2.0**-950):
        found = attempt(floor)
        if found is not None:
            return found
    raise NotProvedError("The majorant has no solution that double precision can confirm.")


def geometric_tail(N: Upper, M: Upper) -> Upper:
    """At least (N + N² + …)M, for upper triangular N and M with a diagonal of N below 1.

    Any Y ≥ M + NY is at least the whole series (I + N + …)M, so a rough solution is enlarged and then checked.
    """
    slack = 1 + 2.0**-30
    I_minus_N = N.values * -slack
    np.fill_diagonal(I_minus_N, 1 + np.diagonal(I_minus_N))
    if not (np.diagonal(I_minus_N) > 0).all():
        raise NotProvedError("The series does not converge.")

    def attempt(floor: float) -> Upper | None:
        proposal = blas.cut(blas.solve_upper_in_place(I_minus_N, M.values * slack + floor), 0)
        Y = Upper(proposal)
        tail = N.times(Y, blas.upper_of_product)
        confirmed = Y.is_finite() and (proposal >= 0).all() and ((M + tail).values <= proposal).all()
        return tail if confirmed else None

    return checked(attempt)


def least_solution(M: Upper, b: Upper) -> Upper:
    """Some v ≥ (I − M)⁻¹b. A positive v > b + Mv also proves that M has a spectral radius below 1."""

    def attempt(floor: float, slack: float = 1 + 2.0**-20) -> Upper | None:
        lift = np.maximum(floor, 1e-30 * b.values.max(axis=0)) if floor else 2.0**-1000
        solve = blas.routine("gesv", M.values)
        v = solve(np.eye(len(M)) - slack * M.values, slack * b.values + lift)[2]
        if not ((v > 0) & (v < np.inf)).all():
            return None
        image = b + M @ Upper(v)
        return image if (image.values < v).all() else None

    sharp = attempt(0.0, 1 + 2.0**-42) if len(M) <= _SHARP_UP_TO else None
    return checked(attempt) if sharp is None else sharp
