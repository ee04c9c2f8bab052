"""What follows from the bounds: rank, determinant, the order of the pivots, and sensitivity.

Proofs: docs/proofs/consequences.md.
Everything here is for the scaled matrix.
"""

import math
from contextlib import suppress

import numpy as np

from luqr.arithmetic.arrays.balls import Ball, ball
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.dense import of_length_one
from luqr.arithmetic.majorants import lu_majorant
from luqr.extensions import definite
from luqr.lazy import At, Quantities, Real
from luqr.operators.base import Factors
from luqr.support.errors import NotProvedError
from luqr.uncertainty.limits import InBall, columns_of
from luqr.uncertainty.perturbations import noise


def norm_of_derivative(q: Quantities[Factors], factor: str) -> Real:
    """The first-order change in a factor over δ, for ‖ΔA‖_F ≤ δ."""
    return q.two(f"J_{factor}", lambda f: f.derivative(factor))


def influence_in_box(f: Factors, W: np.ndarray, factor: str) -> np.ndarray:
    """Each entry's share in the first-order bound. That is homogeneous in W, so W times its gradient adds up to it."""
    J = f.absolute_derivative(factor)
    shares = W * J.backward(of_length_one(J.forward(of_length_one(W))))
    return shares / (shares.sum() or 1)


def influence_in_ball(f: Factors, factor: str, exact: tuple[int, ...]) -> np.ndarray:
    """The squares of the worst ΔA that is zero in the columns `exact`, from power steps."""
    J = f.derivative(factor)
    X = noise(J.domain.shape, np.random.default_rng(0), J.dtype)
    for _ in range(100):
        X = J.backward(of_length_one(J.forward(of_length_one(X))))
        X[:, list(exact)] = 0
    shares = abs(of_length_one(X)) ** 2
    return shares / (shares.sum() or 1)


def logarithmic_sum(shares: Upper) -> Ball:
    """How far log|det| moves if each pivot moves by at most its share, which is below 1."""
    return -sum(((-ball(x)).log1p() for x in shares.values), ball(0))


def determinant_radius(q: Quantities[Factors], dA: Upper, at: At, *, spectral: bool = False) -> Ball:
    """At least |log|det(I + A⁺ΔA)||. If it is finite, every A + ΔA has full rank.

    If `spectral`, δ bounds only ‖ΔA‖₂.
    """
    inverse = MidRad.of(q.f.left_inverse())
    if not isinstance(dA, InBall):
        with suppress(NotProvedError):
            return logarithmic_sum(lu_majorant(abs(inverse) @ dA, last=True).whole.diagonal())
        if definite.applies_to(q.f):
            with suppress(NotProvedError):
                return logarithmic_sum(definite.pivot_shares(MidRad.of(q.f.R_inv), dA))
    delta = ball(dA.delta) if isinstance(dA, InBall) else dA.norm()
    columns = columns_of(dA)
    phi = q.two("A⁺", lambda f: MidRad.of(f.left_inverse())[columns], str(columns)).upper(at) * delta
    if not phi < 1:
        return ball(math.inf)
    if spectral:
        return -len(inverse) * (-phi).log1p()
    return abs(inverse[columns]).norm() * delta - (-phi).log1p() - phi


def row_pivot_margins(f: Factors, E_L: Upper) -> np.ndarray:
    """At least each rival row j > k over pivot k, in position (k, j). Below 1 it cannot win."""
    modulus_to_sum = 1.4143 if f.is_complex else 1  # LAPACK compares |Re| + |Im|
    return ((Upper.of(f.arrays["L"]) + E_L) * modulus_to_sum).T.cut(1).values


def column_pivot_margins(f: Factors, E_R: Upper) -> np.ndarray:
    """The same for a rival column."""
    R = f.arrays["R"]
    pivots = MidRad.of(R).widened(E_R).diagonal().least_magnitude()
    rivals = (Upper.of(R) + E_R).tail_norms()
    return np.triu(np.nan_to_num((rivals / pivots[:, None]).values, nan=np.inf), 1)
