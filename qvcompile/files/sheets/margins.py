"""Finds the data in a sheet, so that every cell is either data or accounted for.

Each cell of the first rows is classified once (kinds.py). Named rules then claim the lines above
the data (titles.py) and the columns beside it (columns.py), and each claim goes into the sheet's
account, which the user is shown. All other cells are data: one that holds no value is refused.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qvcompile.errors import QVCompileError
from qvcompile.files.sheets.cells import (
    ELLIPSIS,
    SAMPLE_ROWS,
    Content,
    Row,
    Sheet,
    column_letters,
    is_number,
)
from qvcompile.files.sheets.columns import COUNTER, LABELS, Column, Grid
from qvcompile.files.sheets.kinds import FRAME_TOPICS, Line
from qvcompile.files.sheets.titles import split_top
from qvcompile.trellis.arrays import warn

_SAMPLE_CELLS = 100_000


@dataclass
class Table:
    """The data of a sheet.

    Attributes:
        rows: The rows of data, blank ones included. They can be read once.
        headings: Each line above the data that has an entry for every column.
        may_be_titles: Whether those lines are set apart from the data, or only split at blanks.
        may_be_headed: Whether the first row may be a heading, although it holds only values.
        labels: The column that names the rows, if there is one.
        sample: The first rows that are not blank.
        width: The number of columns.
    """

    rows: Iterable[Row]
    headings: Sequence[Sequence[str]] = ()
    may_be_titles: bool = False
    may_be_headed: bool = False
    labels: Column | None = None

    def __post_init__(self) -> None:
        head, self.sample, self.rows = _peek(self.rows)
        self.rows = itertools.chain(head, self.rows)
        self.width = max(map(len, (*self.headings, *(row.cells for row in self.sample))))


def find_table(sheet: Sheet, content: Content) -> Table:
    """Returns the data of `sheet`, whose layout is judged from its first rows."""
    line, place = sheet.start or (0, 0)
    named = (row._replace(cells=row.cells[place:]) for row in sheet.rows if row.line >= line)
    head, filled, rest = _peek(named if sheet.start else sheet.rows)
    if not (filled := [row for row in filled if any(row.cells)]):
        raise QVCompileError("It holds no data.")
    if sheet.start:
        return Table(itertools.chain(head, rest))
    pairs = itertools.pairwise([*head, filled[0]])
    lines = [Line(row, content, not after.cells) for row, after in pairs if any(row.cells)]
    first, heads = split_top(lines, sheet, content)
    grid = Grid(heads, lines[first:], content, sheet.column)
    for column in grid.set_aside:
        texts = column.heads.texts() + column.cells.texts()
        sheet.account.add(str(column.role), f"column {column_letters(column.place)}", texts)
    # Blank rows count from the heading on, and otherwise from the first cell on.
    top = head[head.index(filled[first - 1]) + 1 :] if first else head
    top = top if heads else list(itertools.dropwhile(lambda row: not row.cells, top))
    cut = _Cut(grid, sheet)
    headings = [cut.data_cells(heading.texts()) for heading in heads]
    if content.headings and not all(map(_in_order, headings)):
        warn("The columns' headings are out of order. They were read from left to right.")
    is_plain = not first and not grid.set_aside and len(filled) > 1
    rows = itertools.chain(top, rest)
    return Table(
        cut.data_rows(rows) if grid.set_aside else rows,
        headings,
        may_be_titles=not sheet.is_table or not top[0].cells,
        may_be_headed=is_plain and _may_be_heading(filled, sheet, content),
        labels=cut.labels,
    )


def _may_be_heading(rows: Sequence[Row], sheet: Sheet, content: Content) -> bool:
    """The first line of pandas' "0,1 / 1,1", or of "3 2 / 0.5 1.5 / ..." with its whole numbers."""
    top, below = rows[0].cells, [cell for row in rows[1:] for cell in row.cells]
    stands_out = all(map(str.isdecimal, top)) and all("." in cell for cell in below)
    if stands_out and content.step and content.fractions and len(below) > len(top) > 1:
        return True
    return sheet.is_table and top == list(map(str, range(max(len(row.cells) for row in rows))))


def _peek(rows: Iterable[Row]) -> tuple[list[Row], list[Row], Iterator[Row]]:
    """Returns the first rows, those of them that are not blank, and the rest."""
    head, filled, cells = [], [], 0
    for row in (rest := iter(rows)):
        head.append(row)
        filled += [row] * bool(row.cells)
        cells += len(row.cells)
        if len(filled) == SAMPLE_ROWS or (len(filled) > 3 and cells > _SAMPLE_CELLS):
            break
    return head, filled, rest


class _Cut:
    """Cuts each row down to its data, and gives it a label: its name, or that of its frame."""

    def __init__(self, grid: Grid, sheet: Sheet) -> None:
        others, self.content, self.sheet = grid.set_aside, grid.content, sheet
        self.dropped = {column.place for column in others}
        self.width = grid.width - len(others)
        names = (own for own in others if own.is_distinct or (own.role == LABELS and not own.heads))
        self.labels = next((own for own in names if not own.heads.say("remark")), None)
        frames = [own for topic in FRAME_TOPICS for own in others if own.heads.say(topic)]
        counters = [own for own in others if own.role == COUNTER]
        self.label = next(iter(frames), None) if self.content.step else self.labels
        self.counter = next(iter([*counters[::-1], *frames[1:]]), None)

    def data_cells(self, cells: Sequence[str]) -> list[str]:
        return [cell for place, cell in enumerate(cells) if place not in self.dropped]

    def data_rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yields the data of each row, and refuses a note where a row was due."""
        label, is_note, line, blank = None, False, 0, 0
        if self.counter and self.width <= self.content.step:
            rows = self._in_step_order(rows, self.counter.place)
        for row in rows:
            if not row.cells:  # Where steps are numbered, a blank row is none of them.
                if self.sheet.blank_rows or not (self.label or self.counter):
                    yield row
                else:
                    blank = row.line
                continue
            spare = [""] * min(row.spare, self.width + len(self.dropped))
            first, cells = row.cells[0], self.data_cells(row.cells + spare)
            if blank > line > 0:
                self.sheet.account.add("blank", f"line {blank}")
            is_note = first not in ("", label) and not is_number(first) and not any(cells)
            line = row.line
            if ELLIPSIS.fullmatch(first) or (is_note and not spare and len(row.cells) == 1):
                raise self.content.refusal(row.line, first)
            # Merged cells name only the first row of their frame.
            if self.label and not (label := row.cell(self.label.place) or label):
                raise QVCompileError(f"Line {row.line} does not say which frame it belongs to.")
            # A row that has a label or a number is there, even if all its values are missing.
            missing = Row(line, [""] * self.width, 0, label)
            yield Row.of(line, cells, label) if any(cells) else missing
        if is_note:
            warn(f"Line {line} has no data, and was read as missing. Remove it if it is a note.")

    def _in_step_order(self, rows: Iterable[Row], place: int) -> Iterator[Row]:
        """Warns where the numbers of the steps jump, and refuses a footer such as "Total"."""
        frame, before, stride, has_warned = "", "", 0.0, False
        for row in rows:
            step, own_frame = row.cell(place), (self.label and row.cell(self.label.place)) or frame
            if is_number(before) and step[:1].isalpha() and not self.content.is_value(step):
                raise QVCompileError(f"Line {row.line} has {step[:40]!r} among the row numbers.")
            if own_frame == frame and step.isdecimal() and before.isdecimal() and not has_warned:
                stride = stride or float(step) - float(before)
                if has_warned := stride < 0 or float(step) - float(before) not in (0, stride):
                    warn(
                        f"The rows' numbers go from {before} to {step} at line {row.line}, but "
                        "rows are read as they stand. Give each missing step a row, and each "
                        "sequence its number in a column headed frame."
                    )
            frame, before = own_frame, step or before
            yield row


def _in_order(headings: Sequence[str]) -> bool:
    """False for headings such as x1, x10, x2, or Q, I."""
    found = [match for text in headings if (match := re.fullmatch(r"(\D*)(\d{1,9})", text))]
    numbers = [int(match[2]) for match in found]
    is_one_run = len(found) == len(headings) and len({match[1] for match in found}) == 1
    is_reversed = re.fullmatch("q,i|im.*,re.*", ",".join(headings), re.IGNORECASE)
    return numbers == sorted(numbers) if is_one_run else not is_reversed
