"""Reads shots that were taken elsewhere."""

import collections
import math
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError, whole_number
from qvcompile.files import text
from qvcompile.files.data import DataFile, read_data
from qvcompile.files.document import parse_document
from qvcompile.trellis.code import parse_bits

Row = tuple[int, ...]


def read_shots(name: str, width: int) -> collections.Counter[Row]:
    """Counts the rows of `width` bits in a file.

    It holds one shot a row (text, CSV, .npy or .mat). A name that ends in .json holds either
    counts by bit string, or a `cirq.Result` as `cirq.to_json` writes it.
    """
    if name.lower().endswith(".json"):
        contents = text.read_bytes(name)
        with text.located(name):
            return _checked(_from_json(parse_document(text.decode(contents, name))), width)
    values = read_data(DataFile.named_by(name, "") or DataFile(name), "shots").values
    with text.located(text.display_name(name)):
        return _checked(_from_rows(values, width), width)


def _from_rows(values: Any, width: int) -> list[tuple[Any, int]]:
    if isinstance(values, np.ndarray) and values.ndim:
        # Cirq's records have an axis for repeated keys, and a lone qubit may have no axis.
        values = values.reshape(-1, 1 if width == 1 else values.shape[-1] or 1).tolist()
    elif isinstance(values, np.ndarray):
        values = [[values.item()]]
    return list(collections.Counter(map(tuple, values)).items())


def _from_json(document: dict[str, Any]) -> list[tuple[Any, int]]:
    if "cirq_type" not in document:
        return [(bits, whole_number(f"The count of {bits}", n)) for bits, n in document.items()]
    try:
        record = document["records"]["path"]
        bits = np.unpackbits(np.frombuffer(bytes.fromhex(record["packed_digits"]), np.uint8))
        if record["binary"] is not True:
            raise ValueError
        rows = bits[: math.prod(record["shape"])].reshape(record["shape"])
        return _from_rows(rows, rows.shape[-1])
    except (KeyError, TypeError, ValueError, IndexError):
        raise QVCompileError('It is not a cirq.Result with bits under the key "path".') from None


def _checked(rows: list[tuple[Any, int]], width: int) -> collections.Counter[Row]:
    counts: collections.Counter[Row] = collections.Counter()
    for bits, times in rows:
        row = tuple(parse_bits("A shot", bits).tolist())
        if len(row) != width:
            raise QVCompileError(f"A shot has {len(row)} bits, but the program measures {width}.")
        counts[row] += times
    if not counts.total():
        raise QVCompileError("It holds no shots.")
    return +counts
