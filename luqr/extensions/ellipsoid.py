"""The first-order change over a box, with no absolute value of the derivative J.

Proof: docs/proofs/ellipsoids-and-paths.md.
For any T > 0, ΔA = (W/T) ∘ X with ‖X‖_F ≤ ε‖T‖_F. The choice of T decides only how sharp that is.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from luqr.arithmetic.arrays.balls import Ball
from luqr.arithmetic.brackets.certified import FOR_DOUBLES, TIGHT_UP_TO, Route, route
from luqr.arithmetic.dense import Operand, weighted
from luqr.arithmetic.kernels.blas import in_pieces, largest
from luqr.arithmetic.linear_map import MatrixOperator, pack, unpack
from luqr.extensions.box import Box
from luqr.extensions.entrywise import Remainder
from luqr.extensions.statements import ours
from luqr.lazy import Quantities, Real, Theorem
from luqr.operators.base import Factors
from luqr.uncertainty.perturbations import noise

ELLIPSOID_UP_TO = 200  # the order up to which T is chosen for every factor; above it, only for R of QR
_SEED = 14050179  # Lanczos's start comes from a hash, so it does not depend on this stream
_SETTLED = 1e-5
_MANY_ENTRIES = 100_000


class _Axes(NamedTuple):
    W_over_T: np.ndarray
    norm_T: Ball


def _lengths(*Z: np.ndarray) -> np.ndarray:
    return np.sqrt(sum((z * z.conj()).real for z in Z)) + 1e-150


def _relaxed(J: MatrixOperator, W: np.ndarray, starts: Iterable[np.ndarray], steps: int) -> np.ndarray:
    """The length of the vector that stands for each entry, after power steps on the relaxation."""
    Z = list(map(J.backward, starts))
    reached = 0.0
    for step in range(1, steps + 1):
        top = np.max(list(map(largest, Z))) or 1
        Z = [np.divide(z, top, out=z) for z in Z]
        size = in_pieces(_lengths, *Z)
        before, reached = reached, top * np.einsum("ij,ij->", W, size)
        if step == steps or (step >= 4 and reached <= before * (1 + _SETTLED)):
            break
        for k in range(len(Z)):
            Z[k] = J.backward(J.forward(in_pieces(lambda z, W, size: W * (z / size), Z[k], W, size)))
    return size


def _relaxed_in_matrix(J: MatrixOperator, W: np.ndarray, starts: Iterable[np.ndarray], steps: int) -> np.ndarray:
    """The same for a small real operator, which is written out and takes all the vectors at once."""
    M, w = J.written_out, pack(W, J.domain)
    Z = np.array([pack(start, J.image) for start in starts]) @ M
    reached = 0.0
    for step in range(1, steps + 1):
        top = abs(Z).max(initial=0) or 1
        Z /= top
        size = np.sqrt(np.einsum("ij,ij->j", Z, Z)) + 1e-150
        before, reached = reached, top * (w @ size)
        if step == steps or (step >= 4 and reached <= before * (1 + _SETTLED)):
            break
        Z = (Z * (w / size)).dot(M.T).dot(M)
    return unpack(size, J.domain)


def _chosen_T(J: MatrixOperator, W: np.ndarray) -> np.ndarray:
    """T, from power steps on the semidefinite relaxation of the worst sign pattern."""
    W = W / (W.max() or 1)
    if J.order > ELLIPSOID_UP_TO:
        rank, steps = 2, 4
    else:
        rank, steps = 8, (40 if J.order <= TIGHT_UP_TO and W.size <= _MANY_ENTRIES else 12)
    rng = np.random.default_rng(_SEED)
    starts = (noise(J.image.shape, rng, J.dtype) * J.image for _ in range(rank))
    is_small = J.dtype.kind != "c" and route(J, FOR_DOUBLES) is Route.WRITTEN_OUT
    size = (_relaxed_in_matrix if is_small else _relaxed)(J, W, starts, steps)
    size *= W
    top = size.max()
    return in_pieces(lambda X, w: np.sqrt(np.nan_to_num(X / top, nan=1.0) + 1e-6 * w / W.size + 1e-200), size, W)


def slope(box: Box[Quantities[Factors]], factor: str) -> Real | None:
    """‖J diag(vec(W/T))‖₂ ‖T‖_F; None if the arithmetic has no sharp norm for so large an operator."""
    q = box.q
    m, n = q.f.arrays[factor].shape
    free_entries = m * n if factor == "Q" else n * (n + 1) / 2
    if free_entries * (2 if q.f.is_complex else 1) > (q.in_doubles or q).arithmetic.signed_rows:
        return None

    def chosen() -> _Axes:
        T = _chosen_T(q.f.guide.derivative(factor), box.W.values)
        return _Axes((box.W / T).values, q.arithmetic.norm(T))

    def axes() -> _Axes:
        return q.once(("T", factor), chosen)

    def stretch(X: Operand) -> Operand:
        return weighted(X, axes().W_over_T)

    norm = q.two(f"J_{factor} diag(vec(W/T))", lambda f: f.derivative(factor).after(stretch, stretch))
    return norm * q.number(f"‖T_{factor}‖_F", lambda: axes().norm_T)


def ellipsoid(
    box: Box[Quantities[Factors]],
    factor: str,
    eps: Real,
    rest: Remainder,
    norm_J: Real | None,
    remainder_name: str | None = None,
) -> Theorem:
    """The bound from the first-order term on the ellipsoid, plus the Frobenius norm of the remainder.

    At large orders T = W, so that the norm is `norm_J`, which other bounds share. If none does, there is no bound.
    """
    if len(box.q.f.pivots) <= ELLIPSOID_UP_TO:
        found = slope(box, factor)
    else:
        found = None if norm_J is None else norm_J * box.norm_W
    if found is None:
        return Theorem()
    bound = eps * found + rest.norm(remainder_name or factor, "‖remainder‖_F")
    return ours(f"D.{factor}", f"ellipsoid {factor}", factor, rest.condition, bound)
