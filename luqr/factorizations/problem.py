"""A dense factorization under one set of perturbations: the answers to what `results` asks."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar, cast

import numpy as np

from luqr.arithmetic.arrays.balls import Ball, ball, round_up, uses_balls
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import TINY, U, Upper
from luqr.arithmetic.brackets.certified import matrix_norm
from luqr.arithmetic.dense import ldexp, log_of_product
from luqr.arithmetic.kinds.proved import Proved
from luqr.extensions import consequences
from luqr.extensions.box import Box
from luqr.factorizations.engine import Engine
from luqr.factorizations.solver import DenseSolver
from luqr.factorizations.theories import Choice, Setting, theorems
from luqr.lazy import At, Quantities, Real, Theorem, formula
from luqr.operators.base import Factors
from luqr.operators.lu import LUFactors
from luqr.operators.qr import QRFactors
from luqr.results import Bounds
from luqr.results.protocols import Asked, Factored, Solved
from luqr.solutions import spread
from luqr.solutions.enclosures import are_many
from luqr.support.caching import cached
from luqr.support.errors import AccuracyWarning, InputError, NotProvedError
from luqr.uncertainty.limits import widened
from luqr.uncertainty.perturbations import Perturbations

T = TypeVar("T")
Q = TypeVar("Q", bound=Quantities[Factors])


@dataclass(frozen=True, eq=False)
class DenseProblem(Generic[Q]):
    """`results.protocols.Problem` says what each member gives. With a `doubt`, nothing is proved."""

    factorization: Factored
    engine: Engine[Factors]
    choice: Choice
    perturbations: Perturbations
    certified: bool
    doubt: str | None = None

    @cached
    def size_exponent(self) -> int:
        allowed = self.perturbations
        if isinstance(allowed, Box) and allowed.kind == "box":
            return self.engine.exponent - allowed.exponent
        return self.engine.exponent if allowed.absolute else 0

    @property
    def proof_can_wait(self) -> bool:
        """Whether the factors are enclosed only when a bound needs them. A solution may not."""
        return not (self.doubt or self.certified) and self.engine.looks_provable

    @cached
    def quantities(self) -> Q:
        """The factors with their norms, in the arithmetic that serves."""
        F = self.engine
        if self.doubt:
            return cast(Q, F.estimates)
        if self.proof_can_wait and not F.doubt_about_mode:
            F.warn()
        return cast(Q, F.certified_quantities if self.certified else F.quantities)

    @cached
    def _setting(self) -> Setting[Q]:
        F, allowed = self.engine, self.box or self.perturbations
        size, view = formula.size(allowed.symbol), getattr(self, "view", None)
        return Setting(F.family or F.title, self.choice, self.quantities, size, allowed, view)  # type: ignore[arg-type]

    @cached
    def first_theorem(self) -> Theorem:
        return theorems(self._setting)[0](self._setting)

    @cached
    def theorem(self) -> Theorem:
        _, *others = theorems(self._setting)
        return sum((theorem(self._setting) for theorem in others), self.first_theorem)

    @cached
    def box(self) -> Box[Q] | None:
        """The box, if the perturbations are one. It shares its memory with that of the theorem."""
        return replace(self.perturbations, whole=self.quantities) if isinstance(self.perturbations, Box) else None

    @property
    def warning(self) -> str | None:
        return f"These numbers are estimates. {self.doubt}" if self.doubt else self.engine.warning

    def run(self, work: Callable[[], T]) -> T:
        """Do the work. Results are lazy, so the mode of the processor may have changed since this one was made."""
        late_doubt = None if self.doubt else self.engine.note_mode()
        if late_doubt and self.certified:
            raise NotProvedError(late_doubt)
        if late_doubt:
            warnings.warn(f"These numbers are estimates. {late_doubt}", AccuracyWarning, stacklevel=2)
        return uses_balls(work)() if self.proof_can_wait else self.quantities.arithmetic.run(work)

    def admissible(self) -> Perturbations:
        """The set with its W rounded down, so that each member is surely within the one that the user stated."""
        box = self.box
        if box is None or not isinstance(self.perturbations, Box):
            return self.perturbations
        W = self.run(lambda: ldexp(box.below(box), self.engine.exponent - self.size_exponent))
        return replace(self.perturbations, stated=np.where(W < TINY, 0, np.nan_to_num(W)))

    def no_change(self, factor: str) -> np.ndarray:
        return np.zeros(self.quantities.f.arrays[factor].shape)

    def laid_out(self, factor: str, E: Upper) -> np.ndarray:
        return E.values

    def spectral_norm(self, factor: str, E: Upper) -> Ball:
        return matrix_norm(E)

    def exact_factor(self, factor: str) -> MidRad:
        """The enclosure of a factor of the scaled matrix."""
        return MidRad.of(self.quantities.f.arrays[factor])

    def errors_of_computed(self, factor: str) -> Upper:
        """How far from that the factor is that the user gets. It may have overflowed or underflowed on the way out."""
        F = self.engine
        handed_out = ldexp(F.factor(factor), -F.exponents[factor])
        error = abs(self.exact_factor(factor) - MidRad(handed_out))
        return error + Upper.of(handed_out) * F.loss if self.warning else error

    def least_norm(self, factor: str) -> Ball:
        return self.exact_factor(factor).least_norm()

    def error_of_computed(self, factor: str) -> Ball:
        return self.errors_of_computed(factor).norm()

    def slope(self, factor: str) -> Real:
        if self.box is not None:
            return self.box.norm_first(factor)
        norm = consequences.norm_of_derivative(self.quantities, factor)
        return formula.real(self.engine.shape[1]).sqrt() * norm if self.perturbations.kind == "2" else norm

    def influence(self, factor: str) -> np.ndarray:
        f = self.quantities.f.guide
        if self.box is None:
            shares = consequences.influence_in_ball(f, factor, self.perturbations.exact)
        else:
            shares = consequences.influence_in_box(f, self.box.W.values, factor)
        return self.engine.ordering.undo(shares)

    def pivot_margins(self, changes: Mapping[str, np.ndarray | None]) -> np.ndarray | None:
        f = self.quantities.f
        if not isinstance(f, LUFactors | QRFactors):
            raise InputError(f"{self.engine.title} does not pivot. Use LU or QR.")
        factor = "L" if isinstance(f, LUFactors) else "R"
        E = changes[factor]
        margins = consequences.row_pivot_margins if factor == "L" else consequences.column_pivot_margins
        return None if E is None else margins(f, Upper(E).scaled(-self.engine.exponents[factor]))

    @property
    def _box_for_limits(self) -> Box[Q] | None:
        """The box. Unless its W is made from the factors, that is proved without any enclosure of them."""
        F, box = self.engine, self.perturbations
        if (
            not isinstance(box, Box)
            or box.of_factors
            or (not self.proof_can_wait and self.quantities.arithmetic.proved)
        ):
            return self.box
        return replace(box, whole=F.norms(F.scaled_factors, Proved(), F.matrix.enclosure, F.matrix.seed))

    def _uncertainty(self, at: At) -> Upper:
        """Limits around the matrix that was factorized, which reach every perturbation of the given one."""
        allowed = self._box_for_limits or self.perturbations
        dA = allowed.limits(round_up(at.size), self.engine.shape)
        distance = self.engine.matrix.distance_to_origin()
        return dA if distance is None else widened(dA, distance)

    def determinant_radius(self, at: At) -> Ball:
        dA = self._uncertainty(at)
        return consequences.determinant_radius(self.quantities, dA, at, spectral=self.perturbations.kind == "2")

    def log_determinant(self, radius: Ball) -> Ball:
        F = self.engine
        n = F.shape[1]
        value = log_of_product(self.quantities.f.pivots)
        rounding_shows = not (value.rad() <= 128 * n * U or value.rad() <= 4 * radius)
        value = F.with_more_bits(value, lambda f: log_of_product(f.pivots), is_needed=rounding_shows and not self.doubt)
        power = 1 / list(F.degrees.values())[-1]  # R enters twice in Cholesky
        return power * value + n * F.exponent * ball(2).log()

    @property
    def _solver(self) -> DenseSolver:
        return DenseSolver(self.engine, lambda: self.quantities.f, is_doubted=bool(self.doubt))

    def solutions(self, at: At, asked: Asked) -> Solved:
        if asked.y_parts is not None:
            raise InputError("parts needs a matrix with parameters. Use varying, or give w.")
        solved = self._solver.within(self._uncertainty(at), asked)
        box = self._box_for_limits
        is_estimated = box is not None and box.size > 0 and not box.whole.arithmetic.proved
        return solved._replace(is_proved=False) if is_estimated else solved

    def spread(self, at: At, asked: Asked) -> np.ndarray | None:
        if self.box is None or are_many(asked.outputs, self.engine.shape[0]):
            return None
        rates, exponents = self._solver.rates(asked)
        W = self.box.W.values * round_up(at.size)
        found = spread.in_box(rates, W, is_hermitian=bool(self.perturbations.structure))
        return ldexp(found, exponents - self.engine.exponent)


def dense_problem(bounds: Bounds) -> DenseProblem[Quantities[Factors]]:
    """What is behind a result, for the analyses that need the dense factors."""
    if not isinstance(bounds, Bounds) or not isinstance(bounds.problem, DenseProblem):
        raise InputError("This needs the result of a dense factorization, such as LU(A).normwise(1e-8).")
    return bounds.problem
