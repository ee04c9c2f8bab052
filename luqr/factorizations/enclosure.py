"""From computed factors to enclosures of the exact ones. Proofs: docs/proofs.md.

The residual is a perturbation like any other, so the majorants of `theorems.elimination` bound what it does.
The method is close to that of Rump and Ogita (SIAM J. Matrix Anal. Appl. 45, 2024). Each function raises
NotProvedError if the computed factors are too far off.
"""

import numpy as np

from luqr.arithmetic import blas
from luqr.arithmetic.dense import lower_times, times_upper, upper_of_product
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.residual import gram_minus_identity, residual
from luqr.arithmetic.upper import geometric_tail
from luqr.theorems.elimination import cholesky_majorant, lu_majorant


def _firsts(A: MidRad) -> np.ndarray:
    """For each column, the first row in which it may be nonzero."""
    return (abs(A).values != 0).argmax(axis=0)


def _in_profile(T: MidRad, tops: np.ndarray) -> MidRad:
    """T, which is known to vanish above the row tops[j] of each column j. Those zeros keep a band cheap."""
    for j in np.flatnonzero(tops):
        T.mid[: tops[j], j] = T.rad[: tops[j], j] = 0
    return T


def lu(A: MidRad, L: np.ndarray, U: np.ndarray) -> tuple[MidRad, MidRad]:
    """L̂(I + slt X) and (I + ut X)Û, where X is B = L̂⁻¹(A − L̂Û)Û⁻¹ up to second order."""
    X = residual(A, L, U, blas.lower_times)
    X = times_upper(lower_times(MidRad(L.T).upper_inverse().T, X), MidRad(U).upper_inverse())
    X = X.widened(lu_majorant(abs(X))[1])
    lower = _in_profile(L.T + upper_of_product(X.T.cut(1), L.T), _firsts(A.T)).T
    return lower, _in_profile(U + upper_of_product(X.cut(0), U), _firsts(A))


def _root_of_identity_plus(B: MidRad) -> MidRad:
    """JZ for the upper triangular Z with (I + Z)ᵀJ(I + Z) = J + B, whatever the signs J."""
    return B.cut(0.5).widened(cholesky_majorant(abs(B))[1])


def cholesky(A: MidRad, R: np.ndarray, J: np.ndarray) -> MidRad:
    """(I + Z)R̂, from B = R̂⁻ᵀ(A − R̂ᵀJR̂)R̂⁻¹."""
    E, R_inv = residual(A, R.conj().T * J, R, blas.lower_times), MidRad(R).upper_inverse()
    JZ = _root_of_identity_plus(times_upper(lower_times(R_inv.conj().T, E), R_inv))
    return _in_profile(R + upper_of_product(MidRad(JZ.mid * J[:, None], JZ.radius), R), _firsts(A))


def qr(A: MidRad, Q: np.ndarray, R: np.ndarray) -> tuple[MidRad, MidRad]:
    """M(I + Z)⁻¹ and (I + Z)R̂, where M = AR̂⁻¹ = Q̂ + F has the Gram matrix (I + Z)ᵀ(I + Z)."""
    F = times_upper(residual(A, Q, R, blas.times_upper), MidRad(R).upper_inverse())
    Z, M = _root_of_identity_plus(gram_minus_identity(Q, F)), Q + F
    del F
    # Z(I + Z)⁻¹ = Z − Z² + …, and a second-order term needs no sign.
    M = M - times_upper(M, Z.widened(geometric_tail(abs(Z), abs(Z))))
    tops = np.min(np.broadcast_to(_firsts(A.T)[:, None], A.shape), 0, initial=len(R) - 1, where=abs(A).values != 0)
    return M, _in_profile(R + upper_of_product(Z, R), tops)  # those of AᵀA
