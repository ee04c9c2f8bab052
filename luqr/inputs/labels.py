"""The labels of pandas. Where two inputs both have them, the labels decide what belongs together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from luqr.arithmetic.arrays.entries import Labels
from luqr.inputs.foreign import is_series, is_table, labels_of, native
from luqr.support import display
from luqr.support.audience import either, position
from luqr.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")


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


def _keys(labels: pd.Index) -> list[str]:
    """The labels as they are compared: as text, whatever their case and outer spaces."""
    return [str(label).strip().casefold() for label in labels]


def _counts(labels: pd.Index) -> bool:
    """Whether these only number the lines: from 0 as pandas does, or from 1 in a file."""
    return _keys(labels) == list(map(str, range(len(labels)))) or list(labels) == [
        str(k + 1) for k in range(len(labels))
    ]


def _is_shuffled(labels: pd.Index) -> bool:
    """Whether these are numbers of lines that are out of order, as after sorting a table."""
    keys = _keys(labels)
    return all(map(str.isdecimal, keys)) and keys != sorted(keys, key=int)


def _listed(labels: pd.Index) -> str:
    return ", ".join(map(repr, labels[:4].tolist())) + (", …" if len(labels) > 4 else "")


def _positions(have: pd.Index, want: pd.Index | None, name: str, what: str) -> list[int] | slice:
    """Where each wanted label is. If only one side has labels of its own, the order is kept."""
    if want is None or have.equals(want):
        return slice(None)
    if _counts(have) or _counts(want):
        if not (_is_shuffled(have) or _is_shuffled(want)):
            return slice(None)
        raise InputError(
            f"{name} has the labels {_listed(have)}, and {what} have {_listed(want)}. "
            "One of them only counts, so it is ambiguous whether the order or the labels pair them. "
            "Sort both by their labels, or drop the labels of both."
        )
    for own, wanted in ((list(have), list(want)), (_keys(have), _keys(want))):
        places = {label: k for k, label in enumerate(own)}
        if len(places) == len(own) == len(wanted) and set(own) == set(wanted):
            return [places[label] for label in wanted]
    without_labels = either(f"give {name} as a plain array", "remove them from its file")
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


def names_of(labels: Labels) -> tuple[str, ...]:
    """Return the names of the columns, if they have any."""
    return () if labels.columns is None or only_counts(labels.columns) else tuple(map(str, labels.columns))


def listed(labels: Labels, chosen: Sequence[int] | np.ndarray, most: int = 8) -> str:
    """Return the first of these columns as text: by their names, or by their positions."""
    names = names_of(labels)
    texts = [repr(names[j]) if names else str(position(j)) for j in chosen]
    noun = "" if names else f"{display.plural(len(texts), 'column')} "
    return noun + ", ".join(texts[:most]) + f" and {len(texts) - most} more" * (len(texts) > most)


def pointing_at(labels: Labels, witness: np.ndarray | None, *, is_proved: bool = False) -> str:
    """Return a sentence that names the columns of a witness, and says where to learn more."""
    more = f"see {either('luqr.diagnose', 'luqr diagnose')} for the cause and a remedy."
    if witness is None:
        return more.capitalize()
    return f"It comes down to {listed(labels, np.flatnonzero(witness))}{'' if is_proved else ' (an estimate)'}: {more}"
