"""A diagnosis, and its few sentences."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from luqr.answers.witnesses import Proves, Witness
from luqr.answers.wording import as_html, printable
from luqr.lazy.statement import ESTIMATE, RIGOROUS
from luqr.support import display
from luqr.support.audience import either, on
from luqr.uncertainty.system import UncertainSystem, listed

_MOST_ENTRIES = 12  # of a witness that is written out
_DEPENDENT = {
    Proves.ITSELF: "There is an exact dependence among {}.",
    Proves.SOME: "Some matrix within the uncertainty has a dependence among {}.",
    Proves.NONE: "There is a near dependence among {}. That is an estimate.",
}
_VANISHES = {
    Proves.ITSELF: "There are only zeros in {}.",
    Proves.SOME: "Some matrix within the uncertainty has only zeros in {}.",
    Proves.NONE: "The entries of {} are about as small as their errors. That is an estimate.",
}
_NOT_DEFINITE = {
    Proves.ALL: "No matrix within the uncertainty is positive definite, so the errors of the data cannot explain the "
    "failure. The block of {} alone shows that.",
    Proves.ITSELF: "The matrix as given is not positive definite, but the errors of the data may explain that. "
    "The block of {} alone shows that.",
    Proves.SOME: "The errors of the data can make a factorization fail: some matrix within the uncertainty is not "
    "positive definite. The block of {} alone shows that.",
    Proves.NONE: "The block of {} is nearly singular. That is an estimate.",
}


class Inertia(NamedTuple):
    """How many eigenvalues are proved positive, are proved negative, or are undecided."""

    positive: int
    negative: int
    undecided: int


def _number(x: complex) -> str:
    return repr(x).removesuffix(".0").strip("()")


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """What is proved of every matrix within the uncertainty.

    Attributes
    ----------
    rank : each has at least this rank
    inertia : for a Hermitian A, the signs of the eigenvalues of each one that is Hermitian; otherwise None
    shift : for a Hermitian A, each such one is positive definite after this is added to its diagonal; otherwise None
    pivot : the first pivot of LU without pivoting that may vanish, counted from 0; None if none can, or A is not square
    """

    name: str
    system: UncertainSystem
    notes: tuple[str, ...]
    rank: int
    inertia: Inertia | None
    shift: float | None
    pivot: int | None
    _witnesses: tuple[Witness, ...]
    _doubt: str | None

    @property
    def warning(self) -> str | None:
        """Why all of this is only an estimate, or None if it is proved."""
        return self._doubt and f"These numbers are estimates. {self._doubt}"

    @property
    def witness(self) -> np.ndarray | None:
        """A vector v with few nonzeros for which Av vanishes, or vᴴAv is not positive if A is Hermitian; or None."""
        return self._witnesses[0].vector.copy() if self._witnesses else None

    @property
    def witness_kind(self) -> str | None:
        """Whether what the words say of the witness is "rigorous" or an "estimate"."""
        return (RIGOROUS if self._witnesses[0].proves else ESTIMATE) if self._witnesses else None

    @property
    def groups(self) -> list[list[Hashable]]:
        """The columns of each failure that was found, by their labels or counted from 0."""
        columns = self.system.A.labels.columns
        names = range(self.system.A.shape[1]) if columns is None else columns.tolist()
        return [[names[j] for j in np.flatnonzero(witness.vector)] for witness in self._witnesses]

    @property
    def culprits(self) -> list[Hashable]:
        """The columns in which the witness is not zero."""
        return next(iter(self.groups), [])

    def _about_witness(self, witness: Witness) -> list[str]:
        support = np.flatnonzero(witness.vector)
        if len(support) == 1 and not witness.is_form:
            return [_VANISHES[witness.proves].format(listed(self.system.A.labels, support))]
        claim = (_NOT_DEFINITE if witness.is_form else _DEPENDENT)[witness.proves]
        lines = [claim.format(listed(self.system.A.labels, support, _MOST_ENTRIES))]
        if len(support) <= _MOST_ENTRIES:
            weights = ", ".join(map(_number, witness.vector[support].tolist()))
            adjoint = "ᴴ" if self.system.A.is_complex else "ᵀ"
            check = f"v{adjoint}Av" if witness.is_form else "Av"
            lines.append(f"  To check that, compute {check} for v = ({weights}) on those, and zero on the others.")
        return lines

    def _about_rank(self) -> str:
        m, n = self.system.A.shape
        if self.rank == n:
            return f"Every matrix within the uncertainty has the full rank {n}."
        wide = " It has more columns than rows, so they are dependent in any case." * (m < n)
        return f"Every matrix within the uncertainty has a rank of at least {self.rank}, for {n} columns.{wide}"

    def _about_eigenvalues(self, inertia: Inertia) -> str:
        symmetric = "Hermitian" if self.system.A.is_complex else "symmetric"
        if inertia.positive == sum(inertia):
            return f"Every {symmetric} one is positive definite."
        counts = "{} surely positive, {} surely negative and {} undecided".format(*inertia)
        return f"The eigenvalues of each {symmetric} one are {counts}."

    def _remedies(self) -> list[str]:
        lines = []
        if self.shift:
            lines.append(f"Adding {display.up(self.shift)} to the diagonal makes each of them positive definite.")
        elif self._witnesses:
            lines.append("To repair it, drop one column of each dependence, or merge them.")
        if self.pivot is not None:
            safe = "none before it can" if self.pivot else "it is the first entry"
            pivoting = f" Give {on('pivot')} to {either('LU', 'bounds')}." * (self.rank == self.system.A.shape[1])
            lines.append(f"In LU without pivoting, pivot {self.pivot + 1} may vanish; {safe}.{pivoting}")
        elif self.system.A.shape[0] == self.system.A.shape[1]:
            lines.append("In LU without pivoting, no pivot can vanish.")
        return lines

    def lines(self) -> list[str]:
        """The words, one paragraph a line."""
        m, n = self.system.A.shape
        lines = [f"{printable(self.name)} is {m} × {n}.", self.system.assumption, *self.notes, "", self._about_rank()]
        if self.inertia:
            lines.append(self._about_eigenvalues(self.inertia))
        for witness in self._witnesses:
            lines += self._about_witness(witness)
        if not self._witnesses and (self.inertia.positive if self.inertia else self.rank) < n:
            lines.append("No columns were found that fail within this uncertainty, so the doubt may be only luqr's.")
        return [*lines, *self._remedies(), self.warning or "Each statement is proved, unless it is called an estimate."]

    def __repr__(self) -> str:
        return "\n".join(self.lines())

    def _repr_html_(self) -> str:
        return as_html(self.lines())
