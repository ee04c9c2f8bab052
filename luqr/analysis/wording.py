"""An answer: a few plain lines first, then tables; and the same for programs and papers."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any

import numpy as np

from luqr import display, export
from luqr._version import __version__
from luqr.analysis import findings
from luqr.analysis.digits import guarantee, relative_to, summary
from luqr.analysis.question import Question
from luqr.results import Bounds, Interval

FORMAT_VERSION = 1
_FOOTNOTE = (
    "Digits compare each computed factor, as a whole, with the exact one of any A + ΔA. Small entries may have fewer."
)
_SHOWN = 12  # the entries of a solution that the words list


def _numbers(x: Interval) -> dict[str, Any]:
    imaginary = {"imag": np.imag(x.mid).tolist()} if np.iscomplexobj(x.mid) else {}
    return {"mid": np.asarray(x.mid).real.tolist(), "rad": np.asarray(x.rad).tolist(), "kind": x.kind} | imaginary


@dataclass(repr=False)
class Answer:
    """What luqr can say about one matrix.

    Attributes
    ----------
    results, reasons : the bounds of each factorization that exists, and why another does not
    caveats : for a factorization, what its numbers leave out
    singular, verdict : "not singular", "singular" or "not excluded" under the uncertainty, and that as a sentence
    solution : every solution for the right-hand side, if one was given; `labels` names its entries
    """

    name: str
    shape: tuple[int, ...]
    asked: Question
    notes: tuple[str, ...]
    results: dict[str, Bounds] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    caveats: dict[str, str] = field(default_factory=dict)
    singular: str = findings.UNDECIDED
    verdict: str = ""
    solution: Interval | None = None
    labels: tuple[str, ...] = ()
    sensitivity: bool = False

    @property
    def assumption(self) -> str:
        """The perturbation, in words."""
        return self.asked.text

    @cached_property
    def logdet(self) -> Interval | None:
        """log|det(A + ΔA)|, if A is square."""
        square = self.results.values() if len(set(self.shape)) == 1 else []
        return next((b.logdet for b in square if b.full_rank), None)

    def _sentence(self, b: Bounds, factor: str) -> str:
        s, symbol = guarantee(b, factor), b.perturbations.symbol
        if not s["applies"]:
            size = "this uncertainty" if self.asked.W is not None else f"{symbol} = {b.size:.3g}"
            first = f"‖Δ{factor}‖_F ≈ {display.up(relative_to(b, factor, b.first_order(factor)))} ‖{factor}‖_F"
            remedy = self.asked.remedy(b.limit(factor))
            return f"{factor}: no theorem applies at {size}. To first order, which is no guarantee, {first}. {remedy}"
        label = "certified" if b.certified else "an estimate" if b.warning else "rigorous"
        label += ", probabilistic" * ("probabilistic" in s["remarks"])
        promise = f"{display.digits_are(s['digits'])} {'suggested' if b.warning else 'guaranteed'}"
        text = (
            f"{factor}: {promise}. ‖Δ{factor}‖_F ≤ {display.up(s['relative'])} ‖{factor}‖_F by ({s['title']}), {label}."
        )
        if s["digits"] < display.digits(s["relative"]):
            text += f" Rounding has moved the computed {factor} by {display.up(s['rounding'])} ‖{factor}‖_F."
        return text

    def _sensitivity(self, b: Bounds, factor: str) -> dict[str, Any]:
        shares, F = b.influence(factor), b.factorization
        top = np.argsort(-shares.round(9), axis=None, kind="stable")[:3]
        places = zip(*np.unravel_index(top, shares.shape), strict=True)
        most = [{"row": int(i), "column": int(j), "share": float(shares[i, j])} for i, j in places if shares[i, j] > 0]
        return {
            "condition": F.condition(factor),
            "relative_condition": F.condition(factor, "relative"),
            "influence": most,
        }

    def _about(self, key: str, b: Bounds) -> list[str]:
        lines = [self._sentence(b, factor) for factor in b.exponents]
        for factor in b.exponents if self.sensitivity else ():
            s = self._sensitivity(b, factor)
            most = ", ".join(f"({e['row'] + 1}, {e['column'] + 1}) {e['share']:.0%}" for e in s["influence"])
            conditions = f"{s['condition']:.3g} normwise and {s['relative_condition']:.3g} for relative errors"
            lines.append(
                f"{factor} has the condition {conditions} (first order). Entries that matter most: {most or 'none'}."
            )
        order = findings.pivot_order(b) if getattr(b.factorization, "pivot", False) else None
        return [*lines, *filter(None, [order, self.caveats.get(key), b.warning and f"Warning: {b.warning}"])]

    def _about_solution(self, x: Interval) -> list[str]:
        title = "Solution" if len(set(self.shape)) == 1 else "Least-squares solution"
        if not np.isfinite(x.rad).all():
            return [f"{title}: there is no bound at this uncertainty."]
        with np.errstate(all="ignore"):
            shares = np.ravel(np.where(x.rad == 0, 0, x.rad / abs(x.mid)))
        worst, count = int(shares.argmax()), x.mid.size // len(x.mid)
        names = [self.labels[i] if self.labels else f"x{i + 1}" for i in range(len(x.mid)) for _ in range(count)]
        moves = f"can move by {display.up(shares[worst])} times itself" if shares[worst] < math.inf else "may be zero"
        lines = [f"  {_printable(name)} = {text}" for name, text in zip(names[:_SHOWN], x.texts(), strict=False)]
        more = [f"  and {len(names) - _SHOWN} more, which are in the JSON"] if len(names) > _SHOWN else []
        head = f"{title} ({x.kind}): its least certain entry, {_printable(names[worst])}, {moves}."
        return [head, *lines, *more]

    def lines(self) -> list[str]:
        """The words, one paragraph a line."""
        lines = [
            f"{_printable(self.name)} is {self.shape[0]} × {self.shape[1]}.",
            self.verdict,
            self.assumption,
            *self.notes,
            "",
        ]
        lines += [*self._about_solution(self.solution), ""] if self.solution else []
        for key, b in self.results.items():
            lines += [b.title, *(f"  {line}" for line in self._about(key, b))]
        lines += [f"No {key}: {reason}" for key, reason in self.reasons.items()]
        lines += [f"log|det| = {self.logdet.texts()[0]}, rigorous."] if self.logdet else []
        return [*lines, "", _FOOTNOTE]

    def words(self) -> str:
        """The answer without its tables."""
        return "\n".join(self.lines())

    def __repr__(self) -> str:
        return "\n\n".join([self.words(), *map(repr, self.results.values())])

    def _repr_html_(self) -> str:
        tables = "".join(
            f"<details><summary>All bounds for {escape(k)}</summary>{b._repr_html_()}</details>"
            for k, b in self.results.items()
        )
        style = "margin:0 0 0 {}em;min-height:.6em;word-break:normal;overflow-wrap:break-word"
        words = "".join(
            f'<p style="{style.format(1.5 * line.startswith(" "))}">{display.prose(line.strip())}</p>'
            for line in self.lines()
        )
        return f'<div class="tex2jax_ignore mathjax_ignore">{words}{tables}</div>'

    def to_json(self) -> str:
        """Strict JSON, in which an infinite number is null. The format is in docs/formats.md."""
        parts: dict[str, Any] = {key: {"exists": False, "reason": reason} for key, reason in self.reasons.items()}
        for key, b in self.results.items():
            factors = {factor: summary(b, factor) for factor in b.exponents}
            for factor, found in factors.items():
                found |= {} if found["applies"] else {"first_order": b.first_order(factor)}
                found |= self._sensitivity(b, factor) if self.sensitivity else {}
            parts[key] = {
                "exists": True,
                "perturbation": b.perturbations.text,
                "size": b.size,
                "certified": b.certified,
            }
            parts[key] |= {
                "warning": b.warning,
                "caveat": self.caveats.get(key),
                "factors": factors,
                "bounds": b.records(),
            }
            if getattr(b.factorization, "pivot", False):
                parts[key] |= {"perm": b.factorization.perm.tolist(), "pivots_stable": b.pivots_stable}
        document = {"format_version": FORMAT_VERSION, "luqr": __version__, "name": self.name, "shape": self.shape}
        document |= {
            "assumption": self.assumption,
            "notes": self.notes,
            "singular": self.singular,
            "verdict": self.verdict,
        }
        document |= {name: x and _numbers(x) for name, x in (("solution", self.solution), ("logdet", self.logdet))}
        return export.json_text(document | {"factorizations": parts})

    def to_csv(self) -> str:
        """Every bound, one a row."""
        rows = [
            {"format_version": FORMAT_VERSION, "matrix": self.name, "factorization": key, "size": b.size} | record
            for key, b in self.results.items()
            for record in b.records()
        ]
        return export.csv_text(list(rows[0]), [list(row.values()) for row in rows])

    def to_latex(self) -> str:
        """The best bound on each factor, as a tabular for a paper."""
        rows = []
        for key, b in self.results.items():
            for k, factor in enumerate(b.exponents):
                s, number = guarantee(b, factor), export.latex_number
                kind = ", ".join([s["kind"], *({"probabilistic"} & set(s["remarks"]))])
                source = f"({s['title']})" if s["title"][0].isdigit() else s["title"].removesuffix(f" {factor}")
                cells = [s["digits"] if s["digits"] < math.inf else "all", source, kind]
                row = [key * (k == 0), export.Latex(f"${factor}$"), number(display.up(s["relative"]))]
                rows.append(row + (cells if s["applies"] else ["--", "none applies", ""]))
        header = ["Factorization", export.Latex("Factor $X$"), export.Latex(r"$\|\Delta X\|_F / \|X\|_F \le$")]
        return export.latex_text([*header, "Digits", "Bound", "Kind"], rows, self.name)


def _printable(text: str) -> str:
    return text if text.isprintable() else repr(text)
