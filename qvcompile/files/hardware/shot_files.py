"""Reads a file of shots: rows, counts or results."""

import ast
import collections
import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.files.formats import text
from qvcompile.files.formats.binary import unreadable_as
from qvcompile.files.formats.data import DataFile
from qvcompile.files.hardware.shots import Shot, bit_order, count_shots
from qvcompile.files.sheets.cells import Content, Sheet, digits, number
from qvcompile.files.sheets.margins import Table, find_table
from qvcompile.trellis.names import folded

_SHOT = re.compile(r"[\d?_]++|0x[\da-f]++|0b[01]++", re.IGNORECASE)
_WEIGHT = re.compile(r"-?[01]?\.\d+|-?\d(\.\d+)?e[-+]\d+|[\d.]+ ?%", re.IGNORECASE)
_SHOTS = Content(
    lambda cell: bool(_SHOT.fullmatch(digits(cell)) or _WEIGHT.fullmatch(cell)),
    "measured bits",
    may_count=True,
)
_COUNT = re.compile("counts?|frequency|occurrences|shots|times|probs?|probabilit(y|ies)|proportion")
# JSON or Python, as against a printed array of rows.
_MAPPING = re.compile(r"[\[\s]*+(\w+\()?\{")


def read_shots(
    name: str, qubits: Sequence[str], *, reverse: bool = False
) -> collections.Counter[Shot]:
    """Counts the shots in a file. The other arguments are those of `count_shots`."""
    file = DataFile.named_by(name, "") or DataFile(name)
    contents = text.read_bytes(file.path)
    with text.located(file.name):
        if _MAPPING.match(re.sub(rb"[^\n -~]", b"", contents[:200]).decode()):
            shots = _parsed(text.decode(contents, file.name))
        elif isinstance(shots := (sheet := file.parse(contents, "path", _SHOTS)), Sheet):
            shots = _of_table(find_table(sheet, _SHOTS), [] if reverse else qubits, len(qubits))
            sheet.account.report(file.name)
        if not (counts := count_shots(shots, qubits, reverse=reverse)):
            raise QVCompileError("It holds no shots.")
        return counts


def _parsed(source: str) -> Any:
    """Reads JSON, or a dict or Counter as Python prints it. Nothing is evaluated."""
    with unreadable_as("JSON"):
        try:
            return json.loads(source, object_hook=_unpacked)
        except json.JSONDecodeError as error:
            plain = re.sub(r"(np\.(u?int|float)\d+|Counter)(?=\()", "", source).strip()
            try:
                return ast.literal_eval(plain)
            except (ValueError, SyntaxError):
                raise error from None


def _unpacked(node: dict[str, Any]) -> Any:
    """Turns a result, as `cirq.to_json` writes it, into its measurements by key."""
    if "packed_digits" in node and node.get("binary") is True:
        bits = np.unpackbits(np.frombuffer(bytes.fromhex(node["packed_digits"]), np.uint8))
        return bits[: math.prod(node["shape"])].reshape(node["shape"])
    return node.get("records", node.get("measurements", node)) if "cirq_type" in node else node


def _of_table(table: Table, qubits: Sequence[str], width: int) -> Mapping[str, float]:
    """Reads a table with one shot a row, or with a column of counts or probabilities."""
    # A row of units may stand below the names.
    named = [line for line in table.headings if any(map(_COUNT.fullmatch, map(folded, line)))]
    heading = list((named or table.headings or [[]])[-1])
    place = _count_column(table, heading, width)
    order = bit_order([name for index, name in enumerate(heading) if index != place], qubits)
    counts: dict[str, float] = collections.defaultdict(int)
    for row in (row for row in table.rows if row.cells):
        if place is not None and len(heading) == len(row.cells):
            # In this column 0,25 is one number, and not two bits.
            row.cells[place] = re.sub("^0,", "0.", row.cells[place])
        cells = [digits(value).lower() for value in _SHOTS.values(row)]
        times = "1" if place is None else cells.pop(place) if place < len(cells) else ""
        weight = int(times) if times.isdecimal() else number(times)
        if weight is None or not (cells := cells or [row.label or ""])[0]:
            raise QVCompileError(f"Line {row.line} needs a shot and its count.")
        shot = "".join([cells[i] for i in order] if order and len(cells) == width else cells)
        if len(cells) == 1 or (len(shot) == width and not shot.strip("01?")):
            counts[shot] += weight
        elif len(table.sample) == 1 and not set(cells) <= {"0", "1"}:
            return collections.Counter(cells)  # One line lists all the shots.
        else:
            raise QVCompileError(
                f"Line {row.line} has {len(shot)} digits, but the program measures {width} bits."
            )
    return counts


def _count_column(table: Table, heading: list[str], width: int) -> int | None:
    """Finds the column of counts. If it is the only one, the shots are the labels of its rows."""
    places = [index for index, name in enumerate(heading) if _COUNT.fullmatch(folded(name))]
    if places and (len(heading) > 1 or folded(heading[0]) != "shots"):
        return places[-1]
    is_pairs = table.width == 2 and all(len(row.cells[0]) == width > 1 for row in table.sample)
    return 1 if is_pairs else None
