"""What the two sparse factorizations share: a result for each kind of perturbation."""

import warnings
from collections.abc import Iterable

import numpy as np

from luqr import inputs
from luqr.errors import AccuracyWarning, NotProvedError
from luqr.floating import quiet
from luqr.inputs import sparse
from luqr.inputs.parts import Whole
from luqr.inputs.sparse import SparseLike, SparseTerms
from luqr.results import Bounds
from luqr.sparse.certificates import Prover
from luqr.sparse.covers import Spread
from luqr.sparse.held import HeldSparse
from luqr.sparse.problem import Named, SparseProblem


class SparseFactorization(HeldSparse):
    """No step of its bounds is probabilistic, so each method takes `certified` only to match the dense ones."""

    def _spread(self, terms: SparseTerms) -> Spread:
        """In the order and the scale of the factors."""
        f = self.scaled_factors
        rest = f.scaling.apply(terms.rest.in_order(self._rows, self._columns))
        if terms.B is None or terms.C is None:
            return Spread.of(rest, None, None, symmetric=f.is_symmetric)
        B, C = terms.B.with_rows_in(self._rows), terms.C.T.with_rows_in(self._columns).T
        B, C = f.scaling.apply_to_terms(B, C, symmetric=f.is_symmetric)
        return Spread.of(rest, B, C, symmetric=f.is_symmetric)

    def _bounds(self, terms: SparseTerms, size: float, text: str, *, certified: bool) -> Bounds:
        if certified and self.doubt_about_mode:
            raise NotProvedError(self.doubt_about_mode)
        f = self.scaled_factors
        spread = quiet(self._spread)(terms)
        prover = Prover(f if terms.rest is self._given else f.around(spread.reach), spread)
        named = Named(size, f"symmetric {text}" if f.is_symmetric else text)
        bounds = Bounds(SparseProblem(self, named, prover, terms.roots, terms.remarks))
        if bounds.warning:
            warnings.warn(bounds.warning, AccuracyWarning, stacklevel=3)
        return bounds

    def relative(self, eps: inputs.Size, *, certified: bool = False) -> Bounds:
        """For |ΔA| ≤ ε|A|.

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
        return self._bounds(SparseTerms(self._given), inputs.size(eps, "eps"), "|ΔA| ≤ ε|A|", certified=certified)

    def within(self, W: SparseLike, *, certified: bool = False) -> Bounds:
        """For every |ΔA| ≤ W. The result has the size ε = 1, so its limits are multiples of W.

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
        return self._bounds(SparseTerms(limits), 1.0, "|ΔA| ≤ εW", certified=certified)

    def varying(
        self,
        radii: inputs.MatrixLike,
        parts: Iterable[inputs.MatrixLike] | None = None,
        *,
        B: SparseLike | None = None,
        C: SparseLike | None = None,
        certified: bool = False,
    ) -> Bounds:
        """For every ΔA = Σ p_k A_k with |p_k| ≤ radii[k]. The size is ε = 1, so limits are multiples of those.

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
        terms = sparse.terms(radii, parts, B, C, whole)
        return self._bounds(terms, 1.0, "ΔA = Σ p_k A_k with |p_k| ≤ εr_k", certified=certified)
