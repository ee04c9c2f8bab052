"""The likely size of the error in a solution: an estimate in plain doubles, and never a bound.

To first order Δx = A⁺(Δy − ΔA x) + CΔAᴴr with C = (AᴴA)⁻¹. An error that is uniform within ±w has the variance w²/3,
or w²/2 on a complex disc. Independent errors add their variances.
"""

from typing import NamedTuple

import numpy as np

from luqr.arithmetic.arrays.terms import Terms


class Rates(NamedTuple):
    """A⁺ and (AᴴA)⁻¹ by the rows that are asked for, and for each y a column of x, of r and of the limits on Δy."""

    inverse: np.ndarray
    C: np.ndarray
    x: np.ndarray
    r: np.ndarray
    w: np.ndarray

    @property
    def is_tall(self) -> bool:
        """Whether there is a residual."""
        return len(self.r) > len(self.x)


def _squares(X: np.ndarray) -> np.ndarray:
    return abs(X) ** 2


def _share_of_square(X: np.ndarray) -> float:
    return 1 / 2 if X.dtype.kind == "c" else 1 / 3


def _cross_terms(rates: Rates, variances: np.ndarray, j: int, *, is_hermitian: bool) -> np.ndarray:
    """The covariances, as one real error can reach x in two ways: through r too, or through its mirror image."""
    P, x = rates.inverse, rates.x[:, j]
    if is_hermitian:
        return (((P * x) @ (variances - np.diag(np.diag(variances)))) * (P * x)).sum(axis=1)
    return -2 * (((P * rates.r[:, j]) @ variances) * rates.C) @ x


def in_box(rates: Rates, W: np.ndarray, *, is_hermitian: bool) -> np.ndarray:
    """The deviations for an independent error in each entry, or in each entry of one triangle."""
    unit = max(W.max(), rates.w.max()) or 1
    variances = _squares(W / unit) * _share_of_square(rates.inverse)
    of_y = _squares(rates.w / unit) * _share_of_square(rates.x)
    total = _squares(rates.inverse) @ (of_y + variances @ _squares(rates.x))
    if rates.is_tall:
        total += _squares(rates.C) @ (variances.T @ _squares(rates.r))
    if (rates.is_tall or is_hermitian) and rates.x.dtype.kind != "c":
        for j in range(total.shape[1]):
            total[:, j] += _cross_terms(rates, variances, j, is_hermitian=is_hermitian)
    return np.sqrt(np.maximum(total, 0)) * unit


def of_parameters(rates: Rates, terms: Terms, Y: np.ndarray | None) -> np.ndarray:
    """The deviations for independent real parameters. Column k of Y is the part of y that goes with parameter k."""
    B, C = terms.B.mid, terms.C.mid
    through_x = rates.inverse @ B
    through_r = rates.C @ C.conj().T
    total = _squares(rates.inverse) @ _squares(rates.w) * _share_of_square(rates.x)
    for k, own in enumerate(terms.groups()):
        slope = -through_x[:, own] @ (C[own] @ rates.x)
        if rates.is_tall:
            slope = slope + through_r[:, own] @ (B[:, own].conj().T @ rates.r)
        if Y is not None:
            slope = slope + rates.inverse @ Y[:, [k]]
        total += _squares(slope) / 3
    return np.sqrt(total)
