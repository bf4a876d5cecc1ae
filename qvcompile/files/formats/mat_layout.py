"""Checks how a .mat file is put together, before SciPy reads it.

SciPy trusts the file: a damaged type code crashes the interpreter, and a small compressed file
can unpack to gigabytes. A file is a header and a list of tagged elements, which may nest.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from qvcompile import limits
from qvcompile.files.formats.text import check_size

HEADER_BYTES = 128

_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_COMPLEX_FLAG = 0x800


def check_layout(data: bytes) -> None:
    """Raises ValueError, struct.error or zlib.error for a damaged file."""
    order = "<" if data[126:HEADER_BYTES] == b"IM" else ">"
    total = 0
    for kind, body in _elements(memoryview(data)[HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            body = memoryview(zlib.decompressobj().decompress(body, limits.MAX_FILE_BYTES + 1))
        total += len(body)
        check_size(total, limits.MAX_FILE_BYTES, "Save only the variables that are needed.")
        for _, matrix in _elements(body, order) if kind == _COMPRESSED else [(kind, body)]:
            _check_matrix(matrix, order, depth=0)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind >> 16:  # Up to four bytes are packed into the tag itself.
            yield kind & 0xFFFF, data[position + 4 : position + 8]
            position += 8
            continue
        start, end = position + 8, position + 8 + size
        if end > len(data):
            raise ValueError("it is cut short")
        yield kind, data[start:end]
        position = end if kind == _COMPRESSED else end + -size % 8


def _check_matrix(body: memoryview, order: str, depth: int) -> None:
    if depth > limits.MAX_NESTING:
        raise ValueError(f"it nests cells or structs over {limits.MAX_NESTING} deep")
    if not (parts := list(_elements(body, order))):
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    array_class, inner = flags & 0xFF, [part for kind, part in parts if kind == _MATRIX]
    plain = sum(kind in _PLAIN_TYPES for kind, _ in parts)
    if array_class in (_CELL, _STRUCT, _OBJECT):
        shape = struct.unpack_from(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
        is_whole = math.prod(shape) <= max(len(inner), 1)
    elif array_class in (_FUNCTION, _OPAQUE):
        is_whole = True
    else:
        # Flags, shape, name and values, with indices if sparse and imaginary parts if complex.
        needed = 4 + 2 * (array_class == _SPARSE) + bool(flags & _COMPLEX_FLAG)
        is_whole = plain == needed and not inner
    if not is_whole or plain + len(inner) != len(parts):
        raise ValueError("it is damaged")
    for matrix in inner:
        _check_matrix(matrix, order, depth + 1)
