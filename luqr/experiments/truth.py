"""The true change in the factors: a real refactorization of A + ΔA, in enough precision."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from luqr.bounds.quantities import absolute_sums
from luqr.errors import InputError, NoFactorizationError
from luqr.factorizations import checks
from luqr.factorizations.base import Factorization
from luqr.factorizations.enclosure import factorize_in_balls
from luqr.operators.balls import ball, enclose, precision
from luqr.operators.dense import length
from luqr.operators.factors import Factors


@dataclass(frozen=True)
class Change:
    """Δfactor by name, and the perturbed factors of (A + ΔA)/2^e. `exact` is false for an estimate."""

    of: dict[str, np.ndarray]
    factors: Factors
    exact: bool


def measure(X: np.ndarray, kind: str = "F") -> float:
    """The norm "F", "1", "inf", "M" (largest entry) or "S" (sum of entries)."""
    return length(X) if kind == "F" else float(absolute_sums(X, kind).max())


def _in_balls(F: Factorization, dA: np.ndarray) -> tuple[dict[str, np.ndarray], Factors]:
    def perturbed() -> Factors:
        return F.factorize(F.scaled_matrix(True) + enclose(dA))

    f, size = F.enclosed_factors, ball(length(dA))
    while True:
        with precision(f.bits):
            try:
                g = perturbed()
            except NoFactorizationError:
                g = factorize_in_balls(perturbed)
            changes = {name: enclose(g.arrays[name] - f.arrays[name]) for name in f.names}
            if size == 0 or f.bits > 8192 or all(x.rad() < size * 1e-40 for X in changes.values() for x in X.flat):
                return {name: _midpoints(X) for name, X in changes.items()}, g.rounded()
        with precision(bits := 2 * f.bits):
            f = F.factorize(F.scaled_matrix(True))
            f.bits = bits


def _midpoints(X: np.ndarray) -> np.ndarray:
    """As doubles, with zero for a ball that contains zero."""
    return np.where((X > 0) | (X < 0), X.astype(float), 0.0)


def _in_doubles(F: Factorization, dA: np.ndarray) -> tuple[dict[str, np.ndarray], Factors]:
    """Where rounding would swamp the difference, the first-order change is the better estimate."""
    f, g, changes = F.scaled_factors, F.factorize(F.scaled_matrix() + dA), {}
    for name in f.names:
        linear = f.derivative(name).forward(dA)
        swamped = length(linear) < 1e3 * F.loss * length(f.arrays[name])
        changes[name] = linear if swamped else g.arrays[name] - f.arrays[name]
    return changes, g


def true_change(F: Factorization, dA: ArrayLike) -> Change:
    """Refactorize F.A + dA, with the sum taken exactly. Raises NoFactorizationError if that is impossible.

    Within the limits of certified=True this is done in ball arithmetic; above them it is an estimate in doubles.
    """
    dA = checks.matrix(dA, "dA")
    if dA.shape != F.shape:
        raise InputError(f"dA has shape {dA.shape}, and A has {F.shape}. Give a perturbation of A.")
    changes, g = (_in_balls if F.can_certify else _in_doubles)(F, np.ldexp(dA, -F.exponent))
    return Change({name: np.ldexp(X, F.exponents[name]) for name, X in changes.items()}, g, F.can_certify)
