"""A perturbation that really destroys a factorization, to set beside the limit of a bound.

The search looks for a vector x, and only that needs luck. If |Ax| ≤ εW|x|, then some |ΔA| ≤ εW has (A + ΔA)x = 0
(Oettli and Prager), and that inequality is checked with rounding enclosed, and with W rounded down.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from luqr.analysis.parametric_breakdown import nearest_vertex, proved_size
from luqr.arithmetic.arrays.balls import ball, round_up
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.dense import centre, inverse, ldexp, length, matmul
from luqr.extensions.box import Box
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.engine import Engine
from luqr.factorizations.lu import LU, LUEngine
from luqr.factorizations.problem import dense_problem
from luqr.factorizations.qr import QR, QREngine
from luqr.factorizations.varying import VaryingProblem
from luqr.lazy.statement import ESTIMATE, RIGOROUS
from luqr.operators.base import Factors
from luqr.operators.qr import QRFactors
from luqr.results import Bounds
from luqr.support import display
from luqr.support.audience import position
from luqr.support.errors import InputError
from luqr.uncertainty.perturbations import FrobeniusBall, phases

_STARTS = 24
_STEPS = 60


@dataclass(frozen=True, repr=False)
class Breakdown:
    """A perturbation of at most `size` destroys the factorization; a smaller one may too.

    That is proved if `kind` is "rigorous". With `perturbation`, which is that one rounded to doubles, the leading
    block of order len(vector) maps `vector` to zero; for Cholesky, its quadratic form vanishes. If none was found,
    `size` is inf and both are None.
    """

    size: float
    perturbation: np.ndarray | None
    vector: np.ndarray | None
    symbol: str
    kind: str = RIGOROUS
    multiple_of: str = ""

    def __repr__(self) -> str:
        if self.vector is None:
            return "No perturbation was found that destroys the factorization."
        title = "A real breakdown" if self.kind == RIGOROUS else "An estimate of a breakdown"
        size = display.up(self.size)
        place = f"{size} times {self.multiple_of}" if self.multiple_of else f"{self.symbol} = {size}"
        return f"{title}: at {place}, pivot {position(len(self.vector) - 1)} vanishes."


def covers(bounds: Bounds) -> bool:
    """Whether `breakdown` can search this result."""
    has_one_size = isinstance(bounds.perturbations, Box | FrobeniusBall)
    return has_one_size and isinstance(bounds.factorization, LU | QR | Cholesky)


def _leading_inverses(F: LUEngine, W: np.ndarray) -> Iterator[np.ndarray]:
    L_inv, U_inv = centre(F.scaled_factors.L_inv), centre(F.scaled_factors.U_inv)
    danger = np.einsum("ij,ji->i", matmul(abs(L_inv), W), abs(U_inv))[:-1]
    most_dangerous = np.argsort(-danger)[: 12 if len(W) <= 200 else 2] + 1
    for k in {*most_dangerous, len(W) - 1} - {0}:
        yield matmul(U_inv[:k, :k], L_inv[:k, :k])


def _blocks(F: Engine[Factors], W: np.ndarray) -> Iterator[np.ndarray]:
    """The inverses, or the pseudoinverse, of the leading blocks that are most likely to become singular."""
    if isinstance(F, LUEngine):
        yield from _leading_inverses(F, W)
        return
    R_inv = centre(cast(QRFactors, F.scaled_factors).R_inv)
    other = F.scaled_factors.doubles("Q") if isinstance(F, QREngine) else R_inv
    yield matmul(R_inv, other.conj().T)
    if isinstance(F, QREngine) and F.shape[0] == F.shape[1]:
        with suppress(ZeroDivisionError):
            yield inverse(F.matrix.values)  # it keeps the zeros and the small entries of a sparse matrix


def _normalized(x: np.ndarray) -> np.ndarray:
    return x / (abs(x).max(axis=0) + 1e-300)


def _candidates(X: np.ndarray, W: np.ndarray | None, moves: np.ndarray, *, symmetric: bool) -> np.ndarray:
    """Vectors that A = X⁻¹ nearly annihilates, by power steps on X diag(y) W diag(z) with the best signs y and z."""
    if W is None:
        x = X[:, np.argsort(-abs(X).max(axis=0))[:2]]
    else:
        largest_columns = X[:, np.argsort(-abs(X).max(axis=0) * W.max(axis=1))[:_STARTS]]
        x = np.hstack([largest_columns, matmul(X, np.random.default_rng(0).standard_normal((len(W), _STARTS)))])
    w = np.ones((X.shape[1], x.shape[1]))
    for _ in range(_STEPS):
        before = _normalized(x)
        if symmetric:
            w = before * moves
        else:
            w = matmul(X.conj().T, before * moves if W is None else phases(before) * matmul(W.T, abs(w)))
        w = _normalized(w)
        x = matmul(X, w if W is None else phases(w) * matmul(W, abs(before)))
    growth = np.nan_to_num(abs(x) / abs(before))
    leading = np.take_along_axis(growth, abs(x).argmax(axis=0)[None], axis=0)
    lasting = x * (growth > 0.98 * leading)  # in a reducible matrix, the other entries only fade
    is_large = abs(x) > 1e-12 * abs(x).max(axis=0)
    return np.hstack([x, lasting, x * is_large, lasting * is_large])


def _column_products(X: MidRad, exact: np.ndarray) -> MidRad:
    """Σ_i X_ij exact_ij, as one row."""

    def diagonal_of_product(P: np.ndarray, Q: np.ndarray) -> np.ndarray:
        return np.einsum("ji,ij->j", P, Q)[None]

    return X.T.times(MidRad(exact), diagonal_of_product)


def _oettli_prager(A: MidRad, x: np.ndarray, W: np.ndarray | None, moves: np.ndarray, *, symmetric: bool) -> np.ndarray:
    """A proved size, for each column of x, at which it becomes a null vector."""
    Ax = A @ MidRad(x)
    least_x = MidRad(x * moves).least_magnitude()
    room = MidRad(least_x) if W is None else MidRad(W) @ MidRad(least_x)
    if symmetric:
        over = abs(_column_products(Ax, x.conj()))
        under = _column_products(room, least_x).least_magnitude()
    elif W is None:
        over = abs(Ax).column_norms()[None]
        under = np.nextafter(np.sqrt(_column_products(room, least_x).least_magnitude()), 0)
    else:
        over = abs(Ax)
        under = room.least_magnitude()
    found = np.where(over.values == 0, 0, (over / under).values).max(axis=0)
    return np.where(x.any(axis=0) & (found < math.inf), found, math.inf)


def _perturbation(
    A: np.ndarray, x: np.ndarray, W: np.ndarray | None, moves: np.ndarray, size: float, *, symmetric: bool
) -> np.ndarray:
    if W is None:
        reach = length(x * moves) or 1
        unit = x * moves / reach
        return -np.outer(size * unit if symmetric else A @ (x / reach), unit.conj())
    rows = size * phases(x) if symmetric else np.nan_to_num(A @ x / (W @ abs(x)))
    return -rows[:, None] * W * phases(x).conj()


def _search(bounds: Bounds, F: Engine[Factors]) -> Breakdown:
    """The search on the scaled matrix, where nothing underflows that matters."""
    problem = dense_problem(bounds)
    symbol = bounds.perturbations.symbol
    symmetric = F.is_hermitian
    whole = F.matrix.enclosure()
    box = problem.box
    whole_W = None if box is None else box.below(box)
    set_is_known = not (box and box.of_factors and bounds.warning)
    kind = RIGOROUS if set_is_known and not problem.doubt and not F.doubt_about_mode else ESTIMATE
    best = Breakdown(math.inf, None, None, symbol, kind)
    for X in _blocks(F, np.ones(F.shape) if whole_W is None else whole_W):
        block = np.s_[: X.shape[1], : len(X)]
        A = whole[block]
        W = None if whole_W is None else whole_W[block]
        moves = ~np.isin(np.arange(len(X)), problem.perturbations.exact)  # the columns that a ball may change
        x = _candidates(X, W, moves[:, None], symmetric=symmetric)
        sizes = _oettli_prager(A, x, W, moves[:, None], symmetric=symmetric)
        size = round_up(ball(sizes.min(), problem.size_exponent))
        if size < best.size:
            vector = x[:, sizes.argmin()]
            dA = np.zeros(F.shape, x.dtype)
            dA[block] = _perturbation(A.mid, vector, W, moves, sizes.min(), symmetric=symmetric)
            best = Breakdown(size, ldexp(dA, F.exponent), vector, symbol, kind)
    return best


def _over_parameters(problem: VaryingProblem) -> Breakdown:
    vertex = nearest_vertex(problem)
    if vertex is None:
        return Breakdown(math.inf, None, None, "ε")
    dA = ldexp(problem.terms.member(vertex.size * vertex.signs).mid, problem.engine.exponent)
    size = math.inf if problem.warning else proved_size(problem, vertex)
    if size < math.inf:
        return Breakdown(float(size), dA, vertex.vector, "ε")
    return Breakdown(float(vertex.size), dA, vertex.vector, "ε", ESTIMATE)


def breakdown(bounds: Bounds) -> Breakdown:
    """Search for the smallest perturbation of the kind in `bounds` that leaves no factorization.

    Parameters
    ----------
    bounds : a result for LU, QR or Cholesky, of any size

    Returns
    -------
    Breakdown
        Its `size` is a δ or ε, or a multiple of the given W or radii. No bound can have a larger limit.

    Examples
    --------
    >>> luqr.breakdown(luqr.Cholesky([[2, 1], [1, 2]]).relative(1e-8))
    A real breakdown: at ε = 3.34e-01, pivot 1 vanishes.
    """
    problem = getattr(bounds, "problem", None)
    if isinstance(problem, VaryingProblem):
        search = partial(_over_parameters, problem)
    elif isinstance(bounds, Bounds) and covers(bounds):
        search = partial(_search, bounds, dense_problem(bounds).engine)
    else:
        raise InputError("breakdown needs a result for LU, QR or Cholesky with one size, such as LU(A).relative(1e-8).")
    return replace(bounds.problem.run(search), multiple_of=dense_problem(bounds).perturbations.multiple_of)
