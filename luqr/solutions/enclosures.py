"""Every solution of (A + ΔA)x = y + Δy, or its least-squares solution, after Bauer and Skeel.

Proofs: docs/proofs/consequences.md.
Each column of y is a system of its own. Nothing has the order m × m.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from luqr.arithmetic.arrays.balls import ball, round_up, upper_end
from luqr.arithmetic.arrays.midrad import MidRad, intersection, side_by_side
from luqr.arithmetic.arrays.residual import enclosed_residual
from luqr.arithmetic.arrays.series import least_solution
from luqr.arithmetic.arrays.upper import U, Upper, outer, rounded_down
from luqr.arithmetic.dense import Matrix, adjoint, matmul, plain, times_upper
from luqr.extensions.limits import Limits
from luqr.operators.factors import Factors
from luqr.operators.qr import QRFactors
from luqr.support.errors import NotProvedError

_NO_GAIN = 1e-10  # with a smaller M, both ends of a solution are alike
_FAR_FROM_OVERFLOW = 1e100


class Nominal(NamedTuple):
    """The solution x for A and y themselves, and its residual r = y − Ax."""

    x: MidRad
    r: MidRad


def nominal_by_refinement(f: Factors, inverse: MidRad, A: MidRad, y: MidRad) -> Nominal:
    """The solution x̂ + A⁺(y − Ax̂), which holds for any x̂. Two such steps improve x̂, and the third is enclosed."""
    x = matmul(inverse.mid, y.mid)
    for _ in range(2):
        x = x + matmul(inverse.mid, enclosed_residual(y, A, MidRad(x)).mid)
    gap = enclosed_residual(y, A, MidRad(x))
    solution = MidRad(x) + inverse @ gap
    if not (isinstance(f, QRFactors) and f.is_tall):
        return Nominal(solution, MidRad(np.zeros(y.shape)))
    Q = MidRad.of(f.Q)
    return Nominal(solution, gap - Q @ (adjoint(Q) @ gap))


def nominal_in_balls(inverse: Matrix, A: np.ndarray, y: np.ndarray) -> Nominal:
    """The solution A⁺y, with bits to spare."""
    x = matmul(plain(inverse), y)
    return Nominal(MidRad.of(x), MidRad.of(y - matmul(A, x)))


def _in_ball(inverse: MidRad, x: MidRad, dA: Limits, w: Upper, delta: float) -> Upper:
    """|Δx| ≤ first + |A⁻¹ΔA Δx|, with the length of Δx from the same inequality."""
    P = abs(inverse)
    first = P @ w + dA.between(P, abs(x))
    contraction = P[dA.columns].frobenius() * delta
    lengths = least_solution(contraction[:, None], first[dA.columns].column_norms()[None])
    return first + outer(P.T.column_norms(), lengths[0]) * delta


def _diagonal_from_below(M: Upper) -> np.ndarray:
    """At most the diagonal of N = (I − M)⁻¹. For any X, N = X + N(I − X + MX)."""
    identity = np.eye(len(M))
    X = MidRad(np.linalg.inv(identity - M.values))
    error = least_solution(M, abs(MidRad(identity) - X + MidRad(M.values) @ X))
    return np.maximum(X.diagonal().widened(error.diagonal()).least_magnitude(), 1)


def _hansen_bliek_rohn(x: MidRad, outward: Upper, N: np.ndarray) -> MidRad:
    """The interval of a real entry that moves outward by r, and so inward by max(r/(2N − 1), r − 2(N − 1)|x|)."""
    gain = rounded_down(N - 1, 1)[:, None] * 2
    past_zero = Upper(np.maximum(outward.values - rounded_down(gain * x.least_magnitude(), 1), 0)) * (1 + 2 * U)
    inward = (outward / rounded_down(1 + gain, 1)).maximum(past_zero)
    shift = np.sign(x.mid) * np.where(x.least_magnitude() > 0, np.maximum(outward.values - inward.values, 0) / 2, 0)
    beyond, behind = abs(MidRad(outward.values) - MidRad(abs(shift))), inward + Upper.of(shift)
    return (x + MidRad(shift)).widened(beyond.maximum(behind))


def _bauer_skeel(inverse: MidRad, x: MidRad, dA: Limits, w: Upper) -> MidRad:
    """|Δx| ≤ |A⁻¹|(w + W|x|) + M|Δx| with M = |A⁻¹|W. Hansen, Bliek and Rohn sharpen the end that faces zero."""
    P = abs(inverse)
    M = P @ dA.W
    outward = least_solution(M, P @ w + M @ abs(x))
    found = x.widened(outward)
    if x.mid.dtype.kind == "c" or M.values.sum(axis=1).max() < _NO_GAIN:
        return found
    with suppress(NotProvedError, np.linalg.LinAlgError):
        found = intersection(found, _hansen_bliek_rohn(x, outward, _diagonal_from_below(M)))
    return found


def _first_order_in_least_squares(pseudo: MidRad, C: MidRad, nominal: Nominal, dA: Limits) -> Upper:
    """|CΔAᵀr − A⁺ΔA x|. For a real box, the two rates of each entry of A are added before their signs are dropped."""
    x, r = nominal
    if dA.delta is not None or x.mid.dtype.kind == "c":
        return dA.between(abs(pseudo), abs(x)) + dA.T.between(abs(C), abs(r))

    def entry(i: int) -> float:
        rates = r @ C[[i]] - pseudo[[i]].T @ x.T
        return round_up((abs(rates) * dA.W).norm("S"))

    return Upper(np.array([[entry(i)] for i in range(len(x))]))


class _LeastSquares:
    """The first-order term, which is attained, plus |A⁺ΔA Δx| + |(AᵀA)⁻¹ΔAᵀΔr|.

    In the variables r and z = Rx the augmented system is [[I, Q], [Qᵀ, 0]], whatever the condition of A.
    """

    def __init__(self, f: QRFactors, pseudo: MidRad, dA: Limits) -> None:
        self.pseudo, self.dA = pseudo, dA
        self.Q, self.R_inv = Upper.of(f.Q), Upper.of(f.R_inv)
        self.C = MidRad.of(matmul(f.R_inv, adjoint(f.R_inv)))  # (AᵀA)⁻¹
        self.F = times_upper(dA.W, self.R_inv)
        self.phi = dA.norm_of_product(MidRad.of(f.R_inv))

    def _in_norm(self, g: Upper, r: Upper) -> tuple[Upper, Upper]:
        """The remainder and |Δz|, from φ ≥ ‖ΔA R⁻¹‖₂. They are inf unless φ < 1."""
        gap = 1 - self.phi if self.phi < 1 else ball(0)
        h = min(upper_end((self.F.T @ r).norm()), upper_end(self.phi * r.norm()))
        z = round_up(g.norm() / gap + h / (gap * gap))
        rho = g.frobenius().hypot(Upper.of(round_up(h / gap)))
        through_x = abs(self.pseudo).T.column_norms() * round_up(self.phi * z)
        remainder = through_x + self.dA.lengths(abs(self.C)) * rho
        return remainder[:, None], Upper(np.full((len(remainder), 1), z))

    def _entry_by_entry(self, g: Upper, r: Upper) -> Upper:
        """|Δz|, if a sum of absolute values has a spectral radius below 1."""
        F, G = self.F, self.Q.T @ self.F
        return least_solution(G + G.T + F.T @ F, (self.Q + F).T @ g + F.T @ r)

    def movement(self, nominal: Nominal, w: Upper) -> Upper:
        """|Δx| for one right-hand side."""
        dA, P = self.dA, abs(self.pseudo)
        first = _first_order_in_least_squares(self.pseudo, self.C, nominal, dA) + P @ w
        g = w + dA.W @ abs(nominal.x)
        remainder, dz = self._in_norm(g, abs(nominal.r))
        with suppress(NotProvedError):
            dz = dz.minimum(self._entry_by_entry(g, abs(nominal.r)))
        dx = (self.R_inv @ dz).minimum(first + remainder)
        for _ in range(4):
            dr = g + (dA.W @ dx).minimum(self.F @ dz) + self.Q @ dz
            dx = dx.minimum(first + dA.between(P, dx) + dA.T.between(abs(self.C), dr))
        return dx if dx.is_finite() else Upper(np.full(dx.shape, np.inf))


def every_solution(f: Factors, inverse: MidRad, nominal: Nominal, dA: Limits, w: Upper) -> MidRad:
    """Every solution for |Δy| ≤ w. The radii are inf if A + ΔA is not proved to have full rank."""
    x = nominal.x
    columns = ((Nominal(x[:, [j]], nominal.r[:, [j]]), w[:, [j]]) for j in range(x.shape[1]))
    if isinstance(f, QRFactors) and f.is_tall:
        system = _LeastSquares(f, inverse, dA)
        return x.widened(Upper(np.hstack([system.movement(*column).values for column in columns])))
    if x.shape[1] > 1 and not (abs(x) + w).values.max() < _FAR_FROM_OVERFLOW:  # no column may spoil another
        return side_by_side([every_solution(f, inverse, one, dA, its_w) for one, its_w in columns])
    try:
        return _bauer_skeel(inverse, x, dA, w) if dA.delta is None else x.widened(_in_ball(inverse, x, dA, w, dA.delta))
    except NotProvedError:
        return x.widened(Upper(np.full(x.shape, np.inf)))
