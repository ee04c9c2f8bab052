"""The 2-norm of an operator, bracketed from both sides."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy.linalg import blas, eigvalsh, eigvalsh_tridiagonal, svdvals
from scipy.sparse import issparse
from scipy.sparse.linalg import ArpackError, LinearOperator, aslinearoperator, eigsh

from luqr.arithmetic.blas import length, matmul
from luqr.errors import InputError
from luqr.progress import track

FAILURE_PROBABILITY = 1e-12
TIGHT_UP_TO = 60  # the order up to which a bracket closes to 1e-6 by default
_DENSE_ROWS = 80  # an operator with so few rows, n ≤ 12, is cheaper to write out than to iterate on
_ROUNDING = 1e-12  # each end moves out by this much, for the rounding errors of the iteration
_FLOOR = 1e-100  # keeps the Collatz–Wielandt vector positive on zero rows and reducible operators
_SEED = 14050179
_LANCZOS = f"Lanczos, probabilistic (fails with probability {FAILURE_PROBABILITY:g})"
T = TypeVar("T")
Narrowing = Generator[float, None, T]  # yields a lower end after each step, so that it can be left unfinished


def finished(steps: Narrowing[T]) -> T:
    """The result, after all the steps that are left."""
    results: list[T] = []

    def recorded() -> Narrowing[None]:
        results.append((yield from steps))

    for _ in track(recorded(), "2-norm (Lanczos)", stops_early=True):
        pass
    return results[0]


@dataclass(frozen=True)
class Bracket:
    """lower ≤ ‖M‖₂ ≤ upper. Only `upper` may stand in a rigorous bound.

    `closed` says whether the ends met the tolerance. If `probabilistic`, the upper end fails with
    probability FAILURE_PROBABILITY over the random start.
    """

    lower: float
    upper: float
    method: str
    closed: bool = True
    probabilistic: bool = False
    steps: int = 0


_OVERFLOW = Bracket(0.0, math.inf, "overflow (not closed)", closed=False)


def _bracket(lower: float, upper: float, method: str, rtol: float, steps: int = 0) -> Bracket:
    closed = upper <= lower * (1 + rtol)
    return Bracket(
        float(min(lower, upper) * (1 - _ROUNDING)),
        float(max(lower, upper) * (1 + _ROUNDING)),
        method if closed else f"{method}; not closed after {steps} steps",
        closed,
        method is _LANCZOS,
        steps,
    )


def collatz_wielandt(op: LinearOperator, rtol: float, max_steps: int) -> tuple[float, float, int, np.ndarray]:
    """Lower and upper ends for a nonnegative M, the steps taken, and the vector x that gave the upper one.

    For any x > 0, ‖Mᵀx‖/‖x‖ ≤ ‖M‖₂ ≤ max_i √((M Mᵀ x)_i / x_i). Power steps improve x. Once their
    changes shrink by a steady ratio, Aitken's extrapolation of log x skips ahead.
    """
    x, lower, upper, step = np.ones(op.shape[0]), 0.0, math.inf, 0
    changes: list[float] = []
    best = x
    for step in track(range(1, max_steps + 1), "2-norm (Collatz–Wielandt)", stops_early=True):
        y = op.rmatvec(x)
        scale = length(y)
        if scale == 0 and step == 1:
            return 0.0, 0.0, step, x
        if not 0 < scale < math.inf:
            break
        z = op.matvec(y / scale)
        top = float(z.max())
        if not 0 < top < math.inf:
            break
        lower = max(lower, length(z))
        z /= top
        if (end := math.sqrt(scale) * math.sqrt(top) * math.sqrt((z / x).max())) < upper:
            upper, best = end, x
        previous, x = x, np.maximum(z, _FLOOR)
        if upper <= lower * (1 + rtol):
            break
        changes.append(length(x - previous))
        if len(changes) >= 4 and 0 < changes[-1] < changes[-2] < changes[-3]:
            ratio = changes[-1] / changes[-2]
            if ratio < 0.9 and abs(ratio - changes[-2] / changes[-3]) < 0.1 * ratio:
                x, changes = x * np.clip(x / previous, 0.5, 2) ** (ratio / (1 - ratio)), []
    return lower, upper, step, best


def _gap(ritz: np.ndarray, log_target: float) -> float:
    """A g ≥ 0 with Σ log(θ_max + g − θ_i) ≥ log_target, just above the smallest."""
    distance = ritz[-1] - ritz
    low, high = -120.0, max(-120.0, log_target / len(ritz))
    while high - low > 1e-3:
        middle = (low + high) / 2
        if np.log(distance + math.exp(middle)).sum() >= log_target:
            high = middle
        else:
            low = middle
    return math.exp(high)


def _lanczos(
    op: LinearOperator, rtol: float, max_steps: int, lower: float, upper: float
) -> Narrowing[tuple[float, float, int]]:
    """Narrow [lower, upper] by Lanczos on M Mᵀ, with Hochstenbach's probabilistic bound (2013).

    The next Lanczos vector is p(M Mᵀ) v with p(t) = Π(t − θ_i)/Πβ_i, and has length 1. If v has a
    component of at least d along the top eigenvector, then p(‖M‖₂²) ≤ 1/d. That needs the three-term
    recurrence only, not orthogonality, so three vectors are all the memory.
    """
    from scipy.special import betaincinv

    size, (backward, forward) = op.shape[0], getattr(op, "halves", (op.rmatvec, op.matvec))
    v = np.random.default_rng(_SEED).standard_normal(size)
    v /= length(v)
    log_target = -0.5 * math.log(betaincinv(0.5, (size - 1) / 2, FAILURE_PROBABILITY))
    previous, beta, scale, step = v, 0.0, 0.0, 0
    alphas: list[float] = []
    betas: list[float] = []
    for step in range(1, max_steps + 1):
        y = backward(v)
        if step == 1 and (scale := length(y)) == 0:
            return 0.0, 0.0, step
        y = y / scale
        w = blas.daxpy(previous, forward(y) / scale, a=-beta)
        alphas.append(blas.ddot(w, v))
        w = blas.daxpy(v, w, a=-alphas[-1])
        beta = length(w)
        if not math.isfinite(alphas[-1] + beta):
            break
        log_target += math.log(beta) if beta else -math.inf
        if step < 40 or step % 8 == 0 or step == max_steps or not beta:
            ritz = eigvalsh_tridiagonal(alphas, betas, lapack_driver="sterf", check_finite=False)
            lower = max(lower, scale * math.sqrt(ritz[-1]))
            upper = min(upper, scale * math.sqrt(ritz[-1] + _gap(ritz, log_target)))
            if upper <= lower * (1 + rtol) or not beta:
                break
        betas.append(beta)
        previous, v = v, w / beta
        del y, w
        yield lower
    return lower, upper, step


def _dense(M: np.ndarray) -> Bracket:
    if not np.isfinite(M).all():
        return _OVERFLOW
    norm = float(svdvals(M, check_finite=False)[0]) if M.size else 0.0
    return _bracket(norm, norm, "dense SVD", 0)


def _from_array(M: np.ndarray) -> LinearOperator:
    return LinearOperator(
        M.shape,
        matvec=lambda x: matmul(M, x.reshape(-1, 1)),
        rmatvec=lambda y: matmul(M.T, y.conj().reshape(-1, 1)).conj(),
        dtype=M.dtype,
    )


def as_real(op: Any) -> Any:
    """A complex matrix or operator as a real one with the same norm, on real parts followed by imaginary parts.

    The operator need only be real-linear, as G_R is, with the adjoint for the inner product Re(xᴴy).
    """
    if op.dtype.kind != "c":
        return op
    if isinstance(op, np.ndarray):
        return np.block([[op.real, -op.imag], [op.imag, op.real]])

    def applied(function: Any, x: np.ndarray) -> np.ndarray:
        real, imaginary = x.reshape(2, -1)
        y = function(real + 1j * imaginary)
        return np.concatenate([y.real, y.imag])

    op = aslinearoperator(op)
    shape, functions = (2 * op.shape[0], 2 * op.shape[1]), (partial(applied, f) for f in (op.matvec, op.rmatvec))
    found = LinearOperator(shape, *functions, dtype=float)
    found.order = getattr(op, "order", math.isqrt(min(op.shape)))
    return found


def norm2(op: Any, rtol: float | None = None, *, max_steps: int | None = None) -> Bracket:
    """Bracket ‖op‖₂, for a luqr operator, a SciPy LinearOperator, or a dense or sparse matrix.

    Parameters
    ----------
    op : the operator or matrix
    rtol : the relative distance to which the ends close. By default 1e-6 for n ≤ 60, and above that 1% for an
        operator and 0.1% for a matrix.
    max_steps : if this many do not suffice, the wider bracket is returned with `closed` false

    Returns
    -------
    Bracket
        A signed operator gets a probabilistic upper end, and `method` then says so.

    Examples
    --------
    >>> round(luqr.norm2([[3, 4]]).upper, 6)
    5.0
    """
    if rtol is not None and not 1e-11 <= rtol < math.inf:
        raise InputError(f"rtol must be finite and at least 1e-11, but is {rtol}.")
    if max_steps is not None and max_steps < 1:
        raise InputError(f"max_steps must be at least 1, but is {max_steps}.")
    if not isinstance(op, LinearOperator) and not issparse(op):
        op = np.asarray(op)
    if op.ndim != 2 or op.dtype.kind not in "biufc":
        raise InputError("norm2 needs a matrix of numbers, or a LinearOperator.")
    with np.errstate(all="ignore"):
        return finished(_norm2(op, rtol, max_steps))


def by_lanczos(op: Any) -> Narrowing[Bracket]:
    """`norm2` for an operator on which Collatz–Wielandt has been tried, or does not apply."""
    return _norm2(op, None, None, signed=True)


def _norm2(op: Any, rtol: float | None, max_steps: int | None, signed: bool = False) -> Narrowing[Bracket]:
    if 0 in op.shape:
        return Bracket(0.0, 0.0, "empty")
    op = as_real(op)
    if isinstance(op, np.ndarray):
        op = op.astype(float, copy=False)
        if min(op.shape) <= 2 * _DENSE_ROWS:
            return _dense(op)
        nonnegative, op, default = bool(op.min() >= 0), _from_array(op), 1e-3
    else:
        op = aslinearoperator(op)
        rows, columns = sorted(op.shape)
        if rows == 1 or (rows <= _DENSE_ROWS and columns <= 4 * _DENSE_ROWS**2):
            wide = op if op.shape[0] == rows else op.T
            return _dense(np.array([wide.rmatvec(e) for e in np.eye(rows)]))
        order = getattr(op, "order", math.isqrt(rows))
        nonnegative, default = getattr(op, "nonnegative", False), 1e-6 if order <= TIGHT_UP_TO else 1e-2
    rtol = default if rtol is None else rtol
    op = op if op.shape[0] <= op.shape[1] else op.T
    lower, upper, steps, method = 0.0, math.inf, 0, "Collatz–Wielandt"
    if nonnegative and not signed:
        budget = min(max_steps or math.inf, 20 if rtol >= 1e-2 else 200)
        lower, upper, steps, _ = collatz_wielandt(op, rtol, int(budget))
    remaining = (max_steps or (400 if rtol >= 1e-2 else 2000)) - steps
    if not upper <= lower * (1 + rtol) and remaining > 0:
        lower, tighter, more = yield from _lanczos(op, rtol, remaining, lower, upper)
        steps += more
        if tighter < upper:
            upper, method = tighter, _LANCZOS
    return _bracket(lower, upper, method, rtol, steps) if upper < math.inf else _OVERFLOW


def largest_eigenvalue(G: np.ndarray) -> float:
    """A guess from above, within 0.1%, for a positive semidefinite G. The caller proves it."""
    start = np.random.default_rng(_SEED).standard_normal(len(G))
    op = LinearOperator(G.shape, lambda x: matmul(G, x.reshape(-1, 1)), dtype=G.dtype)
    try:
        return float(eigsh(op, 1, v0=start, tol=2e-4, maxiter=50, return_eigenvectors=False)[0]) * (1 + 4e-4)
    except ArpackError:
        return float(eigvalsh(G, check_finite=False)[-1])


def from_below(op: Any) -> float:
    """A lower end of ‖op‖₂, from a few power steps; 0 after an overflow."""
    steps = 6 if isinstance(op, np.ndarray) else 1 if op.nonnegative else 2
    op = _from_array(op) if isinstance(op, np.ndarray) else op
    x, found = np.random.default_rng(_SEED).random(op.shape[0]), 0.0
    for step in range(2 * steps - 1 if all(op.shape) else 0):
        x = (op.matvec if step % 2 else op.rmatvec)(x / (length(x) or 1))
        found = max(found, length(x))
    return found if found < math.inf else 0.0
