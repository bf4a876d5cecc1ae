"""Finds the data in a sheet, among its titles, headings, row labels and row numbers."""

import dataclasses
import difflib
import functools
import re
import warnings
from collections.abc import Sequence

from qvcompile.errors import QVCompileError, QVCompileWarning, unknown_name
from qvcompile.files.cells import Row, Sheet, cell_values, is_number
from qvcompile.files.table import Content, Table, plain_table
from qvcompile.trellis.names import folded

_WORDY = re.compile(r"[^\W\d_]{2}|^[^\W\d_][_ ]?\d*:?$|^\d+[-/.]\d+[-/.]\d+|^\d+:\d\d|^[-=#]{2,}$")
_MISSING = re.compile(r"#?n/?a|null|none|nan|#(div/0|value|ref|num|name)[!?]", re.IGNORECASE)
# Headings of a column that numbers the rows. The short ones may head data too, as in "I, Q".
_COUNTER = re.compile(r"#?|day|frame|id|idx|index|position|row|sample|step|time")
_SHORT_COUNTER = re.compile(r"bit|i|k|n|no\.?|t")
_MOST_HEADING_ROWS = 50


def find_table(sheet: Sheet, content: Content, column: str | None = None) -> Table:
    """Returns the data of `sheet`, or of its one `column`. Any stray cell is refused."""
    if not sheet.rows:
        raise QVCompileError("It holds no data.")
    # Here a cell that lists several values counts as one, so that columns stay in line.
    is_value = functools.cache(lambda cell: bool(cell_values(cell, content.is_value)))
    loose = dataclasses.replace(content, is_value=is_value)
    if (chosen := _one_column(sheet, loose, column)) is not None:
        return plain_table(chosen, content)
    rows = sheet.rows if content.names else _without_remarks(sheet.rows, loose)
    table = _strip_margins(rows, loose)
    if content.headings and not _in_order(table.column_names or []):
        _warn("The numbered columns are out of order. They were read from left to right.")
    return dataclasses.replace(table, rows=plain_table(table.rows, content).rows)


def _one_column(sheet: Sheet, content: Content, column: str | None) -> list[Row] | None:
    """Picks the column that was asked for, or else the one whose heading says what it holds."""
    wanted = content.headings if column is None else (folded(column),)
    for index, (_, cells) in enumerate(sheet.rows[:-1][:_MOST_HEADING_ROWS]):
        names = [folded(cell) for cell in cells]
        places = [place for place, name in enumerate(names) if name in wanted]
        if column is None:
            alike = sum(name.startswith(wanted) for name in names)
            as_wide = len(cells) >= len(sheet.rows[-1].cells)
            is_heading = sheet.delimited and as_wide and not any(map(content.is_value, cells))
            places = places if is_heading and alike == 1 and len(cells) > 1 else []
        if len(places) == 1:
            frame = names.index("frame") if "frame" in names else None
            return _column(sheet.rows[index + 1 :], places[0], frame)
    if column is not None:
        raise unknown_name("column", column, sheet.rows[0].cells)
    return None


def _column(rows: list[Row], place: int, frame_place: int | None) -> list[Row]:
    """Returns one column. Rows with the same entry under "frame" are joined."""
    frames: dict[object, Row] = {}
    for line, cells in rows:
        key = line if frame_place is None else tuple(cells[frame_place : frame_place + 1])
        frames.setdefault(key, Row(line, [])).cells.extend(cells[place : place + 1] or [""])
    return list(frames.values())


def _without_remarks(rows: list[Row], content: Content) -> list[Row]:
    """Drops headed columns of text. One that can label the rows moves to the front."""
    first = next((i for i, row in enumerate(rows) if any(map(content.is_value, row.cells))), 0)
    heading, data = rows[first - 1].cells, rows[first:]
    if not first or any(len(row.cells) > len(heading) for row in data):
        return rows
    padded = [
        Row(line, cells + [""] * (len(heading) - len(cells))) for line, cells in rows[first - 1 :]
    ]
    columns = list(zip(*(row.cells for row in padded[1:]), strict=True))
    # A numbered heading such as "llr3" marks data, whatever stands below it.
    numeric = [
        name[-1:].isdigit() or any(map(content.is_value, column))
        for name, column in zip(heading, columns, strict=True)
    ]
    texts = [
        place
        for place, column in enumerate(columns)
        if not numeric[place] and any(_is_wordy(cell, content) for cell in column)
    ]
    if all(place < numeric.index(True) for place in texts) and len(texts) < 2:
        return rows
    labels = [place for place in texts if len({*columns[place], ""}) > len(data)][:1]
    kept = labels + [place for place in range(len(heading)) if numeric[place]]
    return [Row(line, [cells[place] for place in kept]) for line, cells in padded]


def _in_order(headings: Sequence[str]) -> bool:
    """False for headings such as x1, x10, x2."""
    found = [re.fullmatch(r"(\D*)(\d{1,9})", heading) for heading in headings]
    if not all(found) or len({match[1] for match in found if match}) > 1:
        return True
    numbers = [int(match[2]) for match in found if match]
    return numbers == sorted(numbers)


def _strip_margins(rows: list[Row], content: Content) -> Table:
    indent = min(_indent(row) for row in rows[-2:])
    rows = [Row(line, cells[min(indent, _indent(Row(line, cells))) :]) for line, cells in rows]
    labelled = _has_label(rows[-1], content) and (
        not content.names or (len(rows) > 1 and _has_label(rows[-2], content))
    )
    first = 0
    while first < len(rows) - 1 and _is_heading(rows[first], rows[-1], content, labelled):
        first += 1
    data = rows[first:]
    heading = _column_heading(rows[first - 1], data, content, labelled) if first else None
    if labelled and all(_has_label(row, content) for row in data):
        return _without_first_column(data, [row.cells[0] for row in data], heading)
    if len(data[-1].cells) > 1 and _numbers_rows(data, heading, content):
        return _without_first_column(data, None, heading)
    return Table(data, None, heading)


def _column_heading(
    above: Row, data: list[Row], content: Content, labelled: bool
) -> list[str] | None:
    """Returns the row above the data if it heads the columns, and warns if it might be data."""
    cells, width = above.cells, len(data[-1].cells)
    if len(cells) + 1 == width > 2 and (labelled or _counts([row.cells[0] for row in data])):
        cells = ["", *cells]  # R leaves out the corner.
    if content.names and not any(folded(cell) in content.headings for cell in cells):
        _warn(f"Line {above.line} was taken for a heading, not for observations.")
    elif len(cells) != width and content.is_value(cells[-1]):
        _warn(f"Line {above.line} was taken for a title, not for data.")
    return cells if len(cells) == width else None


def _without_first_column(
    data: list[Row], labels: list[str] | None, heading: list[str] | None
) -> Table:
    rows = [Row(line, cells[1:] or [""]) for line, cells in data]
    return Table(rows, labels, heading and heading[1:])


def _indent(row: Row) -> int:
    return next((place for place, cell in enumerate(row.cells) if cell), 0)


def _is_wordy(cell: str, content: Content) -> bool:
    return bool(_WORDY.search(cell)) and not content.is_value(cell) and not _MISSING.fullmatch(cell)


def _has_label(row: Row, content: Content) -> bool:
    return (
        len(row.cells) > 1 and _is_wordy(row.cells[0], content) and content.is_value(row.cells[-1])
    )


def _is_heading(row: Row, last: Row, content: Content, labelled: bool) -> bool:
    """Tells a title or heading from data. Data with a slip in it stays data, to be refused."""
    if _numbers_columns(row, last, content):
        _warn(f"Line {row.line} was taken for column numbers, not for data.")
        return True
    if all(map(content.is_value, row.cells)):
        return False
    corner, *rest = row.cells
    if not corner:
        return labelled or _counts(rest) or not any(map(content.is_value, rest))
    if _is_wordy(corner, content) and len(rest) > 1 and _counts(rest) and rest != ["0", "1"]:
        return not content.may_count
    words = sum(_is_wordy(cell, content) for cell in row.cells)
    values = sum(map(content.is_value, row.cells))
    as_wide = len(row.cells) == len(last.cells)
    if not words or (labelled and as_wide and values):
        return False
    if content.names:
        misspelt = difflib.get_close_matches(corner.casefold(), map(str.casefold, content.names))
        return values < words and not (
            misspelt and as_wide and folded(corner) not in content.headings
        )
    # A title may hold a number or two, as in "Run 3".
    return values < words + 2 * (not as_wide) or (values == 1 and not content.is_value(corner))


def _numbers_columns(row: Row, last: Row, content: Content) -> bool:
    """Whether the row is the 0, 1, 2, ... that pandas writes above unnamed columns."""
    if content.may_count or len(row.cells) != len(last.cells) or not _counts(row.cells):
        return False
    above_reals = content.is_series and all("." in cell for cell in last.cells)
    return len(row.cells) >= (2 if above_reals else 3)


def _numbers_rows(data: list[Row], heading: list[str] | None, content: Content) -> bool:
    """Whether the first column numbers the rows."""
    column = [row.cells[0] for row in data]
    corner = None if heading is None else folded(heading[0])
    if corner is not None and _COUNTER.fullmatch(corner):
        return bool(content.headings) or not corner or _counts(column, any_start=True)
    if corner is not None and _SHORT_COUNTER.fullmatch(corner) and len(column) > 2:
        return _counts(column, any_start=True)
    may_count = content.may_count and is_number(data[-1].cells[-1])
    if may_count or len(column) < 3 or not _counts(column):
        return False
    _warn("The first column was taken for row numbers, not for data.")
    return True


def _counts(cells: Sequence[str], *, any_start: bool = False) -> bool:
    """Whether the cells run 0, 1, 2, ... or 1, 2, 3, ..."""
    if not cells or not re.fullmatch(r"\d{1,9}" if any_start else "[01]", cells[0]):
        return False
    return all(cell == str(count) for count, cell in enumerate(cells, int(cells[0])))


def _warn(message: str) -> None:
    warnings.warn(message, QVCompileWarning, stacklevel=2)
