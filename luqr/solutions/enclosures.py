"""Every solution of (A + ΔA)x = y + Δy, or its least-squares solution, for ΔA in a box or a ball.

Proofs: docs/proofs/solutions.md. Each column of y is a system of its own. Nothing has the order m × m.
"""

from contextlib import suppress

import numpy as np

from luqr.arithmetic import dense
from luqr.arithmetic.arrays.balls import round_up
from luqr.arithmetic.arrays.midrad import MidRad, intersection, joined, side_by_side, unbounded
from luqr.arithmetic.arrays.upper import U, Upper, least_solution, outer, rounded_down
from luqr.arithmetic.brackets.certified import matrix_norm
from luqr.arithmetic.dense import adjoint, centre, matmul, times_upper
from luqr.extensions import definite
from luqr.extensions.schur import square_root
from luqr.operators.base import Factors
from luqr.operators.qr import QRFactors
from luqr.solutions.outputs import with_outputs
from luqr.solutions.refinement import Nominal
from luqr.support.errors import NotProvedError
from luqr.support.progress import track
from luqr.uncertainty.limits import InBall, between, columns_of, lengths_of_product, norm_of_product

_NO_GAIN = 1e-10  # with a smaller M, both ends of a solution are alike
_FAR_FROM_OVERFLOW = 1e100
_WORTH_A_NORM = 1e-6  # a smaller Frobenius norm serves for the 2-norm
_MOST_RATES = 2e8
_MOST_FOR_OUTPUTS = 2e7  # outputs times entries of A
_NEAR_LIMIT = 4  # a radius so many times its first-order term calls for a second bound


def _by_cover(inverse: MidRad, x: MidRad, w: Upper, left: np.ndarray, right: np.ndarray) -> MidRad:
    """Every solution for ΔA = diag(left) X diag(right) with ‖X‖₂ ≤ 1, from θ = ‖diag(right) A⁻¹ diag(left)‖₂."""
    pushed = inverse * left
    core = pushed * right[:, None]
    theta = abs(core).norm()
    if theta > _WORTH_A_NORM:
        theta = min(theta, matrix_norm(core))
    if not theta < 1:
        raise NotProvedError("The perturbations may reach a singular matrix.")
    from_y = abs(inverse) @ w
    lengths = ((abs(x) + from_y) * Upper(right[:, None])).column_norms() * round_up(1 / (1 - theta))
    return x.widened(from_y + outer(abs(pushed).T.column_norms(), lengths))


def _diagonal_from_below(M: Upper) -> np.ndarray:
    """At most the diagonal of N = (I − M)⁻¹. For any X, N = X + N(I − X + MX)."""
    identity = np.eye(len(M))
    X = MidRad(dense.inverse(identity - M.values))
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


def _bauer_skeel(inverse: MidRad, x: MidRad, dA: Upper, w: Upper) -> MidRad:
    """|Δx| ≤ |A⁻¹|(w + W|x|) + M|Δx| with M = |A⁻¹|W. Hansen, Bliek and Rohn sharpen the end that faces zero."""
    P = abs(inverse)
    M = P @ dA
    outward = least_solution(M, P @ w + M @ abs(x))
    found = x.widened(outward)
    if x.mid.dtype.kind == "c" or M.values.sum(axis=1).max() < _NO_GAIN:
        return found
    with suppress(NotProvedError, ZeroDivisionError):
        found = intersection(found, _hansen_bliek_rohn(x, outward, _diagonal_from_below(M)))
    return found


def _square(f: Factors, inverse: MidRad, x: MidRad, dA: Upper, w: Upper) -> MidRad:
    """Every solution of (I + A⁺ΔA)x̃ = x + A⁺Δy. Each proof of full rank has its bound here."""
    n, m = inverse.shape
    found = unbounded(x)
    if not isinstance(dA, InBall):
        with suppress(NotProvedError):
            found = _bauer_skeel(inverse, x, dA, w)
        first = abs(inverse) @ (w + dA @ abs(x)) + Upper(x.rad)
        if (found.rad.max(axis=0) <= _NEAR_LIMIT * first.values.max(axis=0)).all() and found.is_finite():
            return found
        if definite.applies_to(f):
            with suppress(NotProvedError):
                roots = square_root(definite.cover(centre(f.R_inv), dA)[0]).values[:, 0]
                found = intersection(found, _by_cover(inverse, x, w, roots, roots))
    delta = dA.delta if isinstance(dA, InBall) else round_up(matrix_norm(dA))
    moving = np.zeros(n)
    moving[columns_of(dA)] = 1
    with suppress(NotProvedError):
        found = intersection(found, _by_cover(inverse, x, w, np.full(m, delta), moving))
    return found


def _first_order_in_least_squares(pseudo: MidRad, C: MidRad, nominal: Nominal, dA: Upper) -> Upper:
    """|CΔAᵀr − A⁺ΔA x|. For a real box, the two rates of each entry of A are added before their signs are dropped.

    That takes a pass over A for each entry of each solution, so it is left out if those are very many.
    """
    x, r = nominal
    if isinstance(dA, InBall) or x.mid.dtype.kind == "c" or x.shape[1] * len(C) * dA.values.size > _MOST_RATES:
        return between(abs(pseudo), dA, abs(x)) + between(abs(C), dA.T, abs(r))

    def entry(i: int, j: int) -> float:
        rates = r[:, [j]] @ C[[i]] - pseudo[[i]].T @ x[:, [j]].T
        return round_up((abs(rates) * dA).norm("S"))

    return Upper(np.array([[entry(i, j) for j in range(x.shape[1])] for i in track(range(len(C)), "solution")]))


class _LeastSquares:
    """The first-order term, which is attained, plus |A⁺ΔA Δx| + |(AᵀA)⁻¹ΔAᵀΔr|.

    In the variables r and z = Rx the augmented system is [[I, Q], [Qᵀ, 0]], whatever the condition of A.
    """

    def __init__(self, f: QRFactors, pseudo: MidRad, dA: Upper, outputs: MidRad | None = None) -> None:
        self.dA = dA
        self.Q = Upper.of(f.Q)
        self.pseudo = with_outputs(pseudo, outputs)
        self.R_inv = abs(with_outputs(MidRad.of(f.R_inv), outputs))
        self.C = with_outputs(MidRad.of(matmul(f.R_inv, adjoint(f.R_inv))), outputs)  # (AᵀA)⁻¹
        self.F = times_upper(dA, Upper.of(f.R_inv))
        self.phi = norm_of_product(dA, MidRad.of(f.R_inv))

    def _in_norm(self, g: Upper, r: Upper) -> tuple[Upper, Upper]:
        """The remainder, and ‖Δz‖₂ for each column, from φ ≥ ‖ΔA R⁻¹‖₂. They are inf unless φ < 1."""
        if not self.phi < 1:
            return Upper(np.full((len(self.C), g.shape[1]), np.inf)), Upper(np.full(g.shape[1], np.inf))
        phi, growth = round_up(self.phi), round_up(1 / (1 - self.phi))
        h = (self.F.T @ r).column_norms().minimum(r.column_norms() * phi) * growth
        z = (g.column_norms() + h) * growth
        through_x = outer(abs(self.pseudo).T.column_norms(), z * phi)
        return through_x + outer(lengths_of_product(self.dA, abs(self.C).T), g.column_norms().hypot(h)), z

    def _entry_by_entry(self, g: Upper, r: Upper) -> Upper:
        """|Δz|, if a sum of absolute values has a spectral radius below 1."""
        F, G = self.F, self.Q.T @ self.F
        return least_solution(G + G.T + F.T @ F, (self.Q + F).T @ g + F.T @ r)

    def movement(self, nominal: Nominal, w: Upper) -> tuple[Upper, Upper]:
        """|Δx| and then the changes of its outputs; and ‖RΔx‖₂ for each right-hand side."""
        dA, P, n = self.dA, abs(self.pseudo), len(nominal.x)
        first = _first_order_in_least_squares(self.pseudo, self.C, nominal, dA) + P @ w
        g = w + dA @ abs(nominal.x)
        remainder, length = self._in_norm(g, abs(nominal.r))
        dz = Upper(np.tile(length.values, (n, 1)))
        with suppress(NotProvedError):
            dz = dz.minimum(self._entry_by_entry(g, abs(nominal.r)))
        dx = (self.R_inv @ dz).minimum(first + remainder)
        for _ in range(4):
            dr = g + (dA @ dx[:n]).minimum(self.F @ dz) + self.Q @ dz
            dx = dx.minimum(first + between(P, dA, dx[:n]) + between(abs(self.C), dA.T, dr))
        is_finite = np.isfinite(dx.values).all(axis=0)
        return Upper(np.where(is_finite, dx.values, np.inf)), length.minimum(dz.column_norms())


def with_residual(nominal: Nominal, dA: Upper, w: Upper) -> Upper:
    """w plus the length that no residual exceeds. With that, the bounds for a square system hold for least squares."""
    return w + (abs(nominal.r) + w + dA @ abs(nominal.x)).column_norms()


def _of_square_system(f: Factors, inverse: MidRad, x: MidRad, dA: Upper, w: Upper, outputs: MidRad | None) -> MidRad:
    """The entries x̃, and then the outputs, which move by exactly cA⁻¹(Δy − ΔA x̃)."""
    found = _square(f, inverse, x, dA, w)
    if outputs is None:
        return found
    z = abs(outputs @ inverse)
    return joined(found, (outputs @ x).widened(z @ w + between(z, dA, abs(found))), 0)


def are_many(outputs: MidRad | None, m: int) -> bool:
    """Whether these outputs of a system with m equations are too many for each to have a pass over A."""
    return outputs is not None and min(m, len(outputs)) > outputs.shape[1] and outputs.mid.size * m > _MOST_FOR_OUTPUTS


def _of_fit(f: QRFactors, pseudo: MidRad, nominal: Nominal, dA: Upper, w: Upper, outputs: MidRad | None) -> MidRad:
    """The entries x̃, and then the outputs. If those are many, each moves by at most ‖cR⁻¹‖₂‖RΔx‖₂."""
    few = None if are_many(outputs, len(w)) else outputs
    movements, length = _LeastSquares(f, pseudo, dA, few).movement(nominal, w)
    found = with_outputs(nominal.x, few).widened(movements)
    if not found.is_finite():
        found = intersection(found, _of_square_system(f, pseudo, nominal.x, dA, with_residual(nominal, dA, w), few))
    if outputs is None or few is not None:
        return found
    rates = abs(outputs @ MidRad.of(f.R_inv)).T.column_norms()
    return joined(found, (outputs @ nominal.x).widened(outer(rates, length)), 0)


def every_solution(
    f: Factors, inverse: MidRad, nominal: Nominal, dA: Upper, w: Upper, outputs: MidRad | None
) -> MidRad:
    """Every solution for |Δy| ≤ w, and then its outputs. The radii are inf if full rank is not proved."""
    x, r = nominal
    if x.shape[1] > 1 and not (abs(x).values.max() + w.values.max()) < _FAR_FROM_OVERFLOW:  # it would spoil the others
        columns = ((Nominal(x[:, [j]], r[:, [j]]), w[:, [j]]) for j in range(x.shape[1]))
        return side_by_side([every_solution(f, inverse, one, dA, its_w, outputs) for one, its_w in columns])
    if isinstance(f, QRFactors) and f.is_tall:
        return _of_fit(f, inverse, nominal, dA, w, outputs)
    return _of_square_system(f, inverse, x, dA, w, outputs)
