"""A perturbation that really destroys a factorization, to set beside the limit of a bound.

The search looks for a vector x, and only that needs luck. If |Ax| ≤ εW|x|, then some |ΔA| ≤ εW has (A + ΔA)x = 0
(Oettli and Prager), and that inequality is checked with rounding enclosed.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from luqr import display
from luqr.arithmetic.balls import ball, precision, round_up
from luqr.arithmetic.dense import inverse, ldexp, length, matmul
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.upper import Upper
from luqr.errors import InputError
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.perturbations import Box, FrobeniusBall, phases
from luqr.results import Bounds

_STARTS, _STEPS = 24, 60


@dataclass(frozen=True, repr=False)
class Breakdown:
    """It is proved that a perturbation of at most `size` destroys the factorization; a smaller one may too.

    With `perturbation`, which is that one rounded to doubles, the leading block of order len(vector) maps `vector`
    to zero; for Cholesky, its quadratic form vanishes. If none was found, `size` is inf and both are None.
    """

    size: float
    perturbation: np.ndarray | None
    vector: np.ndarray | None
    symbol: str

    def __repr__(self) -> str:
        if self.vector is None:
            return "No perturbation was found that destroys the factorization."
        return f"A real breakdown: at {self.symbol} = {display.up(self.size)}, pivot {len(self.vector)} vanishes."


def covers(bounds: Bounds) -> bool:
    """Whether `breakdown` can search this result."""
    return isinstance(bounds.factorization, LU | QR | Cholesky) and isinstance(
        bounds.perturbations, Box | FrobeniusBall
    )


def _blocks(F: LU | QR | Cholesky, W: np.ndarray) -> Iterator[np.ndarray]:
    """The inverses, or the pseudoinverse, of the leading blocks that are most likely to become singular."""
    f = F.scaled_factors
    if not isinstance(F, LU):
        yield matmul(f.R_inv, (f.Q if isinstance(F, QR) else f.R_inv).conj().T)
        if isinstance(F, QR) and F.shape[0] == F.shape[1]:
            with suppress(ZeroDivisionError):
                yield inverse(F.matrix.values)  # it keeps the zeros and the small entries of a sparse matrix
        return
    danger = np.einsum("ij,ji->i", matmul(abs(f.L_inv), W), abs(f.U_inv))[:-1]
    for k in {*(np.argsort(-danger)[: 12 if len(W) <= 200 else 2] + 1), len(W) - 1} - {0}:
        yield matmul(f.U_inv[:k, :k], f.L_inv[:k, :k])


def _candidates(X: np.ndarray, W: np.ndarray | None, symmetric: bool) -> np.ndarray:
    """Vectors that A = X⁻¹ nearly annihilates, by power steps on X diag(y) W diag(z) with the best signs y and z."""
    sizes = abs(X).max(axis=0) * (1 if W is None else W.max(axis=1))
    x = X[:, np.argsort(-sizes)[: 2 if W is None else _STARTS]]
    if W is not None:
        x = np.hstack([x, matmul(X, np.random.default_rng(0).standard_normal((len(W), _STARTS)))])
    w = np.ones((X.shape[1], x.shape[1]))
    for _ in range(_STEPS):
        x = x / (abs(x).max(axis=0) + 1e-300)
        w = x if symmetric else matmul(X.conj().T, x if W is None else phases(x) * matmul(W.T, abs(w)))
        w = w / (abs(w).max(axis=0) + 1e-300)
        before, x = x, matmul(X, w if W is None else phases(w) * matmul(W, abs(x)))
    growth = np.nan_to_num(abs(x) / abs(before))
    leading = np.take_along_axis(growth, abs(x).argmax(axis=0)[None], axis=0)
    lasting = x * (growth > 0.98 * leading)  # in a reducible matrix, the other entries only fade
    return np.hstack([x, lasting, *(y * (abs(x) > 1e-12 * abs(x).max(axis=0)) for y in (x, lasting))])


def _sizes(A: MidRad, x: np.ndarray, W: np.ndarray | None, symmetric: bool) -> np.ndarray:
    """For each column of x, a proved size at which it becomes a null vector."""

    def sums(X: MidRad, exact: np.ndarray) -> MidRad:
        """Σ_i X_ij exact_ij."""
        products = MidRad.of(X.mid.T).times(exact, lambda P, Q: np.einsum("ji,ij->j", P, Q)[None])
        return products.widened(Upper(X.rad.T).times(exact, lambda P, Q: np.einsum("ji,ij->j", P, Q)[None]))

    Ax, size = matmul(A, x), MidRad(x).least_magnitude()
    room = MidRad(size) if W is None else matmul(MidRad(W), size)
    if symmetric:
        over, under = abs(sums(Ax, x.conj())), sums(room, size).least_magnitude()
    elif W is None:
        over, under = abs(Ax).column_norms()[None], np.nextafter(np.sqrt(sums(room, size).least_magnitude()), 0)
    else:
        over, under = abs(Ax), room.least_magnitude()
    found = np.where(over.values == 0, 0, (over / under).values).max(axis=0)
    return np.where(x.any(axis=0) & (found < math.inf), found, math.inf)


def _perturbation(A: np.ndarray, x: np.ndarray, W: np.ndarray | None, size: float, symmetric: bool) -> np.ndarray:
    if W is None:
        unit = x / length(x)
        return -np.outer(size * unit if symmetric else A @ unit, unit.conj())
    rows = size * phases(x) if symmetric else np.nan_to_num(A @ x / (W @ abs(x)))
    return -rows[:, None] * W * phases(x).conj()


def breakdown(bounds: Bounds) -> Breakdown:
    """Search for the smallest perturbation of the kind in `bounds` that leaves no factorization.

    Parameters
    ----------
    bounds : a result for LU, QR or Cholesky, of any size

    Returns
    -------
    Breakdown
        Its `size` is a δ or ε. No bound can have a larger limit.

    Examples
    --------
    >>> luqr.breakdown(luqr.Cholesky([[2, 1], [1, 2]]).relative(1e-8))
    A real breakdown: at ε = 3.34e-01, pivot 2 vanishes.
    """
    if not isinstance(bounds, Bounds) or not covers(bounds):
        raise InputError("breakdown needs a result for LU, QR or Cholesky with one size, such as LU(A).relative(1e-8).")
    F, allowed = bounds.factorization, bounds.perturbations
    whole, symmetric, best = (
        F.matrix.enclosure(),
        isinstance(F, Cholesky),
        Breakdown(math.inf, None, None, allowed.symbol),
    )
    exponent = math.frexp(allowed.W.max())[1] if isinstance(allowed, Box) else 0
    weights = np.ldexp(allowed.W, -exponent) if isinstance(allowed, Box) else None
    with np.errstate(all="ignore"), precision(128):
        for X in _blocks(F, np.ones(F.shape) if weights is None else weights):
            block = np.s_[: X.shape[1], : len(X)]
            A, W = whole[block], None if weights is None else weights[block]
            sizes = _sizes(A, x := _candidates(X, W, symmetric), W, symmetric)
            if (size := round_up(ball(sizes.min(), F.exponent - exponent))) < best.size:
                dA, vector = np.zeros(F.shape, x.dtype), x[:, sizes.argmin()]
                dA[block] = _perturbation(A.mid, vector, W, sizes.min(), symmetric)
                best = Breakdown(size, ldexp(dA, F.exponent), vector, allowed.symbol)
    return best
