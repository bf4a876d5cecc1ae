"""Reads the tables of a code or an HMM, from their own files or from text in place."""

import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

from qvcompile.errors import QVCompileError
from qvcompile.files.formats.data import opened
from qvcompile.files.sheets.cells import (
    Content,
    Row,
    Sheet,
    digits,
    is_number,
    number,
    with_one_decimal_mark,
)
from qvcompile.files.sheets.margins import Table, find_table
from qvcompile.trellis.arrays import warn
from qvcompile.trellis.hmms.labels import Labelled
from qvcompile.trellis.names import folded

IsDue = Callable[[int, int], bool]

_WHOLE_KEYS = ("next_states", "outputs")
_EDGES = Content(is_number, "a probability")
_EDGE_HEADINGS = ("from|source|src", "to|target|dst", "p|prob|probability|weight")
_EMISSION_HEADING = "emi(ts?|ssion)|symbol|output"


def read_matrix(
    value: Any, key: str, columns: Sequence[str] | None = None, is_due: IsDue = operator.eq
) -> Labelled:
    """Reads the value of a problem file's `key`. Lists and tables are returned as they are.

    Args:
        value: The value.
        key: Its key.
        columns: The model's names for the columns, where they are known.
        is_due: Whether it may have so many rows and columns. By default it is square.
    """
    is_whole, names = key in _WHOLE_KEYS, list(map(folded, columns or ()))
    content = Content(
        is_number, "a number", columns=names, may_count=is_whole, fractions=not is_whole
    )
    content = _EDGES if key == "edges" else content
    with opened(value, key, content) as sheet:
        if not isinstance(sheet, Sheet):
            return Labelled(sheet)
        if key == "edges":
            return Labelled(_edges(sheet))
        return _matrix(find_table(sheet, content), content, is_due)


def _matrix(table: Table, content: Content, is_due: IsDue) -> Labelled:
    rows = list(with_one_decimal_mark(row for row in table.rows if row.cells))
    if table.may_be_headed:
        if content.may_count:
            warn(f"Line {rows[0].line} was read as data. If it is pandas' heading, remove it.")
        elif is_due(len(rows) - 1, table.width):
            warn(f"Line {rows.pop(0).line} was taken for a heading, not for data.")
    values = [list(map(number, content.values(row))) for row in rows]
    labels = [row.label for row in rows if row.label is not None]
    return Labelled(values, labels or None, table.headings, table.may_be_titles)


def _edges(sheet: Sheet) -> list[list[Any]]:
    """Returns the edges, with their columns in the order that `HMM.from_edges` takes."""
    rows = [row for row in sheet.rows if row.cells]
    rows = _by_headings(rows) or _by_position(rows)
    for row in with_one_decimal_mark(Row(row.line, row.cells[2:3] or [""]) for row in rows):
        if not is_number(row.cells[0]):
            raise _EDGES.refusal(row.line, row.cells[0])
    edges = []
    for source, target, weight, *rest in (row.cells for row in rows):
        # np.savetxt writes state 2 as 2.000e+00.
        ends = [digits(end) if is_number(end) else end for end in (source, target)]
        emitted = rest if len(rest) < 2 else [[number(cell) for cell in rest]]
        edges.append([*ends, number(weight), *emitted])
    return edges


def _by_headings(rows: list[Row]) -> list[Row]:
    """Picks the columns that a heading row names, if there is such a row."""
    for index, cells in enumerate(row.cells for row in rows):
        if sum(map(is_number, cells)) > 1:
            break
        places = [
            [place for place, cell in enumerate(cells) if re.fullmatch(pattern, folded(cell))]
            for pattern in (*_EDGE_HEADINGS, _EMISSION_HEADING)
        ]
        if all(len(found) == 1 for found in places[:3]):
            chosen = [place for found in places for place in found]
            below = [(row.line, row.cells + [""] * max(chosen)) for row in rows[index + 1 :]]
            return [Row(line, [cells[place] for place in chosen]) for line, cells in below]
    return []


def _by_position(rows: list[Row]) -> list[Row]:
    """Drops titles and headings: the first rows, which neither weigh nor join states."""
    weighted = [len(row.cells) > 2 and is_number(row.cells[2]) for row in rows]
    if not any(weighted):
        raise QVCompileError("No line has a source, a target and a probability.")
    first = weighted.index(True)
    states = {cell for row in rows[first:] for cell in row.cells[:2]}
    while first and len(rows[first - 1].cells) > 1 and rows[first - 1].cells[1] in states:
        first -= 1
    return rows[first:]
