"""`verify` for real LU factors that stay sparse, such as those of `scipy.sparse.linalg.splu`."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, sparray, spmatrix, tril, triu
from scipy.sparse.linalg import SuperLU

from luqr import inputs
from luqr.arithmetic.arrays.balls import round_up, uses_balls
from luqr.arithmetic.arrays.upper import TINY, Upper, roundings
from luqr.arithmetic.dense import length
from luqr.inputs import sparse
from luqr.sparse import superlu
from luqr.sparse.lu import SparseLU
from luqr.sparse.pattern import gamma_of
from luqr.sparse.problem import SparseProblem
from luqr.support.caching import cached
from luqr.support.errors import InputError, NoFactorizationError, TooLargeError
from luqr.verification import judgement, proof, triangular
from luqr.verification.claim import Form
from luqr.verification.findings import Finding, Judgement, Standard, in_weakest_pivot, ratio, worst
from luqr.verification.orders import Given
from luqr.verification.report import Verification


def as_scipy_forms_it(given: Given) -> tuple[Given, list[str]]:
    """The arguments, with repeated entries of a sparse A added up in its own type, and a note if there are any."""
    A = given["A"]
    if not isinstance(A, sparray | spmatrix) or A.ndim != 2:
        return given, []
    formed = csc_array(A, copy=True)
    formed.sum_duplicates()
    if A.format not in ("coo", "csr", "csc", "bsr") or formed.nnz == A.nnz:
        return given, []
    return {**given, "A": formed}, [f"A is the matrix that SciPy forms: entries listed twice were added in {A.dtype}."]


def unpacked(given: Given) -> Given:
    """The arguments with the factors and the orders in place of the result of `splu`."""
    found = given["lu"]
    assert isinstance(found, SuperLU)
    if given.keys() != {"A", "lu"}:
        raise InputError("The result of splu holds its own orders. Give it as lu, with nothing but A.")
    rows, columns = superlu.orders_of(found)
    return {"A": given["A"], "L": found.L, "U": found.U, "perm": rows, "perm_columns": columns}


def stays_sparse(given: Given, *, is_from_splu: bool) -> bool:
    """Whether the factors stay sparse. Real ones from splu do, and others if they are too large to be made dense."""
    if not ({"L", "U"} <= given.keys() <= {"A", "L", "U", "perm", "perm_columns"}):
        return False
    if not all(isinstance(X, sparray | spmatrix) and X.dtype.kind != "c" for X in (given["L"], given["U"])):
        return False
    try:
        inputs.require_room(*np.shape(given["A"])[:2])
    except TooLargeError:
        return True
    return is_from_splu


class SparseVerification(Verification):
    """The same result for A ≈ LU, in which each `error` is a sparse matrix. It has none if the digits are unknown."""

    def __init__(self, given: Given, standard: Standard) -> None:
        A = sparse.square(given["A"], "The check of sparse factors")
        n = A.shape[0]
        L, U = (sparse.sparse_entries(given[name], name) for name in "LU")
        if not L.shape == U.shape == A.shape:
            raise InputError(f"Factors of shapes {L.shape} and {U.shape} do not fit a {n} × {n} matrix. Check A.")
        orders = (inputs.permutation(given.get(name, np.arange(n)), n, name) for name in ("perm", "perm_columns"))
        self._A, self._L, self._U = A.in_order(*orders), L, U
        self._state(self._judged(standard), standard, Form.LU, "LU")

    @cached
    def _product(self) -> tuple[csr_array, csr_array, np.ndarray]:
        """|A − LU| and |L||U| as they are computed, and for each row the most terms in any of its sums."""
        L, U = csr_array(self._L.mid()), csr_array(self._U.mid())
        return abs(self._A.mid() - L @ U).tocsr(), abs(L) @ abs(U), np.diff(L.indptr)

    def _judged(self, standard: Standard) -> Judgement:
        """Judge the factors as dense ones are judged, with the longest sum in place of the order."""
        (gap, sums, terms), u = self._product, standard.u
        L, U, sizes = self._L.mid(), self._U.mid(), abs(self._A.data.mid)
        rows, columns = gap.tocoo().coords
        underflow = standard.underflow * (1 + abs(U).max())
        entry = Finding(0, "")
        if gap.nnz:
            misfit, (p,) = worst(gap.data, (terms[rows] + 4) * (u * sums[rows, columns] + underflow))
            entry = triangular.of_entry(misfit, (rows[p], columns[p]), gap.data[p])
        residual, longest = ratio(length(gap.data), length(sizes)), int(terms.max())
        whole = triangular.of_residual(
            residual, u, longest, lambda: ratio(sums.max(), sizes.max()), fits=entry.margin <= 1
        )
        out_of_shape = float(max(abs(triu(L) - eye_array(len(terms))).max(), abs(tril(U, -1)).max()))
        sentence = "L is not unit lower triangular, or U is not upper triangular."
        shape = Finding(math.inf if out_of_shape else 0, sentence, size=out_of_shape)
        room = (terms + 4) * u * sums.diagonal() + gap.diagonal()
        hidden = {"A": triangular.stable(u, longest)} | in_weakest_pivot(room, abs(U.diagonal()))
        found = Judgement([entry, whole, shape], hidden.copy).under(standard.tolerance)
        judgement.require_pivoting_for("LU", standard.pivoting)
        if standard.pivoting:
            multipliers = abs(L)
            index = divmod(multipliers.argmax(), len(terms))
            found.findings.append(judgement.of_multiplier(multipliers.max(), index, 1 + 2 * u))
        return found

    @cached
    @uses_balls
    def residual(self) -> float:
        """At least ‖A − LU‖_F/‖A‖_F. A sum of k terms errs by at most γ_2k fl(|L||U|), and by k underflows."""
        proof.require_usual_mode()
        if self._L.data.rad.any() or self._U.data.rad.any():
            return math.inf
        gap, sums, terms = self._product
        error = gamma_of(2 * np.repeat(terms, np.diff(sums.indptr)) + 2) * Upper(sums.data)
        underflow = Upper(terms * TINY).norm() * len(terms)
        whole = (
            (Upper(gap.data) * (1 + roundings(1))).norm() + error.norm() + underflow + Upper(self._A.data.rad).norm()
        )
        return round_up(whole / self._A.data.least_norm())

    @cached
    @uses_balls
    def _accuracy(self) -> proof.Accuracy:
        """The errors, from a factorization of our own in the same order whose distance from the exact one is proved."""
        proof.require_usual_mode()
        found = proof.Accuracy(relative=dict.fromkeys("LU", math.inf))
        try:
            problem = SparseLU(self._A, "natural").within(csr_array(self._A.shape)).problem
        except NoFactorizationError:
            problem = None
        if not isinstance(problem, SparseProblem) or not problem.is_proved:
            found.notes.append(proof.NOT_ENCLOSED)
            return found
        for name, given in (("L", self._L), ("U", self._U)):
            exact = problem.computed(name)
            mid, rad = (problem.laid_out(name, Upper(X)) for X in (exact.mid, exact.rad))
            error = csr_array(abs(given.mid() - mid) + given.rad() + rad) * (1 + roundings(3))
            found.error[name] = error
            found.relative[name] = round_up(Upper(error.data).norm() / exact.least_norm())
        return found

    def _shaped(self, name: str, E: np.ndarray) -> np.ndarray:
        return E

    def _remarks(self) -> list[str]:
        return []

    _slips = _remarks
