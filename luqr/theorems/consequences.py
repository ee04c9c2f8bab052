"""What follows from the bounds: rank, determinant, the order of the pivots, and sensitivity. Proofs: docs/proofs.md.

Everything here is for the scaled matrix. `box` is None for ‖ΔA‖_F ≤ δ.
"""

import math
from typing import Any

import numpy as np

from luqr.arithmetic.balls import Ball, ball, round_up
from luqr.arithmetic.dense import length, matmul
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.upper import Upper
from luqr.errors import NotProvedError
from luqr.perturbations import noise
from luqr.theorems.box import BoxNorms
from luqr.theorems.elimination import lu_majorant
from luqr.theorems.formula import At, Real
from luqr.theorems.quantities import Quantities


def first_order(q: Quantities, box: BoxNorms | None, factor: str) -> Real:
    """The first-order change in a factor, in the Frobenius norm, over δ or ε."""
    if box is None:
        return q.two(f"J_{factor}", lambda f: f.derivative(factor))
    return box.norm_first(factor)


def influence(f: Any, W: np.ndarray | None, factor: str) -> np.ndarray:
    """Each entry's share in that. The bound is homogeneous in W, so W times its gradient adds up to it.

    On a ball, the shares are the squares of the worst ΔA, from power steps.
    """
    J = f.derivative(factor) if W is None else f.absolute_derivative(factor)
    X = noise(J.domain.shape, np.random.default_rng(0), J.dtype) if W is None else W
    for _ in range(100 if W is None else 1):
        Y = J.forward(X / (length(X) or 1))
        X = J.backward(Y / (length(Y) or 1))
    shares = abs(X / (length(X) or 1)) ** 2 if W is None else W * X
    return shares / (shares.sum() or 1)


def determinant_radius(q: Quantities, box: BoxNorms | None, at: At) -> Ball:
    """At least |log|det(I + A⁺ΔA)||. If it is finite, every A + ΔA has full rank."""
    inverse = MidRad.of(q.f.left_inverse())
    if box is not None:
        try:
            X = lu_majorant(matmul(abs(inverse), box.W) * round_up(at.size), last=True)[0]
            return -sum((-ball(x)).log1p() for x in X.diagonal().values)
        except NotProvedError:
            pass
    delta = at.size if box is None else at.size * box.W.norm()
    phi = q.two("A⁺", lambda f: inverse if q.arithmetic.proved else inverse.mid).at(at) * delta
    return abs(inverse).norm() * delta - (-phi).log1p() - phi if phi < 1 else ball(math.inf)


def log_determinant(pivots: MidRad) -> Ball:
    """Σ log|pivot|."""
    low, high = pivots.least_magnitude(), abs(pivots).values
    return sum(ball(a).union(ball(b)).log() for a, b in zip(low, high, strict=True))


def pivot_margins(f: Any, E: Upper) -> np.ndarray:
    """In position (k, j), an upper bound on how a rival j > k compares with pivot k. Below 1 it cannot take its place.

    E bounds the change in L for partial pivoting, and that in R for column pivoting.
    """
    if "L" in f.arrays:
        return ((Upper.of(f.L) + E) * (1.4143 if f.is_complex else 1)).T.cut(1).values  # LAPACK compares |Re| + |Im|
    least = MidRad.of(f.R).widened(E).diagonal().least_magnitude()
    return np.triu(np.nan_to_num(((Upper.of(f.R) + E).tail_norms() / least[:, None]).values, nan=np.inf), 1)
