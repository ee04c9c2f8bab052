"""A large semidefinite part as terms of rank one, from its Cholesky factor. Proof: docs/proofs/sparse.md."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, triu

from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.sparse_entries import FLOOR, SparseEntries, gamma_of
from luqr.arithmetic.arrays.upper import roundings
from luqr.inputs.sparse import LargeSplit, sparse_entries
from luqr.sparse import superlu
from luqr.sparse.factors import CholeskyFactors
from luqr.sparse.pattern import Pattern
from luqr.sparse.sides import require_moderate
from luqr.support.errors import NotProvedError, PivotError

_LIFTS = (2.0**-48, 2.0**-42, 2.0**-36)  # the diagonals that are tried, to make a singular part definite


def _root(upper: csr_array, pattern: Pattern) -> np.ndarray | None:
    for lift in _LIFTS:
        with suppress(PivotError, NotProvedError):
            R = superlu.cholesky(upper + diags_array(np.full(pattern.n, lift)), pattern)
            require_moderate(R)
            return R
    return None


def _gap(X: SparseEntries, R: np.ndarray, pattern: Pattern) -> csr_array:
    """At least |X − RᵀR| and its transpose."""
    product = pattern.gram(R, R)
    gaps = np.maximum(*(abs(pattern.gather(mid) - product) for mid in (X.mid(), X.mid().T)))
    rounding = pattern.along_rows(gamma_of(pattern.heights).values) * pattern.gram(abs(R), abs(R))
    upper = pattern.matrix(gaps + rounding + FLOOR)
    return (upper.maximum(upper.T) + X.rad().maximum(X.rad().T)) * (1 + roundings(pattern.n + 6))


def split(part: SparseEntries, order: np.ndarray) -> LargeSplit | None:
    """The part as ±BBᵀ and a tiny rest; None unless it is semidefinite. It is eliminated in the order of A."""
    diagonal = part.mid().diagonal()
    sign = np.sign(diagonal[abs(diagonal).argmax()])
    used = order[sign * diagonal[order] > 0]
    places = np.full(len(order), -1)
    places[used] = np.arange(len(used))
    rows, columns = places[part.rows], places[part.columns]
    if min(rows.min(), columns.min()) < 0:
        return None
    exponents = -(np.frexp(diagonal[used])[1] // 2)
    signed = part.data if sign > 0 else -part.data
    X = SparseEntries((len(used), len(used)), rows, columns, signed).scaled(exponents, exponents)
    mid = X.mid()
    pattern = Pattern.around(mid, CholeskyFactors.budget)
    R = _root(csr_array(triu(mid)), pattern) if abs(mid - mid.T).max() < _LIFTS[-1] ** 0.5 else None
    if R is None:
        return None
    factor = sparse_entries(pattern.matrix(R).T).scaled(-exponents, np.zeros_like(exponents))
    gap = sparse_entries(_gap(X, R, pattern)).scaled(-exponents, -exponents)
    B = replace(factor, shape=(len(order), len(used)), rows=used[factor.rows])
    rest = SparseEntries(part.shape, used[gap.rows], used[gap.columns], MidRad(abs(gap.data).values))
    return LargeSplit(B, float(sign), rest)
