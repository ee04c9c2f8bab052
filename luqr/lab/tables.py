"""Rows of numbers as a table for a reader."""

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from luqr.paper import SYMBOLS
from luqr.support import display

Rows: TypeAlias = pd.DataFrame | Iterable[Mapping[str, object]] | Mapping[str, object]
_MISSING = "–"


def text(value: object, digits: int = 3) -> str:
    """A cell of a table, with no more digits than are the same on every machine."""
    if not isinstance(value, float | np.floating):
        return str(value)
    if math.isnan(value):
        return _MISSING
    rounded = float(f"{value:.{digits - 1}e}")
    if 0.1 <= abs(rounded) < 10**digits:
        return f"{rounded:#.{digits}g}".rstrip(".")
    return f"{value:.{digits - 1}e}" if value else "0"


def with_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its index as columns, unless that only counts or picks rows."""
    has_labels = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    if not has_labels or frame.empty:
        return frame
    return frame.rename_axis([name or "" for name in frame.index.names]).reset_index(allow_duplicates=True)


def _to_the_safe_side(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of `to_frame`, with each bound rounded up and each limit down; any other frame as it is."""
    if "kind" not in frame and "source" not in frame:
        return frame
    roundings = {"value": display.up, "limit": display.down}
    found = {name: rounded for name, rounded in roundings.items() if name in frame and frame[name].dtype.kind == "f"}
    return frame.assign(**{name: frame[name].map(rounded) for name, rounded in found.items()})


def show(
    rows: Rows, title: str = "", digits: int = 3, note: str = "", *, why: str = "no bound applies there"
) -> display.Page:
    """A DataFrame or a list of dictionaries as a table whose text form is never truncated.

    If a value is infinite or missing, a note says `why`.
    """
    frame = _to_the_safe_side(with_labels(pd.DataFrame(rows)))
    cells = [[text(value, digits) for value in row] for row in frame.itertuples(index=False)]
    marks = [name for mark, name in (("inf", "inf"), (_MISSING, "a dash")) if any(mark in row for row in cells)]
    notes = [note] * bool(note) + [f"Where the table has {' or '.join(marks)}, {why}."] * bool(marks)
    header = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns]
    return display.Page(title, header, cells, notes if cells else [*notes, "There is no case."], SYMBOLS)
