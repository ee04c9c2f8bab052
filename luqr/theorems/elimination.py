"""The majorant equations of LU, Cholesky and QR, solved by one elimination each. Proofs: docs/proofs.md.

The perturbed factors are written as multiples of the old ones, such as L(I + X_L) and (I + X_U)U. A bound on those
multipliers solves X̄ = G + slt(X̄) ut(X̄), and that is the LU factorization of I − G. The elimination only proposes
X̄: the inequality is checked afterwards, with rounding enclosed. Each function raises NotProvedError if G is too large.
"""

from functools import cached_property

import numpy as np

from luqr.arithmetic.dense import cut, lower_times, matmul, plus_adjoint, times_upper, upper_of_product
from luqr.arithmetic.elimination import packed
from luqr.arithmetic.upper import Upper, checked, geometric_tail
from luqr.errors import NotProvedError, ZeroPivotError

_SLACK = 2.0**-30  # G is enlarged by twice this share, and the solution reduced by it, so that the check has room


def slt(X: Upper) -> Upper:
    """The strictly lower triangle."""
    return X.T.cut(1).T


def _multipliers(M: np.ndarray, floor: float, last: bool) -> np.ndarray:
    """X with I − M = (I − slt X)(I − ut X), in place. Its diagonal is summed anew, since 1 − (1 − tiny) loses it."""
    M *= -(1 + 2 * _SLACK)
    M -= floor
    diagonal = -np.diagonal(M)
    np.fill_diagonal(M, np.append(1 - diagonal[:-1], 1e300))  # the last pivot divides nothing
    try:
        X = np.abs(M := packed(M), out=M)
    except ZeroPivotError:
        raise NotProvedError("A pivot of the majorant vanishes.") from None
    np.fill_diagonal(X, diagonal := diagonal + np.einsum("ik,ki->i", X, cut(X.copy(order="K"), 1)))
    if not ((diagonal if last else diagonal[:-1]) < 1).all():
        raise NotProvedError("A pivot of the majorant vanishes.")
    return X


def lu_majorant(G: Upper, last: bool = False) -> tuple[Upper, Upper]:
    """X̄ ≥ G + P and P = slt(X̄) ut(X̄). The diagonal of X̄ is below 1, its last entry only if `last`."""

    def attempt(floor: float) -> tuple[Upper, Upper] | None:
        X = Upper(_multipliers(G.values.copy("F"), floor, last) / (1 + _SLACK))
        P = lower_times(slt(X), X.cut(0))
        image = G + P
        return (image, P) if X.is_finite() and (image.values <= X.values).all() else None

    return checked(attempt)


def cholesky_majorant(G: Upper) -> tuple[Upper, Upper]:
    """Z̄ ≥ up(G) + P and P = up(Z̄ᵀZ̄), with a diagonal below 1. Only the upper triangle of G counts."""
    constant = G.cut(0.5)
    del G

    def attempt(floor: float) -> tuple[Upper, Upper] | None:
        X = cut(_multipliers(plus_adjoint(constant.values.copy("F")), floor, last=True), 0)
        root = np.sqrt(1 - np.diagonal(X))
        Z = X / (root[:, None] * (1 + _SLACK))
        np.fill_diagonal(Z, np.diagonal(X) / ((1 + root) * (1 + _SLACK)))
        del X
        P = upper_of_product(Upper(Z).T, Upper(Z)).cut(0.5, overwrite=True)
        image = constant + P
        return (image, P) if Upper(Z).is_finite() and (image.values <= Z).all() and Z.diagonal().max() < 1 else None

    return checked(attempt)


def times_series(M: Upper, N: Upper) -> Upper:
    """M(N + N² + …), for upper triangular N."""
    return times_upper(M, geometric_tail(N, Upper(np.eye(len(N)))))


class QRMajorant:
    """First I + QᵀΔA R⁻¹ = (I + X_L)(I + X_U); what is then left to orthogonalize has the factor I + Z.

    size · G ≥ |QᵀΔA R⁻¹|. For a tall A, `outside` ≥ |OᵀO| for the part O of ΔA R⁻¹ that lies outside the range of Q.
    `turns` says whether A is complex, so that the diagonal of I + X_U has to be turned back to real.

    Attributes
    ----------
    in_Z : the terms of Z above first order
    """

    def __init__(self, size: float, G: Upper, outside: Upper | None, turns: bool = False) -> None:
        self.X, self.P = lu_majorant(G * size, last=True)
        K = upper_of_product(self.X_L.T, self.X_L).cut(0, overwrite=True)  # only the upper triangle counts
        if outside is not None:
            K += lower_times(self.S.T, times_upper(outside, self.S))
        self.diagonal_of_K, self.turns = np.diagonal(K.values).copy(), turns
        self.Z, ZtZ = cholesky_majorant(K + self.X_L.T)
        self.in_Z = ZtZ.sum(slt(self.P).T, K.cut(0.5, overwrite=True))

    @property
    def X_L(self) -> Upper:
        """slt(X̄)."""
        return slt(self.X)

    @property
    def X_U(self) -> Upper:
        """ut(X̄)."""
        return self.X.cut(0)

    @cached_property
    def S(self) -> Upper:
        """(I − X̄_U)⁻¹."""
        return geometric_tail(self.X_U, identity := Upper(np.eye(len(self.X)))) + identity

    @property
    def in_R(self) -> Upper:
        """The terms of ΔR R⁻¹ = Z + X_U + Z X_U above first order."""
        found = self.P.cut(0).sum(self.in_Z, ZX := upper_of_product(self.Z, self.X_U))
        if not self.turns:
            return found
        return found + self.angles[:, None] * (self.Z + self.X_U + ZX) + Upper(np.diag(self.in_angles.values))

    @cached_property
    def angles(self) -> Upper:
        """x̄/(1 − x̄) on the diagonal of X̄, which is at least the angle arcsin x̄ by which it turns; 0 if A is real."""
        x = self.X.diagonal()
        return x / np.nextafter(1 - x.values, 0) if self.turns else x * 0

    @property
    def in_angles(self) -> Upper:
        """The terms of that turn above first order."""
        return self.angles * self.angles + self.P.diagonal() * self.turns

    def change_in_Q(self, Q: Upper, O: Upper | None) -> Upper:
        """|ΔQ| ≤ (|Q|(X̄_L + Z̄) + |O|S)(I − Z̄)⁻¹, and what the turn adds."""
        D = matmul(Q, self.X_L + self.Z)
        D = D if O is None else D + times_upper(O, self.S)
        D += times_series(D, self.Z)
        return D + (Q + D) * self.angles if self.turns else D
