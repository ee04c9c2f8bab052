"""Matrix Market. scipy.io.mmread stops reading a number at a D or a comma, so each line is parsed here."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from luqr.io.assembly import Listed, assemble
from luqr.io.contents import Contents, Reading, only, quoted
from luqr.io.limits import require_shape
from luqr.io.numbers import Number, Real, count, number, pair
from luqr.support.errors import FileFormatError

_SYMMETRIES = ("general", "symmetric", "hermitian", "skew-symmetric")
_PARTS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_EXAMPLE = "%%MatrixMarket matrix coordinate real general"
Line = tuple[int, str]


def recognises(text: str) -> bool:
    """Whether the text starts with the banner."""
    return text[:1000].lstrip().lstrip("% ").lower().startswith("matrixmarket")


@dataclass(frozen=True)
class Header:
    """What the banner and the line of sizes declare. An array lists no positions, and has no `count`."""

    field: str
    symmetry: str
    shape: tuple[int, int]
    count: int | None

    @classmethod
    def of(cls, banner: Line, sizes: Line, reading: Reading) -> "Header":
        """The header, from the banner and the line of sizes."""
        words = banner[1].lstrip("% ").lower().split()
        _, kind, layout, field, symmetry = words if len(words) == 5 else [""] * 5
        has_layout = layout == "coordinate" or (layout == "array" and field != "pattern")
        if kind != "matrix" or not has_layout or field not in _PARTS or symmetry not in _SYMMETRIES:
            raise FileFormatError(f"Line {banner[0]}: the banner is not understood. It should read like '{_EXAMPLE}'.")
        tokens = sizes[1].split()
        found = [size for size in map(count, tokens) if size is not None]
        if not len(found) == len(tokens) == (3 if layout == "coordinate" else 2):
            wanted = "rows, columns and entries" if layout == "coordinate" else "rows and columns"
            raise FileFormatError(f"Line {sizes[0]}: expected the numbers of {wanted}, but found {quoted(sizes[1])}.")
        (reading.require_room_for_entries if layout == "coordinate" else require_shape)(found[:2])
        return cls(field, symmetry, (found[0], found[1]), found[2] if layout == "coordinate" else None)

    @property
    def parts(self) -> int:
        """The numbers that make one value."""
        return _PARTS[self.field]

    @property
    def holds_integers(self) -> bool:
        """Whether the field says so."""
        return self.field.endswith("integer")

    def _lists_every_entry(self, found: int) -> bool:
        return self.symmetry == "general" or found == self.shape[0] * self.shape[1]

    def require_count(self, found: int) -> None:
        """Raise unless the file has as many entries as it should."""
        m, n = self.shape
        triangle = n * (n - 1 if self.symmetry == "skew-symmetric" else n + 1) // 2
        declared = self.count
        if declared is None:
            declared = m * n if self._lists_every_entry(found) else triangle
        if found != declared:
            fault = "cut short" if found < declared else "too long"
            raise FileFormatError(
                f"The header calls for {declared} entries, not {found}. The file is {fault}, or the header is wrong."
            )

    def from_array(self, values: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """The matrix from values that come by columns: all of them, or those of the lower triangle."""
        if self.symmetry == "general":
            return values.reshape(self.shape, order="F")
        is_listed = np.ones(self.shape, bool)
        if not self._lists_every_entry(len(values)):
            is_listed = np.tril(is_listed, -1 if self.symmetry == "skew-symmetric" else 0)
        columns, rows = np.nonzero(is_listed.T)
        return assemble(self.shape, Listed(rows + 1, columns + 1, values, lines), self.symmetry).toarray()


def _real(token: str, header: Header, line: int, reading: Reading) -> Real:
    value = number(token, exact=reading.exact)
    if value is None:
        raise FileFormatError(f"Line {line}: {quoted(token)} is not a finite number. Write it like 1.5 or 1.5e3.")
    if header.holds_integers and value != int(value):
        raise FileFormatError(
            f"Line {line}: {quoted(token)} is not an integer. Change 'integer' to 'real' in the header."
        )
    return value


def _value(tokens: list[str], header: Header, line: int, reading: Reading) -> Number:
    if header.parts == 0:
        return 1.0
    parts = [_real(token, header, line, reading) for token in [*tokens, ""][: header.parts]]
    return parts[0] if header.parts == 1 else pair(parts[0], parts[1], exact=reading.exact)


def _coordinates(body: list[Line], header: Header, reading: Reading) -> Iterator[tuple[int, int, Number, int]]:
    wanted = ("a row and a column", "a row, a column and a value", "a row, a column and two parts")[header.parts]
    for line, text in body:
        tokens = text.split()
        i, j = map(count, tokens[:2]) if len(tokens) == 2 + header.parts else (None, None)
        if i is None or j is None:
            raise FileFormatError(f"Line {line}: expected {wanted}, but found {quoted(text)}.")
        yield i, j, _value(tokens[2:], header, line, reading), line


def _require_one_value_a_line(body: list[Line], header: Header) -> None:
    for line, text in body:
        if len(text.split()) > header.parts:
            raise FileFormatError(
                f"Line {line} has several values, so their order is ambiguous. Give one a line, by columns."
            )


def _as_column(banner: Line, sizes: Line, body: list[Line]) -> tuple[Line, Line, list[Line]]:
    """The lines of a vector, as those of a matrix with one column. A vector need not count its entries."""

    def with_column(line: Line) -> Line:
        first, *rest = line[1].split() or [""]
        return line[0], " ".join([first, "1", *rest])

    banner = banner[0], banner[1].lower().replace("vector", "matrix")
    if "coordinate" not in banner[1]:
        return banner, with_column(sizes), body
    if len(sizes[1].split()) == 1:
        sizes = sizes[0], f"{sizes[1]} {len(body)}"
    return banner, with_column(sizes), list(map(with_column, body))


def read(text: str, reading: Reading) -> Contents:
    """The matrix, in coordinate or array layout."""
    banner, *rest = [(k, line.strip()) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    content = [(k, line.partition("%")[0]) for k, line in rest if not line.startswith("%")]
    sizes, *body = content or [((rest or [banner])[-1][0] + 1, "")]
    if banner[1].lower().split()[1:2] == ["vector"]:
        banner, sizes, body = _as_column(banner, sizes, body)
    header = Header.of(banner, sizes, reading)
    dtype = object if reading.exact else complex if header.parts == 2 else float
    if header.count is None:
        _require_one_value_a_line(body, header)
        header.require_count(len(body))
        values = np.array([_value(text.split(), header, line, reading) for line, text in body], dtype)
        return only(header.from_array(values, np.array([line for line, _ in body])))
    header.require_count(len(body))
    if header.parts == 0:
        reading.notes.append("The file gives a pattern only, so every listed entry is 1.")
    return only(assemble(header.shape, Listed.of(_coordinates(body, header, reading), dtype), header.symmetry))
