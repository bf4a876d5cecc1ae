"""Reads NumPy's .npy and MATLAB's .mat files. Nothing is unpickled."""

import io
import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from qvcompile import limits
from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.files import mat_layout
from qvcompile.files.text import check_size
from qvcompile.trellis.names import folded


def is_npy(data: bytes) -> bool:
    """Whether `data` begins as a .npy file does."""
    return data.startswith(np.lib.format.MAGIC_PREFIX)


def is_mat(data: bytes) -> bool:
    """Whether `data` has the header of a .mat file of version 5 or later."""
    return data[124 : mat_layout.HEADER_BYTES] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def npy_array(data: bytes) -> Any:
    """Returns the array of numbers or strings in a .npy file."""
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        first_version = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = header(stream)
        if dtype.kind not in "biufSU":
            raise ValueError(f"it holds {dtype} values. Save an array of real numbers or strings")
        if math.prod(max(size, 1) for size in shape) * max(dtype.itemsize, 1) > len(data):
            raise ValueError(f"it is cut short of its shape {shape}")
        array = np.load(io.BytesIO(data), allow_pickle=False)
        return array.astype(str) if dtype.kind == "S" else array
    except Exception as error:  # A damaged header raises many kinds.
        raise QVCompileError(f"It cannot be read as .npy: {str(error).rstrip('.')}.") from None


def mat_variables(data: bytes) -> dict[str, Any]:
    """Returns the variables of a .mat file, as SciPy reads them."""
    if b"\2" in data[124:126]:
        raise QVCompileError("It is a version 7.3 .mat file. Save it with save(..., '-v7').")
    import scipy.io

    try:
        mat_layout.check_layout(data)
        with warnings.catch_warnings(action="error", category=UserWarning):
            variables = scipy.io.loadmat(io.BytesIO(data), spmatrix=False)
    except QVCompileError:
        raise
    except Exception as error:  # A damaged file raises many kinds.
        raise QVCompileError(f"It cannot be read as .mat: {str(error).rstrip('.')}.") from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def mat_array(variables: Mapping[str, Any], name: str | None, key: str) -> Any:
    """Returns the variable called `name`, or else the one called `key`, or else the only array."""
    if name is None:
        arrays = [known for known, value in variables.items() if not value.dtype.names]
        fitting = [known for known in arrays if folded(known) == folded(key)] or arrays
        if len(fitting) != 1:
            raise QVCompileError(
                f"It has no one array for {key}. Name a variable, as in FILE.mat:NAME. It holds: "
                f"{', '.join(variables) or 'nothing'}."
            )
        (name,) = fitting
    if name not in variables:
        raise unknown_name("variable", name, variables)
    value = variables[name]
    if value.dtype.names or value.dtype.kind == "c":
        raise QVCompileError(f"{name} is a struct or complex, not an array of real numbers.")
    if hasattr(value, "toarray"):
        if key == "transition":
            return value
        check_size(8 * math.prod(value.shape), limits.MAX_FILE_BYTES, "Use a smaller matrix.")
        return value.toarray()
    if value.dtype.kind != "O":
        return value
    if any(np.size(cell) != 1 for cell in value.flat):
        raise QVCompileError(f"Each cell of {name} must hold one name or number.")
    return np.array([np.ravel(cell)[0] for cell in value.flat]).reshape(value.shape)
