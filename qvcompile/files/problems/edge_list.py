"""Reads an HMM's edge list from text: source, target, probability and perhaps an emission."""

import re
from typing import Any

from qvcompile.errors import QVCompileError
from qvcompile.files.sheets.cells import (
    Content,
    Row,
    Sheet,
    is_number,
    number,
    with_one_decimal_mark,
)
from qvcompile.trellis.names import folded

EDGES = Content(is_number, "a probability")

_HEADINGS = ("from|source|src", "to|target|dst", "p|prob|probability|weight")
_EMISSION_HEADING = "emi(ts?|ssion)|symbol|output"


def parse_edges(sheet: Sheet) -> list[list[Any]]:
    """Returns the edges, with their columns in the order that `HMM.from_edges` takes."""
    rows = [row for row in sheet.rows if row.cells]
    rows = _by_headings(rows) or _by_position(rows)
    for row in with_one_decimal_mark(Row(row.line, row.cells[2:3] or [""]) for row in rows):
        if not is_number(row.cells[0]):
            raise EDGES.refusal(row.line, row.cells[0])
    edges = []
    for source, target, weight, *rest in (row.cells for row in rows):
        emitted = rest if len(rest) < 2 else [[number(cell) for cell in rest]]
        edges.append([_state(source), _state(target), number(weight), *emitted])
    return edges


def _by_headings(rows: list[Row]) -> list[Row]:
    """Picks the columns that a heading row names, if there is such a row."""
    for index, cells in enumerate(row.cells for row in rows):
        if sum(map(is_number, cells)) > 1:
            break
        places = [
            [place for place, cell in enumerate(cells) if re.fullmatch(pattern, folded(cell))]
            for pattern in (*_HEADINGS, _EMISSION_HEADING)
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


def _state(cell: str) -> str:
    """np.savetxt writes state 2 as 2.000e+00."""
    return f"{float(cell):.0f}" if re.fullmatch(r"\d\.\d+e\+\d\d|\d+\.0+", cell) else cell
