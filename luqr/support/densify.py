"""A sparse matrix as a dense array that holds exactly the same numbers."""

from fractions import Fraction

import numpy as np
from scipy.sparse import sparray

from luqr.support.errors import InputError


def densified(A: sparray) -> np.ndarray:
    """The dense matrix, in which an entry that is listed several times is the exact sum of its parts."""
    listed = A.tocoo()
    places = np.ravel_multi_index(listed.coords, listed.shape)
    _, position, counts = np.unique(places, return_inverse=True, return_counts=True)
    repeated = counts[position] > 1
    if not repeated.any() or listed.dtype.kind == "b" or not np.isfinite(listed.data).all():
        return A.toarray()
    dense, places, parts = listed.toarray(), places[repeated], listed.data[repeated]
    real_sums = _exact_sums(places, parts.real)
    if _are_in(dense.real, real_sums) and _are_in(dense.imag, _exact_sums(places, parts.imag)):
        return dense
    if dense.dtype.kind == "c":
        raise InputError("A complex entry is listed twice, and its sum would be rounded. Call sum_duplicates() first.")
    dense = dense.astype(object, order="C")
    dense.flat[list(real_sums)] = np.array(list(real_sums.values()))
    return dense


def _exact_sums(places: np.ndarray, parts: np.ndarray) -> dict[int, Fraction]:
    sums: dict[int, Fraction] = {}
    for place, part in zip(places.tolist(), parts.tolist(), strict=True):
        sums[place] = sums.get(place, 0) + Fraction(*part.as_integer_ratio())
    return sums


def _are_in(dense: np.ndarray, sums: dict[int, Fraction]) -> bool:
    found = dense.flat[list(sums)]
    return bool(np.isfinite(found).all()) and _exact_sums(np.array(list(sums)), found) == sums
