"""The solutions of a dense system, in the cheapest arithmetic in which rounding does not show."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.sliced import SlicedMatrix
from luqr.arithmetic.arrays.upper import U, Upper
from luqr.arithmetic.dense import adjoint, centre, inverse, ldexp, matmul, plain
from luqr.factorizations.engine import Engine
from luqr.factorizations.matrix import exponents_of
from luqr.operators.base import Factors
from luqr.results.protocols import Asked, Solved
from luqr.solutions import spread
from luqr.solutions.enclosures import every_solution
from luqr.solutions.outputs import with_outputs
from luqr.solutions.refinement import NearInverse, Nominal, refined
from luqr.support.caching import cached
from luqr.support.errors import NotProvedError

# How far off a computed inverse may be. Refinement makes up for that in the nominal solution, but not in a radius.
_FOR_EXACT_DATA, _FOR_RADII = 0.25, 2e-4


def scaled_columns(y: Entries) -> tuple[Entries, np.ndarray]:
    """Each column over a power of two of its own, and those exponents."""
    exponents = exponents_of(y.values, axis=0)
    return y.scaled(-exponents), exponents


class _Route(NamedTuple):
    """A nominal solution, with the factors and the enclosure of the inverse that go with it.

    If it `stands_alone`, its proof needs no enclosure of the factors.
    """

    nominal: Nominal
    f: Factors
    inverse: Callable[[], MidRad]
    stands_alone: bool = False

    def every(self, dA: Upper, w: Upper, outputs: MidRad | None) -> MidRad:
        if not (dA.values.any() or w.values.any()):
            return with_outputs(self.nominal.x, outputs)
        return every_solution(self.f, self.inverse(), self.nominal, dA, w, outputs)


def _rounding_shows(x: MidRad, found: MidRad) -> bool:
    """Whether some radius of x is above both the spacing of doubles and what the uncertainty adds to it."""
    spacing = 8 * U * np.maximum(abs(x.mid), U * abs(x.mid).max(axis=0))
    rad = found.rad[: len(x)]
    added = np.where(rad < np.inf, 4 * (rad - x.rad), 0)
    return not (x.is_finite() and (x.rad <= np.maximum(spacing, added)).all())


@dataclass(frozen=True, eq=False)
class DenseSolver:
    """`enclosed` gives the factors in the arithmetic of the result. If that `is_doubted`, nothing is proved."""

    F: Engine[Factors]
    enclosed: Callable[[], Factors]
    is_doubted: bool

    @cached
    def inverse(self) -> MidRad:
        """A⁺, from the enclosed factors."""
        return MidRad.of(self.enclosed().left_inverse())

    @cached
    def _A(self) -> MidRad:
        return self.F.matrix.enclosure()

    def _refined(self, columns: Entries, times_inverse: Callable[[MidRad], MidRad]) -> Nominal:
        y = columns.enclosure()
        return refined(SlicedMatrix.dense(self._A, y.mid), y, times_inverse)

    def _without_factors(self, columns: Entries, R: np.ndarray, at_most: float) -> _Route:
        near = NearInverse(self._A, R, at_most)
        return _Route(self._refined(columns, near.times), self.F.scaled_factors, near.enclosure, stands_alone=True)

    def _computed_inverses(self) -> Iterator[np.ndarray]:
        """The inverse from the factors may be too far off where that from LU with pivoting is not."""
        yield centre(self.F.scaled_factors.left_inverse())
        with suppress(ZeroDivisionError):
            yield inverse(self._A.mid)

    def _in_doubles(self, columns: Entries) -> _Route:
        f = self.enclosed()
        x, gap = self._refined(columns, self.inverse.times)
        if "Q" in f.names:
            Q = MidRad.of(f.arrays["Q"])
            gap = gap - Q @ (adjoint(Q) @ gap)
        return _Route(Nominal(x, gap), f, lambda: self.inverse)

    def _in_balls(self, columns: Entries, f: Factors) -> _Route:
        in_balls = plain(f.left_inverse())
        y = columns.as_balls()
        x = matmul(in_balls, y)
        r = y - matmul(self.F.matrix.as_balls(), x)
        return _Route(Nominal(MidRad.of(x), MidRad.of(r)), f, lambda: MidRad.of(in_balls))

    def nominal(self, y: Entries) -> Nominal:
        """The solution for the scaled matrix and y themselves."""
        found = self._in_doubles(y).nominal
        is_needed = not self.is_doubted and _rounding_shows(found.x, found.x)
        return self.F.with_more_bits(found, lambda f: self._in_balls(y, f).nominal, is_needed=is_needed)

    def _scaled_within(self, dA: Upper, columns: Entries, w: Upper, outputs: MidRad | None) -> Solved:
        """A large square system first tries a computed inverse, and a small one may go on to Arb."""
        F = self.F

        def by(route: _Route) -> tuple[Solved, bool]:
            found = route.every(dA, w, outputs)
            solved = Solved.of(found, route.nominal.x, outputs)
            return solved._replace(is_proved=route.stands_alone), not _rounding_shows(route.nominal.x, found)

        at_most = _FOR_RADII if dA.values.any() or w.values.any() else _FOR_EXACT_DATA
        for R in self._computed_inverses() if F.solves_by_inverse and not self.is_doubted else ():
            with suppress(NotProvedError):
                solved, _ = by(self._without_factors(columns, R, at_most))
                if solved.every.is_finite():
                    return solved
        solved, is_sharp = by(self._in_doubles(columns))
        is_needed = not (is_sharp or self.is_doubted)
        return F.with_more_bits(solved, lambda f: by(self._in_balls(columns, f))[0], is_needed=is_needed)

    def within(self, dA: Upper, asked: Asked) -> Solved:
        """Every solution, for these limits on the scaled matrix."""
        asked.require_fitting_outputs(is_complex=self.F.scaled_factors.is_complex)
        columns, exponents = scaled_columns(asked.y)
        solved = self._scaled_within(dA, columns, asked.w.scaled(-exponents), asked.outputs)
        return self.for_given_matrix(solved, exponents)

    def for_given_matrix(self, x: Solved, exponents: int | np.ndarray) -> Solved:
        """Undo the scaling. If another matrix was factorized, the nominal solution is only known to be among all."""
        x = x.scaled(exponents - self.F.exponent)
        return x if self.F.matrix.origin is None else x._replace(nominal=x.every)

    def rates(self, asked: Asked) -> tuple[spread.Rates, np.ndarray]:
        """The rates for the scaled matrix and each scaled column, with the exponents that undo that."""
        exponents = exponents_of(asked.y.values, axis=0)
        inverse = self.inverse.mid
        rows = inverse if asked.outputs is None else asked.outputs.mid @ inverse
        y, w = ldexp(asked.y.values, -exponents), ldexp(asked.w.values, -exponents)
        x = inverse @ y
        return spread.Rates(rows, rows @ adjoint(inverse), x, y - self.F.matrix.values @ x, w), exponents
