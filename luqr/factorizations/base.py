"""What every factorization does: hold its matrix and its factors, and hand out bounds."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from luqr.arithmetic.arrays.balls import round_up
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.dense import length
from luqr.extensions.box import BoxNorms, Widths
from luqr.extensions.consequences import norm_of_derivative
from luqr.factorizations.held import HeldFactors
from luqr.factorizations.problem import DenseProblem, Theory
from luqr.factorizations.varying import VaryingProblem
from luqr.lazy import Quantities
from luqr.operators.factors import Factors
from luqr.results import Bounds
from luqr.results.problem import YOUR_THEOREM
from luqr.support import display
from luqr.support.errors import AccuracyWarning, InputError, NotProvedError
from luqr.uncertainty.perturbations import Parameters, Perturbations

F = TypeVar("F", bound=Factors, covariant=True)
Q = TypeVar("Q", bound=Quantities[Factors])


def _is_ours(code: object) -> bool:
    """Whether a class or a function is part of luqr, whose manual has its proofs."""
    if isinstance(code, partial):
        return _is_ours(code.func)
    return str(getattr(code, "__module__", "")).startswith("luqr.")


class Factorization(HeldFactors[F]):
    """A matrix with its factors. Operators and norms are computed once, and shared by all bounds.

    A subclass sets `title` and `degrees`, and defines `factorize` and a method for each kind of perturbation.
    """

    def _relative_widths(self, q: Quantities[Factors]) -> Widths:
        """W = |A|."""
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
        self.require_factor(name)
        q = self.estimates if self.warn(stacklevel=3) else self.quantities

        def value() -> float:
            if kind == "relative":
                change = BoxNorms(q, self._relative_widths(q)).norm_first(name)
            else:
                change = norm_of_derivative(q, name) * q.norm_A
            return round_up(change.constant() / MidRad.of(q.f.arrays[name]).least_norm())

        return q.arithmetic.run(value)

    def _bounds(
        self,
        theory: Theory[Q],
        perturbations: Perturbations,
        certified: bool,  # noqa: FBT001
        size_exponent: int | None = None,
        doubt: str | None = None,
        widths: Callable[[Q], Widths] | None = None,
    ) -> Bounds:
        """The result of theory(q, size/2^size_exponent). With a `doubt` it is only an estimate.

        For a box, `widths` gives its W. The result can be pickled if these two functions can.
        """
        is_ours = _is_ours(type(self)) and _is_ours(theory)
        doubt = (doubt or self.doubt_about_mode) if is_ours else YOUR_THEOREM
        if doubt and certified:
            raise NotProvedError(doubt)
        if size_exponent is None:
            size_exponent = self.exponent if perturbations.absolute else 0
        kind: type = VaryingProblem if isinstance(perturbations, Parameters) else DenseProblem
        problem = kind(self, theory, perturbations, bool(certified), size_exponent, doubt, widths)
        bounds = Bounds(problem)
        if problem.proof_can_wait:
            return bounds
        problem.theorem  # noqa: B018 (whatever it refuses is refused now)
        if bounds.warning:
            warnings.warn(bounds.warning, AccuracyWarning, stacklevel=3)
        return bounds

    def page(self) -> display.Page:
        factors = {name: self.factor(name) for name in self.degrees}
        rows = [[name, f"{X.shape[0]} × {X.shape[1]}", f"{length(X):.3e}"] for name, X in factors.items()]
        kinds = ", ".join(f".{k}(…)" for k in ("normwise", "componentwise", "relative", "within") if hasattr(self, k))
        title = f"{self.title}{self.note}, {self.shape[0]} × {self.shape[1]}"
        notes = [note for note in (self.caveat, f"Bounds: {kinds}") if note]
        return display.Page(title, ["factor", "shape", "Frobenius norm"], rows, notes)

    def __repr__(self) -> str:
        return self.page().text()

    def _repr_html_(self) -> str:
        return self.page().html()


class factor:
    """The attribute that gives a copy of one factor."""

    def __init__(self, name: str, doc: str) -> None:
        self._name = name
        self.__doc__ = doc

    def __get__(self, instance: HeldFactors[Factors] | None, owner: type) -> np.ndarray:
        if instance is None:
            return self  # type: ignore[return-value]
        return instance.factor(self._name)
