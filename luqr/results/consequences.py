"""What a result says about entries, solutions, the determinant and the pivots, in the user's scale and order."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Generic, NamedTuple

import numpy as np
from typing_extensions import TypeVar

from luqr import inputs
from luqr.arithmetic.arrays.balls import Ball, ball, round_up
from luqr.arithmetic.arrays.entries import Labels
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper
from luqr.inputs.labels import names_of
from luqr.lazy import RIGOROUS, At
from luqr.results.intervals import Interval, Names, Solution
from luqr.results.protocols import Asked, EntrywiseArray, Factored, Problem, evaluate, kind_of_claims
from luqr.support.caching import cached
from luqr.support.errors import InputError, require_factor
from luqr.uncertainty.perturbations import Ordering

F_co = TypeVar("F_co", bound=Factored, default=Factored, covariant=True)


class _Layout(NamedTuple):
    """How results go back to the user: in which order their rows are, and which of their axes are dropped."""

    rows: Ordering
    kept: tuple[int | slice, int | slice]

    def of(self, X: np.ndarray) -> np.ndarray:
        return self.rows.undo(X)[self.kept]

    def interval(self, x: MidRad, kind: str) -> Interval[np.ndarray]:
        own = x.for_user()
        return Interval(self.of(own.mid), self.of(own.rad), kind)


def _spread(problem: Problem, asked: Asked, layout: _Layout) -> np.ndarray | None:
    found, _ = evaluate(problem, lambda at: problem.spread(at, asked))
    return None if found is None else layout.of(found)


class EntrywiseBounds(Mapping[str, EntrywiseArray | None]):
    """For each factor a new array E with |Δfactor| ≤ E, or None if none was found."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def __getitem__(self, factor: str) -> EntrywiseArray | None:
        problem = self._problem
        require_factor(factor, problem.engine.exponents)
        if problem.perturbations.size == 0:
            return problem.no_change(factor)
        if factor not in problem.theorem.entrywise:
            return None
        mantissa, exponent = math.frexp(problem.perturbations.size)
        exponent += problem.engine.exponents[factor] - problem.size_exponent

        def in_scale_of_A(at: At) -> EntrywiseArray | None:
            over_size = problem.theorem.entrywise[factor](at)
            if over_size is None:
                return None
            E = (over_size * mantissa).scaled(exponent)
            return problem.laid_out(factor, E) if E.is_finite() else None

        return evaluate(problem, in_scale_of_A)[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._problem.theorem.entrywise)

    def __len__(self) -> int:
        return len(self._problem.theorem.entrywise)

    def __repr__(self) -> str:
        return repr(dict(self))


class Consequences(Generic[F_co]):
    """The part of `Bounds` that looks past the norms of the factors."""

    problem: Problem
    factorization: F_co

    @property
    def entrywise(self) -> EntrywiseBounds:
        """For the name of each factor, a new array E with |Δfactor| ≤ E; or None if there is no such bound."""
        return EntrywiseBounds(self.problem)

    @property
    def exponents(self) -> dict[str, int]:
        """The power of two that takes each factor back to the scale of A."""
        return self.problem.engine.exponents

    def first_order(self, factor: str) -> float:
        """A first-order bound on ‖Δfactor‖_F, at any size. It is not rigorous.

        Parameters
        ----------
        factor : its name

        Returns
        -------
        float

        Examples
        --------
        >>> print(f"{luqr.LU([[4, 1], [1, 3]]).relative(2).first_order('L'):.3f}")
        1.000
        """
        require_factor(factor, self.exponents)

        def value(at: At) -> float:
            return round_up(ball(self.problem.slope(factor).upper(at) * at.size, self.exponents[factor]))

        return evaluate(self.problem, value)[0]

    def influence(self, factor: str) -> np.ndarray:
        """The share of each entry of A, or of each parameter of `varying`, in the first-order bound on a factor.

        Parameters
        ----------
        factor : its name

        Returns
        -------
        numpy.ndarray
            In the order in which A was given. The shares add up to 1, unless the factor cannot move.

        Examples
        --------
        >>> b = luqr.LU([[4, 1], [1, 3]]).relative(1e-3)
        >>> b.influence("L").round(2)
        array([[0.5, 0. ],
               [0.5, 0. ]])
        """
        require_factor(factor, self.exponents)
        return self.problem.run(lambda: self.problem.influence(factor))

    def pivot_margins(self) -> np.ndarray | None:
        """At least rival j over pivot k for every ΔA, in position (k, j); None if there is no entrywise bound."""
        return self.problem.run(lambda: self.problem.pivot_margins(self.entrywise))

    @property
    def pivots_stable(self) -> bool:
        """True if pivoting, by rows for LU and by columns for QR, is proved to choose this order for every ΔA."""
        margins = self.pivot_margins()
        return margins is not None and not self.problem.warning and bool((margins < 1).all())

    @cached
    def _determinant_radius(self) -> Ball:
        return evaluate(self.problem, self.problem.determinant_radius)[0]

    @property
    def full_rank(self) -> bool:
        """True if every A + ΔA is proved to have full rank. For Cholesky each is then positive definite."""
        if self.problem.warning:
            return False
        return self._determinant_radius.is_finite() and not self.problem.warning  # that step may bring one

    @cached
    def logdet(self) -> Interval[float]:
        """log|det(A + ΔA)| for every ΔA."""
        m, n = self.problem.engine.shape
        if m != n:
            raise InputError(f"A is {m} × {n}, so it has no determinant. Give a square matrix.")

        def ends() -> tuple[float, float]:
            value = self.problem.log_determinant(self._determinant_radius)
            mid = float(value) if value.is_finite() else 0.0
            return mid, round_up(abs(value - mid) + self._determinant_radius)

        return Interval(*self.problem.run(ends), kind_of_claims(self.problem))

    def solve(
        self,
        y: inputs.MatrixLike | inputs.RightHandSide,
        w: inputs.MatrixLike = 0,
        parts: inputs.MatrixLike | None = None,
        *,
        outputs: inputs.MatrixLike | None = None,
    ) -> Solution:
        """Every solution of (A + ΔA)x = y + Δy with |Δy| ≤ w; by least squares if A is tall.

        Parameters
        ----------
        y : a vector, or a matrix with one right-hand side a column.
            If y and A have labels, those match the rows.
        w : a number, or an array of the shape of y
        parts : after `varying`, a vector for each parameter. Then y gains Σ p_k parts[k], with the p of the matrix.
            If the rows of a DataFrame and the parameters have labels, those match them.
        outputs : a vector c, to enclose cᵀx in place of x; or a matrix with one output in each row. If it and A have
            labels, those match the columns.

        Returns
        -------
        Solution
            With `.mid`, `.rad`, `.nominal`, `.influence` and the estimate `.spread`. It has the shape of x in the
            order in which A was given, or that of `outputs @ x`.

        Examples
        --------
        >>> b = luqr.LU([[4, 1], [1, 3]]).relative(1e-3)
        >>> b.solve([5, 4])
        1.00000 ± 0.00174
        1.00000 ± 0.00192  [rigorous]
        >>> print(f"{b.solve([5, 4], outputs=[4, 1]).rad:.4f}")
        0.0050
        """
        F = self.problem.engine
        right = inputs.right_hand_side(y, F.shape[0], F.labels)
        rows = Ordering(F.ordering.rows)
        ordered_y = right.entries.rearranged(rows.apply)
        ordered_w = Upper(rows.apply(right.limits(w)))
        y_parts = None
        if parts is not None:
            y_parts = right.parts(parts, self.problem.perturbations.parameters).rearranged(rows.apply)
            ordered_y, y_parts = inputs.alike(ordered_y, y_parts)  # with complex parts, each radius is that of a disc
        layout = _Layout(Ordering(F.ordering.columns), (slice(None), 0 if right.is_vector else slice(None)))
        c, entries = None, names_of(F.labels)
        if outputs is not None:
            given = inputs.outputs(outputs, F.shape[1], F.labels)
            c = given.rearranged(Ordering(columns=F.ordering.columns).apply).enclosure()
            is_one = len(np.shape(outputs)) == 1
            entries = () if is_one else names_of(given.labels.T)
            layout = _Layout(Ordering(), (0 if is_one else slice(None), layout.kept[1]))
        asked = Asked(ordered_y, ordered_w, y_parts, c)
        solved, _ = evaluate(self.problem, lambda at: self.problem.solutions(at, asked))
        kind = RIGOROUS if solved.is_proved else kind_of_claims(self.problem)
        x, nominal = layout.interval(solved.every, kind), layout.interval(solved.nominal, kind)
        shares = None if solved.shares is None else layout.of(solved.shares)
        parameters = names_of(Labels(None, self.problem.perturbations.parameters))
        names = Names(entries, names_of(right.entries.labels), parameters, ordered_y.shape[1], c is not None)
        return Solution(x.mid, x.rad, kind, nominal, shares, partial(_spread, self.problem, asked, layout), names)
