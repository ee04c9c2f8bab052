"""Every solution of (A + ΔA)x = y + Δy, or its least-squares solution, after Bauer and Skeel. Proofs: docs/proofs.md.

Vectors are columns here. Nothing has the order m × m.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from luqr.arithmetic import blas
from luqr.arithmetic.dense import adjoint, matmul, times_upper
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.residual import residual
from luqr.arithmetic.upper import Upper, checked
from luqr.errors import NotProvedError


@dataclass(frozen=True)
class Uncertainty:
    """|ΔA| ≤ W. If `delta` is given, also ‖ΔA‖_F ≤ delta, which is the sharper statement."""

    W: Upper
    delta: float | None = None

    def between(self, P: Upper, v: Upper, transposed: bool = False) -> Upper:
        """At least |P ΔA v|, or |P ΔAᵀv|."""
        if self.delta is not None:
            return P.T.column_norms()[:, None] * v.column_norms() * self.delta
        return matmul(P, matmul(self.W.T if transposed else self.W, v))


def _least_solution(M: Upper, b: Upper) -> Upper:
    """Some v ≥ (I − M)⁻¹b. A positive v > b + Mv also proves that M has a spectral radius below 1."""
    slack = 1 + 2.0**-20

    def attempt(floor: float) -> Upper | None:
        least = max(floor, 1e-30 * b.values.max() * bool(floor), 2.0**-1000)
        v = blas.routine("gesv", M.values)(np.eye(len(M)) - slack * M.values, slack * b.values + least)[2]
        if not ((v > 0) & (v < np.inf)).all():
            return None
        image = b + matmul(M, Upper(v))
        return image if (image.values < v).all() else None

    return checked(attempt)


def _nominal(A: MidRad, inverse: MidRad, y: MidRad) -> tuple[MidRad, MidRad]:
    """The solution for A and y themselves, and its residual."""
    x = matmul(inverse.mid, y.mid)
    for last in (False, False, True):
        gap = residual(y, A.mid, x).widened(None if A.radius is None else matmul(A.radius, x))
        step = matmul(inverse, gap)
        x = x if last else x + step.mid
    return x + step, gap


def _square(inverse: MidRad, x: MidRad, dA: Uncertainty, w: Upper) -> Upper:
    """|Δx| ≤ |A⁻¹|(w + W|x|) + |A⁻¹|W|Δx|."""
    P = abs(inverse)
    first = matmul(P, w) + dA.between(P, abs(x))
    if dA.delta is None:
        return _least_solution(matmul(P, dA.W), first)
    shrink = Upper.of(float(P.norm().upper())) * dA.delta * (1 + 2.0**-52)
    return first + dA.between(P, _least_solution(shrink[:, None], first.column_norms()[:, None]))


def _least_squares(f: Any, pseudo: MidRad, x: MidRad, r: MidRad, dA: Uncertainty, w: Upper) -> Upper:
    """The first-order term, which is attained, plus |A⁺ΔA Δx| + |(AᵀA)⁻¹ΔAᵀΔr|."""
    Q, R_inv, P = Upper.of(f.Q), Upper.of(f.R_inv), abs(pseudo)
    C = MidRad.of(matmul(f.R_inv, adjoint(f.R_inv)))  # (AᵀA)⁻¹
    if dA.delta is None and x.mid.dtype.kind != "c":
        rows = (abs(matmul(r, C[[i]]) - matmul(pseudo[[i]].T, x.T)) * dA.W for i in range(len(x)))
        first = Upper(np.array([[float(terms.norm("S"))] for terms in rows]))
    else:
        first = dA.between(P, abs(x)) + dA.between(abs(C), abs(r), transposed=True)
    first += matmul(P, w)

    # In the variables r and z = Rx the augmented system is [[I, Q], [Qᵀ, 0]], whatever the condition of A.
    F, g = times_upper(dA.W, R_inv), w + matmul(dA.W, abs(x))
    G = matmul(Q.T, F)
    dz = _least_solution(G + G.T + matmul(F.T, F), matmul((Q + F).T, g) + matmul(F.T, abs(r)))
    dx = matmul(R_inv, dz)
    for _ in range(4):
        dr = g + matmul(dA.W, dx).minimum(matmul(F, dz)) + matmul(Q, dz)
        dx = dx.minimum(first + dA.between(P, dx) + dA.between(abs(C), dr, transposed=True))
    return dx


def solutions(f: Any, A: MidRad, y: MidRad, dA: Uncertainty, w: Upper) -> MidRad:
    """One column for each column of y. The radius is inf where A + ΔA is not proved to have full rank."""
    inverse, found = MidRad.of(f.left_inverse()), []
    for j in ([k] for k in range(y.shape[1])):
        x, gap = _nominal(A, inverse, y[:, j])
        try:
            if A.shape[0] == A.shape[1]:
                found.append(x.widened(_square(inverse, x, dA, w[:, j])))
            else:
                r = gap - matmul(Q := MidRad.of(f.Q), matmul(Q.conj().T, gap))
                found.append(x.widened(_least_squares(f, inverse, x, r, dA, w[:, j])))
        except NotProvedError:
            found.append(x.widened(Upper(np.full(x.shape, np.inf))))
    radius = np.nan_to_num(np.hstack([x.rad for x in found]), nan=np.inf, posinf=np.inf)
    return MidRad(np.hstack([x.mid for x in found]), Upper(radius))
