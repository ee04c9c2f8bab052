"""Simple vectors that show why a factorization fails, with what each proves. Proofs: docs/proofs/consequences.md."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from luqr.analysis.breakdown import breakdown, covers
from luqr.answers.stated.kinds import Uncertainty
from luqr.arithmetic.arrays.balls import uses_balls
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.dense import adjoint, near_one
from luqr.extensions import culprits
from luqr.results import Bounds
from luqr.support.floating import unusual_mode
from luqr.uncertainty.limits import between
from luqr.uncertainty.perturbations import Ordering

_FEW = 40  # the most entries that are rounded to simple numbers
_LARGEST_WHOLE = 12


class Proves(IntEnum):
    """For which matrices within the uncertainty a witness is proved to show the failure."""

    NONE = 0
    SOME = 1
    ITSELF = 2
    ALL = 3


class Witness(NamedTuple):
    """A vector v with Av = 0, or with vᴴAv ≤ 0 if it `is_form`, for the matrices that `proves` names."""

    vector: np.ndarray
    proves: Proves
    is_form: bool


def proved_first(found: Iterable[Witness]) -> list[Witness]:
    """The witnesses, with those that are only estimates last."""
    return sorted(found, key=lambda witness: witness.proves == Proves.NONE)


def _rounded(v: np.ndarray, digits: int) -> np.ndarray:
    return np.array([type(x)(f"{x:.{digits}g}") for x in v.tolist()])


def _simplest_first(v: np.ndarray) -> Iterator[np.ndarray]:
    """Yield multiples of v that are rounded to whole numbers, then v with more and more digits."""
    sizes = abs(v[v != 0])
    if len(sizes) <= _FEW:
        if sizes.min() > 1e-4:
            yield from (np.round(v * (k / sizes.min())) + 0.0 for k in range(1, _LARGEST_WHOLE + 1))
        yield from (_rounded(v, digits) for digits in range(2, 16))
    yield v


def _best(v: np.ndarray, check: Callable[[np.ndarray], Proves], *, is_form: bool) -> Witness:
    """The simplest form of v that proves most."""
    top = abs(v).argmax()
    alike = (simple for simple in _simplest_first(v) if np.allclose(simple / simple[top], v / v[top], 1e-10, 0))
    best = Witness(next(alike, v), Proves.NONE, is_form)
    for simple in () if unusual_mode() else _simplest_first(v):
        proves = check(simple)
        if proves > best.proves:
            best = Witness(simple, proves, is_form)
        if proves == (Proves.ALL if is_form else Proves.ITSELF):
            break
    return best


def _exact_product(A: Entries, v: np.ndarray, image: MidRad) -> np.ndarray | None:
    """Av in fractions, if A has those and its enclosure cannot be told from zero."""
    if A.exact is None or image.least_magnitude().any():
        return None
    return A.exact[:, v != 0] @ np.array(list(map(Fraction, v[v != 0])))


@uses_balls
def of_columns(A: Entries, uncertainty: Uncertainty, among: np.ndarray | None = None) -> Witness | None:
    """A witness that few of these columns are dependent; None if none seem to be."""

    def check(v: np.ndarray) -> Proves:
        image = A.times(v[:, None])
        exact = _exact_product(A, v, image)
        if not (abs(image).values.any() if exact is None else exact.any()):
            return Proves.ITSELF
        return Proves.SOME if uncertainty.has_member_with_null_vector(A, v[:, None]) else Proves.NONE

    v = culprits.dependent(A.values, uncertainty.limits(A).values, np.arange(A.shape[1]) if among is None else among)
    return None if v is None else _best(v, check, is_form=False)


@uses_balls
def of_form(A: Entries, uncertainty: Uncertainty, among: np.ndarray | None = None) -> Witness | None:
    """A witness that the block of few variables is not definite; None if all seem to be."""
    dA = uncertainty.limits(A)

    def check(v: np.ndarray) -> Proves:
        column = v[:, None]
        image = A.times(column)
        form = (MidRad(adjoint(column)) @ image)[0]
        exact = _exact_product(A, v, image)
        used = np.flatnonzero(v)
        sizes = Upper.of(column[used])
        raising = between(sizes.T, dA[np.ix_(used, used)], sizes).values[0]
        if (form + MidRad(raising)).is_at_most_zero()[0]:
            return Proves.ALL
        if form.is_at_most_zero()[0] or (exact is not None and not exact.any()):
            return Proves.ITSELF
        return (
            Proves.SOME if (form - MidRad(uncertainty.lowering_of_form(column))).is_at_most_zero()[0] else Proves.NONE
        )

    v = culprits.not_definite(A.values, dA.values, among)
    return None if v is None else _best(v, check, is_form=True)


@uses_balls
def by_search(A: Entries, b: Bounds, uncertainty: Uncertainty) -> Witness | None:
    """A null vector from the search for a breakdown of these bounds. The uncertainty itself checks it against A."""
    if not covers(b) or unusual_mode():
        return None
    vector = breakdown(b).vector
    if vector is None or not vector.any():  # it cannot move a row that has no error
        x = np.linalg.svd(near_one(A.values), full_matrices=False)[2][-1].conj()
    else:
        x = Ordering(b.problem.engine.ordering.columns).undo(vector)
    found = x if uncertainty.has_member_with_null_vector(A, x[:, None]) else uncertainty.witness_in_fractions(A, x)
    return None if found is None else Witness(found, Proves.SOME, is_form=False)
