"""What a notebook hands on: figures and tables for figures/, and rows for a grid.

Files are written only if LUQR_FIGURES names a folder, as under `make reproduce`. Exploring changes nothing.
"""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from luqr import display, export

T = TypeVar("T")


def text(value: Any, digits: int = 3) -> str:
    """A cell of a table, with no more digits than are the same on every machine."""
    if not isinstance(value, float):
        return str(value)
    if 0.1 <= abs(rounded := float(f"{value:.{digits - 1}e}")) < 10**digits:
        return f"{rounded:#.{digits}g}".rstrip(".")
    return f"{value:.{digits - 1}e}" if value else "0"


def show(rows: Any, title: str = "", digits: int = 3, note: str = "") -> display.Page:
    """A DataFrame or a list of dictionaries as a table whose text form is never truncated."""
    frame = pd.DataFrame(rows)
    frame = frame.reset_index() if any(frame.index.names) else frame
    cells = [[text(value, digits) for value in row] for row in frame.itertuples(index=False)]
    return display.Page(title, list(map(str, frame.columns)), cells, [note] if note else [])


def agree(left: Any, right: Any, tolerance: float = 1e-10) -> None:
    """Print that the two sides of an equation agree, or raise. The residual's own digits differ between machines."""
    residual = np.linalg.norm(np.subtract(left, right)) / np.linalg.norm(left)
    if not residual <= tolerance:
        raise AssertionError(f"The two sides differ by {residual:.1e} of their size.")
    print(f"Both sides have the norm {np.linalg.norm(left):.4g}, and the residual is below {tolerance:g} of that.")


def span(values: Any) -> str:
    """The range of some numbers, for a conclusion in words."""
    low, high = (
        text(float(x), 2) if x < 10 or x >= 1e6 else f"{float(f'{x:.2g}'):,.0f}" for x in (min(values), max(values))
    )
    return low if low == high else f"{low} to {high}"


def save(item: T, name: str) -> T:
    """Write a figure as PNG and PDF, or a table as CSV and LaTeX, and return it for display."""
    if folder := os.environ.get("LUQR_FIGURES"):
        stem = Path(folder) / name
        if isinstance(item, display.Page):
            writers: dict[str, Callable[..., str]] = {".csv": export.csv_text, ".tex": export.latex_text}
            for suffix, write in writers.items():
                export.write_whole(stem.with_suffix(suffix), write(item.header, item.rows))
        else:
            item.write(stem)  # type: ignore[attr-defined]
    return item


def record(rows: Any = None, **values: Any) -> None:
    """Hand results to the grid that runs this notebook: a DataFrame, a list of dictionaries, or named values."""
    if path := os.environ.get("LUQR_RECORD"):
        frame = pd.DataFrame([{}] if rows is None else rows)
        frame = frame.reset_index() if any(frame.index.names) else frame
        with open(path, "a", encoding="utf-8") as file:
            for row in frame.to_dict("records") or [{}] * (rows is None):
                plain = {
                    str(key): None if value is pd.NA or (isinstance(value, float) and value != value) else value
                    for key, value in (row | values).items()
                }
                print(json.dumps(plain, default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x)), file=file)
