"""One style for every figure. Lines differ in marker and dashes as well as colour, so that grey print works."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.figure import Figure

from luqr.export import write_whole

_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#882255")
WORST = "#CC79A7"
_SOURCES = {  # the first pattern that a label holds decides
    "worst|breakdown|real error": WORST,
    "yours": "#882255",
    "first order": "#0072B2",
    "Chang": "#D55E00",
    r"Li–Wei|\([34]\.\d+\)": "#000000",
    "luqr|best|rigorous": "#009E73",
}
_MARKERS, _DASHES = "os^Dv<>PX", ("-", "--", ":", "-.")
_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}


class Picture(Figure):
    """A figure that shows itself in Jupyter, on white, without pyplot."""

    def encoded(self, kind: str = "png", dpi: int = 150) -> bytes:
        """The bytes of a PNG or PDF file. They hold no date, so that a rebuild changes nothing."""
        out = io.BytesIO()
        with mpl.style.context(["default", _SETTINGS]):
            self.savefig(out, format=kind, dpi=dpi, metadata={"CreationDate": None} if kind == "pdf" else None)
        return out.getvalue()

    def write(self, stem: Path) -> None:
        """Write STEM.png and STEM.pdf."""
        for kind in ("png", "pdf"):
            write_whole(stem.with_name(f"{stem.name}.{kind}"), self.encoded(kind))

    def _repr_png_(self) -> bytes:
        return self.encoded(dpi=90)

    def __repr__(self) -> str:
        return f"<Figure: {self.get_suptitle()}>"


@contextmanager
def figure(
    panels: int = 1, columns: int = 4, height: float = 2.9, **options: Any
) -> Iterator[tuple[Picture, list[Any]]]:
    """A figure and its axes, to be drawn inside the `with`. The user's own matplotlib settings stay untouched."""
    columns = min(columns, panels)
    rows = -(-panels // columns)
    with mpl.style.context(["default", _SETTINGS]):
        fig = Picture(figsize=(6.4 if columns == 1 else 9.6, height * rows + 0.6), layout="constrained")
        axes = list(fig.subplots(rows, columns, squeeze=False, **options).flat)
        for unused in axes[panels:]:
            unused.remove()
        yield fig, axes[:panels]


def line(k: int) -> dict[str, Any]:
    """The look of the k-th line."""
    return {"color": _COLOURS[k % 9], "marker": _MARKERS[k % 9], "linestyle": _DASHES[k % 4]}


def bound(label: str, k: int) -> dict[str, Any]:
    """The look of the k-th line, which shows a bound. Its colour says whose it is, in every figure alike."""
    colour = next((colour for pattern, colour in _SOURCES.items() if re.search(pattern, label)), None)
    return line(k) | ({"color": colour} if colour else {})


def legend(fig: Figure, *axes: Any, columns: int = 4) -> None:
    """One legend under the figure, for the lines of these axes."""
    entries = {label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    if entries:
        fig.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns, handlelength=3)


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")
