"""Why a matrix has no factorization, where, and what would repair it."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from luqr import inputs
from luqr.answers import findings, witnesses
from luqr.answers.diagnosis import Diagnosis, Inertia
from luqr.answers.witnesses import Proves, Witness
from luqr.arithmetic.arrays.balls import uses_balls
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.upper import U
from luqr.extensions.diagnosis import Spectrum, Units, safe_pivots
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.results import Bounds
from luqr.support.audience import plain_signature
from luqr.support.errors import AccuracyWarning, InputError, NotSymmetricError
from luqr.support.floating import doubt_about_mode
from luqr.uncertainty.kinds import Bounded, Uncertainty
from luqr.uncertainty.options import Given, Options
from luqr.uncertainty.system import Columns, UncertainSystem

_SECOND_LOOK = 300  # up to so many columns, a doubt goes to the bounds on the factors, and more witnesses are sought
_MOST_WITNESSES = 5


def _mirrored(A: Entries) -> Entries | None:
    """The Hermitian matrix with the upper triangle of A, if the two differ at most by rounding."""
    with suppress(NotSymmetricError):
        return inputs.mirrored(A, "", real=False) if A.shape[0] == A.shape[1] else None
    return None


def _keeps_full_rank(A: Entries, uncertainty: Uncertainty, *, is_definite: bool) -> bool:
    """Whether the bounds on a factorization prove that. They know the signs of A⁻¹, and of any parameters."""
    m, n = A.shape
    with suppress(InputError):
        F = Cholesky(A) if is_definite else LU(A, pivot=True) if m == n else QR(A)
        return uncertainty.bounds(cast(Bounded[Bounds], F), certified=True).full_rank
    return False


def _signs(A: Entries, mirrored: Entries | None, uncertainty: Uncertainty, spectrum: Spectrum) -> np.ndarray:
    """The signs that are proved. If no matrix in the set is singular, they are all those of A itself."""
    signs, own = spectrum.signs(), spectrum.signs(of_A_itself=True)
    is_affordable = A.shape[1] <= (_SECOND_LOOK if own.all() else findings.ARB_IS_QUICK)
    is_definite = mirrored is not None and not (own < 0).any()
    would_settle = mirrored is None or is_definite or (own.all() and mirrored.origin is None)
    if not signs.all() and is_affordable and would_settle and _keeps_full_rank(A, uncertainty, is_definite=is_definite):
        return np.where(own == 0, 1, own)
    return signs


def _dependencies(A: Entries, uncertainty: Uncertainty, count: int) -> list[Witness]:
    """Up to so many witnesses. Each leaves out the last column of each one before it."""
    among, found = np.arange(A.shape[1]), list[Witness]()
    while len(found) < min(count, _MOST_WITNESSES if A.shape[1] <= _SECOND_LOOK else 1):
        witness = witnesses.of_columns(A, uncertainty, among)
        if witness is None:
            break
        found.append(witness)
        among = among[among != np.flatnonzero(witness.vector)[-1]]
    return sorted(found, key=lambda witness: witness.proves == Proves.NONE)


@uses_balls
def _diagnosed(system: UncertainSystem, name: str, notes: tuple[str, ...]) -> Diagnosis:
    A = cast(Entries, system.A)
    m, n = A.shape
    inputs.require_room(m, n, is_complex=A.is_complex)
    mirrored = _mirrored(A)
    is_hermitian = mirrored is not None
    uncertainty = system.uncertainty.for_any_factorization(A, is_hermitian=is_hermitian)
    whole, dA = A.enclosure(), uncertainty.as_limits(A)
    if not dA.W.is_finite():
        raise InputError("The uncertainty overflows double precision. Scale A and its errors down.")
    sizes = np.maximum(abs(A.values / 2), dA.W.values)
    is_plain_ball = dA.delta is not None and dA.delta > U * sizes.max()  # other units would make it an ellipsoid
    units = Units.alike(sizes) if is_plain_ball else Units.even(np.maximum(sizes, sizes.T) if is_hermitian else sizes)
    spectrum = Spectrum.of(whole, dA, units, is_hermitian=is_hermitian)
    signs = _signs(A, mirrored, uncertainty, spectrum)
    rank = int(np.count_nonzero(signs))
    inertia = shift = pivot = None
    if is_hermitian:
        inertia = Inertia(int((signs > 0).sum()), int((signs < 0).sum()), n - rank)
        shift = 0.0
    if inertia and inertia.positive < n:
        unscaled = spectrum if units.are_alike else Spectrum.of(whole, dA, Units.alike(sizes), is_hermitian=True)
        shift = unscaled.shift()
        found = list(filter(None, [witnesses.of_form(A, uncertainty)]))
    else:
        found = _dependencies(A, uncertainty, n - rank)
    if m == n and not (is_hermitian and (spectrum.signs() > 0).all()):
        count = safe_pivots(whole, dA, units)
        pivot = None if count == n or (count == n - 1 and rank == n) else count
    stated = replace(system, uncertainty=uncertainty, rhs=None)
    return Diagnosis(name, stated, notes, rank, inertia, shift, pivot, tuple(found), doubt_about_mode())


@plain_signature
def diagnose(
    A: Given,
    *,
    absolute: inputs.Size | None = None,
    relative: inputs.Size | None = None,
    digits: inputs.Size | None = None,
    precision: str | None = None,
    within: Given | None = None,
    as_printed: bool = False,
    parts: Iterable[Given] | None = None,
    radii: Given | None = None,
    exact_columns: Columns = (),
    exact_diagonal: bool = False,
    rhs: Columns | None = None,
    intercept: bool = False,
    transpose: bool = False,
    name: str = "A",
    notes: tuple[str, ...] = (),
    labels: Sequence[str] = (),
) -> Diagnosis:
    """Say why A has no Cholesky, QR or LU factorization, which columns cause that, and what would repair it.

    Parameters
    ----------
    A : a matrix of any shape, as for `answer`. A sparse one is made dense.
    absolute, relative, digits, precision, within, as_printed, parts, radii : the uncertainty, as for `answer`
    exact_columns, exact_diagonal, intercept, transpose : as for `answer`
    rhs : the columns of a table that are not part of the matrix
    name, notes, labels : what the words call the matrix, lines to show under that, and the names of its columns

    Returns
    -------
    Diagnosis
        It prints as a few sentences, and has `.rank`, `.inertia`, `.witness`, `.culprits`, `.shift` and `.pivot`.

    Examples
    --------
    >>> d = luqr.diagnose([[1, 5, 2], [2, 1, 4], [3, 2, 6]], labels=["a", "b", "c"])
    >>> d.rank, d.culprits, d.witness
    (2, ['a', 'c'], array([ 2.,  0., -1.]))
    """
    options = Options(
        absolute=absolute,
        relative=relative,
        digits=digits,
        precision=precision,
        within=within,
        as_printed=as_printed,
        parts=parts,
        radii=radii,
        exact_columns=exact_columns,
        exact_diagonal=exact_diagonal,
        rhs=rhs,
        intercept=intercept,
        transpose=transpose,
        labels=labels,
    )
    table, of_file = options.opened(A)
    found = _diagnosed(options.system(table), str(name), (*of_file, *notes))
    if found.warning:
        warnings.warn(found.warning, AccuracyWarning, stacklevel=2)
    return found
