"""Reads an HMM's edge list from text: source, target, probability and perhaps an emission."""

import re
from typing import Any

from qvcompile.errors import QVCompileError
from qvcompile.files.cells import Row, is_number, number, split_cells
from qvcompile.files.table import Content, check_cells, check_decimal_marks
from qvcompile.trellis.names import folded

_HEADINGS = ("from|source|src", "to|target|dst", "p|prob|probability|weight")
_EMISSION_HEADING = "emi(ts?|ssion)|symbol|output"


def parse_edges(source: str) -> list[list[Any]]:
    """Returns the edges, with their columns in the order that `HMM.from_edges` takes."""
    rows = split_cells(source, is_number).rows
    rows = _by_headings(rows) or _by_position(rows)
    probabilities = [Row(line, cells[2:3] or [""]) for line, cells in rows]
    check_cells(probabilities, Content(is_number, "a probability"))
    check_decimal_marks(probabilities)
    edges = []
    for _, (source, target, weight, *rest) in rows:
        emitted = rest if len(rest) < 2 else [[number(cell) for cell in rest]]
        edges.append([_state(source), _state(target), number(weight), *emitted])
    return edges


def _by_headings(rows: list[Row]) -> list[Row]:
    """Picks the columns that a heading row names, if there is such a row."""
    for index, (_, cells) in enumerate(rows):
        if sum(map(is_number, cells)) > 1:
            break
        places = [
            [place for place, cell in enumerate(cells) if re.fullmatch(pattern, folded(cell))]
            for pattern in (*_HEADINGS, _EMISSION_HEADING)
        ]
        if all(len(found) == 1 for found in places[:3]):
            chosen = [place for found in places for place in found]
            below = [(line, cells + [""] * max(chosen)) for line, cells in rows[index + 1 :]]
            return [Row(line, [cells[place] for place in chosen]) for line, cells in below]
    return []


def _by_position(rows: list[Row]) -> list[Row]:
    """Drops titles and headings: the first rows, which neither weigh nor join states."""
    weighted = [len(cells) > 2 and is_number(cells[2]) for _, cells in rows]
    if not any(weighted):
        raise QVCompileError("No line has a source, a target and a probability.")
    first = weighted.index(True)
    states = {cell for _, cells in rows[first:] for cell in cells[:2]}
    while first and len(rows[first - 1].cells) > 1 and rows[first - 1].cells[1] in states:
        first -= 1
    return rows[first:]


def _state(cell: str) -> str:
    """np.savetxt writes state 2 as 2.000e+00."""
    return f"{float(cell):.0f}" if re.fullmatch(r"\d\.\d+e\+\d\d|\d+\.0+", cell) else cell
