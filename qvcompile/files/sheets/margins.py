"""Finds the data in a sheet, among its titles, headings, row labels and row numbers."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.files.sheets.cells import (
    ELLIPSIS,
    SAMPLE_ROWS,
    Content,
    Row,
    Sheet,
    counts,
    is_number,
)
from qvcompile.files.sheets.columns import Roles, find_roles, in_step_order, indent_of
from qvcompile.files.sheets.titles import split_titles
from qvcompile.trellis.arrays import warn

_SAMPLE_CELLS = 100_000


@dataclass(frozen=True)
class Table:
    """The data of a sheet.

    Attributes:
        rows: The rows of data, blank ones included. They can be read once.
        sample: The first of those that are not blank.
        width: The number of columns.
        headings: Each line above the data that has an entry for every column.
        may_be_titles: Whether those lines are set apart from the data, or only split at blanks.
        empty_ends: The empty cells before and after a row that is all that its file holds.
        may_be_headed: Whether the first row may be the 0, 1, ... that pandas writes as headings.
    """

    rows: Iterable[Row]
    sample: Sequence[Row]
    width: int
    headings: Sequence[Sequence[str]] = ()
    may_be_titles: bool = False
    empty_ends: tuple[int, int] = (0, 0)
    may_be_headed: bool = False


def find_table(sheet: Sheet, content: Content) -> Table:
    """Returns the data of `sheet`, whose layout is judged from its first rows."""
    rest = iter(sheet.rows)
    head = list(_first_rows(rest))
    if not (filled := [row for row in head if any(row.cells)]):
        raise QVCompileError("It holds no data.")
    if sheet.is_bare:
        ends = (0, filled[0].spare if len(filled) == 1 and not content.columns else 0)
        width = max(len(row.cells) for row in filled)
        return Table(itertools.chain(head, rest), filled, width, empty_ends=ends)
    first, headings = split_titles(filled, sheet, content)
    if sheet.column is not None and not headings:
        raise unknown_name("column", sheet.column, filled[0].cells)
    data = filled[first:]
    roles = find_roles(headings, data, content, sheet.column)
    headings = [roles.data_cells(heading) for heading in headings]
    width = max(map(len, (*headings, *(roles.data_cells(row.cells) for row in data))))
    if content.headings and not all(map(_in_order, headings)):
        warn("The numbered columns are out of order. They were read from left to right.")
    # Blank rows count from the heading on, and otherwise from the first cell on.
    top = head[head.index(filled[first - 1]) + 1 :] if first else head
    top = top if headings else list(itertools.dropwhile(lambda row: not row.cells, top))
    rows: Iterable[Row] = itertools.chain(top, rest)
    if width <= content.step:
        rows = in_step_order(rows, roles)
    if roles != Roles():
        rows = _data_rows(rows, roles, width, content)
    is_numbers = counts(cells := data[0].cells) and cells[0] == "0" and len(cells) == width
    is_lone = len(filled) == 1 and not sheet.has_empty_cells and not content.columns
    return Table(
        rows,
        [_data_row(row, roles, width, roles.label_of(row)) for row in data],
        width,
        [heading for heading in headings if len(heading) == width],
        not sheet.is_table or not top[0].cells,
        (indent_of(cells), data[0].spare) if is_lone else (0, 0),
        is_numbers and sheet.is_table and len(data) > 1 and not first and not roles.dropped,
    )


def _first_rows(rows: Iterator[Row]) -> Iterator[Row]:
    filled = cells = 0
    for row in rows:
        yield row
        filled, cells = filled + any(row.cells), cells + len(row.cells)
        if filled == SAMPLE_ROWS or (filled > 3 and cells > _SAMPLE_CELLS):
            return


def _data_rows(rows: Iterable[Row], roles: Roles, width: int, content: Content) -> Iterator[Row]:
    """Keeps the data of each row, and refuses a note where a row was due."""
    label, note = None, None
    for row in rows:
        if not row.cells:
            if roles.label is None and roles.counter is None:
                yield row
            continue
        first = row.cells[0]
        is_note = bool(first) and not is_number(first) and first != label
        is_note = is_note and not any(roles.data_cells(row.cells))
        if ELLIPSIS.fullmatch(first) or (is_note and not row.spare and len(row.cells) == 1):
            raise content.refusal(row.line, first)
        # Merged cells name only the first row of their frame.
        if roles.label is not None and not (label := roles.label_of(row) or label):
            raise QVCompileError(f"Line {row.line} does not say which frame it belongs to.")
        note = row if is_note else None
        yield _data_row(row, roles, width, label)
    if note is not None:
        warn(f"Line {note.line} has no data, and was read as missing. Remove it if it is a note.")


def _data_row(row: Row, roles: Roles, width: int, label: str | None) -> Row:
    spare = [""] * min(row.spare, width + len(roles.dropped) + (roles.only or 0))
    kept = Row.of(row.line, roles.data_cells(row.cells + spare), label)
    # A row that has a label or a number is there, even if all its values are missing.
    return kept if kept.cells else Row(row.line, [""] * width, 0, label)


def _in_order(headings: Sequence[str]) -> bool:
    """False for headings such as x1, x10, x2."""
    found = [re.fullmatch(r"(\D*)(\d{1,9})", heading) for heading in headings]
    if not all(found) or len({match[1] for match in found if match}) > 1:
        return True
    numbers = [int(match[2]) for match in found if match]
    return numbers == sorted(numbers)
