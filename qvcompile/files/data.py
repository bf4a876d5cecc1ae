"""Reads words, observations and matrices from their own files, or from text in place."""

import functools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qvcompile import limits
from qvcompile.files import binary, text
from qvcompile.files.cells import is_number, number, split_cells
from qvcompile.files.edge_list import parse_edges
from qvcompile.files.margins import find_table
from qvcompile.files.table import Content, check_decimal_marks, plain_table

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".npy", ".npz", ".mat", ".json", ".xlsx", ".m")
_TRUTH = {"true": "1", "false": "0", "null": "?", "none": "?"}
_BIT_KEYS = ("received", "shots")
_WHOLE_KEYS = ("next_states", "outputs")


@dataclass(frozen=True)
class DataFile:
    """A file that stands for a value. `part` is a variable of a .mat file, or a CSV column."""

    path: str
    part: str | None = None

    @classmethod
    def named_by(cls, value: Any, folder: str) -> "DataFile | None":
        """Returns the file that `value` names, or None if `value` is data itself."""
        if not isinstance(value, str) or "\n" in value:
            return None
        if value == text.STANDARD_INPUT:
            return cls(value)
        if re.fullmatch(r"[-+\d\s.,;?]*", value):
            return None
        stem, colon, part = value.rpartition(":")
        for name, chosen in [(value, None), *[(stem, part)] * bool(colon)]:
            if name == text.STANDARD_INPUT:
                return cls(name, chosen)
            path = os.path.join(folder, os.path.expanduser(name))
            if not os.path.exists(path):
                path = path.replace("\\", "/")  # The problem file may come from Windows.
            if name.lower().endswith(_SUFFIXES) or (
                os.path.exists(path) and not os.path.isdir(path)
            ):
                return cls(path, chosen)
        return None


@dataclass(frozen=True)
class Data:
    """An array or a list of rows, with the names of its rows and columns where it has them."""

    values: Any
    row_names: list[str] | None = None
    column_names: list[str] | None = None


def read_data(value: Any, key: str, symbols: Sequence[str] = ()) -> Data:
    """Reads the value of a problem file's `key`. Lists and tables are returned as they are."""
    if isinstance(value, str):
        with text.located(key):
            return parse_text(value, key, symbols, in_place=True)
    if not isinstance(value, DataFile):
        return Data(value)
    contents, name = text.read_bytes(value.path), text.display_name(value.path)
    with text.located(name):
        if binary.is_npy(contents):
            return Data(binary.npy_array(contents))
        if binary.is_mat(contents):
            return Data(binary.mat_array(binary.mat_variables(contents), value.part, key))
        text.check_size(len(contents), limits.MAX_TEXT_BYTES, "Save it as .npy, or split it.")
        return parse_text(text.decode(contents, name), key, symbols, column=value.part)


def parse_text(
    source: str,
    key: str,
    symbols: Sequence[str] = (),
    *,
    column: str | None = None,
    in_place: bool = False,
) -> Data:
    """Reads text as the rows of `key`. Text that stands `in_place` has no titles or labels."""
    if key == "edges":
        return Data(parse_edges(source))
    content = _content(key, symbols)
    fractions = key not in (*_BIT_KEYS, "observations", *_WHOLE_KEYS)
    sheet = split_cells(source, content.is_value, fractions=fractions)
    table = plain_table(sheet.rows, content) if in_place else find_table(sheet, content, column)
    if key in _BIT_KEYS:
        bits = functools.cache(lambda cell: _bits(cell) or "")
        return Data(["".join(map(bits, row.cells)) for row in table.rows])
    if key == "observations":
        known = set(symbols)
        split = functools.cache(lambda cell: _symbols(cell, known) or [])
        return Data([[name for cell in row.cells for name in split(cell)] for row in table.rows])
    check_decimal_marks(table.rows)
    values = [[number(cell) for cell in row.cells] for row in table.rows]
    return Data(values, table.row_names, table.column_names)


def _content(key: str, symbols: Sequence[str]) -> Content:
    if key == "shots":
        return Content(functools.cache(lambda cell: _bits(cell) is not None), "measured bits")
    if key == "received":
        return Content(
            functools.cache(lambda cell: _bits(cell) is not None),
            "0, 1 or ? for an erasure. Give soft or ±1 values as llr",
            ("received", "rx"),
        )
    if key == "observations":
        known = set(symbols)
        return Content(
            functools.cache(lambda cell: _symbols(cell, known) is not None),
            "a symbol",
            ("observations", "observation", "observed", "obs", "symbols", "symbol"),
            may_count=True,
            names=symbols,
        )
    headings = ("llr", "llrs") if key == "llr" else ()
    is_series = key == "llr" or key.endswith("likelihoods")
    return Content(is_number, "a number", headings, key in _WHOLE_KEYS, is_series)


def _bits(cell: str) -> str | None:
    """Reads 0110, or one bit that was saved as 1.0 or TRUE."""
    # ="01" and '01 are how spreadsheets are made to keep leading zeros.
    if found := re.fullmatch(r"""(?:="|')?([01?][01?_]*+)"?""", cell):
        return found[1].replace("_", "")
    value = number(cell)
    return (
        f"{abs(value):.0f}" if value is not None and value in (0, 1) else _TRUTH.get(cell.lower())
    )


def _symbols(cell: str, symbols: set[str]) -> list[str] | None:
    """Reads a name, an index, or a run of one-letter names."""
    if cell in symbols:
        return [cell]
    if cell and symbols.issuperset(cell) and all(len(symbol) == 1 for symbol in symbols):
        return list(cell)
    value = None if "," in cell else number(cell)
    return [f"{value:.0f}"] if value is not None and value.is_integer() else None
