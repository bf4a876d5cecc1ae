"""Turns a received word, in each form that receivers give it, into LLRs."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvcompile.errors import QVCompileError, whole_number
from qvcompile.trellis.arrays import (
    Floats,
    is_list,
    is_missing,
    real_array,
    refuse_where,
    shape_text,
    unmasked,
    warn,
)
from qvcompile.trellis.codes.code import ERASED, Code, parse_bits
from qvcompile.trellis.names import one_of
from qvcompile.trellis.problem import LARGEST_COST

DTYPES = ("float32", "complex64", "int8", "uint8", "packed")

_MOST_SOFT_BITS = 32


def raw_frames(data: Any, dtype: Any, size: int | None, *, soft: bool) -> Any:
    """Returns the values in the bytes of a raw file, with a row for each frame of `size` values.

    A frame of packed bits may end in zeros that fill its last byte.
    """
    values = _raw_values(data, dtype := one_of("dtype", dtype, DTYPES), soft)
    if size is None or not len(values):
        return values[None]
    room = size + -size % 8 if dtype == "packed" else size
    if len(values) % room == 0 and not values.reshape(-1, room)[:, size:].any():
        return values.reshape(-1, room)[:, :size]
    return values.reshape(-1, size) if len(values) % size == 0 else values[None]


def _raw_values(data: Any, dtype: str, soft: bool) -> NDArray[Any]:
    if isinstance(data, np.ndarray) and data.dtype == np.uint8:
        data = data.tobytes()
    if not isinstance(data, bytes | bytearray | memoryview):
        raise QVCompileError("dtype applies only to a raw file, or in Python to its bytes.")
    if re.fullmatch(rb"[-+.,\d\s]{8,}+", data):
        warn(f"The word looks like text, but was read as raw {dtype}. For text, leave out dtype.")
    if dtype == "complex64" and not soft:
        raise QVCompileError("Complex symbols are soft values. Give them as llr, not received.")
    if dtype == "packed":
        if soft:
            raise QVCompileError("Packed bits are hard decisions. Give them as received, not llr.")
        return np.unpackbits(np.frombuffer(data, np.uint8))
    kind = np.dtype(dtype).newbyteorder("<")
    if len(data) % kind.itemsize:
        raise QVCompileError(f"{len(data):,} bytes are no whole number of {dtype} values.")
    return np.asarray(soft_values(np.frombuffer(data, kind)))


def are_one_word(groups: Sequence[str], step: int) -> bool:
    """Whether strings are the bits, steps or bytes of one word, and not a frame each."""
    given = [group for group in groups if not is_missing(group)]
    are_bytes = all(re.fullmatch("0x[0-9a-f]{1,2}", group.lower()) for group in given)
    return are_bytes or len(groups) == 1 or set(map(len, given)) <= {1, step}


def hard_llr(code: Code, received: Any) -> Floats:
    """Returns ±1 for each bit, and 0 for an erasure."""
    received = unmasked(received)
    if is_list(received) and all(isinstance(group, str) for group in received):
        if are_one_word(received, code.num_outputs):
            received = " ".join(group or "NA" for group in received)
        else:
            received = [list(group) for group in received]
    _check_one_word(np.asarray(received, dtype=object).shape, code)
    bits = parse_bits("The received word", received, erasures=True)
    return np.where(bits == ERASED, 0.0, 1.0 - 2 * bits)


def soft_values(llr: Any) -> Any:
    """Turns each complex QPSK symbol into its real and imaginary part. Other values stay."""
    try:
        is_complex = np.iscomplexobj(llr)
    except ValueError:  # Ragged rows are refused later, with their lengths.
        return llr
    if not is_complex:
        return llr
    symbols = np.atleast_1d(np.ma.filled(np.ma.array(llr), 0).squeeze()).astype(complex)
    if symbols.size > 3 and np.nansum(symbols.imag**2) < np.nansum(symbols.real**2) / 10:
        warn(
            "Complex values were read as QPSK, but are nearly real. For BPSK, give the real parts."
        )
    return np.ascontiguousarray(symbols).view(np.float64)


def joined_streams(word: Any, outputs: int) -> Any:
    """Joins a row for each of a code's outputs into one word. Any other word is left as it is."""
    word = word.to_numpy() if hasattr(word, "to_numpy") else word
    rows: list[Any] = list(word) if is_list(word) and len(word) else [None]
    if len(rows) == outputs and all(isinstance(row, str) for row in rows):
        return " ".join(rows)
    if not all(hasattr(row, "__len__") and not isinstance(row, str) for row in rows):
        return word
    if len(rows) != outputs and {len(row) for row in rows} == {outputs} and outputs > 1:
        raise QVCompileError("The word has a row for each step, not streams. Leave out streams.")
    return [value for row in rows for value in unmasked(row)] if len(rows) == outputs else word


def interleaved(code: Code, llr: Floats, steps: int) -> Floats:
    """Puts a word that was given one output's stream after another into the order of its steps.

    With two outputs a and b, the word a0 a1 a2 b0 b1 b2 becomes a0 b0 a1 b1 a2 b2.
    """
    outputs = np.flatnonzero(code.sent_places(steps)) % code.num_outputs
    return llr[np.argsort(np.argsort(outputs, kind="stable"))]


def soft_llr(code: Code, llr: Any, positive: Any, soft_bits: Any) -> Floats:
    """Returns LLRs whose positive sign means bit 0, with 0 for an erasure."""
    values = real_array("llr", soft_values(llr), gaps=True)
    _check_one_word(values.shape, code)
    values = values.ravel()
    if soft_bits is not None:
        if positive is not None:
            raise QVCompileError("soft_bits says that 0 is the surest 0. Leave out llr_positive.")
        values = _from_unsigned(values, soft_bits)
    elif positive is None:
        warn_if_unsigned(values)
    elif isinstance(positive, bool) or is_list(positive) or positive not in (0, 1):
        raise QVCompileError(
            f"llr_positive is the bit that a positive LLR means, not {positive!r}."
        )
    advice = "use 0 for an erasure, and a large value such as 1000 for a certain bit"
    refuse_where("llr", values, np.abs(values) >= LARGEST_COST, advice)
    # Adding 0.0 turns −0.0 into 0.0.
    return np.nan_to_num(-values if positive else values) + 0.0


def warn_if_unsigned(values: Floats) -> None:
    """Warns of soft values that look like a quantiser's levels, or like probabilities."""
    known = values[np.isfinite(values)]
    if len(known) < 4 or known.min() < 0 or known.min() == known.max():
        return
    if (known == np.floor(known)).all():
        bits = int(known.max()).bit_length()
        other = f"run from 0 for the surest 0 to {2**bits - 1}, give --soft-bits {bits}"
        other += " (soft_bits in a file or in Python)"
    elif known.max() <= 1:
        other = "are probabilities, give ln(P(0)/P(1))"
    else:
        return
    warn(
        f"No soft value is negative, so as LLRs none favours bit 1. If they {other}. If they are "
        "LLRs, say so with --llr-positive 0."
    )


def _from_unsigned(levels: Floats, soft_bits: Any) -> Floats:
    """Turns levels into LLRs. Level q is q away from a sure 0, and top − q from a sure 1."""
    if whole_number("soft_bits", soft_bits, 1) > _MOST_SOFT_BITS:
        raise QVCompileError(f"soft_bits counts bits, up to {_MOST_SOFT_BITS}, not levels.")
    top: int = 2 ** int(soft_bits) - 1
    wrong = (levels < 0) | (levels > top) | (levels > np.floor(levels))
    refuse_where("llr", levels, wrong, f"{soft_bits} soft bits are whole numbers from 0 to {top}")
    return top - 2 * levels


def _check_one_word(shape: tuple[int, ...], code: Code) -> None:
    """Refuses a shape that is not one word: a vector, or a matrix with a row for each step."""
    if len(shape) > 2 or (len(shape) == 2 and 1 not in shape and shape[1] != code.num_outputs):
        raise QVCompileError(
            f"The word is {shape_text(shape)}, which looks like several frames. Make a problem of "
            "each row."
        )
