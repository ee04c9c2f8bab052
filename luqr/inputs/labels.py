"""The labels of pandas. Where two inputs both have them, the labels decide what belongs together."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, TypeVar, cast

from luqr.arithmetic.arrays.entries import Entries, Labels
from luqr.inputs.foreign import is_series, is_table, native
from luqr.support.audience import either
from luqr.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
IN_A_FILE = "as in the file"  # the name of labels that were read from one


def index_of(names: Iterable[Hashable]) -> pd.Index:
    """These names as labels."""
    import pandas as pd

    return pd.Index(list(names), tupleize_cols=False)


def labels_of(X: object) -> Labels:
    """The labels of a DataFrame. A Series or a dictionary is one column."""
    if isinstance(X, Entries):
        return X.labels
    if isinstance(X, Mapping):
        return Labels(index_of(X))
    X = native(X, "A")
    if is_table(X):
        return Labels(X.index, X.columns)
    return Labels(X.index) if is_series(X) else Labels()


def only_counts(labels: pd.Index | None) -> bool:
    """Whether these are no labels, or the 0, 1, 2, … that pandas gives to what has none."""
    return labels is None or list(labels) == list(range(len(labels)))


def of_parameters(radii: object, parts: object, B: object, C: object) -> pd.Index | None:
    """The labels of the parameters, from the first of the arguments of `varying` that has some of its own."""
    offered = [
        labels_of(parts).rows,
        labels_of(B).columns,
        C.index if is_table(C) else None,
        radii.index if is_series(radii) and len(radii) > 1 else None,
    ]
    found = None
    for labels in offered:
        if labels is not None and (found is None or (only_counts(found) and set(labels) != set(found))):
            found = labels
    return found


def _are_unrelated(have: pd.Index, want: pd.Index) -> bool:
    """Whether a file has names of its own, such as "error of a", or one of two files only numbers its lines."""
    if have.name != IN_A_FILE:
        return False
    numberings = [[str(start + k) for k in range(len(have))] for start in (0, 1)]
    return set(have).isdisjoint(want) or list(have) in numberings or list(want) in numberings


def _listed(labels: pd.Index) -> str:
    return ", ".join(map(repr, labels[:4].tolist())) + (", …" if len(labels) > 4 else "")


def _positions(have: pd.Index, want: pd.Index | None, name: str, what: str) -> list[int] | slice:
    """Where each wanted label is. If only one side has labels of its own, the order is kept."""
    if want is None or have.equals(want):
        return slice(None)
    if have.is_unique and want.is_unique and set(have) == set(want):
        position = {label: k for k, label in enumerate(have)}
        return [position[label] for label in want]
    if only_counts(have) or only_counts(want) or _are_unrelated(have, want):
        return slice(None)
    without_labels = either(f"give {name}.to_numpy()", "remove them from its file")
    raise InputError(
        f"{name} has the labels {_listed(have)}, which do not match {what} one to one: {_listed(want)}. "
        f"Give it those labels, or {without_labels} to go by position."
    )


def aligned(X: T, like: Labels, name: str, of: str = "A", *, series_of_columns: bool = False) -> T:
    """X with its rows and columns in the order of these labels. A single row or column stands for all."""
    rows, columns = f"the rows of {of}", f"the columns of {of}"
    if like.rows is None and like.columns is None:
        return X
    X = cast(T, native(X, name))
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
