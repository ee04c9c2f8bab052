"""What a notebook hands on: tables and checks for its reader, files, and rows for a grid."""

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from luqr.support import display, export
from luqr.support.display import digits_are, down, interval, seconds, up
from luqr.support.errors import InputError

__all__ = ["agree", "digits_are", "down", "interval", "record", "save", "seconds", "show", "span", "text", "up"]

T = TypeVar("T")
Rows: TypeAlias = pd.DataFrame | Iterable[Mapping[str, object]] | Mapping[str, object]
_MISSING = "–"
_OUR_NAMES = """
00_overview 01_operators 01_selections 02_iteration 02_majorant 03_iteration 03_majorant 04_table_1 05_table_2
06_table_3 06_table_3_percentiles 06_table_4 07_gains 07_limits 07_rounding 07_theorem_3_1 07_theorem_3_1_L
07_theorem_3_1_U 07_theorem_3_2 07_theorem_3_2_L 07_theorem_3_2_U 08_gains 08_limits 08_rounding 08_theorem_4_1
08_theorem_4_2 08_theorems 10_alternatives 10_sweep 10_table_1 10_table_4 11_digits 12_digits 12_limits 12_q_factor
12_qr 12_reach 13_tightness 14_explorer 15_errors 15_false_alarms 15_faults 15_slips 16_coefficients 16_influence
17_contest 18_toeplitz 18_truss 19_digits
"""
_ROUNDING_IN_LIST, _ROUNDING_IN_ARRAY = 1e-15, 1e-10


def text(value: object, digits: int = 3) -> str:
    """A cell of a table, with no more digits than are the same on every machine."""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return _MISSING
    rounded = float(f"{value:.{digits - 1}e}")
    if 0.1 <= abs(rounded) < 10**digits:
        return f"{rounded:#.{digits}g}".rstrip(".")
    return f"{value:.{digits - 1}e}" if value else "0"


def show(
    rows: Rows, title: str = "", digits: int = 3, note: str = "", *, why: str = "no bound applies there"
) -> display.Page:
    """A DataFrame or a list of dictionaries as a table whose text form is never truncated.

    If a value is infinite or missing, a note says `why`.
    """
    frame = pd.DataFrame(rows)
    frame = frame.reset_index() if any(frame.index.names) else frame
    cells = [[text(value, digits) for value in row] for row in frame.itertuples(index=False)]
    marks = [name for mark, name in (("inf", "inf"), (_MISSING, "a dash")) if any(mark in row for row in cells)]
    notes = [note] * bool(note) + [f"Where the table has {' or '.join(marks)}, {why}."] * bool(marks)
    return display.Page(title, list(map(str, frame.columns)), cells, notes if cells else [*notes, "There is no case."])


def agree(left: ArrayLike, right: ArrayLike, tolerance: float = 1e-10) -> None:
    """Print that the two sides of an equation agree, or raise. Each value is compared by itself.

    An array may also be off by the rounding errors of its largest entries, since some of its entries cancel to zero.
    """
    X, Y = np.broadcast_arrays(np.asarray(left), np.asarray(right))
    if not (np.isfinite(X).all() and np.isfinite(Y).all()):
        raise AssertionError("A side is not finite, so there is nothing to compare. Check that its bound applies.")
    size = np.linalg.norm(X)
    is_list = isinstance(left, list | tuple)
    noise = size * (_ROUNDING_IN_LIST if is_list else min(tolerance, _ROUNDING_IN_ARRAY))
    excess = abs(X - Y) - tolerance * abs(X) - noise
    if (excess > 0).any():
        k = excess.argmax()
        raise AssertionError(f"The two sides differ: {X.flat[k]:.12g} on the left is {Y.flat[k]:.12g} on the right.")
    if is_list or X.ndim == 0:
        print(f"Both sides are {', '.join(f'{x:.4g}' for x in X.flat)}, to a relative {tolerance:g}.")
    else:
        print(f"Both sides have the norm {size:.4g}, and each entry agrees to {tolerance:g}.")


def span(values: Iterable[float]) -> str:
    """The range of some numbers, for a conclusion in words."""
    values = list(values)
    low, high = (
        text(float(x), 2) if x < 10 or x >= 1e6 else f"{float(f'{x:.2g}'):,.0f}" for x in (min(values), max(values))
    )
    return low if low == high else f"{low} to {high}"


def _write(item: object, stem: Path) -> list[str]:
    """The suffixes of the files."""
    if not isinstance(item, display.Page):
        if not hasattr(item, "write"):
            raise InputError("save takes a figure of luqr, or a table from show. For a DataFrame, give show(frame).")
        item.write(stem)  # type: ignore[attr-defined]
        return ["png", "pdf"]
    writers: dict[str, Callable[..., str]] = {"csv": export.csv_text, "tex": export.latex_text}
    for suffix, write in writers.items():
        export.write_whole(stem.with_name(f"{stem.name}.{suffix}"), write(item.header, item.rows))
    return list(writers)


def save(item: T, name: str) -> T:
    """Write a figure as PNG and PDF, or a table as CSV and LaTeX, and return it for display.

    The files go to the folder `saved`, beside the notebook. The names of the files in figures/, such as 07_gains, are
    written only by `make reproduce`, so that exploring changes nothing.
    LUQR_FIGURES names one folder for all files, or none if it is empty.
    """
    folder = os.environ.get("LUQR_FIGURES")
    if folder:
        _write(item, Path(folder) / name)
    elif folder is None and name not in _OUR_NAMES.split():
        stem = Path("saved") / name
        print(f"Wrote {' and '.join(f'{stem}.{suffix}' for suffix in _write(item, stem))}.")
    return item


def record(rows: Rows | None = None, **values: object) -> None:
    """Hand results to the grid that runs this notebook: a DataFrame, a list of dictionaries, or named values."""
    path = os.environ.get("LUQR_RECORD")
    if path:
        frame = pd.DataFrame([{}] if rows is None else rows)
        frame = frame.reset_index() if any(frame.index.names) else frame
        with open(path, "a", encoding="utf-8") as file:
            for row in frame.to_dict("records") or [{}] * (rows is None):
                plain = {
                    str(key): None if value is pd.NA or (isinstance(value, float) and value != value) else value
                    for key, value in (row | values).items()
                }
                print(json.dumps(plain, default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x)), file=file)
