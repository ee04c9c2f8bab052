"""One style for every figure. Lines differ in marker and dashes as well as colour, so that grey print works.

A figure is as wide as the text of LaTeX's class `article`. Its type has 10 pt there, and subscripts have 7 pt.
"""

import io
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import TypedDict

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#882255")
WORST = "#CC79A7"
_SOURCES = {  # the first pattern that a label holds decides
    "worst|largest change|breakdown|real error": WORST,
    "yours": "#882255",
    "first order": "#0072B2",
    "Chang|^earlier": "#D55E00",
    "^Barrlund": "#E69F00",
    "^Sun 1991": "#56B4E9",
    "^Sun 1992": "#332288",
    "^Sun 1995": "#999933",
    r"Li–Wei|\([34]\.\d+\)": "#000000",
    "luqr|best|rigorous": "#009E73",
}
_YOURS = ("#882255", "#777777", "#EE3377", "#8C510A", "#44AA99", "#AA44FF")
_WIDTH, _MOST_HEIGHT = 4.75, 7.3  # in inches
_LONGEST_TITLE = 76  # characters in a line
_MOST_TICKS = 10
_LONGEST_LABEL = 32  # characters in a line of the legend, for the name of a reader's bound
_MARKERS, _DASHES = "os^Dv<>PX", ("-", "--", ":", "-.")
_SETTINGS = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.columnspacing": 1,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "pdf.fonttype": 42,
}


class Picture(Figure):
    """A figure that shows itself in Jupyter, on white, without pyplot."""

    def encoded(self, kind: str = "png", dpi: int = 220) -> bytes:
        """The bytes of a PNG or PDF file. They hold no date, so that a rebuild changes nothing."""
        out = io.BytesIO()
        with mpl.style.context(["default", _SETTINGS]):
            self.savefig(out, format=kind, dpi=dpi, metadata={"CreationDate": None} if kind == "pdf" else None)
        return out.getvalue()

    def _repr_png_(self) -> bytes:
        return self.encoded(dpi=135)

    def __repr__(self) -> str:
        return f"<Figure: {' '.join(self.get_suptitle().splitlines())}>"


@contextmanager
def figure(
    panels: int = 1,
    columns: int = 2,
    height: float = 2.4,
    *,
    sharey: bool = False,
    width_ratios: Sequence[float] | None = None,
) -> Iterator[tuple[Picture, list[Axes]]]:
    """A figure and its axes, to be drawn inside the `with`. The user's own matplotlib settings stay untouched.

    `height` is that of one row of panels, in inches.
    """
    columns = min(columns, panels)
    rows = -(-panels // columns)
    with mpl.style.context(["default", _SETTINGS]):
        fig = Picture(figsize=(_WIDTH, min(height * rows + 0.8, _MOST_HEIGHT)), layout="constrained")
        axes = list(fig.subplots(rows, columns, squeeze=False, sharey=sharey, width_ratios=width_ratios).flat)
        for unused in axes[panels:]:
            unused.remove()
        yield fig, axes[:panels]
        fig.suptitle(textwrap.fill(fig.get_suptitle(), _LONGEST_TITLE, break_on_hyphens=False))
        for ax in axes[:panels]:
            ax.set_title(textwrap.fill(ax.get_title(), _LONGEST_TITLE // columns - 8, break_long_words=False))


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


def spaced(values: Iterable[float], *, logarithmic: bool = False, most: int = _MOST_TICKS) -> list[float]:
    """Ticks at as many of these values as have room for their labels."""
    ticks = sorted(set(values))
    places = np.log(ticks) if logarithmic else np.array(ticks)
    kept = [0] if ticks else []
    for k in range(1, len(ticks)):
        if places[k] - places[kept[-1]] >= np.ptp(places) / most:
            kept.append(k)
    return [ticks[k] for k in kept]


def legend(fig: Figure, *axes: Axes, columns: int = 4) -> None:
    """One legend under the figure, for the lines of these axes. It has fewer columns if so many do not fit."""
    entries = {label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    labels = [textwrap.fill(label, _LONGEST_LABEL) if label.startswith("yours") else label for label in entries]
    for count in range(columns, 0, -1) if entries else ():
        box = fig.legend(list(entries.values()), labels, loc="outside lower center", ncols=count)
        if count == 1 or box.get_window_extent().width < fig.bbox.width:
            break
        box.remove()


def symbolic(text: str) -> str:
    """Text in which symbols such as M_up have their subscripts."""
    return re.sub(r"(?<!\w)(\w)_(\w+)", r"$\1_{\\mathrm{\2}}$", literal(text))


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")
