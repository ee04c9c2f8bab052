"""The search for the admissible perturbation that moves a factor most."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from luqr import display
from luqr.analysis.breakdown import breakdown, covers
from luqr.analysis.truth import Change, true_change
from luqr.arithmetic.dense import NORMS, absolute_sums, ldexp, length, measure
from luqr.errors import InputError, NoFactorizationError
from luqr.operators.base import MatrixOperator
from luqr.perturbations import noise
from luqr.progress import track
from luqr.results import Bounds


@dataclass(frozen=True, repr=False)
class WorstCase:
    """An admissible `perturbation` and the norm `value` of the true change that it causes in `factor`.

    The real worst case is at least that. `change` is None, and `value` inf, if no factorization is left.
    """

    factor: str
    norm: str
    value: float
    perturbation: np.ndarray
    change: Change | None

    def __repr__(self) -> str:
        if self.change is None:
            return "Worst case found: an admissible perturbation destroys the factorization."
        how = "refactorized in high precision" if self.change.exact else "an estimate in double precision"
        return f"Worst case found: ‖Δ{self.factor}‖_{self.norm} = {display.down(self.value)} ({how})"


def _unit(X: np.ndarray) -> np.ndarray:
    return X / (length(X) or 1)


def _slope(X: np.ndarray, kind: str) -> np.ndarray:
    """The gradient of the norm at X, up to a factor."""
    if kind == "F":
        return _unit(X)
    sums = absolute_sums(X, kind)
    return np.sign(X) * (np.arange(sums.size).reshape(sums.shape) == sums.argmax())


def _linear_ascent(b: Bounds, J: MatrixOperator, Y: np.ndarray, kind: str) -> tuple[float, np.ndarray]:
    """Alternate between the best ΔA for a direction of change, and the direction of the change that it causes.

    On a sphere this is the power method for the top singular vector. On a box it improves a sign pattern.
    """
    best = 0.0
    for _ in range(200):
        dA = b.perturbations.extreme(J.backward(Y))
        X = J.forward(ldexp(dA, -b.factorization.exponent))
        value, Y = measure(X, kind), _slope(X, kind)
        if not value > best * (1 + 1e-6):
            break
        best = value
    return value, dA


def _directions(
    b: Bounds, factor: str, J: MatrixOperator, rng: np.random.Generator, starts: int
) -> Iterator[np.ndarray]:
    """Random directions; and on a box the entry with the largest bound, whose signs are those of Remark 3.3."""
    if not b.perturbations.absolute and (E := b.entrywise[factor]) is not None:
        # Rounding errors decide neither a tie nor the signs that this entry leaves open.
        entry = np.arange(E.size).reshape(E.shape) == (E.max() * (1 - 1e-9) <= E).argmax()
        yield (entry + 1e-3 * noise(E.shape, rng, J.dtype)) * J.image
    for _ in range(1 if b.perturbations.absolute else starts):
        yield noise(J.image.shape, rng, J.dtype) * J.image


def worst_case(
    bounds: Bounds, factor: str, norm: str = "F", *, steps: int = 8, starts: int = 4, seed: int = 0
) -> WorstCase:
    """Search the perturbations that `bounds` covers for the largest true change in one factor.

    It starts from the worst case to first order, in both signs, and then takes up to `steps` steps uphill on
    the true change. Beyond the limit of every bound, it first looks for a `breakdown`.

    Parameters
    ----------
    bounds : a result, such as LU(A).normwise(1e-8)
    factor : its name
    norm : "F", "1", "inf", "M" (largest entry) or "S" (sum of entries)
    steps : the most steps uphill
    starts : the random starts that are tried for a box
    seed : of those starts

    Returns
    -------
    WorstCase

    Examples
    --------
    >>> b = luqr.LU([[4, 3], [6, 3]]).normwise(1e-6)
    >>> 0.999 * b.dL < luqr.worst_case(b, "L").value <= b.dL
    True
    """
    if not isinstance(bounds, Bounds):
        raise InputError("worst_case needs a result, such as LU(A).normwise(1e-8).")
    bounds.require_factor(factor)
    if norm not in NORMS:
        raise InputError(f"Unknown norm {norm!r}. Choose from 'F', '1', 'inf', 'M' and 'S'.")
    F = bounds.factorization

    def tried(dA: np.ndarray) -> WorstCase:
        try:
            change = true_change(F, dA)
        except NoFactorizationError:
            return WorstCase(factor, norm, math.inf, dA, None)
        return WorstCase(factor, norm, measure(change.of[factor], norm), dA, change)

    beyond = covers(bounds) and not any(b.applies for b in reversed(bounds.rigorous(factor)))
    if beyond and (found := breakdown(bounds)).size <= bounds.size and found.perturbation is not None:
        return WorstCase(factor, norm, math.inf, found.perturbation, None)
    J = F.scaled_factors.derivative(factor)
    directions = _directions(bounds, factor, J, np.random.default_rng([seed, 2]), max(starts, 1))
    _, dA = max((_linear_ascent(bounds, J, Y, norm) for Y in directions), key=lambda found: found[0])
    best = max(tried(dA), tried(-dA), key=lambda case: case.value)
    for _ in track(range(steps), "worst case", stops_early=True):
        if best.change is None:
            break
        with np.errstate(all="ignore"):
            gradient = best.change.factors.derivative(factor).backward(_slope(best.change.of[factor], norm) * J.image)
        if not np.isfinite(gradient).all():
            break
        previous, best = (best, max(best, tried(bounds.perturbations.extreme(gradient)), key=lambda case: case.value))
        if best.value <= previous.value * (1 + 1e-4):
            break
    return best
