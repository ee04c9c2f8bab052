"""The arrays of other libraries. NumPy would round some in silence, so each conversion is known or checked."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from luqr.arithmetic.arrays.entries import Entries, Labels
from luqr.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import torch

_USER_DEFINED = 2  # the `isbuiltin` of a dtype that another library has added to NumPy


def is_table(X: object) -> TypeGuard[pd.DataFrame]:
    """Whether X is a DataFrame. pandas is not imported for that."""
    return "pandas" in sys.modules and isinstance(X, sys.modules["pandas"].DataFrame)


def is_series(X: object) -> TypeGuard[pd.Series]:
    """Whether X is a Series."""
    return "pandas" in sys.modules and isinstance(X, sys.modules["pandas"].Series)


def is_tensor(X: object) -> TypeGuard[torch.Tensor]:
    """Whether X is a tensor. PyTorch is not imported for that."""
    return "torch" in sys.modules and isinstance(X, sys.modules["torch"].Tensor)


def is_added_type(dtype: np.dtype) -> bool:
    """Whether another library, such as ml_dtypes, has added this type to NumPy."""
    return dtype.isbuiltin == _USER_DEFINED


def not_exact(name: str, kind: str) -> InputError:
    """The error for numbers whose conversion could round them."""
    return InputError(
        f"{name} has the type {kind}, and converting that may change its numbers. "
        "Give a NumPy array, or lists of floats, fractions or decimals."
    )


def widened(array: np.ndarray, name: str) -> np.ndarray:
    """The numbers of an added type as doubles. A cast that NumPy calls safe keeps every value."""
    for wide in (float, complex):
        if np.can_cast(array.dtype, wide):
            return array.astype(wide)
    raise not_exact(name, array.dtype.name)


def _from_tensor(X: torch.Tensor) -> np.ndarray:
    """NumPy lacks most of the short float types. Single precision holds them all."""
    if X.is_complex() and X.element_size() < 8:
        X = X.cfloat()
    elif X.is_floating_point() and X.element_size() < 4:
        X = X.float()
    return X.to_dense().numpy(force=True)


def _checked(X: object, name: str) -> np.ndarray:
    """What NumPy makes of X, if that equals the numbers that X lists itself; and those numbers otherwise."""
    method = next((each for each in ("to_list", "to_pylist", "tolist") if hasattr(X, each)), None)
    if method is None:
        array = np.asarray(X)
        if array.dtype in (float, complex):  # the types into which a library rounds what NumPy lacks
            raise not_exact(name, type(X).__name__)
        return array
    own = getattr(X, method)()
    try:
        array = np.asarray(X)
        if array.tolist() == own:
            return array
    except KeyboardInterrupt:
        raise
    except BaseException:  # each library has an error of its own for a type that NumPy lacks, and Polars may panic
        pass
    return np.array(own, dtype=object)


def _by_columns(X: object, columns: list[str], name: str) -> pd.DataFrame:
    """A table converted column by column. As a whole, it would be converted to one type."""
    import pandas as pd

    try:
        found = {column: _checked(X[column], name) for column in columns}  # type: ignore[index]
    except (TypeError, LookupError):
        raise not_exact(name, type(X).__name__) from None
    return pd.DataFrame(found)


def native(X: object, name: str) -> object:
    """X with the very same numbers, in a type of Python, NumPy, SciPy or pandas."""
    if is_tensor(X):
        return _from_tensor(X)
    has_type_of_numpy = isinstance(getattr(X, "dtype", None), np.dtype)
    if has_type_of_numpy or is_table(X) or is_series(X) or not hasattr(X, "__array__"):
        return X
    columns = getattr(X, "column_names", getattr(X, "columns", None))
    return _by_columns(X, columns, name) if isinstance(columns, list) else _checked(X, name)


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
