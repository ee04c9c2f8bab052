"""Matrix Market. scipy.io.mmread stops reading a number at a D or a comma, so each line is parsed here."""

from collections.abc import Iterator
from typing import Any

from luqr.errors import FileFormatError
from luqr.io.assembly import assemble
from luqr.io.contents import Contents, Reading, only, quoted
from luqr.io.limits import require_shape
from luqr.io.numbers import count, number, pair

SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_EXAMPLE = "%%MatrixMarket matrix coordinate real general"


def recognises(text: str) -> bool:
    """Whether the text starts with the banner."""
    return text[:1000].lstrip().lstrip("% ").lower().startswith("matrixmarket")


def _value(tokens: list[str], field: str, line: int, exact: bool) -> Any:
    if field == "complex":
        return pair(_value(tokens[:1], "real", line, exact), _value(tokens[1:], "real", line, exact), exact)
    value = number(token := tokens[0] if tokens else "", exact)
    if value is None:
        raise FileFormatError(f"Line {line}: {quoted(token)} is not a finite number. Write it like 1.5 or 1.5e3.")
    if field.endswith("integer") and value != int(value):
        raise FileFormatError(
            f"Line {line}: {quoted(token)} is not an integer. Change 'integer' to 'real' in the header."
        )
    return value


def _coordinates(rows: list[tuple[int, str]], field: str, exact: bool) -> Iterator[tuple[int, int, Any, int]]:
    wanted = {"pattern": "a row and a column", "complex": "a row, a column and two parts"}.get(
        field, "a row, a column and a value"
    )
    for line, text in rows:
        tokens = text.split()
        if (
            len(tokens) != {"pattern": 2, "complex": 4}.get(field, 3)
            or (i := count(tokens[0])) is None
            or (j := count(tokens[1])) is None
        ):
            raise FileFormatError(f"Line {line}: expected {wanted}, but found {quoted(text)}.")
        yield i, j, 1.0 if field == "pattern" else _value(tokens[2:], field, line, exact), line


def _require_count(found: int, declared: int) -> None:
    if found != declared:
        fault = "cut short" if found < declared else "too long"
        raise FileFormatError(
            f"The header calls for {declared} entries, not {found}. The file is {fault}, or the header is wrong."
        )


def read(text: str, reading: Reading) -> Contents:
    """The matrix, in coordinate or array layout."""
    lines = [(k, line.strip()) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    banner = lines[0][1].lstrip("% ").lower().split()
    _, kind, layout, field, symmetry = banner if len(banner) == 5 else [""] * 5
    fields = (
        "real",
        "double",
        "integer",
        "unsigned-integer",
        "complex",
        *(("pattern",) if layout == "coordinate" else ()),
    )
    if kind != "matrix" or layout not in ("coordinate", "array") or field not in fields or symmetry not in SIGNS:
        raise FileFormatError(f"Line {lines[0][0]}: the banner is not understood. It should read like '{_EXAMPLE}'.")
    rows = [(k, content) for k, line in lines[1:] if (content := line.partition("%")[0])]
    line, first = rows[0] if rows else (lines[-1][0] + 1, "")
    sizes = [size for size in map(count, first.split()) if size is not None]
    if not len(sizes) == len(first.split()) == (3 if layout == "coordinate" else 2):
        wanted = "rows, columns and entries" if layout == "coordinate" else "rows and columns"
        raise FileFormatError(f"Line {line}: expected the numbers of {wanted}, but found {quoted(first)}.")
    (m, n), sign = sizes[:2], SIGNS[symmetry]
    require_shape((m, n))
    dtype = object if reading.exact else complex if field == "complex" else float
    if layout == "coordinate":
        _require_count(len(rows) - 1, sizes[2])
        if field == "pattern":
            reading.notes.append("The file gives a pattern only, so every listed entry is 1.")
        return only(assemble((m, n), _coordinates(rows[1:], field, reading.exact), symmetry, dtype))
    if crowded := next((k for k, content in rows[1:] if len(content.split()) > 1 + (field == "complex")), None):
        raise FileFormatError(
            f"Line {crowded} has several values, so their order is ambiguous. Give one a line, by columns."
        )
    whole = not sign or len(rows) - 1 == m * n
    _require_count(len(rows) - 1, m * n if whole else n * (n + sign) // 2)
    positions = ((i, j) for j in range(1, n + 1) for i in range(1 if whole else j + (sign < 0), m + 1))
    entries = (
        (i, j, _value(token.split(), field, k, reading.exact), k)
        for (i, j), (k, token) in zip(positions, rows[1:], strict=True)
    )
    return only(assemble((m, n), entries, symmetry, dtype))
