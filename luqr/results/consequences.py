"""What a result says about solutions, the determinant, the rank and the pivots, in the user's scale and order."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from luqr import display, inputs
from luqr.arithmetic.balls import Ball, ball, round_up
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.upper import Upper
from luqr.errors import InputError
from luqr.perturbations import Ordering
from luqr.theorems import consequences
from luqr.theorems.formula import At
from luqr.theorems.solutions import Uncertainty, solutions
from luqr.theorems.statement import ESTIMATE, RIGOROUS


@dataclass(frozen=True, repr=False)
class Interval:
    """Numbers within `mid` ± `rad`; `rad` is inf if there is no bound. `kind` is "rigorous" or "estimate"."""

    mid: Any
    rad: Any
    kind: str

    def texts(self) -> list[str]:
        """Each as text that still contains it."""
        return list(map(display.interval, np.ravel(self.mid), np.ravel(self.rad)))

    def __repr__(self) -> str:
        return "\n".join(self.texts()) + f"  [{self.kind}]"


class Consequences:
    """The part of `Bounds` that looks past the factors."""

    factorization: Any
    quantities: Any
    perturbations: Any
    box: Any
    entrywise: Any
    evaluate: Any
    exponents: dict[str, int]
    warning: str | None

    @property
    def _kind(self) -> str:
        return ESTIMATE if self.warning else RIGOROUS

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
        self.factorization.require_factor(factor)
        slope = consequences.first_order(self.quantities, self.box, factor)
        return self.evaluate(lambda at: round_up(ball(slope.at(at) * at.size, self.exponents[factor])))[0]

    def influence(self, factor: str) -> np.ndarray:
        """The share of each entry of A in the first-order bound on a factor.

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
        self.factorization.require_factor(factor)
        with self.quantities.arithmetic.working():
            W = None if self.box is None else self.box.W.values
            return self.factorization.ordering.undo(consequences.influence(self.quantities.f.guide, W, factor))

    def pivot_margins(self) -> np.ndarray | None:
        """`theorems.consequences.pivot_margins`, or None if there is no entrywise bound."""
        if not hasattr(self.factorization, "pivot"):
            raise InputError(f"{self.factorization.title} does not pivot. Use LU or QR.")
        name = "L" if "L" in self.exponents else "R"
        if (E := self.entrywise[name]) is None:
            return None
        with self.quantities.arithmetic.working():
            return consequences.pivot_margins(self.quantities.f, Upper(E).scaled(-self.exponents[name]))

    @property
    def pivots_stable(self) -> bool:
        """True if pivoting, by rows for LU and by columns for QR, is proved to choose this order for every ΔA."""
        margins = self.pivot_margins()
        return margins is not None and not self.warning and bool((margins < 1).all())

    @cached_property
    def _determinant_radius(self) -> Ball:
        return self.evaluate(lambda at: consequences.determinant_radius(self.quantities, self.box, at))[0]

    @property
    def full_rank(self) -> bool:
        """True if every A + ΔA is proved to have full rank. For Cholesky each is then positive definite."""
        return not self.warning and bool(self._determinant_radius.is_finite())

    @cached_property
    def logdet(self) -> Interval:
        """log|det(A + ΔA)| for every ΔA."""
        (m, n), q, radius = self.factorization.shape, self.quantities, self._determinant_radius
        if m != n:
            raise InputError(f"A is {m} × {n}, so it has no determinant. Give a square matrix.")
        with q.arithmetic.working():
            power = 1 / list(self.factorization.degrees.values())[-1]  # R enters twice in Cholesky
            value = power * consequences.log_determinant(MidRad.of(q.f.pivots))
            value += n * self.factorization.exponent * ball(2).log()
            return Interval(mid := float(value), round_up(abs(value - mid) + radius), self._kind)

    def solve(self, y: Any, w: Any = 0) -> Interval:
        """Every solution of (A + ΔA)x = y + Δy with |Δy| ≤ w; by least squares if A is tall.

        Parameters
        ----------
        y : a vector, or a matrix with one right-hand side a column
        w : a number, or an array of the shape of y

        Returns
        -------
        Interval
            With `.mid` and `.rad`, in the order in which A was given.

        Examples
        --------
        >>> b = luqr.LU([[4, 1], [1, 3]]).relative(1e-3)
        >>> b.solve([5, 4])
        1.00000 ± 1.74e-03
        1.00000 ± 1.92e-03  [rigorous]
        """
        F, q = self.factorization, self.quantities
        given, is_vector = inputs.right_hand_side(y, F.shape[0])
        rows = Ordering(F.ordering.rows)
        w = inputs.limits(np.reshape(w, (-1, 1)) if is_vector and np.ndim(w) == 1 else w, given.values.shape, "w", "y")

        def found(at: At) -> MidRad:
            size = round_up(at.size)
            dA = (
                Uncertainty(Upper(np.full(F.shape, size)), size) if self.box is None else Uncertainty(self.box.W * size)
            )
            return solutions(
                q.f, F.matrix.enclosure(), given.rearranged(rows.apply).enclosure(), dA, Upper(rows.apply(w))
            )

        with np.errstate(all="ignore"):
            x = self.evaluate(found)[0].scaled(-F.exponent)
        mid, rad = (Ordering(F.ordering.columns).undo(X) for X in (x.mid, x.rad))
        return Interval(mid[:, 0], rad[:, 0], self._kind) if is_vector else Interval(mid, rad, self._kind)
