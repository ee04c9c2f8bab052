"""One figure for a whole grid, drawn from its results.csv."""

import textwrap
from itertools import chain, product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from luqr.grid.spec import Grid, require_known
from luqr.grid.store import read_results
from luqr.lab.plots import style
from luqr.support.export import write_whole

_MOST_PANELS, _MOST_LINES = 9, 9


def _columns(grid: Grid, frame: pd.DataFrame) -> tuple[str, list[list[str]], str | None]:
    """x, the y of each panel, and by: as the grid file says, or the longest parameters and each result."""
    varying = sorted(
        (name for name, values in grid.values.items() if len(values) > 1), key=lambda k: -len(grid.values[k])
    )
    x = grid.plot.get("x") or (varying or [*grid.values, "point"])[0]
    by = grid.plot.get("by", next((name for name in varying if name != x), None))
    results = [
        c
        for c in frame.select_dtypes("number")
        if c not in (*grid.values, "format_version", x, by) and not c.startswith("t_")
    ]
    y = grid.plot.get("y") or results[:_MOST_PANELS]
    panels = [each if isinstance(each, list) else [each] for each in (y if isinstance(y, list) else [y])]
    require_known([x, *([by] if by else [])], frame.columns, "column to plot")
    require_known(chain(*panels), frame.select_dtypes("number").columns, "numeric column to plot")
    return str(x), panels, str(by) if by and frame[by].nunique() <= _MOST_LINES else None


def _spans_decades(values: pd.Series) -> bool:
    return len(values) > 0 and values.min() > 0 and values.max() > 30 * values.min()


def _as_categories(column: pd.Series, missing: str) -> pd.Series:
    """A column as text, if it holds a value that has no place on an axis."""
    if not (column.isna() | column.isin([np.inf, -np.inf])).any():
        return column
    return column.map(lambda v: missing if pd.isna(v) else f"{v:g}" if isinstance(v, float) else str(v))


def _mark_infinite(ax: Axes, places: pd.Series, k: int) -> None:
    """Draw a triangle in the colour of the k-th line above each of these places, in a row of its own."""
    x = places.unique()
    heights = np.full(len(x), 1.02 + 0.035 * (k % _MOST_LINES))
    colour = style.line(k)["color"]
    ax.plot(x, heights, marker=6, ls="none", color=colour, transform=ax.get_xaxis_transform(), clip_on=False)


def _draw(ax: Axes, frame: pd.DataFrame, x: str, ys: list[str], by: str | None, looks: dict[str, int]) -> None:
    """Draw a line for each of the ys and each value of `by`. `looks` numbers the labels of the whole figure."""
    numeric = frame[x].dtype.kind in "if"
    labels = list(frame[x].astype(str).unique())
    position = frame[x] if numeric else frame[x].astype(str).map(labels.index)
    finite = frame[ys].replace([np.inf, -np.inf], np.nan)
    groups = frame.groupby(by, sort=False) if by else [("", frame)]
    for y, (name, part) in product(ys, groups):
        label = ", ".join([y] * (len(ys) > 1) + [f"{by} = {name}"] * bool(by))
        k = looks.setdefault(label, len(looks))
        stats = finite.loc[part.index, y].groupby(position).agg(["median", "min", "max"])
        errors = (stats["median"] - stats["min"], stats["max"] - stats["median"])
        look = style.line(k) if numeric else style.markers(style.line(k))
        ax.errorbar(stats.index, stats["median"], errors, elinewidth=0.7, label=style.literal(label), **look)
        is_infinite = part[y] == np.inf
        if is_infinite.any():
            _mark_infinite(ax, position[part.index][is_infinite], k)
    if (frame[ys] == np.inf).any(axis=None):
        ax.plot([], [], "k", marker=6, ls="none", label="infinite there, in at least one case")
    ax.set(xlabel=style.literal(x.removeprefix("result_")), ylabel=style.literal(textwrap.fill(", ".join(ys), 40)))
    _scale_values(ax, finite.stack().dropna())
    _scale_places(ax, frame[x], labels)


def _scale_values(ax: Axes, values: pd.Series) -> None:
    if _spans_decades(values):
        ax.set_yscale("log")
    elif values.min() >= 0 and values.max() > 0:
        ax.set_ylim(0, 1.1 * values.max())  # from zero, so that a constant looks constant


def _scale_places(ax: Axes, x: pd.Series, labels: list[str]) -> None:
    if x.dtype.kind not in "if":
        ax.set_xticks(range(len(labels)), map(style.literal, labels), rotation=40, ha="right")
    elif _spans_decades(x):
        ax.set_xscale("log")
    elif x.nunique() <= 10:
        ax.set_xticks(x.unique())


def write_summary(grid: Grid, folder: Path) -> None:
    """summary.png and summary.pdf: a panel for each result, with the median and range over other parameters."""
    frame = read_results(folder)
    x, ys, by = _columns(grid, frame) if len(frame) else ("", [], None)
    if not ys:
        return
    for name in filter(None, (x, by)):
        frame[name] = _as_categories(frame[name], "null" if None in grid.values.get(name, [None]) else "nan")
    looks: dict[str, int] = {}
    height = 2.2 if frame[x].dtype.kind in "if" else 2.8
    with style.figure(len(ys), height=height) as (fig, axes):
        for ax, y in zip(axes, ys, strict=True):
            _draw(ax, frame, x, y, by, looks)
        fig.suptitle(style.literal(f"{grid.path.stem}: median and range over the grid"))
        style.legend(fig, *axes)
    for kind in ("png", "pdf"):
        write_whole(folder / f"summary.{kind}", fig.encoded(kind))
