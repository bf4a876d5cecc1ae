"""A table of data, and the checks on its cells."""

from collections.abc import Sequence
from dataclasses import dataclass

from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.files.cells import IsValue, Row, cell_values


@dataclass(frozen=True)
class Content:
    """What a table is expected to hold.

    Attributes:
        is_value: Whether a cell is one datum.
        expected: A datum, in words, for messages.
        headings: Headings that mark the one column to read, folded.
        may_count: Whether data may well run 0, 1, 2, ..., which otherwise numbers rows or columns.
        is_series: Whether rows are steps or frames, so that one too many would go unnoticed.
        names: The data's own words, which a heading could be mistaken for.
    """

    is_value: IsValue
    expected: str
    headings: tuple[str, ...] = ()
    may_count: bool = False
    is_series: bool = False
    names: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """Rows of data alone, with the names of its rows and columns where it has them."""

    rows: list[Row]
    row_names: list[str] | None = None
    column_names: list[str] | None = None


def plain_table(rows: Sequence[Row], content: Content) -> Table:
    """Returns rows that hold nothing but data, with one value in each cell."""
    split = []
    for row in rows:
        if not all(map(content.is_value, set(row.cells))):
            values = (cell_values(cell, content.is_value) or [cell] for cell in row.cells)
            row = Row(row.line, [value for listed in values for value in listed])
            check_cells([row], content)
        split.append(row)
    return Table(split)


def check_decimal_marks(rows: Sequence[Row]) -> None:
    """Refuses a mix of decimal commas and points, since one of them may mark thousands."""
    comma, point = (
        next(((line, cell) for line, cells in rows for cell in cells if mark in cell), None)
        for mark in ",."
    )
    if comma and point:
        raise QVCompileError(
            "Line {} has {!r} but line {} has {!r}. Use one decimal mark throughout, and no "
            "thousands separators.".format(*comma, *point)
        )


def check_cells(rows: Sequence[Row], content: Content) -> None:
    """Refuses the first cell that is not a datum."""
    for line, cells in rows:
        for cell in cells:
            if not cell:
                raise QVCompileError(f"Line {line} has an empty cell, not {content.expected}.")
            if not content.is_value(cell):
                if content.names:
                    raise QVCompileError(
                        f"Line {line}: {unknown_name('symbol', cell, content.names)}"
                    )
                raise QVCompileError(f"Line {line} has {cell[:40]!r}, not {content.expected}.")
