"""One style for every figure. Lines differ in marker and dashes as well as colour, so that grey print works."""

import io
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import TypedDict

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from luqr.support.export import write_whole

_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#882255")
WORST = "#CC79A7"
_SOURCES = {  # the first pattern that a label holds decides
    "worst|breakdown|real error": WORST,
    "yours": "#882255",
    "first order": "#0072B2",
    "Chang": "#D55E00",
    "^Barrlund|^Sun 1995": "#E69F00",
    "^Sun": "#56B4E9",
    r"Li–Wei|\([34]\.\d+\)": "#000000",
    "luqr|best|rigorous": "#009E73",
}
_YOURS = ("#882255", "#E69F00", "#56B4E9", "#D55E00", "#332288", "#999933")
_MOST_TICKS = 10
_LONGEST_LABEL = 32  # characters in a line of the legend, for the name of a reader's bound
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
    panels: int = 1,
    columns: int = 4,
    height: float = 2.9,
    *,
    sharey: bool = False,
    width_ratios: Sequence[float] | None = None,
) -> Iterator[tuple[Picture, list[Axes]]]:
    """A figure and its axes, to be drawn inside the `with`. The user's own matplotlib settings stay untouched."""
    columns = min(columns, panels)
    rows = -(-panels // columns)
    with mpl.style.context(["default", _SETTINGS]):
        fig = Picture(figsize=(6.4 if columns == 1 else 9.6, height * rows + 0.6), layout="constrained")
        axes = list(fig.subplots(rows, columns, squeeze=False, sharey=sharey, width_ratios=width_ratios).flat)
        for unused in axes[panels:]:
            unused.remove()
        yield fig, axes[:panels]


class Look(TypedDict):
    """Arguments for matplotlib's `plot`."""

    color: str
    marker: str
    linestyle: str
    snap: bool


def markers(look: Look) -> Look:
    """The same with no line between the markers."""
    return look | {"linestyle": "none"}


def line(k: int) -> Look:
    """The look of the k-th line.

    Matplotlib would snap it to the pixels only if it is flat to the last digits, which vary by processor.
    """
    return {"color": _COLOURS[k % 9], "marker": _MARKERS[k % 9], "linestyle": _DASHES[k % 4], "snap": False}


def bound(label: str, k: int) -> Look:
    """The look of the k-th line, which shows a bound. Its colour says whose it is, in every figure alike."""
    colour = next((colour for pattern, colour in _SOURCES.items() if re.search(pattern, label)), None)
    return line(k) | {"color": colour} if colour else line(k)


def bounds(labels: Sequence[object]) -> dict[object, Look]:
    """The looks of all the lines of a figure. Each of the user's own bounds has a colour of its own."""
    own = cycle(_YOURS)
    looks = {label: bound(str(label), k) for k, label in enumerate(labels)}
    return {label: look | {"color": next(own)} if _is_yours(label) else look for label, look in looks.items()}


def _is_yours(label: object) -> bool:
    return str(label).startswith("yours")


def spaced(values: Iterable[float], *, logarithmic: bool = False) -> list[float]:
    """Ticks at as many of these values as have room for their labels."""
    ticks = sorted(set(values))
    places = np.log(ticks) if logarithmic else np.array(ticks)
    kept = [0] if ticks else []
    for k in range(1, len(ticks)):
        if places[k] - places[kept[-1]] >= np.ptp(places) / _MOST_TICKS:
            kept.append(k)
    return [ticks[k] for k in kept]


def legend(fig: Figure, *axes: Axes, columns: int = 4) -> None:
    """One legend under the figure, for the lines of these axes."""
    entries = {label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    if entries:
        labels = [textwrap.fill(label, _LONGEST_LABEL) if label.startswith("yours") else label for label in entries]
        fig.legend(list(entries.values()), labels, loc="outside lower center", ncols=columns, handlelength=3)


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")
