"""Reads the tables of a code or an HMM, from their own files or from text in place."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from qvcompile.files.formats.data import opened
from qvcompile.files.problems import edge_list
from qvcompile.files.sheets.cells import (
    Content,
    Sheet,
    cell_values,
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
    content = edge_list.EDGES if key == "edges" else content
    with opened(value, key, content) as sheet:
        if not isinstance(sheet, Sheet):
            return Labelled(sheet)
        if key == "edges":
            return Labelled(edge_list.parse_edges(sheet))
        return _matrix(find_table(sheet, content), content, is_due)


def _matrix(table: Table, content: Content, is_due: IsDue) -> Labelled:
    rows = list(with_one_decimal_mark(row for row in table.rows if row.cells))
    if table.may_be_headed:
        if content.may_count:
            warn(f"Line {rows[0].line} was read as data. If it is pandas' heading, remove it.")
        elif is_due(len(rows) - 1, table.width):
            warn(f"Line {rows.pop(0).line} was taken for a heading, not for data.")
    values = []
    for row in rows:
        listed = (cell_values(cell, is_number) or [cell] for cell in row.cells)
        cells = [cell for found in listed for cell in found]
        values.append(list(map(number, cells)))
        if None in values[-1]:
            raise content.refusal(row.line, cells[values[-1].index(None)])
    labels = [row.label for row in rows if row.label is not None]
    return Labelled(
        values,
        labels or None,
        table.headings,
        table.may_be_titles,
    )
