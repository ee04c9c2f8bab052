"""One figure for a whole grid, drawn from its results.csv."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from luqr.grid.spec import Grid, require_known
from luqr.grid.store import read_results
from luqr.lab.plots import style

_MOST_PANELS, _MOST_LINES = 9, 9


def _columns(grid: Grid, frame: pd.DataFrame) -> tuple[str, list[str], str | None]:
    """x, y and by: as the grid file says, or the two longest parameters and each numeric result."""
    varying = sorted(
        (name for name, values in grid.values.items() if len(values) > 1), key=lambda k: -len(grid.values[k])
    )
    x = grid.plot.get("x") or (varying or [*grid.values, "point"])[0]
    by = grid.plot.get("by") or next((name for name in varying if name != x), None)
    results = [
        c
        for c in frame.select_dtypes("number")
        if c not in (*grid.values, "format_version", x, by) and not c.startswith("t_")
    ]
    y = grid.plot.get("y") or results[:_MOST_PANELS]
    y = y if isinstance(y, list) else [y]
    require_known([x, *([by] if by else [])], frame.columns, "column to plot")
    require_known(y, frame.select_dtypes("number").columns, "numeric column to plot")
    return str(x), y, str(by) if by and frame[by].nunique() <= _MOST_LINES else None


def _spans_decades(values: pd.Series) -> bool:
    return len(values) > 0 and values.min() > 0 and values.max() > 30 * values.min()


def _as_categories(column: pd.Series, missing: str) -> pd.Series:
    """A column as text, if it holds a value that has no place on an axis."""
    if not (column.isna() | column.isin([np.inf, -np.inf])).any():
        return column
    return column.map(lambda v: missing if pd.isna(v) else f"{v:g}" if isinstance(v, float) else str(v))


def _draw(ax: Axes, frame: pd.DataFrame, x: str, y: str, by: str | None) -> None:
    numeric = frame[x].dtype.kind in "if"
    labels = list(frame[x].astype(str).unique())
    position = frame[x] if numeric else frame[x].astype(str).map(labels.index)
    for k, (name, part) in enumerate(frame.groupby(by, sort=False) if by else [("", frame)]):
        stats = part[y].groupby(position).agg(["median", "min", "max"])
        errors = (stats["median"] - stats["min"], stats["max"] - stats["median"])
        look = style.line(k) if numeric else style.markers(style.line(k))
        label = style.literal(f"{by} = {name}")
        ax.errorbar(stats.index, stats["median"], errors, elinewidth=0.7, label=label, **look)
    ax.set(xlabel=style.literal(x.removeprefix("result_")), ylabel=style.literal(y))
    if _spans_decades(frame[y].dropna()):
        ax.set_yscale("log")
    elif frame[y].min() >= 0 and frame[y].max() > 0:
        ax.set_ylim(0, 1.1 * frame[y].max())  # from zero, so that a constant looks constant
    if not numeric:
        ax.set_xticks(range(len(labels)), map(style.literal, labels), rotation=40, ha="right")
    elif _spans_decades(frame[x]):
        ax.set_xscale("log")
    elif frame[x].nunique() <= 10:
        ax.set_xticks(frame[x].unique())


def write_summary(grid: Grid, folder: Path) -> None:
    """summary.png and summary.pdf: a panel for each result, with the median and range over other parameters."""
    frame = read_results(folder)
    x, ys, by = _columns(grid, frame) if len(frame) else ("", [], None)
    if not ys:
        return
    for name in filter(None, (x, by)):
        frame[name] = _as_categories(frame[name], "null" if None in grid.values.get(name, [None]) else "nan")
    frame = frame.replace([np.inf, -np.inf], np.nan)
    height = 2.9 if frame[x].dtype.kind in "if" else 3.5
    with style.figure(len(ys), columns=2 if len(ys) == 4 else 3, height=height) as (fig, axes):
        for ax, y in zip(axes, ys, strict=True):
            _draw(ax, frame, x, y, by)
        fig.suptitle(style.literal(f"{grid.path.stem}: median and range over the grid"))
        if by:
            style.legend(fig, axes[0], columns=2 if len(axes) == 1 else 4)
    fig.write(folder / "summary")
