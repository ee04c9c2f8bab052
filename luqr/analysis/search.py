"""The search for the admissible perturbation that moves a factor most."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from luqr.analysis.breakdown import breakdown, covers
from luqr.analysis.custom import Estimates
from luqr.analysis.truth import Change, true_change
from luqr.arithmetic.arrays.balls import round_down, uses_balls
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.dense import NORMS, absolute_sums, ldexp, measure, of_length_one
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.factorizations.problem import dense_problem
from luqr.lazy import RIGOROUS
from luqr.results import Bounds
from luqr.support import display
from luqr.support.errors import InputError, NoFactorizationError, require_factor
from luqr.support.floating import quiet
from luqr.support.progress import track
from luqr.uncertainty.perturbations import Perturbations, noise

_MORE_STARTS = 8  # for a user's function, where no entrywise bound suggests a start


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
    is_of_luqr: bool = True

    @property
    def error(self) -> float:
        """An estimate of how far `value` may lie above the exact change. It is 0 after a refactorization in Arb."""
        if self.change is None:
            return 0.0
        entries = 1 if self.norm in ("F", "M") else self.change.of[self.factor].size
        return self.change.errors.get(self.factor, 0.0) * math.sqrt(entries)

    def __repr__(self) -> str:
        if self.change is None and not self.is_of_luqr:
            return "Worst case found: your function fails for an admissible perturbation (an estimate)."
        if self.change is None:
            return "Worst case found: an admissible perturbation destroys the factorization."
        how = "refactorized in high precision" if self.change.exact else "an estimate in double precision"
        return f"Worst case found: ‖Δ{self.factor}‖_{self.norm} = {display.down(self.value)} ({how})"


def _slope(X: np.ndarray, kind: str) -> np.ndarray:
    """The gradient of the norm at X, up to a factor."""
    if kind == "F":
        return of_length_one(X)
    sums = absolute_sums(X, kind)
    return np.sign(X) * (np.arange(sums.size).reshape(sums.shape) == sums.argmax())


@uses_balls
def _least_norm(X: np.ndarray, kind: str) -> float:
    finite = MidRad(np.nan_to_num(X))
    return round_down(finite.least_norm(kind))


@dataclass(frozen=True)
class _Search:
    """The search for the largest change in one factor, in one norm. The derivatives are for A/2^exponent."""

    refactorize: Callable[[np.ndarray], Change]
    allowed: Perturbations
    factor: str
    norm: str
    exponent: int = 0

    def linear_ascent(self, J: MatrixOperator, Y: np.ndarray) -> tuple[float, np.ndarray]:
        """Alternate between the best ΔA for a direction of change, and the direction of the change that it causes.

        On a sphere this is the power method for the top singular vector. On a box it improves a sign pattern.
        """
        best = 0.0
        for _ in range(200):
            dA = self.allowed.extreme(J.backward(Y))
            X = J.forward(ldexp(dA, -self.exponent))
            value = measure(X, self.norm)
            if not value > best * (1 + 1e-6):
                break
            best = value
            Y = _slope(X, self.norm)
        return value, dA

    def tried(self, dA: np.ndarray) -> WorstCase:
        """What one perturbation really does."""
        try:
            change = self.refactorize(dA)
        except NoFactorizationError:
            return WorstCase(self.factor, self.norm, math.inf, dA, None)
        return WorstCase(self.factor, self.norm, _least_norm(change.of[self.factor], self.norm), dA, change)

    @quiet
    def uphill(self, case: WorstCase) -> WorstCase:
        """The better of this case and the one that its gradient points to."""
        if case.change is None:
            return case
        J = case.change.factors.derivative(self.factor)
        gradient = J.backward(_slope(case.change.of[self.factor], self.norm) * J.image)
        if not np.isfinite(gradient).all():
            return case
        return max(case, self.tried(self.allowed.extreme(gradient)), key=lambda each: each.value)

    def best(self, J: MatrixOperator, directions: Iterable[np.ndarray], steps: int) -> WorstCase:
        """The worst case to first order from these directions of change, in both signs, after steps uphill."""
        _, dA = max((self.linear_ascent(J, Y) for Y in directions), key=lambda found: found[0])
        best = max(self.tried(dA), self.tried(-dA), key=lambda case: case.value)
        for _ in track(range(steps), "worst case", stops_early=True):
            previous, best = best, self.uphill(best)
            if best.value <= previous.value * (1 + 1e-4):
                break
        return best


def _directions(
    b: Bounds, factor: str, J: MatrixOperator, rng: np.random.Generator, starts: int
) -> Iterator[np.ndarray]:
    """Random directions; and on a box the entry with the largest bound, whose signs are those of Remark 3.3."""
    is_box = not dense_problem(b).perturbations.absolute
    E = b.entrywise[factor] if is_box else None
    if E is not None:
        # Rounding errors decide neither a tie nor the signs that this entry leaves open.
        entry = np.arange(E.size).reshape(E.shape) == (E.max() * (1 - 1e-9) <= E).argmax()
        yield (entry + 1e-3 * noise(E.shape, rng, J.dtype)) * J.image
    for _ in range(starts if is_box else 1):
        yield noise(J.image.shape, rng, J.dtype) * J.image


def _destroying_perturbation(bounds: Bounds, factor: str) -> np.ndarray | None:
    """A ΔA that leaves no factorization, or None. It is looked for only beyond the limit of every bound."""
    if not covers(bounds) or any(b.applies for b in reversed(bounds.rigorous(factor))):
        return None
    found = breakdown(bounds)
    return found.perturbation if found.kind == RIGOROUS and found.size <= bounds.size else None


def _by_differences(
    b: Estimates, factor: str, norm: str, steps: int, starts: int, rng: np.random.Generator
) -> WorstCase:
    """The same search for a user's own function. It runs over the coefficients of the directions of ΔA."""
    J = b.at_A.derivative(factor)
    search = _Search(partial(b.change, factor), b.coefficients, factor, norm)
    directions = (noise(J.image.shape, rng, J.dtype) for _ in range(_MORE_STARTS * starts))
    found = search.best(J, directions, steps)
    dA = b.at_A.combination(found.perturbation)
    if found.change is not None:
        b.at_A.require_no_jump(factor, dA)
    return replace(found, perturbation=dA, is_of_luqr=False)


def worst_case(
    bounds: Bounds | Estimates, factor: str, norm: str = "F", *, steps: int = 8, starts: int = 4, seed: int = 0
) -> WorstCase:
    """Search the perturbations that `bounds` covers for the largest true change in one factor.

    It starts from the worst case to first order, in both signs, and then takes up to `steps` steps uphill on
    the true change. Beyond the limit of every bound, it first looks for a `breakdown`.

    Parameters
    ----------
    bounds : a result, such as LU(A).normwise(1e-8), or one of `Custom`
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
    if norm not in NORMS:
        raise InputError(f"Unknown norm {norm!r}. Choose from 'F', '1', 'inf', 'M' and 'S'.")
    rng = np.random.default_rng([seed, 2])
    if isinstance(bounds, Estimates):
        return _by_differences(bounds, factor, norm, steps, max(starts, 1), rng)
    problem = dense_problem(bounds)
    require_factor(factor, bounds.exponents)
    destroying = _destroying_perturbation(bounds, factor)
    if destroying is not None:
        return WorstCase(factor, norm, math.inf, destroying, None)
    F = problem.engine
    search = _Search(partial(true_change, F), problem.admissible(), factor, norm, F.exponent)
    J = F.scaled_factors.derivative(factor)
    return search.best(J, _directions(bounds, factor, J, rng, max(starts, 1)), steps)
