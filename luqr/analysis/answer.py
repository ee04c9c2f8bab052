"""How many digits of the factors of this matrix can be believed? In words first, then in tables."""

import warnings
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from luqr import display, export
from luqr._version import __version__
from luqr.analysis.question import question
from luqr.arithmetic.balls import Ball, ball, precision, round_up
from luqr.arithmetic.entries import Entries
from luqr.arithmetic.midrad import MidRad
from luqr.errors import AccuracyWarning, InputError, NeedsPivotingError, NoFactorizationError, TooLargeError
from luqr.factorizations import checks
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.results import Bounds

FORMAT_VERSION = 1
FACTORIZATIONS = ("LU", "QR", "Cholesky")


def _norm_from_below(b: Bounds, factor: str) -> Ball:
    with b.quantities.arithmetic.working():
        return ball(MidRad.of(b.factors.arrays[factor]).least_norm(), b.exponents[factor])


def _guarantee(b: Bounds, factor: str) -> dict[str, Any]:
    best = b.best(factor)
    with precision(128):
        relative = best.value and round_up(ball(best.value) / _norm_from_below(b, factor))
    digits = display.digits(relative)
    found = {"bound": best.name, "applies": best.applies, "value": best.value, "relative": relative, "digits": digits}
    return found | {"remarks": list(best.remarks), "title": best.title}


def summary(b: Bounds, factor: str) -> dict[str, Any]:
    """The best rigorous bound on one factor, that over ‖factor‖_F, the digits that it guarantees, and its limit."""
    return _guarantee(b, factor) | {"limit": b.best(factor).limit}


def entry_digits(b: Bounds, factor: str) -> np.ndarray | None:
    """−log₁₀(E/|factor|), the digits guaranteed in each entry: inf if it cannot move, 0 if none is."""
    if (E := b.entrywise[factor]) is None:
        return None
    with np.errstate(all="ignore"):
        return np.where(E == 0, np.inf, np.maximum(-np.log10(E / abs(b.factorization.factor(factor))), 0))


def _sentence(b: Bounds, factor: str) -> str:
    s, symbol = _guarantee(b, factor), b.perturbations.symbol
    if not s["applies"]:
        limit = display.down(b.limit(factor))
        return f"{factor}: no theorem applies at {symbol} = {b.size:.3g}. One would for {symbol} < {limit}."
    digits = display.digits_are(s["digits"])
    label = "certified" if b.certified else "an estimate" if b.warning else "rigorous"
    label += ", probabilistic" * ("probabilistic" in s["remarks"])
    promise = "suggested" if b.warning else "guaranteed"
    inequality = f"‖Δ{factor}‖_F ≤ {display.up(s['relative'])} ‖{factor}‖_F"
    return f"{factor}: {digits} {promise}. {inequality} by ({s['title']}), {label}."


@dataclass(repr=False)
class Answer:
    """`results` holds the bounds of each factorization that exists, and `reasons` says why another does not."""

    name: str
    shape: tuple[int, ...]
    assumption: str
    notes: tuple[str, ...]
    results: dict[str, Bounds]
    reasons: dict[str, str]

    def words(self) -> str:
        """The answer without its tables."""
        name = self.name if self.name.isprintable() else repr(self.name)
        lines = [f"{name} is {self.shape[0]} × {self.shape[1]}.", *self.notes, self.assumption, ""]
        for b in self.results.values():
            lines += [b.title, *(f"  {_sentence(b, factor)}" for factor in b.exponents)]
            lines += [f"  Warning: {b.warning}"] if b.warning else []
        lines += [f"No {key}: {reason}" for key, reason in self.reasons.items()]
        return "\n".join(
            [
                *lines,
                "",
                "Digits compare the exact factors of A and A + ΔA, each as a whole. Small entries may have fewer.",
            ]
        )

    def __repr__(self) -> str:
        return "\n\n".join([self.words(), *map(repr, self.results.values())])

    def _repr_html_(self) -> str:
        tables = "".join(
            f"<details><summary>All bounds for {escape(k)}</summary>{b._repr_html_()}</details>"
            for k, b in self.results.items()
        )
        words = f'<pre style="white-space:pre-wrap">{escape(self.words())}</pre>'
        return f'<div class="tex2jax_ignore mathjax_ignore">{words}{tables}</div>'

    def to_json(self) -> str:
        """Strict JSON, in which an infinite number is null. The format is in docs/formats.md."""
        parts: dict[str, Any] = {key: {"exists": False, "reason": reason} for key, reason in self.reasons.items()}
        for key, b in self.results.items():
            parts[key] = {
                "exists": True,
                "perturbation": b.perturbations.text,
                "size": b.size,
                "certified": b.certified,
                "warning": b.warning,
                "factors": {factor: summary(b, factor) for factor in b.exponents},
                "bounds": b.records(),
            } | ({"perm": b.factorization.perm.tolist()} if key == "LU of PA" else {})
        document = {"format_version": FORMAT_VERSION, "luqr": __version__, "name": self.name, "shape": self.shape}
        document |= {"assumption": self.assumption, "notes": self.notes, "factorizations": parts}
        return export.json_text(document)

    def to_csv(self) -> str:
        """Every bound, one a row."""
        rows = [
            {"format_version": FORMAT_VERSION, "matrix": self.name, "factorization": key, "size": b.size} | record
            for key, b in self.results.items()
            for record in b.records()
        ]
        return export.csv_text(list(rows[0]), [list(row.values()) for row in rows])

    def to_latex(self) -> str:
        """The best bound on each factor, as a tabular."""
        rows = [
            [
                self.name,
                key,
                factor,
                s["title"],
                display.up(s["relative"]),
                s["digits"],
                ", ".join(["estimate" if b.warning else "rigorous", *s["remarks"]]),
            ]
            for key, b in self.results.items()
            for factor in b.exponents
            for s in [_guarantee(b, factor)]
        ]
        return export.latex_text(
            ["matrix", "factorization", "factor", "bound", "relative bound", "digits", "kind"], rows
        )


def _answers(b: Bounds) -> bool:
    return not b.warning and all(b.best(factor).applies for factor in b.exponents)


def answer(
    A: ArrayLike,
    *,
    absolute: float | None = None,
    relative: float | None = None,
    digits: float | None = None,
    precision: str | None = None,
    pivot: bool = False,
    certified: bool = False,
    only: str | None = None,
    name: str = "A",
    notes: tuple[str, ...] = (),
) -> Answer:
    """Bounds for each of LU, QR and Cholesky that A has, or for `only` one of them.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame
    absolute, relative, digits, precision : the perturbation, as at most one of: ‖ΔA‖_F; the relative error of each
        entry; its correct digits; or the rounding errors of "half", "single" or "double" precision
    pivot : whether LU pivots. If LU needs pivoting, it is used and said.
    certified : whether no step may be probabilistic
    only : "LU", "QR" or "Cholesky"
    name, notes : what the answer calls the matrix, and lines to show under that

    Returns
    -------
    Answer

    Examples
    --------
    >>> list(luqr.answer([[4, 1], [1, 3]], digits=6).results)
    ['LU', 'QR', 'Cholesky']
    """
    asked, A = question(absolute, relative, digits, precision), Entries.of(A, checks.matrix(A))
    if only not in (None, *FACTORIZATIONS):
        raise InputError(f"Unknown factorization {only!r}. Choose from {', '.join(FACTORIZATIONS)}.")
    found = Answer(name, A.values.shape, asked.text, notes, {}, {})
    builders: dict[str, Any] = {"LU": LU, "LU of PA": partial(LU, pivot=True), "QR": QR, "Cholesky": Cholesky}
    for key, build in builders.items():
        if only not in (None, key.split()[0]) or (key == "LU" and pivot):
            continue
        if (
            key == "LU of PA"
            and not pivot
            and (len(set(found.shape)) > 1 or ("LU" in found.results and _answers(found.results["LU"])))
        ):
            continue
        try:
            F = build(A)
        except TooLargeError:
            raise
        except InputError as error:
            found.reasons[key] = error.cause if isinstance(error, NeedsPivotingError) else str(error)
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            found.results[key] = asked.bounds(F, certified)
        if warning := found.results[key].warning:
            warnings.warn(warning, AccuracyWarning, stacklevel=2)
    if not found.results:
        raise NoFactorizationError(" ".join(f"No {key}: {reason}" for key, reason in found.reasons.items()))
    return found
