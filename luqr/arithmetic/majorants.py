"""The majorant equations of LU, Cholesky and QR, solved by one elimination each. Proofs: docs/proofs/eliminations.md.

The perturbed factors are written as multiples of the old ones, such as L(I + X_L) and (I + X_U)U. A bound on those
multipliers solves X̄ = G + slt(X̄) ut(X̄), and that is the LU factorization of I − G. The elimination only proposes
X̄: the inequality is checked afterwards, with rounding enclosed. Each function raises NotProvedError if G is too large.
"""

from typing import NamedTuple

import numpy as np

from luqr.arithmetic.arrays.upper import Upper, checked, geometric_tail
from luqr.arithmetic.dense import cut, lower_times, matmul, plus_adjoint, times_upper, upper_of_product
from luqr.arithmetic.elimination import packed
from luqr.support.caching import cached
from luqr.support.errors import NotProvedError, ZeroPivotError

_SLACK = 2.0**-30  # G is enlarged by twice this share, and the solution reduced by it, so that the check has room


class Majorant(NamedTuple):
    """A bound on the multipliers, and one on their terms above first order."""

    whole: Upper
    second_order: Upper


def slt(X: Upper) -> Upper:
    """The strictly lower triangle."""
    return X.T.cut(1).T


def _multipliers(M: np.ndarray, floor: float) -> np.ndarray:
    """A proposal X ≥ 0 with I − M = (I − slt X)(I − ut X), in place."""
    M *= -(1 + 2 * _SLACK)
    M -= floor
    diagonal = -M.diagonal()
    np.fill_diagonal(M, 1 - diagonal)
    M[-1, -1] = 1e300  # the last pivot divides nothing
    try:
        X = packed(M)
    except ZeroPivotError:
        raise NotProvedError("A pivot of the majorant vanishes.") from None
    np.abs(X, out=X)
    # The diagonal is summed anew, since 1 − (1 − tiny) loses it.
    np.fill_diagonal(X, diagonal + np.einsum("ik,ki->i", X, cut(X.copy(order="K"), 1)))
    return X


def _require_below_one(diagonal: np.ndarray) -> None:
    if not (diagonal < 1).all():
        raise NotProvedError("A pivot of the majorant vanishes.")


def lu_majorant(G: Upper, *, last: bool = False) -> Majorant:
    """X̄ ≥ G + P and P = slt(X̄) ut(X̄). The diagonal of X̄ is below 1, its last entry only if `last`."""

    def attempt(floor: float) -> Majorant | None:
        proposal = _multipliers(G.values.copy("F"), floor)
        _require_below_one(proposal.diagonal() if last else proposal.diagonal()[:-1])
        proposal /= 1 + _SLACK
        X = Upper(proposal)
        P = lower_times(slt(X), X.cut(0))
        image = G + P
        confirmed = X.is_finite() and (image.values <= proposal).all()
        return Majorant(image, P) if confirmed else None

    return checked(attempt)


def _symmetric_multipliers(up_G: Upper, floor: float) -> np.ndarray:
    """A proposal Z ≥ 0 with I − G = (I − Z)ᵀ(I − Z)."""
    X = cut(_multipliers(plus_adjoint(up_G.values.copy("F")), floor), 0)
    _require_below_one(np.diagonal(X))
    root = np.sqrt(1 - np.diagonal(X))
    Z = X / (root[:, None] * (1 + _SLACK))
    np.fill_diagonal(Z, np.diagonal(X) / ((1 + root) * (1 + _SLACK)))
    return Z


def cholesky_majorant(G: Upper) -> Majorant:
    """Z̄ ≥ up(G) + P and P = up(Z̄ᵀZ̄), with a diagonal below 1. Only the upper triangle of G counts."""
    up_G = G.cut(0.5)
    del G

    def attempt(floor: float) -> Majorant | None:
        Z = Upper(_symmetric_multipliers(up_G, floor))
        P = upper_of_product(Z.T, Z).cut(0.5, overwrite=True)
        image = up_G + P
        confirmed = Z.is_finite() and (image.values <= Z.values).all() and Z.values.diagonal().max() < 1
        return Majorant(image, P) if confirmed else None

    return checked(attempt)


def times_series(M: Upper, N: Upper) -> Upper:
    """M(N + N² + …), for upper triangular N."""
    return times_upper(M, geometric_tail(N, Upper(np.eye(len(N)))))


class QRMajorant:
    """First I + QᵀΔA R⁻¹ = (I + X_L)(I + X_U); what is then left to orthogonalize has the factor I + Z.

    Parameters
    ----------
    size, G : size · G ≥ |QᵀΔA R⁻¹|
    outside : for a tall A, at least |OᵀO| for the part O of ΔA R⁻¹ that lies outside the range of Q
    turns : whether A is complex, so that the diagonal of I + X_U has to be turned back to real

    Attributes
    ----------
    in_Z : the terms of Z above first order
    """

    def __init__(self, size: float, G: Upper, outside: Upper | None, *, turns: bool = False) -> None:
        self.turns = turns
        self.X, self.P = lu_majorant(G * size, last=True)
        K = upper_of_product(self.X_L.T, self.X_L).cut(0, overwrite=True)  # only the upper triangle counts
        if outside is not None:
            K += lower_times(self.S.T, times_upper(outside, self.S))
        self.diagonal_of_K = np.diagonal(K.values).copy()
        self.Z, ZtZ = cholesky_majorant(K + self.X_L.T)
        self.in_Z = ZtZ.sum_in_place(slt(self.P).T, K.cut(0.5, overwrite=True))

    @property
    def X_L(self) -> Upper:
        """slt(X̄)."""
        return slt(self.X)

    @property
    def X_U(self) -> Upper:
        """ut(X̄)."""
        return self.X.cut(0)

    @cached
    def S(self) -> Upper:
        """(I − X̄_U)⁻¹."""
        identity = Upper(np.eye(len(self.X)))
        return geometric_tail(self.X_U, identity) + identity

    @cached
    def angles(self) -> Upper:
        """x̄/(1 − x̄) on the diagonal of X̄, which is at least the angle arcsin x̄ by which a complex entry turns."""
        x = self.X.diagonal()
        return x / np.nextafter(1 - x.values, 0)

    def in_angles(self) -> Upper:
        """The terms of that turn above first order."""
        return self.angles * self.angles + self.P.diagonal()

    def in_R(self) -> Upper:
        """The terms of ΔR R⁻¹ = Z + X_U + Z X_U above first order."""
        ZX = upper_of_product(self.Z, self.X_U)
        found = self.P.cut(0).sum_in_place(self.in_Z, ZX)
        if not self.turns:
            return found
        turned_rows = self.angles[:, None] * (self.Z + self.X_U + ZX)
        return found + turned_rows + Upper(np.diag(self.in_angles().values))

    def change_in_Q(self, Q: Upper, O: Upper | None) -> Upper:
        """|ΔQ| ≤ (|Q|(X̄_L + Z̄) + |O|S)(I − Z̄)⁻¹, and what the turn adds."""
        D = matmul(Q, self.X_L + self.Z)
        if O is not None:
            D += times_upper(O, self.S)
        D += times_series(D, self.Z)
        return D + (Q + D) * self.angles if self.turns else D
