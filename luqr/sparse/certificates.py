"""The proof that a set of perturbations keeps the factors, and the search for one. Proofs: docs/proofs/sparse.md."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from luqr.arithmetic.arrays.upper import Upper
from luqr.extensions import schur
from luqr.sparse.covers import Cover, Spread
from luqr.sparse.factors import SparseFactors
from luqr.sparse.sides import Lowered, Side, SparseReach
from luqr.support.caching import cached
from luqr.support.errors import NotProvedError

_VISIBLE = 3e-3  # a smaller strain would be lost in the differences of squares
_NEAR_LIMIT = 0.05  # above this strain a rough estimate will not do
_SLIGHTLY_MORE = 1 + 1e-6
_SHARES_OF_ESTIMATE = (0.98, 0.9, 0.5, 0.1)  # where a limit is tried


@dataclass(frozen=True, eq=False)
class Certificate:
    """It is proved that `share` ≤ 1 times the two lowerings cover A + ΔA − TV, and `rounding` times them A − TV."""

    rows: Lowered
    columns: Lowered
    share: Upper
    rounding: Upper

    @cached
    def reaches(self) -> tuple[SparseReach, SparseReach]:
        """The a and the b of the theorem."""
        return SparseReach(self.rows, self.share), SparseReach(self.columns, self.share)

    @cached
    def pivot_shares(self) -> Upper:
        """The share of itself by which each pivot of TV can move."""
        a, b = self.reaches
        return schur.pivot_shares(a.relative_to_pivots(), b.relative_to_pivots())

    @property
    def part_of_rounding(self) -> Upper:
        """The part of a bound for A + ΔA that is one for A, since a bound over its share grows with the share."""
        return self.rounding / self.share.values

    @property
    def with_rounding(self) -> Upper:
        """The number that turns a bound on the distance from the factor of TV into one on the change."""
        return self.part_of_rounding + Upper.of(1.0)


@dataclass(frozen=True, eq=False)
class Load:
    """The sides at one size, with their covers and their estimated strains."""

    sides: list[Side]
    covers: tuple[Cover, Cover]
    strains: list[float]

    @property
    def strain(self) -> float:
        """The geometric mean. A proof needs it to be below 1."""
        return math.sqrt(self.strains[0]) * math.sqrt(self.strains[-1])

    def lowered(self, level: float, spare: float) -> list[Lowered]:
        """Each side, less the multiple of its cover that has this strain, and less `spare` of what then remains."""
        return [
            side.lowered(cover, level / strain, side.even_slack * (spare * level * (1 - level)))
            for side, cover, strain in zip(self.sides, self.covers, self.strains, strict=False)
        ]


@dataclass(frozen=True, eq=False)
class Prover:
    """For factors whose pattern holds the spread."""

    factors: SparseFactors
    spread: Spread

    def _covers(self, size: float) -> tuple[Cover, Cover]:
        scaling = self.factors.scaling
        rows, columns = self.spread.covers(size, scaling.y, scaling.x)
        return rows.plus(self.factors.rounding[0]), columns.plus(self.factors.rounding[1])

    def load(self, size: float, *, sharp: bool = False) -> Load:
        """The load at this size. Raises NotProvedError if the factors are too large."""
        covers = self._covers(size)
        sides = self.factors.sides(covers)
        pairs = list(zip(sides, covers, strict=False))
        load = Load(sides, covers, [side.strain(cover) for side, cover in pairs])
        if load.strain > _NEAR_LIMIT and (sharp or load.strain < 1):
            return Load(sides, covers, [side.strain(cover, sharp=True) for side, cover in pairs])
        return load

    def checked(self, lowered: list[Lowered], size: float) -> Certificate:
        """The certificate of these lowerings. Raises NotProvedError unless these cover the size."""
        rows, columns = lowered[0], lowered[-1]

        def share(of_rows: Cover, of_columns: Cover) -> Upper:
            return schur.square_root(rows.share(of_rows)) * schur.square_root(columns.share(of_columns))

        found = Certificate(rows, columns, share(*self._covers(size)), share(*map(Cover, self.factors.rounding)))
        if not (found.share.values[0] <= 1 and found.pivot_shares.is_finite()):
            raise NotProvedError("The perturbations may reach a singular matrix.")
        return found

    def first_proof(self, load: Load, size: float, levels: list[float], spare: float) -> Certificate | None:
        """The certificate from the first of these levels that gives one."""
        for level in dict.fromkeys(levels):
            if load.strain < level < 1:
                with suppress(NotProvedError):
                    return self.checked(load.lowered(level, spare), size)
        return None

    def _fresh(self, size: float) -> tuple[Certificate | None, float]:
        """A certificate, if one is found, and the strain."""
        try:
            load = self.load(size)
        except NotProvedError:
            return None, math.inf
        least = load.strain * _SLIGHTLY_MORE
        wanted = max(least, _VISIBLE)
        return self.first_proof(load, size, [wanted, math.sqrt(wanted * least), least], spare=1e-3), load.strain

    def certificate(self, size: float) -> Certificate | None:
        """A certificate, or None if none is found. What serves at the limit serves below it."""
        found, strain = self._fresh(size)
        if found is None and strain < 2 and 0 < size <= self.limit:
            at_limit, _ = self._fresh(self.limit)
            with suppress(NotProvedError):
                return at_limit and self.checked([at_limit.rows, at_limit.columns], size)
        return found

    def _sizes_near_limit(self) -> Iterator[float]:
        """The strain is nearly linear in the size, once the perturbations outweigh the rounding errors."""
        scaling = self.factors.scaling
        size = 1 / max(cover.largest() for cover in self.spread.covers(1, scaling.y, scaling.x))
        with suppress(NotProvedError):
            for _ in range(2):
                size /= self.load(size, sharp=True).strain or math.nan
            yield from (size * share for share in _SHARES_OF_ESTIMATE if 0 < size < math.inf)

    @cached
    def limit(self) -> float:
        """The largest size that was found to have a certificate; 0 if none was."""
        if self.spread.structure.nnz == 0:
            return math.inf if self._fresh(0)[0] else 0.0
        return next((size for size in self._sizes_near_limit() if self._fresh(size)[0]), 0.0)
