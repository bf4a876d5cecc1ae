"""Reads the tables of a code or an HMM, from their own files or from text in place."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from qvcompile.files.formats.data import opened
from qvcompile.files.problems.series import Bits
from qvcompile.files.sheets.cells import (
    Content,
    Row,
    Sheet,
    column_letters,
    digits,
    is_number,
    number,
    with_one_decimal_mark,
)
from qvcompile.files.sheets.kinds import Line
from qvcompile.files.sheets.margins import find_table
from qvcompile.files.sheets.titles import split_top
from qvcompile.trellis.arrays import warn
from qvcompile.trellis.hmms.labels import Labelled
from qvcompile.trellis.names import folded

IsDue = Callable[[int, int], bool]

_WHOLE_KEYS = ("next_states", "outputs")
_PAIRS = re.compile(r"(-?\d++,\d++;)++-?\d++,\d++")
_EDGES = Content(is_number, "a probability")
# The headings of an edge list's columns. The last is optional.
_EDGE_HEADINGS = (
    "from|source|src",
    "to|target|dst",
    "p|prob|probability|weight",
    "emi(ts?|ssion)|symbol|output",
)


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
    # "0,1;1,0" might be two numbers with decimal commas. Where two columns fit, it is two rows.
    is_pairs = isinstance(value, str) and _PAIRS.fullmatch(value.replace(" ", ""))
    if is_pairs and (is_whole or is_due(value.count(";") + 1, 2)):
        value = "sep=,\n" + value.replace(";", "\n")
    with opened(value, key, content) as sheet:
        if not isinstance(sheet, Sheet):
            return Labelled(sheet)
        if key == "edges":
            return Labelled(_edges(sheet))
        return _matrix(sheet, content, is_due)


def read_bit_matrix(value: Any, key: str) -> Any:
    """Reads a matrix whose cells are bits, or runs of them such as 1000110."""
    bits = Bits(0)
    if isinstance(value, str) and "[" not in value:
        value = value.replace(";", "\n")  # As in MATLAB, it ends a row.
    content = replace(bits.content, expected="0 or 1", headings=(), may_count=True)
    with opened(value, key, content) as sheet:
        if not isinstance(sheet, Sheet):
            return sheet
        table = find_table(sheet, content)
        rows = [row for row in table.rows if row.cells]
        if table.may_be_headed and table.width > 2:
            sheet.account.add("a heading", f"line {rows[0].line}", rows.pop(0).cells)
        return [b"".join(map(bits.read, content.values(row))).decode() for row in rows]


def _matrix(sheet: Sheet, content: Content, is_due: IsDue) -> Labelled:
    table = find_table(sheet, content)
    rows = list(with_one_decimal_mark(row for row in table.rows if row.cells))
    if table.may_be_headed:
        if content.may_count:
            warn(f"Line {rows[0].line} was read as data. If it is pandas' heading, remove it.")
        elif is_due(len(rows) - 1, table.width):
            sheet.account.add("a heading", f"line {rows[0].line}", rows.pop(0).cells)
    values = [list(map(number, content.values(row))) for row in rows]
    labels = [row.label for row in rows if row.label is not None]
    return Labelled(values, labels or None, table.headings, table.may_be_titles)


def _edges(sheet: Sheet) -> list[list[Any]]:
    """Returns the edges, with their columns in the order that `HMM.from_edges` takes."""
    table = find_table(replace(sheet, start=sheet.start or (0, 0)), _EDGES)
    first, headings = split_top([Line(row, _EDGES) for row in table.sample], sheet, _EDGES)
    rows = [row for row in table.rows if row.cells][first:]
    for heads in (heading.texts() for heading in headings):
        places = [
            [place for place, head in enumerate(heads) if re.fullmatch(pattern, folded(head))]
            for pattern in _EDGE_HEADINGS
        ]
        if all(len(found) == 1 for found in places[:3]):
            chosen = [place for found in places for place in found]
            rows = [Row(row.line, list(map(row.cell, chosen))) for row in rows]
            for place in sorted(set(range(len(heads))) - set(chosen)):
                sheet.account.add("remarks", f"column {column_letters(place)}", [heads[place]])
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
