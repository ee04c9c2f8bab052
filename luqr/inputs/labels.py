"""The labels of pandas. Where two inputs both have them, the labels decide what belongs together."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, TypeGuard, TypeVar, cast

from luqr.arithmetic.arrays.entries import Entries, Labels
from luqr.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")


def is_table(X: object) -> TypeGuard[pd.DataFrame]:
    """Whether X is a DataFrame. pandas is not imported for that."""
    return "pandas" in sys.modules and isinstance(X, sys.modules["pandas"].DataFrame)


def is_series(X: object) -> TypeGuard[pd.Series]:
    """Whether X is a Series."""
    return "pandas" in sys.modules and isinstance(X, sys.modules["pandas"].Series)


def labels_of(X: object) -> Labels:
    """Those of a DataFrame, or of a Series as one column."""
    if isinstance(X, Entries):
        return X.labels
    if is_table(X):
        return Labels(X.index, X.columns)
    return Labels(X.index) if is_series(X) else Labels()


def only_counts(labels: pd.Index | None) -> bool:
    """Whether these are no labels, or the 0, 1, 2, … that pandas gives to what has none."""
    return labels is None or list(labels) == list(range(len(labels)))


def _listed(labels: pd.Index) -> str:
    return ", ".join(map(repr, labels[:4].tolist())) + (", …" if len(labels) > 4 else "")


def _positions(have: pd.Index, want: pd.Index | None, name: str, what: str) -> list[int] | slice:
    """Where each wanted label is. If only one side has labels of its own, the order is kept."""
    if want is None or have.equals(want):
        return slice(None)
    if have.is_unique and want.is_unique and set(have) == set(want):
        position = {label: k for k, label in enumerate(have)}
        return [position[label] for label in want]
    if only_counts(have) or only_counts(want):
        return slice(None)
    raise InputError(
        f"{name} has the labels {_listed(have)}, which do not match {what} one to one: {_listed(want)}. "
        f"Give it those labels, or give {name}.to_numpy() to go by position."
    )


def aligned(X: T, like: Labels, name: str, of: str = "A", *, series_of_columns: bool = False) -> T:
    """X with its rows and columns in the order of these labels. A single row or column stands for all."""
    rows, columns = f"the rows of {of}", f"the columns of {of}"
    if is_series(X) and not series_of_columns:
        return cast(T, X.iloc[_positions(X.index, like.rows, name, rows)])
    if is_series(X):
        names_rows = like.rows is not None and set(X.index) == set(like.rows) and set(X.index) != set(range(len(X)))
        if names_rows and only_counts(like.columns):
            raise InputError(f"{name} has the labels of {rows}, but a vector is for columns. Give {name}.to_frame().")
        return cast(T, X.iloc[_positions(X.index, like.columns, name, columns)])
    if not is_table(X):
        return X
    row_order = _positions(X.index, like.rows if len(X.index) > 1 else None, name, rows)
    column_order = _positions(X.columns, like.columns if len(X.columns) > 1 else None, name, columns)
    return cast(T, X.iloc[row_order, column_order])
