"""What every factorization does: hold its matrix and its factors, and hand out bounds."""

from __future__ import annotations

import warnings
from dataclasses import replace
from operator import methodcaller
from typing import Self, cast

import numpy as np

from luqr.arithmetic.arrays.balls import round_up
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.dense import length
from luqr.extensions.box import Box
from luqr.extensions.consequences import norm_of_derivative
from luqr.factorizations.engine import Engine
from luqr.factorizations.problem import DenseProblem
from luqr.factorizations.theories import Choice
from luqr.factorizations.varying import VaryingProblem
from luqr.operators.base import Factors
from luqr.results import Bounds
from luqr.results.protocols import YOUR_THEOREM
from luqr.support import display
from luqr.support.errors import AccuracyWarning, InputError, NotProvedError, require_factor
from luqr.support.floating import quiet
from luqr.uncertainty.perturbations import Parameters, Perturbations

_PLAIN = Choice()


class Factorization:
    """A matrix with its factors. Operators and norms are computed once, and shared by all bounds.

    A subclass sets `_engine`, and has a method for each kind of perturbation.
    """

    _engine: Engine[Factors]

    @property
    def title(self) -> str:
        """The name of the factorization."""
        return self._engine.title

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of A."""
        return self._engine.shape

    @property
    def A(self) -> np.ndarray:
        """A copy of the matrix that was factorized."""
        return self._engine.A

    @property
    def warning(self) -> str | None:
        """Why the bounds for this matrix are only estimates, or None if they are proved."""
        return self._engine.warning

    def factor(self, name: str) -> np.ndarray:
        """A copy of one factor. An entry beyond the range of doubles is infinite."""
        return self._engine.factor(name)

    def enclosure(self, name: str) -> MidRad:
        """The exact factor of A, as a midpoint and a radius. It is proved; NotProvedError says if it cannot be.

        Parameters
        ----------
        name : the factor, such as "U"

        Returns
        -------
        MidRad
            The exact factor lies within `.mid` ± `.rad`. Beyond the range of doubles, the radius is inf.

        Examples
        --------
        >>> e = luqr.LU([[3, 1], [1, 3]]).enclosure("L")
        >>> print(e.mid[1, 0], 0 < e.rad[1, 0] < 1e-16)
        0.3333333333333333 True
        """
        engine = self._engine
        return quiet(lambda: engine.scaled_enclosure(name).scaled(engine.exponents[name]).for_user())()

    def _relative_box(self, eps: float) -> Box:
        """|ΔA| ≤ ε|A|."""
        raise InputError(f"{self.title} has no condition of the kind 'relative'. Use 'normwise'.")

    def condition(self, name: str, kind: str = "normwise") -> float:
        """A condition number: the relative change in a factor over that in A, to first order.

        Parameters
        ----------
        name : the factor
        kind : "normwise" for ‖J‖₂‖A‖_F / ‖factor‖_F, with J the derivative, such as Y_L; or "relative" for
            ‖|J| vec |A|‖₂ / ‖factor‖_F, under |ΔA| ≤ ε|A|

        Returns
        -------
        float
            Its upper end.

        Examples
        --------
        >>> round(luqr.Cholesky([[4]]).condition("R"), 6)
        0.5
        """
        if kind not in ("normwise", "relative"):
            raise InputError(f"{self.title} has no condition of the kind {kind!r}. Use 'normwise'.")
        engine = self._engine
        require_factor(name, engine.degrees)
        q = engine.estimates if engine.warn(stacklevel=3) else engine.quantities

        def value() -> float:
            if kind == "relative":
                change = replace(self._relative_box(0), whole=q).norm_first(name)
            else:
                change = norm_of_derivative(q, name) * q.norm_A
            return round_up(change.constant() / MidRad.of(q.f.arrays[name]).least_norm())

        return q.arithmetic.run(value)

    def _restricted(self, allowed: Perturbations) -> Perturbations:
        """The members of a set that have the symmetry of A."""
        return allowed

    def _bounds(
        self,
        allowed: Perturbations,
        certified: bool,  # noqa: FBT001
        choice: Choice = _PLAIN,
        doubt: str | None = None,
    ) -> Bounds[Self]:
        """The bounds for a set of ΔA. With a `doubt` they are only estimates."""
        engine = self._engine
        is_ours = all(type(part).__module__.startswith("luqr.") for part in (self, engine)) and not choice.own
        doubt = (doubt or engine.doubt_about_mode) if is_ours else YOUR_THEOREM
        if doubt and certified:
            raise NotProvedError(doubt)
        kind: type = VaryingProblem if isinstance(allowed, Parameters) else DenseProblem
        problem = kind(self, engine, choice, self._restricted(allowed), bool(certified), doubt)
        if not problem.proof_can_wait:
            problem.first_theorem  # noqa: B018 (whatever it refuses is refused now)
            if problem.warning:
                warnings.warn(problem.warning, AccuracyWarning, stacklevel=3)
        return Bounds(problem)

    def page(self) -> display.Page:
        """The factors and their norms, as a table."""
        engine = self._engine
        factors = {name: self.factor(name) for name in engine.degrees}
        rows = [[name, f"{X.shape[0]} × {X.shape[1]}", f"{length(X):.3e}"] for name, X in factors.items()]
        kinds = ", ".join(f".{k}(…)" for k in ("normwise", "componentwise", "relative", "within") if hasattr(self, k))
        title = f"{self.title}{engine.note}, {self.shape[0]} × {self.shape[1]}"
        notes = [note for note in (engine.caveat, f"Bounds: {kinds}") if note]
        return display.Page(title, ["factor", "shape", "Frobenius norm"], rows, notes)

    def __repr__(self) -> str:
        return self.page().text()

    def _repr_html_(self) -> str:
        return self.page().html()


def engine_of(F: Factorization) -> Engine[Factors]:
    """What is behind a factorization, for the other parts of luqr."""
    return F._engine


def factor(name: str, doc: str) -> np.ndarray:
    """The attribute that gives a copy of one factor."""
    return cast(np.ndarray, property(methodcaller("factor", name), doc=doc))
