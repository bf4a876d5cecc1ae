"""Array types, and the checks that turn users' lists into arrays."""

import math
import numbers
import re
import reprlib
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvcompile.errors import QVCompileError, QVCompileWarning

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

# How people, NumPy, pandas, R, MATLAB and spreadsheets write a missing value.
_MISSING = re.compile(r"\?|#?n/?a|[-+]?nan|null|none|<(na|missing|undefined)>|", re.IGNORECASE)


def warn(message: str) -> None:
    """Issues a `QVCompileWarning`, usually to say how ambiguous input was read."""
    warnings.warn(message, QVCompileWarning, stacklevel=3)


def is_missing(item: object) -> bool:
    """Whether `item` stands for a value that was not received or observed."""
    if isinstance(item, str):
        return _MISSING.fullmatch(item.strip()) is not None
    if isinstance(item, float | np.floating):
        return math.isnan(item)
    return item is None or type(item).__name__ == "NAType"


def unmasked(value: Any) -> Any:
    """Puts None for masked entries. NumPy's own conversions drop the mask and keep the values."""
    if type(value) is np.ndarray or not is_list(value):
        return None if isinstance(value, np.ndarray) and np.ma.is_masked(value) else value
    if isinstance(value, np.ndarray):
        return value.tolist()
    is_flat = set(map(type, value)) <= {int, float, str}
    return value if is_flat else [unmasked(item) for item in value]


def is_list(value: object) -> bool:
    """Whether `value` is a list, a tuple or an array with at least one axis."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def depth(value: Any) -> int:
    """Returns how deeply the first entry is nested: 2 for [[1], [2, 3]]. Rows may be ragged."""
    if is_list(value) and not isinstance(value, np.ndarray):
        return 1 + (depth(value[0]) if value else 0)
    return int(getattr(value, "ndim", 0))


def place(index: Any) -> str:
    """Spells an array index for a message."""
    axes = [int(axis) for axis in index]
    if len(axes) == 2:
        return f"row {axes[0]}, column {axes[1]}"
    return f"position {axes[0] if len(axes) == 1 else axes}"


def shape_text(shape: tuple[int, ...]) -> str:
    """Spells an array's shape for a message."""
    if len(shape) < 2:
        return f"a list of {shape[0]}" if shape else "a single value"
    return " × ".join(map(str, shape))


def real_array(name: str, value: Any, *, gaps: bool = False) -> Floats:
    """Returns a new array of `value`'s numbers. Strings such as "1/6" and "-inf" count.

    With `gaps`, missing values become NaN.
    """
    try:
        array = np.asarray(value := unmasked(value))
    except ValueError:
        raise _ragged(name, value) from None
    if array.dtype.kind in "iuf":
        return array.astype(np.float64)
    result = np.empty(array.shape)
    for index, item in np.ndenumerate(np.asarray(value, dtype=object)):
        try:
            result[index] = math.nan if gaps and is_missing(item) else real(item)
        except (TypeError, ValueError, ArithmeticError):
            where = f" at {place(index)}" if index else ""
            raise QVCompileError(
                f"{name} has {reprlib.repr(item)}{where}, which is not a real number."
            ) from None
    return result


def whole_array(name: str, value: Any) -> Ints:
    """Returns an array of whole numbers from 0 up. MATLAB's doubles count, where exact."""
    array = real_array(name, value)
    refuse_where(
        name,
        array,
        ~((array >= 0) & (array < 2**53) & (array == np.floor(array))),
        "use whole numbers from 0 up",
    )
    return array.astype(np.int64)


def refuse_where(name: str, array: NDArray[Any], wrong: NDArray[np.bool_], advice: str) -> None:
    """Raises an error that names the first entry of `array` where `wrong` is true, if any."""
    if wrong.any():
        index = np.unravel_index(wrong.argmax(), wrong.shape)
        where = f" at {place(index)}" if index else ""
        raise QVCompileError(f"{name} has {array[index]:.12g}{where}; {advice}.")


def real(item: object) -> float:
    """Reads a number, or text such as "0.25", "25%" or "1/4". Raises Python's errors otherwise."""
    if isinstance(item, str):
        top, slash, bottom = item.replace("−", "-").partition("/")
        if slash:
            return float(top) / float(bottom)
        return float(top[:-1].strip() + "e-2") if top.endswith("%") else float(top)
    if isinstance(item, bool) or not isinstance(item, numbers.Real):
        raise TypeError
    return float(item)


def _ragged(name: str, rows: Any) -> QVCompileError:
    lengths = [len(row) if is_list(row) else 1 for row in rows]
    for index, length in enumerate(lengths):
        if length != lengths[0]:
            return QVCompileError(
                f"Row {index} of {name} has {length} entries, but row 0 has {lengths[0]}."
            )
    return QVCompileError(f"{name} must be a list or matrix of numbers, with rows of one shape.")
