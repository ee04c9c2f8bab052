"""From computed factors to enclosures of the exact ones. Proofs: docs/proofs/rounding.md.

The residual is a perturbation like any other, so the majorants of `extensions.elimination` bound what it does.
The method is close to that of Rump and Ogita (SIAM J. Matrix Anal. Appl. 45, 2024). Each function raises
NotProvedError if the computed factors are too far off.
"""

from contextlib import suppress

import numpy as np

from luqr.arithmetic.arrays.midrad import MidRad, intersection
from luqr.arithmetic.arrays.residual import gram_minus_identity, residual
from luqr.arithmetic.arrays.upper import Upper, geometric_tail
from luqr.arithmetic.dense import lower_times, times_upper, upper_of_product
from luqr.arithmetic.kernels import blas
from luqr.arithmetic.majorants import cholesky_majorant, lu_majorant
from luqr.support.errors import NotProvedError

_WIDE = 1e-14


def _pattern(A: MidRad) -> np.ndarray:
    """Where A may be nonzero."""
    return abs(A).values != 0


class _Multiple(MidRad):
    """(I + X)T for a wide X. Its inverse T⁻¹(I + X)⁻¹ is sharper than one that knows only its entries."""

    def __init__(self, entries: MidRad, X: MidRad, T: np.ndarray) -> None:
        super().__init__(entries.mid, entries.radius)
        self._X, self._T = X, T

    @property
    def T(self) -> MidRad:
        return _Transposed(self)

    def upper_inverse(self) -> MidRad:
        multiplier = (MidRad(np.eye(len(self))) + self._X).upper_inverse()
        found = upper_of_product(MidRad(self._T).upper_inverse(), multiplier).cut(0)
        with suppress(NotProvedError):
            return intersection(found, super().upper_inverse())
        return found


class _Transposed(MidRad):
    """A lower triangular factor, which keeps what is known of its transpose."""

    def __init__(self, upper: MidRad) -> None:
        super().__init__(upper.mid.T, Upper(upper.rad.T))
        self._upper = upper

    @property
    def T(self) -> MidRad:
        return self._upper


def _plus_change(T: np.ndarray, X: MidRad, tops: np.ndarray) -> MidRad:
    """(I + X)T, which is known to vanish above the row tops[j] of each column j. Those zeros keep a band cheap."""
    found = MidRad(T) + upper_of_product(X, MidRad(T))
    for j in np.flatnonzero(tops):
        found.mid[: tops[j], j] = 0
        found.rad[: tops[j], j] = 0
    return _Multiple(found, X, T) if X.rad.max() > _WIDE else found


def lu(A: MidRad, L: np.ndarray, U: np.ndarray) -> tuple[MidRad, MidRad]:
    """L̂(I + slt X) and (I + ut X)Û, where X is B = L̂⁻¹(A − L̂Û)Û⁻¹ up to second order."""
    X = residual(A, L, U, blas.lower_times)
    X = lower_times(MidRad(L.T).upper_inverse().T, X)
    X = times_upper(X, MidRad(U).upper_inverse())
    X = X.widened(lu_majorant(abs(X)).second_order)
    pattern = _pattern(A)
    return _plus_change(L.T, X.T.cut(1), pattern.argmax(axis=1)).T, _plus_change(U, X.cut(0), pattern.argmax(axis=0))


def _root_of_identity_plus(B: MidRad) -> MidRad:
    """JZ for the upper triangular Z with (I + Z)ᵀJ(I + Z) = J + B, whatever the signs J."""
    return B.cut(0.5).widened(cholesky_majorant(abs(B)).second_order)


def cholesky(A: MidRad, R: np.ndarray, J: np.ndarray) -> MidRad:
    """(I + Z)R̂, from B = R̂⁻ᵀ(A − R̂ᵀJR̂)R̂⁻¹. That it exists also proves the signs J."""
    return cholesky_from_residual(A, R, J, residual(A, R.conj().T * J, R, blas.lower_times))


def cholesky_from_residual(A: MidRad, R: np.ndarray, J: np.ndarray, E: MidRad) -> MidRad:
    """The same from any enclosure E of A − R̂ᵀJR̂."""
    R_inv = MidRad(R).upper_inverse()
    JZ = _root_of_identity_plus(times_upper(lower_times(R_inv.conj().T, E), R_inv))
    return _plus_change(R, MidRad(JZ.mid * J[:, None], JZ.radius), _pattern(A).argmax(axis=0))


def _tops_of_gram(A: MidRad) -> np.ndarray:
    """The first row in which each column of AᵀA may be nonzero."""
    pattern = _pattern(A)
    first_in_row = np.broadcast_to(pattern.argmax(axis=1)[:, None], A.shape)
    return np.min(first_in_row, axis=0, initial=A.shape[1] - 1, where=pattern)


def qr(A: MidRad, Q: np.ndarray, R: np.ndarray) -> tuple[MidRad, MidRad]:
    """M(I + Z)⁻¹ and (I + Z)R̂, where M = AR̂⁻¹ = Q̂ + F has the Gram matrix (I + Z)ᵀ(I + Z)."""
    F = times_upper(residual(A, Q, R, blas.times_upper), MidRad(R).upper_inverse())
    Z = _root_of_identity_plus(gram_minus_identity(Q, F))
    M = MidRad(Q) + F
    del F
    # Z(I + Z)⁻¹ = Z − Z² + …, and a second-order term needs no sign.
    M = M - times_upper(M, Z.widened(geometric_tail(abs(Z), abs(Z))))
    return M, _plus_change(R, Z, _tops_of_gram(A))
