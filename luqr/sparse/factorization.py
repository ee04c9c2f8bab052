"""A sparse matrix with its factors as the user sees them, and a result for each kind of perturbation."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import ClassVar, Self

import numpy as np
from scipy.sparse import csr_array

from luqr import inputs
from luqr.arithmetic.arrays.balls import uses_balls
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.sparse_entries import SparseEntries
from luqr.inputs import sparse
from luqr.inputs.labels import of_parameters
from luqr.inputs.parts import Whole
from luqr.inputs.sparse import SparseLike, SparseTerms
from luqr.results import Bounds
from luqr.sparse import semidefinite
from luqr.sparse.blocks import Blocks
from luqr.sparse.certificates import Prover
from luqr.sparse.covers import Spread
from luqr.sparse.factors import SparseFactors
from luqr.sparse.problem import SparseProblem
from luqr.support import display
from luqr.support.errors import AccuracyWarning, NotProvedError, require_factor
from luqr.support.floating import ModeWatch, quiet
from luqr.uncertainty.perturbations import Ordering


class SparseFactorization(ModeWatch, display.Paged):
    """Every array that it hands out is a copy. A subclass sets `title`, and calls `_hold` once it has the factors.

    No step of its bounds is probabilistic, so each method takes `certified` only to match the dense ones.
    """

    title: ClassVar[str]
    caveat: str | None = None
    note = ""

    def _hold(self, given: SparseEntries, rows: np.ndarray, columns: np.ndarray, factors: SparseFactors) -> None:
        self._given = given
        self._rows = rows
        self._columns = columns
        self.shape = given.shape
        self.labels = given.labels
        self.ordering = Ordering(rows, columns)
        self.scaled_factors = factors

    @property
    def exponents(self) -> dict[str, int]:
        """The bounds are put in the scale of A entry by entry, so no power of two is left."""
        return dict.fromkeys(self.scaled_factors.triangles, 0)

    @quiet
    def factor(self, name: str) -> csr_array:
        """A copy of one factor. An entry beyond the range of doubles is infinite."""
        require_factor(name, self.exponents)
        f = self.scaled_factors
        return f.laid_out(name, np.ldexp(f.triangles[name], f.exponents(name)))

    @property
    def perm(self) -> np.ndarray:
        """The order of the rows."""
        return self._rows.copy()

    @property
    def perm_columns(self) -> np.ndarray:
        """The order of the columns."""
        return self._columns.copy()

    def page(self) -> display.Page:
        n = self.shape[0]
        rows = [
            [name, f"{n:,} × {n:,}", f"{np.count_nonzero(X):,}"] for name, X in self.scaled_factors.triangles.items()
        ]
        notes = [note for note in (self.caveat, "Bounds: .relative(…), .within(…), .varying(…)") if note]
        title = f"{self.title}, {n:,} × {n:,} with {len(self._given.rows):,} entries"
        return display.Page(title, ["factor", "shape", "entries"], rows, notes)

    def _prover(self, f: SparseFactors, W: SparseEntries, terms: SparseTerms | None, size: float, text: str) -> Prover:
        """The prover for a box and any terms, in the order and the scale of the factors."""
        rest = f.scaling.apply(W.in_order(self._rows, self._columns))
        B = C = None
        if terms:
            B, C = terms.B.with_rows_in(self._rows), terms.C.T.with_rows_in(self._columns).T
            B, C = f.scaling.apply_to_terms(B, C, symmetric=f.is_symmetric)
        spread = replace(Spread.of(rest, B, C, symmetric=f.is_symmetric), size=size, text=text)
        if terms:
            spread = replace(
                spread, owner=terms.owner, roots=terms.roots, remarks=terms.remarks, parameters=terms.labels
            )
        return Prover(f if W is self._given else f.around(spread.reach), spread)

    @uses_balls
    def _best_prover(self, W: SparseEntries, terms: SparseTerms | None, size: float, text: str) -> Prover:
        """The uncertainty may call for other scales of the blocks of a reducible matrix. The larger limit decides."""
        f = self.scaled_factors
        plain = self._prover(f, W, terms, size, text)
        blocks = None if f.is_symmetric or W is self._given else Blocks.of(f.A)
        if blocks is None:
            return plain
        whole = W
        if terms:
            listed = (W.magnitude() + terms.B.magnitude() @ terms.C.magnitude()).tocoo()
            whole = SparseEntries(W.shape, listed.row, listed.col, MidRad(listed.data))
        whole = whole.in_order(self._rows, self._columns)
        logarithms = (
            np.log2(abs(whole.data).values) + f.scaling.of_rows[whole.rows] + f.scaling.of_columns[whole.columns]
        )
        exponents = blocks.exponents(f.A, whole, np.nan_to_num(logarithms).clip(-9999, 9999))
        if exponents is None:
            return plain
        return max(self._prover(f.rescaled(*exponents), W, terms, size, text), plain, key=attrgetter("limit"))

    def _bounds(
        self, W: SparseEntries, size: float, text: str, terms: SparseTerms | None = None, *, certified: bool
    ) -> Bounds[Self]:
        if certified and self.doubt_about_mode:
            raise NotProvedError(self.doubt_about_mode)
        text = f"symmetric {text}" if self.scaled_factors.is_symmetric else text
        bounds: Bounds[Self] = Bounds(SparseProblem(self, self._best_prover(W, terms, size, text)))
        if bounds.warning:
            warnings.warn(bounds.warning, AccuracyWarning, stacklevel=3)
        return bounds

    def relative(self, eps: inputs.Size, *, certified: bool = False) -> Bounds[Self]:
        """The bounds for |ΔA| ≤ ε|A|.

        Parameters
        ----------
        eps : ε
        certified : whether to raise NotProvedError if the mode of the processor allows no proof

        Returns
        -------
        Bounds

        Examples
        --------
        >>> print(f"{luqr.SparseCholesky([[4, 1], [1, 3]]).relative(1e-6).dR:.0e}")
        3e-06
        """
        return self._bounds(self._given, inputs.size(eps, "eps"), "|ΔA| ≤ ε|A|", certified=certified)

    def _in_box(self, W: csr_array, eps: float | None, name: str = "W", *, certified: bool) -> Bounds[Self]:
        """The bounds for |ΔA| ≤ εW, where ε is 1 if there is none. A symmetric ΔA takes the larger of w_ij and w_ji."""
        larger = W.maximum(W.T) if self.scaled_factors.is_symmetric else W
        size = 1.0 if eps is None else eps
        return self._bounds(sparse.sparse_entries(larger), size, f"|ΔA| ≤ ε{name}", certified=certified)

    def within(self, W: SparseLike, *, certified: bool = False) -> Bounds[Self]:
        """The bounds for every |ΔA| ≤ W. The result has the size ε = 1, so its limits are multiples of W.

        Parameters
        ----------
        W : a matrix, in the order in which A was given. It may have entries where A has none.
        certified : whether to raise NotProvedError if the mode of the processor allows no proof

        Returns
        -------
        Bounds

        Examples
        --------
        >>> luqr.SparseLU([[4, 0], [1, 3]]).within([[0.1, 0], [0, 0.1]]).full_rank
        True
        """
        limits = sparse.limits(W, self.shape, symmetric=self.scaled_factors.is_symmetric)
        return self._bounds(limits, 1.0, "|ΔA| ≤ εW", certified=certified)

    def varying(
        self,
        radii: inputs.MatrixLike,
        parts: Iterable[inputs.MatrixLike] | None = None,
        *,
        B: SparseLike | None = None,
        C: SparseLike | None = None,
        certified: bool = False,
    ) -> Bounds[Self]:
        """The bounds for every ΔA = Σ p_k A_k with |p_k| ≤ radii[k]. Limits are multiples of the radii.

        Parameters
        ----------
        radii : one number, or one for each parameter
        parts : the matrices A_k, in the order in which A was given. For Cholesky they are symmetric.
        B, C : in place of `parts`, for ΔA = B diag(p) C. By default C is Bᵀ, as it must be for Cholesky.
        certified : whether to raise NotProvedError if the mode of the processor allows no proof

        Returns
        -------
        Bounds

        Examples
        --------
        >>> luqr.SparseCholesky([[2, -1], [-1, 1]]).varying(0.9, B=[[1, -1], [0, 1]]).full_rank  # two springs
        True
        """
        f = self.scaled_factors
        exponents = f.scaling.of_rows[np.argsort(self._rows)], f.scaling.of_columns[np.argsort(self._columns)]
        whole = Whole(self.shape, self.labels, is_complex=False, is_hermitian=f.is_symmetric, exponents=exponents)
        terms = sparse.terms(radii, parts, B, C, whole, partial(semidefinite.split, order=self._columns))
        terms = terms._replace(labels=of_parameters(radii, parts, B, C))
        return self._bounds(terms.rest, 1.0, "ΔA = Σ p_k A_k with |p_k| ≤ εr_k", terms, certified=certified)
