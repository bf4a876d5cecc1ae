"""Finds the data in a sheet, among its titles, headings, row labels and row numbers."""

import difflib
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.files.cells import SAMPLE_ROWS, Content, Row, Sheet, counts, is_gap
from qvcompile.files.columns import (
    Roles,
    find_roles,
    in_step_order,
    indent_of,
    is_telling,
    is_wordy,
)
from qvcompile.trellis.arrays import warn
from qvcompile.trellis.names import folded


@dataclass(frozen=True)
class Table:
    """The data of a sheet.

    Attributes:
        rows: The rows of data, blank ones included. They can be read once.
        sample: The first of those that are not blank.
        width: The number of columns.
        headings: Each line above the data that has an entry for every column.
        indent: The empty cells that were left out before a lone row.
        may_be_headed: Whether the first row may be the 0, 1, ... that pandas writes as headings.
    """

    rows: Iterable[Row]
    sample: Sequence[Row]
    width: int
    headings: Sequence[Sequence[str]] = ()
    indent: int = 0
    may_be_headed: bool = False


def find_table(sheet: Sheet, content: Content) -> Table:
    """Returns the data of `sheet`."""
    column = sheet.column
    rest, head, filled = iter(sheet.rows), list[Row](), list[Row]()
    for row in rest:
        head.append(row)
        filled += [row] * any(row.cells)
        if len(filled) == SAMPLE_ROWS:
            break
    if not filled:
        raise QVCompileError("It holds no data.")
    if sheet.is_bare:
        return Table(itertools.chain(head, rest), filled, max(len(row.cells) for row in filled))
    named = _below_named(filled, sheet, content)
    sure = named or _below_remarks(filled, content)
    first = sure or _below_titles(filled, content)
    data = filled[first:]
    headings = _headings(filled[:first], data, content, is_sure=bool(sure))
    if column is not None and not headings:
        raise unknown_name("column", column, filled[0].cells)
    if first and not named:
        _warn_of_title(filled[first - 1], data, content)
    roles = find_roles(headings, data, content, column)
    headings = [roles.data_cells(heading) for heading in headings]
    width = max(len(roles.data_cells(cells)) for cells in (*headings, *(r.cells for r in data)))
    if content.headings and not all(map(_in_order, headings)):
        warn("The numbered columns are out of order. They were read from left to right.")
    # Blank rows count from the heading on, and otherwise from the first value on.
    above = filled[first - 1] if headings else None
    start = head.index(above) + 1 if above else head.index(data[0] if first else _first(head))
    rows: Iterable[Row] = itertools.chain(head[start:], rest)
    if width <= content.step:
        rows = in_step_order(rows, roles)
    is_bare = not first and not roles.dropped
    return Table(
        _data_rows(rows, roles, width),
        list(_data_rows(data, roles, width)),
        width,
        [heading for heading in headings if len(heading) == width],
        indent_of(data[0].cells) if len(data) == 1 and not headings else 0,
        is_bare and sheet.is_table and len(data) > 1 and _is_pandas_heading(data[0].cells, width),
    )


def _first(rows: Sequence[Row]) -> Row:
    return next(row for row in rows if row.cells)


def _is_pandas_heading(cells: list[str], width: int) -> bool:
    return len(cells) == width and cells[0] == "0" and counts(cells)


def _data_rows(rows: Iterable[Row], roles: Roles, width: int) -> Iterator[Row]:
    if roles == Roles():
        yield from rows
        return
    label, doubtful = None, None
    for row in rows:
        if not row.cells:
            if row.spare and roles.label is None and roles.counter is None:
                yield row
            continue
        if roles.label is not None:
            label = row.cell(roles.label) or label  # Merged cells name only their first row.
        spare = [""] * min(row.spare, width + len(roles.dropped) + (roles.only or 0))
        kept = Row.of(row.line, roles.data_cells(row.cells + spare), label)
        doubtful = None if kept.cells or row.cells[0].isdecimal() else row
        # A row that has a label or a number is there, even if all its values are missing.
        yield kept if kept.cells else Row(row.line, [""] * width, 0, label)
    if doubtful is not None:
        warn(
            f"Line {doubtful.line} has no data, and was read as missing. Remove it if it is a note."
        )


def _below_named(rows: list[Row], sheet: Sheet, content: Content) -> int:
    """Returns the first row below a heading that says what a column holds, or 0."""
    column = sheet.column
    for index, row in enumerate(rows[:-1]):
        cells, below = row.cells, rows[index + 1 :]
        is_asked = column is not None and folded(column) in map(folded, cells)
        telling = [cell for cell in cells if is_telling(cell, content)]
        values = [cell for cell in cells if content.holds_values(cell)]
        if not is_asked and (column is not None or not telling):
            continue
        if values and not is_asked and not (sheet.is_table and counts(values) and values != ["1"]):
            continue
        width, has_corner = (
            max(len(row.cells) for row in below),
            _lacks_corner(cells, below, content),
        )
        # Between blanks, a title such as "LLR values" has as many words as a heading would.
        is_plain = len(cells) > 1 and {folded(cell) for cell in telling} <= set(content.headings)
        if has_corner or (width <= len(cells) and (sheet.is_table or is_asked or not is_plain)):
            return index + 1 + _is_units(below, cells, content)
    return 0


def _is_units(rows: list[Row], heading: list[str], content: Content) -> bool:
    """Whether the first row is one of units, with no value and an entry for the data."""
    named = [place for place, cell in enumerate(heading) if folded(cell) in content.headings]
    unit = rows[0].cell(named[0]) if named else rows[0].cells[-1]
    if (
        len(rows) < 2
        or len(rows[0].cells) < len(heading)
        or any(map(content.holds_values, rows[0].cells))
    ):
        return False
    if content.names:  # It may be a misspelt symbol.
        return bool(re.fullmatch(r"[(\[].*[)\]]", unit))
    return is_wordy(unit, content) or bool(re.fullmatch(r"[-%]|[(\[].*[)\]]", unit))


def _lacks_corner(heading: list[str], data: list[Row], content: Content) -> bool:
    """R and pandas print no heading above the labels or numbers of the rows."""
    first = [row.cells[0] for row in data]
    is_margin = counts(first) or all(is_wordy(cell, content) for cell in first)
    return is_margin and max(len(row.cells) for row in data) == len(heading) + 1


def _below_remarks(rows: list[Row], content: Content) -> int:
    """Returns the first row of a table that has headed columns of text, or 0."""
    first = next((i for i, r in enumerate(rows) if any(map(content.holds_values, r.cells))), 0)
    data = rows[first:]
    if not first or content.names:
        return 0
    is_headed = max(len(row.cells) for row in data) <= max(len(row.cells) for row in rows[:first])
    has_text = any(is_wordy(cell, content) for row in data for cell in row.cells[1:])
    return first if is_headed and has_text and len(rows[first - 1].cells) > 1 else 0


def _below_titles(rows: list[Row], content: Content) -> int:
    """Returns the first row that is neither a title nor a heading."""
    indent = min(indent_of(row.cells) for row in rows[-2:])
    rows = [row._replace(cells=row.cells[min(indent, indent_of(row.cells)) :]) for row in rows]
    last = rows[-1]
    if last.spare:  # Its last values may be missing, so take a fuller row like it.
        kind = content.holds_values(last.cells[0])
        alike = (r for r in reversed(rows[1:]) if content.holds_values(r.cells[0]) == kind)
        whole = (r for r in alike if all(map(content.holds_values, filter(None, r.cells[1:]))))
        last = max(whole, key=lambda row: len(row.cells), default=last)
    labelled = _has_label(last, content) and (
        not content.names or (len(rows) > 1 and is_wordy(rows[-2].cells[0], content))
    )
    for first, row in enumerate(rows[:-1]):
        if _numbers_columns(row.cells, rows[first + 1 :], content):
            warn(f"Line {row.line} was taken for a heading of column numbers, not for data.")
        elif not _is_heading(row, last, content, labelled):
            return first
    return len(rows) - 1


def _headings(
    above: list[Row], data: list[Row], content: Content, *, is_sure: bool
) -> list[list[str]]:
    """Returns the rows above the data that have an entry for each column."""
    width = max(len(row.cells) for row in data)
    room = max(len(row.cells) + row.spare for row in data)
    found = []
    for row in above:
        cells, is_last = row.cells, row is above[-1]
        if (len(cells) > 1 or is_sure or counts(cells)) and _lacks_corner(cells, data, content):
            found.append(["", *cells])
        elif len(cells) == width or (is_last and (is_sure or width < len(cells) <= room)):
            found.append(cells)
    return found


def _warn_of_title(above: Row, data: list[Row], content: Content) -> None:
    """Warns if the row above the data might be data."""
    cells = above.cells
    if counts([cell for cell in cells if cell]):
        return
    if content.names and not any(folded(cell) in content.headings for cell in cells):
        warn(f"Line {above.line} was taken for a heading, not for observations.")
    elif len(cells) != max(len(row.cells) for row in data) and content.holds_values(cells[-1]):
        warn(f"Line {above.line} was taken for a title, not for data.")


def _in_order(headings: Sequence[str]) -> bool:
    """False for headings such as x1, x10, x2."""
    found = [re.fullmatch(r"(\D*)(\d{1,9})", heading) for heading in headings]
    if not all(found) or len({match[1] for match in found if match}) > 1:
        return True
    numbers = [int(match[2]) for match in found if match]
    return numbers == sorted(numbers)


def _has_label(row: Row, content: Content) -> bool:
    cells = row.cells
    return len(cells) > 1 and is_wordy(cells[0], content) and content.holds_values(cells[-1])


def _is_heading(row: Row, last: Row, content: Content, labelled: bool) -> bool:
    """Tells a title or heading from data. Data with a slip in it stays data, to be refused."""
    is_value = content.holds_values
    if all(map(is_value, row.cells)):
        return False
    corner, *rest = row.cells
    if not corner:
        numbers = counts(rest) if content.step else all(map(str.isdecimal, rest))
        return labelled or numbers or not any(map(is_value, rest))
    if is_wordy(corner, content) and len(rest) > 1 and counts(rest) and rest != ["0", "1"]:
        return not content.may_count
    words = sum(is_wordy(cell, content) for cell in row.cells)
    values = sum(map(is_value, row.cells))
    as_wide = len(row.cells) == len(last.cells) or (labelled and row.spare > 0 and "" in rest)
    if not words or (labelled and as_wide and values):
        return False
    if content.names:
        misspelt = difflib.get_close_matches(corner.casefold(), map(str.casefold, content.names))
        return values < words and not (
            misspelt and as_wide and folded(corner) not in content.headings
        )
    # A title may hold a number or two, as in "Run 3".
    return values < words + 2 * (not as_wide) or (values == 1 and not is_value(corner))


def _numbers_columns(cells: list[str], below: list[Row], content: Content) -> bool:
    """Whether the row is surely the 0, 1, 2, ... that pandas writes above unnamed columns."""
    if not counts(cells):
        return False
    if _lacks_corner(cells, below, content) and cells[0] == "0" == below[0].cells[0] and below[1:]:
        return True
    if len(cells) != max(len(row.cells) for row in below):
        return False
    if len(cells) > 2 and not content.may_count:
        return True
    if content.names and cells[-1] not in content.names and len(cells) > len(content.names):
        return True
    # Whole numbers stand out above names or reals, though a lone LLR of 0 may be an erasure.
    given = [cell for row in below for cell in row.cells if cell and not is_gap(cell)]
    is_other = (
        not any(cell.lstrip("-+").isdecimal() for cell in given) and cells[0] not in content.names
    )
    return (
        is_other
        and bool(given)
        and bool(content.step)
        and cells[0] == "0"
        and (len(cells) > 1 or not content.fractions)
    )
