"""A diagnosis, and its few sentences."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from luqr._version import __version__
from luqr.answers.failures import NEARLY, Around, Examination, Inertia, Symmetry
from luqr.answers.stated.system import what_was_read
from luqr.answers.witnesses import Proves, Witness, proved_first
from luqr.arithmetic.arrays.entries import Labels
from luqr.arithmetic.dense import adjoint
from luqr.inputs.labels import listed
from luqr.lazy.statement import ESTIMATE, RIGOROUS
from luqr.support import display, export
from luqr.support.audience import either, on, position
from luqr.support.display import as_html
from luqr.support.floating import doubt_about_mode, quiet
from luqr.uncertainty.limits import InBall

FORMAT_VERSION = 1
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
# What a reader can check of a form and of a dependence: for errors in each entry, and for errors in the norm.
_CHECKS = {
    (True, Proves.ALL): ("vᵀAv + |v|ᵀW|v| ≤ 0", "vᵀAv + δvᵀv ≤ 0"),
    (True, Proves.ITSELF): ("vᵀAv ≤ 0",) * 2,
    (True, Proves.SOME): ("vᵀAv − |v|ᵀW|v| ≤ 0", "vᵀAv − δvᵀv ≤ 0"),
    (True, Proves.NONE): ("vᵀAv is small",) * 2,
    (False, Proves.ITSELF): ("Av = 0",) * 2,
    (False, Proves.SOME): ("|Av| ≤ W|v|", "‖Av‖₂ ≤ δ‖v‖₂"),
    (False, Proves.NONE): ("Av is small",) * 2,
}
_DIFFER = {
    Symmetry.BY_ROUNDING: "Its triangles differ by no more than rounding errors.",
    Symmetry.WITHIN_UNCERTAINTY: "Its triangles differ by no more than the uncertainty and rounding errors.",
    Symmetry.NEARLY: f"Its triangles differ by less than {NEARLY:.0%} of the diagonal, so it may be meant to be.",
    Symmetry.NONE: "",
}


def _number(x: complex) -> str:
    return str(x).removesuffix(".0").strip("()")


def _named(labels: Labels, columns: Iterable[int]) -> list[Hashable]:
    return [int(j) if labels.columns is None else labels.columns.tolist()[j] for j in columns]


class _Words:
    """The sentences on an examination."""

    def __init__(self, found: Examination) -> None:
        self.found = found
        self.labels = found.A.labels
        self.symmetric = "Hermitian" if found.A.is_complex else "symmetric"

    def witness(self, witness: Witness) -> list[str]:
        support = np.flatnonzero(witness.vector)
        if len(support) == 1 and not witness.is_form:
            return [_VANISHES[witness.proves].format(listed(self.labels, support))]
        claim = (_NOT_DEFINITE if witness.is_form else _DEPENDENT)[witness.proves]
        lines = [claim.format(listed(self.labels, support, _MOST_ENTRIES))]
        if len(support) <= _MOST_ENTRIES:
            weights = ", ".join(map(_number, witness.vector[support].tolist()))
            check = _CHECKS[witness.is_form, witness.proves][isinstance(self.found.whole.limits, InBall)]
            check = check.replace("vᵀ", "vᴴ") if self.found.A.is_complex else check
            errors = " W holds the largest error of each entry." * ("W" in check)
            lines.append(f"  To check: {check} for v = ({weights}) on those, and zero on the others.{errors}")
        return lines

    def rank(self) -> str:
        (m, n), rank = self.found.A.shape, self.found.rank
        if rank == n:
            return f"Every matrix within the uncertainty has the full rank {n}."
        wide = " It has more columns than rows, so they are dependent in any case." * (m < n)
        return f"Every matrix within the uncertainty has a rank of at least {rank}, for {n} columns.{wide}"

    def symmetry(self, symmetry: Symmetry) -> str:
        if symmetry == Symmetry.EXACT:
            return f"It is {self.symmetric}."
        X = self.found.A.values
        if np.array_equal(X, adjoint(X)):
            return f"It is {self.symmetric} to the last bit of double precision."
        mean = f"For the definiteness of the mean of its triangles, give {on('symmetrize')}." * (
            not self.found.readings
        )
        return f"It is not {self.symmetric}. {_DIFFER[symmetry]}{mean}".strip()

    def eigenvalues(self, reading: Around) -> str:
        if reading.is_definite:
            return f"Every {self.symmetric} one is positive definite."
        counts = "{} surely positive, {} surely negative and {} undecided".format(*reading.inertia)
        text = f"The eigenvalues of each {self.symmetric} one are {counts}."
        if reading.semidefinite_rank is not None:
            text += f" As it is given, it is positive semidefinite, of rank {reading.semidefinite_rank}."
        if reading.inertia.negative and reading.units.are_alike:
            least = np.ldexp(reading.spectrum.values[0], -reading.units.exponents)
            text += f" The least is about {least:.3g}, which is an estimate."
        return text

    def definiteness(self, shift: float | None) -> list[str]:
        found = self.found
        names_by_text = defaultdict(list)
        for name, reading in found.readings.items():
            names_by_text[self.eigenvalues(reading)].append(name)
        lines = [f"From {'; and from '.join(names)}: " * any(names) + text for text, names in names_by_text.items()]
        if found.failing is None:
            return lines
        if found.failing and found.forms:
            lines.append(f"In what follows on definiteness, A is the {self.symmetric} matrix from {found.failing}.")
        lines += [line for witness in found.forms for line in self.witness(witness)]
        doubtful = found.A.shape[1] - found.readings[found.failing].inertia.positive
        if 0 < len(found.forms) < doubtful:
            lines.append(f"There may be more such blocks, since {doubtful} eigenvalues are not proved positive.")
        each = "each of them" + ", from either triangle," * (len(found.readings) > 1)
        return [*lines, f"Adding {display.up(shift or 0)} to the diagonal makes {each} positive definite."]

    def dependences(self, redundant: list[int]) -> list[str]:
        found = self.found
        n = found.A.shape[1]
        lines = [line for witness in found.dependences for line in self.witness(witness)]
        if 0 < len(found.dependences) < n - found.rank:
            lines.append(f"That is {len(found.dependences)} of up to {n - found.rank} dependences.")
        if 0 < len(redundant) < n:
            columns = listed(self.labels, redundant, n)
            lines.append(f"To repair it, drop {columns}. The other columns are proved to have full rank.")
        if (found.rank < n or found.failing is not None) and not (found.dependences or found.forms):
            lines.append(
                "No columns were found that fail within this uncertainty. Perhaps none do, but that is not proved."
            )
        return lines

    def pivot(self) -> list[str]:
        (m, n), pivot = self.found.A.shape, self.found.pivot
        if pivot is None:
            return ["In LU without pivoting, no pivot can vanish."] * (m == n)
        safe = "none before it can" if pivot else "it is the first entry"
        pivoting = f" Give {on('pivot')} to {either('LU', 'bounds')}." * (self.found.rank == n)
        return [f"In LU without pivoting, pivot {position(pivot)} may vanish; {safe}.{pivoting}"]


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """What is proved of every matrix within the uncertainty.

    Attributes
    ----------
    rank : each has at least this rank
    symmetric : whether A is exactly symmetric or Hermitian; None if it is not square
    inertia : the signs of the eigenvalues of each Hermitian one; None unless A is Hermitian, or nearly so. If its
        triangles differ, this is for the upper one, or for their mean after `symmetrize`.
    shift : each such one is positive definite after this is added to its diagonal, whichever triangle is read
    pivot : the first pivot of LU without pivoting that may vanish, counted from 0; None if none can, or A is not square
    groups : the columns of each failure that was found, by their labels or counted from 0
    redundant : columns without which the others have full rank; none if `shift` is the repair
    warning : why all of this is only an estimate, or None if it is proved
    """

    name: str
    shape: tuple[int, int]
    rank: int
    symmetric: bool | None
    inertia: Inertia | None
    shift: float | None
    pivot: int | None
    groups: list[list[Hashable]]
    redundant: list[Hashable]
    warning: str | None
    _witnesses: tuple[Witness, ...]
    _lines: tuple[str, ...]

    @staticmethod
    @quiet
    def of(found: Examination, name: str, notes: tuple[str, ...]) -> Diagnosis:
        """Take all the findings, and put them into words."""
        (m, n), labels, words = found.A.shape, found.A.labels, _Words(found)
        readings = list(found.readings.values())
        shift = max((reading.shift for reading in readings), default=None)
        redundant = found.redundant if found.rank < n and found.failing is None else []
        doubt = doubt_about_mode()
        warning = doubt and f"These numbers are estimates. {doubt}"
        lines = [what_was_read(name, found.whole.A), found.whole.uncertainty.text, *notes, "", words.rank()]
        lines += [] if found.symmetry is None else [words.symmetry(found.symmetry)]
        lines += [*words.definiteness(shift), *words.dependences(redundant), *words.pivot()]
        witnesses = proved_first([*found.forms, *found.dependences])
        return Diagnosis(
            name=name,
            shape=(m, n),
            rank=found.rank,
            symmetric=None if found.symmetry is None else found.symmetry == Symmetry.EXACT,
            inertia=readings[0].inertia if readings else None,
            shift=shift,
            pivot=found.pivot,
            groups=[_named(labels, np.flatnonzero(witness.vector)) for witness in witnesses],
            redundant=_named(labels, redundant),
            warning=warning,
            _witnesses=tuple(witnesses),
            _lines=(*lines, warning or "Each statement is proved, unless it is called an estimate."),
        )

    @property
    def witness(self) -> np.ndarray | None:
        """A vector v with few nonzeros for which Av vanishes, or vᴴAv is not positive if A is Hermitian; or None."""
        return self._witnesses[0].vector.copy() if self._witnesses else None

    @property
    def witness_kind(self) -> str | None:
        """Whether what the words say of the witness is "rigorous" or an "estimate"."""
        return (RIGOROUS if self._witnesses[0].proves else ESTIMATE) if self._witnesses else None

    @property
    def culprits(self) -> list[Hashable]:
        """The columns in which the witness is not zero."""
        return next(iter(self.groups), [])

    def lines(self) -> list[str]:
        """The words, one paragraph a line."""
        return list(self._lines)

    def to_json(self) -> str:
        """Strict JSON, with a key for each attribute. The format is in docs/formats.md."""
        document = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        document |= {"inertia": self.inertia and self.inertia._asdict(), "culprits": self.culprits}
        vector = self.witness
        entries = None if vector is None else [x if isinstance(x, float) else _number(x) for x in vector.tolist()]
        document |= {"witness": entries, "witness_kind": self.witness_kind, "words": repr(self)}
        return export.json_text({"format_version": FORMAT_VERSION, "luqr": __version__} | document)

    def __repr__(self) -> str:
        return "\n".join(self._lines)

    def _repr_html_(self) -> str:
        return as_html(self.lines())
