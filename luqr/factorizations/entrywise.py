"""What LU, QR and Cholesky share: bounds for any box |ΔA| ≤ εW, and for parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Self, cast

import numpy as np

from luqr import inputs
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.brackets.lanczos import seed_of
from luqr.arithmetic.dense import Array, centre, ldexp
from luqr.extensions.box import Box, least
from luqr.factorizations.engine import Engine
from luqr.factorizations.factorization import Factorization
from luqr.factorizations.matrix import ScaledMatrix
from luqr.factorizations.problem import dense_problem
from luqr.inputs.labels import of_parameters
from luqr.inputs.parts import Whole, terms
from luqr.results import Bounds
from luqr.support.errors import InputError
from luqr.support.floating import quiet
from luqr.uncertainty.perturbations import Parameters


def _magnitude_from_above(matrix: ScaledMatrix, box: Box) -> Array:
    """|A|. If A was made symmetric, the errors of either triangle of the given matrix may count."""
    origin = matrix.scaled_origin()
    return box.whole.A() if origin is None else abs(origin).maximum(abs(origin).T)


def _magnitude_from_below(matrix: ScaledMatrix, box: Box) -> np.ndarray:
    origin = matrix.scaled_origin()
    return least(box.whole.A()) if origin is None else np.minimum(least(origin), least(origin).T)


class Entrywise(Factorization):
    """A factorization with bounds for any box |ΔA| ≤ εW."""

    _spares_arb = False

    @classmethod
    def _for_uncertainty(cls, A: Entries, strains: Callable[[], tuple[float, float]], **options: bool) -> Self:
        """The factorization, for which the engine may do without Arb."""

        def build(spares_arb: bool) -> Entrywise:  # noqa: FBT001
            self = cls.__new__(cls)
            self._spares_arb = spares_arb
            cls.__init__(self, A, **options)  # type: ignore[call-arg]
            return self

        return cast(Self, Engine.for_uncertainty(A.shape[1], strains, build, lambda F: not F.warning))

    def _in_scale_of_A(self, W: Array) -> np.ndarray:
        """The W of a backward error, from that for the scaled matrix."""
        if self._engine.scaled_factors.is_complex:
            raise InputError(
                "componentwise models the rounding errors of real matrices, and A is complex. "
                "Use within, relative or normwise, or check computed factors with verify."
            )
        return quiet(ldexp)(centre(W), self._engine.exponent)

    def _limits(self, W: inputs.MatrixLike) -> np.ndarray:
        return inputs.limits(W, self.shape, labels=self._engine.labels)

    def _relative_box(self, eps: float) -> Box:
        matrix = self._engine.matrix
        above, below = partial(_magnitude_from_above, matrix), partial(_magnitude_from_below, matrix)
        return Box(eps, quiet(abs)(self.A), "|A|", "relative", above=above, below=below)

    def relative(self, eps: inputs.Size, *, certified: bool = False) -> Bounds[Self]:
        """The bounds for |ΔA| ≤ ε|A|: those of `within`, and the paper's where they cover this box.

        Parameters
        ----------
        eps : ε
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> print(f"{luqr.LU([[4, 3], [6, 3]]).relative(1e-6).dL:.1e}")
        3.0e-06
        """
        return self._bounds(self._relative_box(inputs.size(eps, "eps")), certified)

    def _in_box(self, W: np.ndarray, eps: float | None, name: str = "W", *, certified: bool) -> Bounds[Self]:
        """The bounds for |ΔA| ≤ εW, with doubles W in the order of A. Without an ε, limits are multiples of W."""
        ordered = self._engine.ordering.apply(W)
        key = "W", seed_of(np.maximum(ordered, ordered.T) if self._engine.is_hermitian else ordered)
        box: Box = Box(1.0, ordered, name, key=key, multiple_of="the given errors")
        return self._bounds(box if eps is None else replace(box, size=eps, multiple_of=""), certified)

    def _in_ball(self, delta: float, exact: tuple[int, ...], *, certified: bool) -> Bounds[Self]:
        """The bounds for ‖ΔA‖_F ≤ δ with ΔA zero in the columns `exact`, which are counted in the order of A."""
        whole = self.normwise(delta, certified=certified)  # type: ignore[attr-defined]
        if not exact:
            return whole
        problem = dense_problem(whole)
        moved = np.flatnonzero(np.isin(self._engine.column_order, exact))
        return Bounds(replace(problem, perturbations=replace(problem.perturbations, exact=tuple(moved.tolist()))))

    def within(self, W: inputs.MatrixLike, *, certified: bool = False) -> Bounds[Self]:
        """The bounds for every |ΔA| ≤ W. The result has the size ε = 1, so its limits are multiples of W.

        Parameters
        ----------
        W : a number, one for each column, or a matrix, in the order in which A was given. If W and A have labels,
            those decide.
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> luqr.LU([[4, 3], [6, 3]]).within([0, 1e-3]).entrywise["U"].round(6)
        array([[0.    , 0.001 ],
               [0.    , 0.0025]])
        """
        return self._in_box(self._limits(W), None, certified=certified)

    def varying(
        self,
        radii: inputs.MatrixLike,
        parts: Iterable[inputs.MatrixLike] | None = None,
        *,
        B: inputs.MatrixLike | None = None,
        C: inputs.MatrixLike | None = None,
        certified: bool = False,
    ) -> Bounds[Self]:
        """The bounds for every ΔA = Σ p_k A_k with real |p_k| ≤ radii[k]. Limits are multiples of the radii.

        Parameters
        ----------
        radii : one number, or one for each parameter
        parts : the matrices A_k, dense or sparse, in the order in which A was given. For Cholesky they are Hermitian.
            The keys of a dictionary are the labels of the parameters.
        B, C : in place of `parts`, for ΔA = B diag(p) C. By default C is Bᴴ, as it must be for Cholesky.
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.Cholesky([[2, -1], [-1, 1]]).varying(0.5, B=[[1, -1], [0, 1]])  # two springs
        >>> b.full_rank, b.solve([0, 1]).mid[1].round(2).item()
        (True, 2.67)
        """
        engine = self._engine
        whole = Whole(self.shape, engine.labels, engine.scaled_factors.is_complex, engine.is_hermitian)
        moves = terms(radii, parts, B, C, whole)
        labels = of_parameters(radii, parts, B, C)
        allowed = Parameters(1.0, moves, multiple_of="the radii", parameters=labels)
        return self._bounds(allowed.permuted(engine.ordering), certified)
