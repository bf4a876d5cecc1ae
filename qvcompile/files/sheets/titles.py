"""Tells the titles and headings at the top of a sheet from its first row of data."""

import difflib
import re

from qvcompile.files.sheets.cells import Content, Row, Sheet, counts, is_gap, is_number
from qvcompile.files.sheets.columns import indent_of, is_known_heading, is_telling, is_wordy
from qvcompile.trellis.arrays import warn
from qvcompile.trellis.names import folded


def split_titles(rows: list[Row], sheet: Sheet, content: Content) -> tuple[int, list[list[str]]]:
    """Returns the first row of data, and the rows above it that have an entry for each column."""
    named = _below_named(rows, sheet, content)
    sure = named or _below_remarks(rows, content)
    first = sure or _below_titles(rows, content)
    if first and not named:
        _warn_if_data(rows[first - 1], content)
    headings = _headings(rows[:first], rows[first:], content, is_sure=bool(sure))
    if headings and not sheet.is_table and not sheet.column:
        _warn_if_title(rows[first - 1], content)
    return first, headings


def _headings(
    above: list[Row], data: list[Row], content: Content, *, is_sure: bool
) -> list[list[str]]:
    """Returns the unbroken run of headings above the data: labels, units and so on."""
    found: list[list[str]] = []
    width, room = _width(data), max(len(row.cells) + row.spare for row in data)
    for row in reversed(above):
        cells, is_last = row.cells, row is above[-1]
        is_known = any(is_telling(c, content) or folded(c) in content.columns for c in cells)
        if not is_known and not (is_sure and is_last) and _is_dated(cells, content):
            break
        if (
            not found
            and (cells[1:] or is_sure or counts(cells))
            and _lacks_corner(cells, data, content)
        ):
            found.append(["", *cells])
        # A heading may stand above columns that are empty.
        elif len(cells) == width or (
            width < len(cells) and (is_known or (is_last and (is_sure or len(cells) <= room)))
        ):
            found.append(cells)
        elif not is_last:  # Units may be few, and pandas gives the name of its index a line.
            break
    return found[::-1]


def _is_dated(cells: list[str], content: Content) -> bool:
    """Whether a row is words and a number or a date, as in "Run 3", and not numbered columns."""
    cells = cells[indent_of(cells) :]
    is_numbered = len(cells) > 2 and all(map(str.isdecimal, cells[1:]))
    ends_in_number = re.fullmatch(r"[-+\d][-\d./:]*", cells[-1]) is not None
    return ends_in_number and is_wordy(cells[0], content) and not is_numbered


def _width(rows: list[Row]) -> int:
    return max(len(row.cells) for row in rows)


def _lacks_corner(heading: list[str], data: list[Row], content: Content) -> bool:
    """R and pandas print no heading above the labels or numbers of the rows."""
    first = [row.cells[0] for row in data]
    is_margin = counts(first) or all(is_wordy(cell, content) for cell in first)
    return is_margin and _width(data) == len(heading) + 1


def _below_named(rows: list[Row], sheet: Sheet, content: Content) -> int:
    """Returns the first row below a heading that says what a column holds, or 0."""
    found = 0
    for index, row in enumerate(rows[:-1], 1):
        cells, below = row.cells, rows[index:]
        values = list(filter(content.holds_values, cells))
        is_asked = sheet.column is not None and folded(sheet.column) in map(folded, cells)
        if values and not is_asked and (found or len(values) == len(cells)):
            break
        telling = {folded(cell) for cell in cells if not sheet.column and is_telling(cell, content)}
        is_words = not values or (sheet.is_table and counts(values) and values != ["1"])
        # Between blanks, a title such as "LLR values" has as many words as a heading would.
        may_be_title = not sheet.is_table and len(cells) > 1 and telling <= set(content.headings)
        fits = _width(below) <= len(cells) and (is_asked or not may_be_title)
        if (is_asked or (telling and is_words)) and (fits or _lacks_corner(cells, below, content)):
            found = index + _begins_with_units(below, cells, content)
            if is_asked:
                break
    return found


def _begins_with_units(rows: list[Row], heading: list[str], content: Content) -> bool:
    cells = rows[0].cells
    if len(rows) < 2 or any(map(content.holds_values, cells)):
        return False
    if all(_is_unit(cell, content) for cell in cells if cell):
        return True
    if cells[0] and not is_number(cells[0]) and is_number(rows[1].cells[0]):
        return not content.names or len(heading) > 1
    # Among observations, a word may be a misspelt symbol.
    named = (place for place, cell in enumerate(heading) if folded(cell) in content.headings)
    return not content.names and is_wordy(rows[0].cell(next(named, len(heading) - 1)), content)


def _is_unit(cell: str, content: Content) -> bool:
    return bool(re.fullmatch(r"[-%]|[(\[]\D*[)\]]", cell)) and not content.holds_values(cell)


def _below_remarks(rows: list[Row], content: Content) -> int:
    """Returns the first row of a table that has headed columns of text, or 0."""
    first = next((i for i, r in enumerate(rows) if any(map(content.holds_values, r.cells))), 0)
    data = rows[first:]
    if not first or content.names or _width(data) > len(rows[first - 1].cells):
        return 0
    return first if any(is_wordy(cell, content) for row in data for cell in row.cells[1:]) else 0


def _below_titles(rows: list[Row], content: Content) -> int:
    """Returns the first row that is neither a title nor a heading."""
    indent = min(indent_of(row.cells) for row in rows[-2:])
    rows = [row._replace(cells=row.cells[min(indent, indent_of(row.cells)) :]) for row in rows]
    model = _model_row(rows, content)
    labelled = _has_label(model, content) and (
        not content.names or (len(rows) > 1 and is_wordy(rows[-2].cells[0], content))
    )
    first, below_heading = 0, None
    for row in rows[:-1]:
        cells, below = row.cells, rows[first + 1 :]
        if _numbers_columns(cells, below, content):
            warn(f"Line {row.line} was taken for a heading of column numbers, not for data.")
        elif not _numbers_beside_corner(cells, below, content):
            is_units = first > 0 and all(_is_unit(cell, content) for cell in cells if cell)
            if not is_units and not _is_title(cells, model, content, labelled):
                break
            if len(cells) != len(model) or any(map(content.holds_values, cells)):
                first += 1
                continue
        below_heading = first = first + 1
    # Whatever holds a value below a heading is data, perhaps with a slip that is to be refused.
    dropped = range(below_heading or first, first)
    return next((i for i in dropped if any(map(content.holds_values, rows[i].cells))), first)


def _model_row(rows: list[Row], content: Content) -> list[str]:
    """Returns the last row or, as its last values may be missing, a fuller one like it."""
    last, is_value = rows[-1], content.holds_values
    alike = (row.cells for row in rows[:0:-1] if is_value(row.cells[0]) == is_value(last.cells[0]))
    whole = (cells for cells in alike if all(map(is_value, filter(None, cells[1:]))))
    return max(whole, key=len, default=last.cells) if last.spare else last.cells


def _has_label(cells: list[str], content: Content) -> bool:
    return len(cells) > 1 and is_wordy(cells[0], content) and content.holds_values(cells[-1])


def _is_title(cells: list[str], model: list[str], content: Content, labelled: bool) -> bool:
    """Tells a title or a heading of words from data. Data with a slip in it stays data."""
    corner, *rest = cells
    values = sum(map(content.holds_values, cells))
    if values == len(cells):
        return False
    if not corner:
        return labelled or not values
    if is_wordy(corner, content) and len(rest) > 1 and counts(rest) and rest != ["0", "1"]:
        return not content.may_count
    words = sum(is_wordy(cell, content) for cell in cells)
    as_wide = len(cells) == len(model)
    if not words or (labelled and values and (as_wide or "" in rest)):
        return False
    if content.names:
        misspelt = difflib.get_close_matches(corner.casefold(), map(str.casefold, content.names))
        return values < words and not (misspelt and as_wide)
    # A title may hold a number or two, as in "Run 3".
    return values < words + 2 * (not as_wide) or (values == 1 and not content.holds_values(corner))


def _numbers_beside_corner(cells: list[str], below: list[Row], content: Content) -> bool:
    """Whether the row is like pandas' ",0,1", and not data whose first value is missing."""
    if cells[0] or not all(map(str.isdecimal, cells[1:])):
        return False
    first = [row.cells[0] for row in below]
    is_index = all(map(str.isdecimal, first)) and (counts(first) or len(set(first)) > 2)
    return not content.step or (
        is_index and counts(cells[1:]) and (len(first) > 2 or cells[1] == "0")
    )


def _numbers_columns(cells: list[str], below: list[Row], content: Content) -> bool:
    """Whether the row is surely the 0, 1, 2, ... that pandas writes above unnamed columns."""
    if not counts(cells):
        return False
    if len(cells) != _width(below):
        is_printed = cells[0] == "0" == below[0].cells[0] and (len(below) > 1 or len(cells) > 2)
        return is_printed and _lacks_corner(cells, below, content)
    if content.names:
        if cells[-1] not in content.names and len(cells) > len(content.names):
            return True
    elif len(cells) > 2:
        return not content.may_count
    # Whole numbers stand out above names or reals, though a lone LLR of 0 may be an erasure.
    if not content.step or cells[0] != "0" or "0" in content.names:
        return False
    given = [cell for row in below for cell in row.cells if cell and not is_gap(cell)]
    is_other = bool(given) and not any(cell.lstrip("-+").isdecimal() for cell in given)
    return is_other and (len(cells) > 1 or not content.fractions)


def _warn_if_data(above: Row, content: Content) -> None:
    """Warns if the row above the data might be data."""
    cells = above.cells
    if not cells[0] or counts(cells) or (len(cells) > 2 and counts(cells[1:])):
        return
    if content.names and not any(folded(cell) in content.headings for cell in cells):
        warn(f"Line {above.line} was taken for a heading, not for observations.")
    elif content.holds_values(cells[-1]):
        warn(f"Line {above.line} was taken for a title, not for data.")


def _warn_if_title(heading: Row, content: Content) -> None:
    """Warns where words such as "Packet capture" take a column out of the data."""
    telling = [cell for cell in heading.cells if is_telling(cell, content)]
    names_data = any(folded(cell) in (*content.headings, "value") for cell in heading.cells)
    if (
        telling
        and heading.cells[1:]
        and not names_data
        and not is_known_heading(heading.cells, content)
    ):
        warn(
            f"Line {heading.line} was taken for headings, so the column {telling[0]!r} is not "
            "data. If it is a title, put # before it."
        )
