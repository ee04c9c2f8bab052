"""A sparse matrix with its factors, in the order and the scale in which the user sees them."""

from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array

from luqr import display
from luqr.arithmetic.arrays.entries import Labels
from luqr.arithmetic.arrays.sparse_entries import SparseEntries
from luqr.errors import UnknownBoundError
from luqr.floating import ModeWatch, quiet
from luqr.perturbations import Ordering
from luqr.sparse.factors import SparseFactors


class HeldSparse(ModeWatch):
    """Every array that it hands out is a copy. A subclass sets `title`, and calls `_hold` once it has the factors."""

    title: ClassVar[str]
    labels = Labels()
    caveat: str | None = None

    def _hold(self, given: SparseEntries, rows: np.ndarray, columns: np.ndarray, factors: SparseFactors) -> None:
        self._given = given
        self._rows = rows
        self._columns = columns
        self.shape = given.shape
        self.ordering = Ordering(rows, columns)
        self.scaled_factors = factors

    @property
    def exponents(self) -> dict[str, int]:
        """The bounds are put in the scale of A entry by entry, so no power of two is left."""
        return dict.fromkeys(self.scaled_factors.triangles, 0)

    def require_factor(self, name: str) -> None:
        """Raise unless the factorization has this factor."""
        if name not in self.exponents:
            raise UnknownBoundError(f"There is no factor {name!r} here. Choose from {', '.join(self.exponents)}.")

    @quiet
    def factor(self, name: str) -> csr_array:
        """A copy of one factor. An entry beyond the range of doubles is infinite."""
        self.require_factor(name)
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

    def _page(self) -> display.Page:
        n = self.shape[0]
        rows = [
            [name, f"{n:,} × {n:,}", f"{np.count_nonzero(X):,}"] for name, X in self.scaled_factors.triangles.items()
        ]
        notes = [note for note in (self.caveat, "Bounds: .relative(…), .within(…), .varying(…)") if note]
        title = f"{self.title}, {n:,} × {n:,} with {len(self._given.rows):,} entries"
        return display.Page(title, ["factor", "shape", "entries"], rows, notes)

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()
