"""`verify` for real LU factors that stay sparse, such as those of `scipy.sparse.linalg.splu`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, sparray, spmatrix, tril, triu
from scipy.sparse.linalg import SuperLU

from luqr import inputs
from luqr.arithmetic.arrays.balls import round_up, uses_balls
from luqr.arithmetic.arrays.sparse_entries import SparseEntries
from luqr.arithmetic.arrays.upper import TINY, Upper, roundings
from luqr.inputs import sparse
from luqr.sparse import superlu
from luqr.sparse.factors import SparseLUFactors
from luqr.sparse.lu import SparseLU
from luqr.sparse.pattern import Pattern, gamma_of, marks
from luqr.sparse.problem import SparseProblem
from luqr.support.caching import cached
from luqr.support.errors import InputError, NoFactorizationError, TooLargeError
from luqr.verification import elimination, judgement, proof
from luqr.verification.claim import Form
from luqr.verification.findings import Finding, Judgement, Standard, in_weakest_pivot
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


class _Triangle(NamedTuple):
    """One triangle of A − LU on the pattern: its computed size, and the sums of |L||U| there."""

    gap: np.ndarray
    sums: np.ndarray


@dataclass(frozen=True, eq=False)
class SparseClaim:
    """A ≈ LU, with A in the order in which it was factorized."""

    A: SparseEntries
    L: SparseEntries
    U: SparseEntries

    @classmethod
    def of(cls, given: Given) -> SparseClaim:
        """The sparse claim from the arguments of `verify`."""
        A = sparse.square(given["A"], "The check of sparse factors")
        n = A.shape[0]
        L, U = (sparse.sparse_entries(given[name], name) for name in "LU")
        if not L.shape == U.shape == A.shape:
            raise InputError(f"Factors of shapes {L.shape} and {U.shape} do not fit a {n} × {n} matrix. Check A.")
        orders = (inputs.permutation(given.get(name, np.arange(n)), n, name) for name in ("perm", "perm_columns"))
        return cls(A.in_order(*orders), L, U)

    @cached
    def pattern(self) -> Pattern:
        """A pattern that holds A, L and U."""
        structure = marks(self.A.mid()) + marks(self.L.mid()) + marks(self.U.mid())
        return Pattern.around(structure, SparseLUFactors.budget)

    @cached
    def triangles(self) -> tuple[_Triangle, _Triangle]:
        """The upper one, and the transpose of the lower one. Both have the diagonal."""
        pattern, A = self.pattern, self.A.mid()
        Lt, U = pattern.gather(self.L.mid().T), pattern.gather(self.U.mid())
        return (
            _Triangle(abs(pattern.gather(A) - pattern.gram(Lt, U)), pattern.gram(abs(Lt), abs(U))),
            _Triangle(abs(pattern.gather(A.T) - pattern.gram(U, Lt)), pattern.gram(abs(U), abs(Lt))),
        )

    @cached
    def out_of_shape(self) -> float:
        """The largest entry that breaks the form of L or U."""
        identity = eye_array(self.A.shape[0])
        return float(max(abs(triu(self.L.mid()) - identity).max(), abs(tril(self.U.mid(), -1)).max()))

    def _worst_entry(self, standard: Standard) -> Finding:
        pattern = self.pattern
        terms = pattern.along_rows(pattern.heights)
        underflow = standard.underflow * (1 + abs(self.U.data.mid).max(initial=0))
        found = []
        for is_lower, (gap, sums) in enumerate(self.triangles):
            ratios = np.nan_to_num(gap / ((terms + 4) * (standard.u * sums + underflow)), nan=np.inf)
            p = int(ratios.argmax())
            at = int(np.searchsorted(pattern.starts, p, side="right")), int(pattern.columns[p]) + 1
            entry = f"Entry {at[::-1] if is_lower else at} of the product is off by {gap[p]:.1e}"
            found.append(Finding(float(ratios[p]), f"{entry}, more than rounding explains."))
        return max(found)

    def _largest_multiplier(self, u: float) -> Finding:
        sizes = abs(self.L.data.mid)
        k = int(sizes.argmax())
        return judgement.of_multiplier(sizes[k], (int(self.L.rows[k]), int(self.L.columns[k])), 1 + 2 * u)

    def judged(self, standard: Standard) -> Judgement:
        """Judge the factors as dense ones are judged, with the longest sum in place of the order."""
        sizes = abs(self.A.data.mid)
        gaps = Upper(np.concatenate([triangle.gap for triangle in self.triangles])).frobenius().values[0]
        residual = gaps / (Upper(sizes).frobenius().values[0] or TINY)
        growth = max(triangle.sums.max() for triangle in self.triangles) / sizes.max(initial=TINY)
        longest = int(self.pattern.heights.max())
        entry = self._worst_entry(standard)
        whole = elimination.of_residual(residual, standard.u, longest, lambda: growth, fits=entry.margin <= 1)
        sentence = "L is not unit lower triangular, or U is not upper triangular."
        shape = Finding(math.inf if self.out_of_shape else 0, sentence, size=self.out_of_shape)

        def hidden() -> dict[str, float]:
            gap, sums = (X[self.pattern.starts[:-1]] for X in self.triangles[0])
            room = (self.pattern.heights + 4) * standard.u * sums + gap
            return {"A": elimination.stable(standard.u, longest)} | in_weakest_pivot(room, abs(self.U.mid().diagonal()))

        found = Judgement([entry, whole, shape], hidden).under(standard.tolerance)
        judgement.require_pivoting_for("LU", standard.pivoting)
        pivots = [self._largest_multiplier(standard.u)] if standard.pivoting and self.L.data.mid.size else []
        return Judgement([*found.findings, *pivots], found.hidden)

    @uses_balls
    def residual(self) -> float:
        """At least ‖A − LU‖_F/‖A‖_F."""
        proof.require_usual_mode()
        if self.out_of_shape or self.L.data.rad.any() or self.U.data.rad.any():
            return math.inf
        terms = self.pattern.along_rows(self.pattern.heights)
        whole = Upper(self.A.data.rad).norm()
        for gap, sums in self.triangles:
            error = gamma_of(2 * terms + 2) * Upper(sums) + Upper(terms * TINY)
            whole += (Upper(gap) * (1 + roundings(1)) + error).norm()
        return round_up(whole / self.A.data.least_norm())

    @uses_balls
    def accuracy(self) -> proof.Accuracy:
        """The errors, from a factorization of our own in the same order whose distance from the exact one is proved."""
        proof.require_usual_mode()
        found = proof.Accuracy(relative=dict.fromkeys("LU", math.inf))
        try:
            problem = SparseLU(self.A, "natural").within(csr_array(self.A.shape)).problem
        except NoFactorizationError:
            problem = None
        if not isinstance(problem, SparseProblem) or problem.changes("U") is None:
            found.notes.append(proof.NOT_ENCLOSED)
            return found
        for name, given in (("L", self.L), ("U", self.U)):
            exact = problem.computed(name)
            mid, rad = (problem.laid_out(name, Upper(X)) for X in (exact.mid, exact.rad))
            error = csr_array(abs(given.mid() - mid) + given.rad() + rad) * (1 + roundings(3))
            found.error[name] = error
            found.relative[name] = round_up(Upper(error.data).norm() / exact.least_norm())
        return found


class SparseVerification(Verification):
    """The same result, in which each `error` is a sparse matrix. It has none where the digits are unknown."""

    def __init__(self, claim: SparseClaim, standard: Standard) -> None:
        self._sparse = claim
        self._state(claim.judged(standard), standard, Form.LU, "LU")

    def _proved_residual(self) -> float:
        return self._sparse.residual()

    def _proved_accuracy(self) -> proof.Accuracy:
        return self._sparse.accuracy()

    def _shaped(self, name: str, E: np.ndarray) -> np.ndarray:
        return E

    def _remarks(self) -> list[str]:
        return []

    def _slips(self) -> list[str]:
        return []
