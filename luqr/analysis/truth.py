"""The true change in the factors: a real refactorization of A + ΔA, in enough precision."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from luqr import inputs
from luqr.arithmetic.balls import ball, enclose
from luqr.arithmetic.dense import ldexp, length
from luqr.errors import InputError
from luqr.factorizations.base import Factorization
from luqr.operators.factors import Factors


@dataclass(frozen=True)
class Change:
    """Δfactor by name, and the perturbed factors of (A + ΔA)/2^e. `exact` is false for an estimate."""

    of: dict[str, np.ndarray]
    factors: Factors
    exact: bool


def _in_balls(F: Factorization, dA: np.ndarray) -> tuple[dict[str, np.ndarray], Factors]:
    def factorize(moved: bool) -> Factors:
        A = F.matrix.as_balls()
        return F.factorize(A + enclose(dA) * ball(1, -F.exponent) if moved else A)

    q = F.in_balls if F.can_certify else F.factorize_exactly()
    return q.arithmetic.changes(q.f, factorize, ball(length(dA), -F.exponent), F.exponents)


def _in_doubles(F: Factorization, dA: np.ndarray) -> tuple[dict[str, np.ndarray], Factors]:
    """Where rounding would swamp the difference, the first-order change is the better estimate."""
    dA = ldexp(dA, -F.exponent)
    f, g, changes = F.scaled_factors, F.factorize(F.scaled_matrix() + dA), {}
    for name in f.names:
        linear = f.derivative(name).forward(dA)
        swamped = length(linear) < 1e3 * F.loss * length(f.arrays[name])
        changes[name] = ldexp(linear if swamped else g.arrays[name] - f.arrays[name], F.exponents[name])
    return changes, g


def true_change(F: Factorization, dA: ArrayLike, exact: bool = False) -> Change:
    """Refactorize F.A + dA, with the sum taken exactly. Raises NoFactorizationError if that is impossible.

    Within the limits of Arb, or if `exact`, this is done in balls. Otherwise it is an estimate in doubles.
    """
    dA = inputs.matrix(dA, "dA", real=not F.scaled_factors.is_complex)
    if dA.shape != F.shape:
        raise InputError(f"dA has shape {dA.shape}, and A has {F.shape}. Give a perturbation of A.")
    exact = exact or F.can_certify
    return Change(*(_in_balls if exact else _in_doubles)(F, dA), exact)
