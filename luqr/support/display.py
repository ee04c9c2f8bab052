"""Numbers rounded to the safe side, and small tables as text and as HTML."""

import itertools
import math
import re
import sys
import unicodedata
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, localcontext
from html import escape

_LETTERS = {"Δ": "d", "δ": "delta", "ε": "eps", "γ": "gamma", "ρ": "rho", "κ": "kappa", "ζ": "zeta", "φ": "phi"}
_LETTERS |= {"η": "eta", "τ": "tau", "λ": "lambda"}
_RELATIONS = {"‖": "||", "≤": "<=", "≥": ">=", "≈": "~", "±": "+/-", "…": "...", "\u0303": "~"}
_OPERATIONS = {"×": "x", "−": "-", "–": "-", "√": "sqrt", "·": "*", "⊗": "(x)"}
_SCRIPTS = {"⁻": "^-", "¹": "1", "²": "^2", "³": "^3", "⁴": "^4", "₁": "_1", "₂": "_2", "ᵀ": "^T", "†": "^+", "⁺": "^+"}
_ACCENTS = dict.fromkeys(map(chr, range(0x300, 0x370)), "")
_ASCII = str.maketrans(_ACCENTS | _LETTERS | _RELATIONS | _OPERATIONS | _SCRIPTS)
MATRIX = "      "  # how a row of a matrix is indented in a text
SUBSCRIPT = re.compile(r"(?<![A-Za-z]{2})(?<=\S)_(\{[^{}]*\}|[^\W_](?![A-Za-z]))")


def has_symbols(text: str) -> bool:
    """Whether it is mathematics, in which an underscore starts a subscript."""
    return bool(re.search(r"[Α-ω‖≤≥⊗⁻ᵀ₁₂−]|\b(D_[LUre]|Y_[LU]|[GH]_R)\b", text))


def _rounded(x: float | Decimal, rounding: str) -> str:
    if x == 0 or not math.isfinite(x):
        return f"{x:g}"
    mantissa, exponent = f"{Context(prec=3, rounding=rounding).plus(Decimal(x)):.2e}".split("e")
    return f"{mantissa}e{int(exponent):+03d}"


def up(x: float) -> str:
    """Three digits, rounded up: a printed bound is still a bound."""
    return _rounded(x, ROUND_CEILING)


def down(x: float) -> str:
    """Three digits, rounded down: a printed limit is still admitted."""
    return _rounded(x, ROUND_FLOOR)


def assumed(x: float) -> str:
    """The size of a perturbation in three digits. It is rounded down, so that no more is claimed than was covered."""
    nearest = f"{x:.3g}"
    return nearest if float(nearest) <= x or not math.isfinite(x) else f"{float(down(x)):.3g}"


def digits(relative: float) -> float:
    """⌊−log₁₀⌋ of a relative error, and at least 0."""
    if relative == 0:
        return math.inf
    return -Decimal(relative).next_minus().adjusted() - 1 if relative < 1 else 0


def plural(count: int, noun: str) -> str:
    """The noun in the form that follows this count."""
    return noun if count == 1 else f"{noun}s"


def digits_are(count: float) -> str:
    """The start of a sentence."""
    return {0: "no digit is", 1: "1 digit is", math.inf: "every digit is"}.get(count, f"{count} digits are")


def interval(mid: complex, rad: float) -> str:
    """mid ± rad in one notation and to one last place. The radius also covers the rounding of the printed mid."""
    parts = [mid.real, mid.imag] if isinstance(mid, complex) else [mid.real]
    if not (rad < math.inf and all(map(math.isfinite, parts))):
        return f"{mid:.6g} ± inf"
    with localcontext(Context(prec=2000)):
        exact, radius = list(map(Decimal, parts)), Decimal(rad)
        leading = max(radius, *map(abs, exact)).adjusted()
        last = radius.adjusted() - 2 if rad else min(int(x.normalize().as_tuple().exponent) for x in exact)
        power = 0 if -5 < leading < 6 else leading
        unit = Decimal(1).scaleb(min(max(last, leading - 16), power))
        rounded = [x.quantize(unit) + 0 for x in exact]
        radius += sum(abs(x - y) for x, y in zip(rounded, exact, strict=True))
        texts = [
            f"{x.quantize(unit, ROUND_CEILING).scaleb(-power):f}{f'e{power:+03d}' if power else ''}"
            if x or rad
            else "0"
            for x in (*rounded, radius)
        ]
    imaginary = "".join(f"{'' if text.startswith('-') else '+'}{text}i" for text in texts[1:-1])
    return f"{texts[0]}{imaginary} ± {texts[-1]}"


def prose(text: str) -> str:
    """Text as HTML that wraps between words, and never within a number or a timing."""
    return re.sub(r"\S*\de[+-]\d\S*( s\b)?", r'<span style="white-space:nowrap">\g<0></span>', escape(text))


def printable(text: str) -> str:
    """A user's text, with any control characters spelled out."""
    return text if text.isprintable() else repr(text)


def as_html(lines: list[str]) -> str:
    """Paragraphs, and rows of matrices, with all text escaped."""
    style = "margin:0 0 0 {}em;min-height:.6em;word-break:normal;overflow-wrap:break-word"
    parts = []
    for is_matrix, group in itertools.groupby(lines, lambda line: line.startswith(MATRIX)):
        if is_matrix:
            rows = escape("\n".join(line.removeprefix(MATRIX) for line in group))
            parts.append(f'<pre style="margin:.2em 0 .4em 3em;white-space:pre;overflow-x:auto">{rows}</pre>')
        else:
            parts += [
                f'<p style="{style.format(1.5 * line.startswith(" "))}">{prose(line.strip())}</p>' for line in group
            ]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def seconds(x: float) -> str:
    """A timing, in the one form that the notebook tests ignore."""
    return f"{x:.1e} s"


def spell_out(error: UnicodeError) -> tuple[str, int]:
    """The handler for what a console cannot encode: symbols in ASCII, letters without accents, and escapes at worst."""
    assert isinstance(error, UnicodeEncodeError)
    text = unicodedata.normalize("NFD", error.object[error.start : error.end]).translate(_ASCII)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _as_shown(cell: str) -> str:
    """Text as such a console will show it, so that columns stay aligned."""
    if getattr(sys.stdout, "errors", None) != "luqr":
        return cell
    return cell.encode(sys.stdout.encoding, "luqr").decode(sys.stdout.encoding)


def _with_subscripts(html: str) -> str:
    return SUBSCRIPT.sub(lambda found: f"<sub>{found[1].strip('{}')}</sub>", html) if has_symbols(html) else html


def _cell(tag: str, text: str) -> str:
    """A cell as HTML. Only sentences wrap, since a browser would break 2.25e-10 at its minus sign."""
    style = "text-align:left;" + ("white-space:nowrap" if len(text) < 30 else "min-width:18em")
    html = _with_subscripts(prose(text) if " " in text else escape(text))
    kind = ' class="words"' * (" " in text)
    return f'<{tag}{kind} style="{style}">{html}</{tag}>'


@dataclass
class Page:
    """A title, a table and notes. The HTML sets no colour, so it suits light and dark themes.

    A reader sees `symbols` in place of the names in the header that have one, and a program gets the names.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    symbols: dict[str, str] = field(default_factory=dict)

    def shown(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows as a reader sees them, without the columns that are empty."""
        keep = [j for j in range(len(self.header)) if any(row[j] for row in self.rows)]
        header = [self.symbols.get(self.header[j], self.header[j]) for j in keep]
        return header, [[row[j] for j in keep] for row in self.rows]

    def _filled(self) -> list[list[str]]:
        header, rows = self.shown()
        return [header, *rows] if header else []

    def text(self) -> str:
        """Aligned columns, never truncated."""
        table = [list(map(_as_shown, row)) for row in self._filled()]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        return "\n".join(line for line in (self.title, *lines, *self.notes) if line)

    def html(self) -> str:
        """The same, with all text escaped."""
        lines = []
        for k, row in enumerate(self._filled()):
            tag = "td" if k else "th"
            lines.append(f"<tr>{''.join(_cell(tag, text) for text in row)}</tr>")
        head, body = "".join(lines[:1]), "".join(lines[1:])
        table = f'<table style="margin-left:0"><thead>{head}</thead><tbody>{body}</tbody></table>'
        notes = "".join(f"<p>{_with_subscripts(prose(note))}</p>" for note in self.notes)
        title = _with_subscripts(escape(self.title))
        return f'<div style="overflow-x:auto"><p><b>{title}</b></p>{table}{notes}</div>'

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return self.html()


class Paged:
    """An object that shows itself as its `page`."""

    def page(self) -> Page:
        """The table that a notebook shows."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.page().text()

    def _repr_html_(self) -> str:
        return self.page().html()
