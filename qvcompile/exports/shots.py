"""Reads shots that were taken elsewhere."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, whole_number
from qvcompile.files import binary, text
from qvcompile.files.cells import number, split_cells
from qvcompile.files.document import parse_document
from qvcompile.files.table import Content, find_table
from qvcompile.ir.readout import MEASUREMENT_KEY

BIT_ORDERS = ("cirq", "qiskit")


def load_shots(
    path: str | os.PathLike[str], width: int, bit_order: str | None = None
) -> NDArray[np.uint8]:
    """Returns one row of `width` bits for each shot in a file.

    Args:
        path: Text, CSV or .npy with one shot a row, a result written by `cirq.to_json`, or JSON
            that maps bit strings to counts.
        width: The number of bits that the circuit measures.
        bit_order: "cirq" if bit 0 comes first, or "qiskit" if it comes last. Counts need it,
            because tools disagree. Other files are in Cirq's order by default.
    """
    contents, name = text.read_bytes(path), text.display_name(path)
    with text.located(name):
        if binary.is_npy(contents):
            rows = _from_array(binary.npy_array(contents), width)
        elif not (source := text.decode(contents, name)).lstrip().startswith("{"):
            rows = _from_table(source, width)
        elif "cirq_type" in (document := parse_document(source)):
            rows = _from_array(_result_records(document), width)
        elif bit_order is None:
            raise QVCompileError(
                "Tools disagree on the order of the bits in counts. Give --bit-order qiskit if "
                "bit 0 comes last, or --bit-order cirq if it comes first."
            )
        else:
            rows = _from_counts(document, width)
        if not len(rows):
            raise QVCompileError("It holds no shots.")
    return rows[:, ::-1] if bit_order == "qiskit" else rows


def _from_array(array: NDArray[Any], width: int) -> NDArray[np.uint8]:
    if array.dtype.kind == "U":
        return _from_strings(array.ravel().tolist(), width)
    if array.ndim == 0 or array.shape[-1] != width:
        raise QVCompileError(
            f"Its shape is {array.shape}, but the circuit measures {width} bits in each shot."
        )
    if not np.isin(array, (0, 1)).all():
        raise QVCompileError("It holds values other than 0 and 1.")
    return array.reshape(-1, width).astype(np.uint8)


def _from_table(source: str, width: int) -> NDArray[np.uint8]:
    text.check_size(len(source), limits.MAX_TEXT_BYTES, "Save it as .npy, or as counts.")
    content = Content(lambda cell: bool(_bits(cell)), "measured bits", (MEASUREMENT_KEY,))
    rows = find_table(split_cells(source, content.is_value), content).rows
    return _from_strings(["".join(map(_bits, row.cells)) for row in rows], width)


def _bits(cell: str) -> str:
    """Reads 0110, or one bit that was saved as 1.0 or TRUE. Anything else gives no bits."""
    if re.fullmatch("[01]+", cell):
        return cell
    value = {"false": 0, "true": 1}.get(cell.lower(), number(cell))
    return f"{abs(value):.0f}" if value is not None and value in (0, 1) else ""


def _from_counts(counts: Mapping[str, Any], width: int) -> NDArray[np.uint8]:
    rows = _from_strings(list(counts), width)
    times = [whole_number(f"The count of {key}", count) for key, count in counts.items()]
    if sum(times) > limits.MAX_SHOTS:
        raise LimitError(f"It holds over {limits.MAX_SHOTS:,} shots, which is the limit. Split it.")
    return np.repeat(rows, times, axis=0)


def _from_strings(shots: Sequence[str], width: int) -> NDArray[np.uint8]:
    for shot in shots:
        if len(shot) != width or shot.strip("01"):
            raise QVCompileError(
                f"The circuit measures {width} bits, but one shot is {shot[:80]!r}. Give one "
                "shot a row, with its leading zeros."
            )
    return np.frombuffer("".join(shots).encode(), np.uint8).reshape(-1, width) - np.uint8(48)


def _result_records(document: Mapping[str, Any]) -> NDArray[np.uint8]:
    """Unpacks a cirq.Result by hand, because `cirq.read_json` runs what a file names."""
    try:
        record = (document.get("records") or document["measurements"])[MEASUREMENT_KEY]
        if record["binary"] is not True:
            raise ValueError
        shape = record["shape"]
        bits = np.unpackbits(np.frombuffer(bytes.fromhex(record["packed_digits"]), np.uint8))
        return bits[: int(np.prod(shape))].reshape(shape)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise QVCompileError(
            f"It is not a cirq.Result with bits under the key {MEASUREMENT_KEY!r}."
        ) from None
