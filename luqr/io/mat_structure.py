"""The nesting of a version 5 MAT file, checked first: SciPy trusts the tags, and a wrong one ends the process."""

import math
import struct
import zlib
from collections.abc import Iterator

from luqr.errors import FileFormatError
from luqr.io.limits import require_expanded, require_shape

_MATRIX, _COMPRESSED = 14, 15
_DATA = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_DEPTH = 50


def _require(sound: object) -> None:
    if not sound:
        raise FileFormatError("A variable is damaged or cut short. Save or fetch the file again.")


def _elements(data: memoryview, order: str, *, padded: bool = True) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        small = kind >> 16  # up to four bytes share the tag
        _require(small <= 4 and bool(small or position + 8 + size <= len(data)))
        yield kind & 0xFFFF, data[position + 4 : position + 4 + small] if small else data[position + 8 :][:size]
        position += 8 if small else 8 + size + -size % 8 * padded


def _check(matrix: memoryview, order: str, depth: int = 0) -> None:
    """Its parts must be as many, and of the kinds, that its class calls for."""
    if not matrix:
        return
    parts = list(_elements(matrix, order))
    _require(depth < _DEPTH and len(parts) >= 3 and len(parts[0][1]) == 8)
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    kind, inner = flags & 0xFF, 1
    if kind in (_FUNCTION, _OPAQUE):
        plain = 3 if kind == _FUNCTION else 4
    else:
        shape = struct.unpack_from(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        _require(len(shape) >= 2 and min(shape) >= 0)
        if kind == _CELL:
            plain, inner = 3, math.prod(shape)
        elif kind in (_STRUCT, _OBJECT):
            plain = 5 + (kind == _OBJECT)
            length = struct.unpack(f"{order}i", parts[plain - 2][1])[0]
            _require(length > 0)
            require_shape(shape)
            inner = math.prod(shape) * (len(parts[plain - 1][1]) // length)
        else:
            plain, inner = 4 + 2 * (kind == _SPARSE) + (kind != _CHAR and bool(flags & 0x800)), 0
    _require(len(parts) == plain + inner and all(tag in _DATA for tag, _ in parts[:plain]))
    for tag, part in parts[plain:]:
        _require(tag == _MATRIX)
        _check(part, order, depth + 1)


def _class_of(matrix: memoryview, order: str) -> int | None:
    return struct.unpack_from(f"{order}I", next(_elements(matrix, order))[1])[0] & 0xFF if matrix else None


def readable_part(data: bytes) -> bytes:
    """The file without its objects, such as a `string`, on which SciPy's list of contents fails.

    Every variable is checked. Compressed ones are expanded in small pieces, within the limit, and are not kept.
    """
    order = "<" if data[126:128] == b"IM" else ">"
    kept: list[bytes | memoryview] = [data[:128]]
    total = 0
    for stored_tag, stored in _elements(memoryview(data)[128:], order, padded=False):
        tag, part = stored_tag, stored
        if tag == _COMPRESSED:
            stream, expanded = zlib.decompressobj(), bytearray()
            for k in range(0, len(stored), 4096):
                expanded += stream.decompress(stored[k : k + 4096])
                require_expanded(total + len(expanded))
            total += len(expanded)
            tag, part = next(_elements(memoryview(expanded), order))
        _require(tag == _MATRIX)
        _check(part, order)
        if _class_of(part, order) != _OPAQUE:
            kept += [struct.pack(f"{order}II", stored_tag, len(stored)), stored]
    return b"".join(kept)
