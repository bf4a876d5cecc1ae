"""Reads NumPy's .npy and .npz files and MATLAB's .mat files. Nothing is unpickled."""

import contextlib
import io
import math
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from qvcompile import limits
from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.files.formats.text import check_size
from qvcompile.trellis.arrays import warn
from qvcompile.trellis.names import folded

_MASK = re.compile("(is_?)?(mask(ed)?|valid|erased|erasures?|missing)", re.IGNORECASE)
_MAT_HEADER_BYTES = 128
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_COMPLEX_FLAG = 0x800


@contextlib.contextmanager
def unreadable_as(form: str) -> Iterator[None]:
    """Reports a damaged file, for which libraries raise many kinds of error."""
    try:
        yield
    except QVCompileError:
        raise
    except Exception as error:
        raise QVCompileError(f"It cannot be read as {form}: {str(error).rstrip('.')}.") from None


def is_archive(data: bytes) -> bool:
    """Whether `data` begins as a .npz or .xlsx file does."""
    return data.startswith(b"PK\x03\x04")


def is_npy(data: bytes) -> bool:
    """Whether `data` begins as a .npy file does."""
    return data.startswith(np.lib.format.MAGIC_PREFIX)


def is_mat(data: bytes) -> bool:
    """Whether `data` has the header of a .mat file of version 5 or later."""
    return data[124:_MAT_HEADER_BYTES] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def npy_array(data: bytes) -> Any:
    """Returns the array of numbers or strings in a .npy file."""
    stream, npy = io.BytesIO(data), np.lib.format
    with unreadable_as(".npy"):
        first_version = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = header(stream)
        if dtype.kind not in "biufcSU":
            raise ValueError(f"it holds {dtype} values. Save an array of numbers or strings")
        if math.prod(max(size, 1) for size in shape) * max(dtype.itemsize, 1) > len(data):
            raise ValueError(f"it is cut short of its shape {shape}")
        array = np.load(io.BytesIO(data), allow_pickle=False)
        return array.astype(str) if dtype.kind == "S" else array


def mat_variables(data: bytes) -> dict[str, Any]:
    """Returns the variables of a .mat file, as SciPy reads them."""
    if b"\2" in data[124:126]:
        raise QVCompileError("It is a version 7.3 .mat file. Save it with save(..., '-v7').")
    import scipy.io

    with unreadable_as(".mat"):
        _check_mat_layout(data)
        with warnings.catch_warnings(action="error", category=UserWarning):
            variables = scipy.io.loadmat(io.BytesIO(data), spmatrix=False)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def chosen_name(arrays: Collection[str], name: str | None, key: str, kind: str) -> str:
    """Returns `name`, or else the one of `arrays` that is called `key`, or else the only one."""
    for mask in filter(_MASK.fullmatch, arrays):
        warn(f"{mask!r} was not applied as a mask. Write ? or NaN for each missing value.")
    if name is not None:
        if name not in arrays:
            raise unknown_name(kind, name, arrays)
        return name
    fitting = [known for known in arrays if folded(known) == folded(key)] or list(arrays)
    if len(fitting) != 1:
        raise QVCompileError(
            f"It has no one {kind} for {key}. Name one, as in FILE:NAME. It holds: "
            f"{', '.join(arrays) or 'nothing'}."
        )
    return fitting[0]


def open_archive(data: bytes) -> zipfile.ZipFile:
    """Opens a .npz or .xlsx file, unless it would unpack to more than a file may hold."""
    with unreadable_as("an archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    check_size(size, limits.MAX_FILE_BYTES, "Save only the data that is needed.")
    return archive


def npz_array(archive: zipfile.ZipFile, name: str | None, key: str) -> Any:
    """Returns one array of a .npz file, or the sparse matrix that SciPy saved in it."""
    names = [member.removesuffix(".npy") for member in archive.namelist()]
    if names == archive.namelist():
        raise QVCompileError("It is an archive, but not .xlsx or .npz. Save it as CSV.")
    with unreadable_as(".npz"):
        if name is not None or not {"format", "shape", "indptr"} <= set(names):
            return npy_array(archive.read(chosen_name(names, name, key, "array") + ".npy"))
        import scipy.sparse

        matrix = scipy.sparse.load_npz(archive.fp)
        matrix.check_format(full_check=True)
        return _dense_unless_transition(matrix, key)


def _dense_unless_transition(matrix: Any, key: str) -> Any:
    if key.endswith("transition"):
        return matrix
    check_size(8 * math.prod(matrix.shape), limits.MAX_FILE_BYTES, "Use a smaller matrix.")
    return matrix.toarray()


def mat_array(variables: Mapping[str, Any], name: str | None, key: str) -> Any:
    """Returns the variable that `chosen_name` picks."""
    arrays = [known for known, value in variables.items() if name or not value.dtype.names]
    value = variables[name := chosen_name(arrays, name, key, "variable")]
    if value.dtype.names:
        raise QVCompileError(f"{name} is a struct, not an array of numbers.")
    if hasattr(value, "toarray"):
        return _dense_unless_transition(value, key)
    if value.dtype.kind != "O":
        return value
    if any(np.size(cell) != 1 for cell in value.flat):
        raise QVCompileError(f"Each cell of {name} must hold one name or number.")
    return np.array([np.ravel(cell)[0] for cell in value.flat]).reshape(value.shape)


def _check_mat_layout(data: bytes) -> None:
    """Raises an error for a damaged .mat file, which is a header and tagged elements that nest.

    SciPy trusts the file: a damaged type code crashes the interpreter, and a small compressed file
    can unpack to gigabytes.
    """
    order = "<" if data[126:_MAT_HEADER_BYTES] == b"IM" else ">"
    total = 0
    for kind, body in _elements(memoryview(data)[_MAT_HEADER_BYTES:], order):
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
