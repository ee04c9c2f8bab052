"""Octave's own text format."""

import re
from functools import partial
from typing import Any

import numpy as np

from luqr.errors import FileFormatError
from luqr.io.assembly import from_entries
from luqr.io.contents import Contents, Entry, Reading, quoted
from luqr.io.numbers import count, number, pair

_TYPE = re.compile(r"(global )?(sparse |float |bool |complex |u?int\d+ |diagonal )*matrix")


def recognises(text: str) -> bool:
    """Whether a variable is declared near the top."""
    return bool(re.search(r"^# name: .*\n# type: ", text[:1000], re.M))


def _value(token: str, exact: bool) -> Any:
    parts = [number(part, exact) for part in token.strip("()").split(",")]
    if (found := pair(parts[0], parts[1], exact) if len(parts) == 2 else parts[0] if len(parts) == 1 else None) is None:
        raise FileFormatError(f"{quoted(token)} is not a finite number. Every entry must be one.")
    return found


def _matrix(
    kind: str, shape: tuple[int, int], tokens: list[str], fields: dict[str, str], reading: Reading
) -> np.ndarray:
    expected = (
        3 * (count(fields.get("nnz", "")) or 0)
        if "sparse" in kind
        else min(shape)
        if "diagonal" in kind
        else shape[0] * shape[1]
    )
    if len(tokens) != expected:
        raise FileFormatError(f"The header calls for {expected} numbers, not {len(tokens)}. Save the matrix again.")
    values = np.array([_value(token, reading.exact) for token in tokens], object if reading.exact else None)
    if "sparse" in kind:
        return from_entries(values.reshape(-1, 3), reading, shape) if tokens else np.zeros(shape)
    if "diagonal" not in kind:
        return values.reshape(shape, order="F" if "ndims" in fields else "C")
    np.fill_diagonal(A := np.zeros(shape, values.dtype), values)
    return A


def read(text: str, reading: Reading) -> Contents:
    """The dense, sparse and diagonal matrices by name."""
    contents: Contents = {}
    for part in re.split(r"^# name: ", text, flags=re.M)[1:]:
        name, *lines = part.split("\n")
        fields = dict(re.findall(r"^# (\w+): (.*)", part, re.M))
        tokens = [token for line in lines if not line.startswith("#") for token in line.split()]
        sizes, tokens = (
            (tokens[:2], tokens[2:])
            if "ndims" in fields
            else ([fields.get(k, "") for k in ("rows", "columns")], tokens)
        )
        m, n, *_ = *map(count, sizes), None, None
        if _TYPE.fullmatch(kind := fields.get("type", "")) and fields.get("ndims", "2") == "2" and m and n:
            contents[name.strip()] = Entry((m, n), partial(_matrix, kind, (m, n), tokens, fields, reading))
    return contents
