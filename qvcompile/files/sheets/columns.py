"""Tells a table's columns of data from those that label, number or annotate its rows.

The first of `_RULES` that claims a column gives its role, and a column that none claims is data.
In the samples, " / " ends a line.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from qvcompile.errors import unknown_name
from qvcompile.files.sheets.cells import Content, counts, is_number, rises_evenly
from qvcompile.files.sheets.kinds import FRAME_TOPICS, Cells, Kind, column_at
from qvcompile.trellis.names import folded

COUNTER, LABELS = "row numbers", "row labels"
# Fewer measured values than this may well rise evenly by chance.
_LEAST_TIMES = 5


@dataclass
class Column:
    """A column's headings, and its cells in the first rows. A margin is the first of several."""

    place: int
    heads: Cells
    cells: Cells
    is_margin: bool
    role: str | None = None

    @property
    def is_numbered(self) -> bool:
        """Whether it is headed like "b3", as one of a row of data columns is."""
        return any(head[-1:].isdigit() for head in self.heads.texts())

    @property
    def is_distinct(self) -> bool:
        """Whether each row has a text of its own."""
        return len({*self.cells.texts(), ""}) > len(self.cells)


class Grid:
    """The columns of a table, and the one that is `chosen` as its only column of data."""

    def __init__(
        self, headings: Sequence[Cells], data: Sequence[Cells], content: Content, asked: str | None
    ) -> None:
        self.content, self.data = content, data
        self.indent = indent = min(line.indent for line in (*headings, *data))
        self.width = width = max(map(len, (*headings, *data)))
        has_margin = width - indent > (content.step if content.has_features else 1)
        # Without headings, only the margin is in question.
        columns = [
            Column(
                place,
                column_at(place, headings),
                column_at(place, data),
                has_margin and place == indent,
            )
            for place in range(width if headings else indent + 1)
        ]
        self.numbered = sum(column.is_numbered for column in columns)
        self.chosen = _named(columns, content, asked) or next(
            filter(self._holds_runs, columns), None
        )
        for column in (column for column in columns if column is not self.chosen):
            column.role = next((role for rule, role in _RULES if rule(column, self)), None)
        self.set_aside = [column for column in columns if column.role]
        if len(self.set_aside) == width:  # As in "time,sample": one of these heads the data.
            by_head = {folded(column.heads.at(0).text): column for column in columns}
            self.chosen = by_head.get("sample") or by_head.get("sequence") or columns[-1]
            del self.set_aside[self.chosen.place]

    def _holds_runs(self, column: Column) -> bool:
        """The last column of "name,sequence / first,GCGA": the data itself, not its numbers."""
        texts, content = column.cells.texts(), self.content
        are_runs = column.cells.are(Kind.VALUE) and min(map(len, texts)) > 1
        are_numbers = content.fractions or (content.names and any(map(str.isdecimal, texts)))
        return column.heads.say("sequence") and are_runs and not are_numbers


def _named(columns: list[Column], content: Content, asked: str | None) -> Column | None:
    """Finds the column that was asked for, or the one headed "llr", unless "llr2" is beside it."""
    wanted = content.headings if asked is None else (folded(asked),)
    heads = [(folded(head), column) for column in columns for head in column.heads.texts()]
    fitting = {column.place for head, column in heads if head in wanted}
    if asked is not None and len(fitting) != 1:
        raise unknown_name("column", asked, (head.text for own in columns for head in own.heads))
    alike = {column.place for head, column in heads if head.startswith(wanted)}
    return columns[min(fitting)] if fitting and (asked or len(alike) == 1) else None


def _names_frames(column: Column, grid: Grid) -> bool:
    """The first column of "frame,llr / a,0.5 / a,1.5 / b,2.5"."""
    return bool(grid.content.step) and column.heads.say(*FRAME_TOPICS)


def _labels_rows(column: Column, grid: Grid) -> bool:
    """The first column of "Sun,0.7 / Rain,0.3", unless its words may be misspelt symbols."""
    symbols, words = set(map(folded, grid.content.names)), set(map(folded, column.cells.texts()))
    may_be_symbols = symbols and not column.heads and (len(column.cells) == 1 or words & symbols)
    return column.is_margin and column.cells.are(Kind.WORD) and not may_be_symbols


def _is_headed_as_counter(column: Column, grid: Grid) -> bool:
    """The first column of "time,y / 0.1,1.5", of pandas' ",y / 7,1.5", or of "k,y / 5,1 / 6,0"."""
    heads, texts = column.heads, column.cells.texts()
    if column.is_margin and heads.texts()[:1] == [""]:
        return True
    if grid.content.step:
        is_long = len(texts) > 2 or bool(grid.content.columns)
        runs = column.is_margin and is_long and counts(texts, any_start=True)
        return heads.say("step") or (heads.say("step or data") and runs)
    # A matrix may number its rows in any order.
    are_numbers = column.is_margin and column.is_distinct and all(map(str.isdecimal, texts))
    return are_numbers and heads.say(*FRAME_TOPICS, "step", "step or data")


def _counts_rows(column: Column, grid: Grid) -> bool:
    """The first column of "1 0.5 / 2 1.5 / 3 2.5", or of "7 hat / 8 coat" beside names."""
    texts, content = column.cells.texts(), grid.content
    if not column.is_margin or not all(map(str.isdecimal, texts)):
        return False
    are_numbers = all(is_number(line[-1].text) for line in grid.data)
    if len(texts) > 2 and counts(texts):
        return not (content.may_count and are_numbers)
    is_beside_names = all(line[-1].text in content.names for line in grid.data) and not are_numbers
    return is_beside_names and set(texts).isdisjoint(content.names)


def _times_rows(column: Column, grid: Grid) -> bool:
    """The first column of "0.0 -1.5 / 0.1 2.5 / 0.2 0.5 / ...", beside measured values."""
    content, texts = grid.content, column.cells.texts()
    if not (column.is_margin and content.step and content.fractions) or column.is_numbered:
        return False
    return len(texts) >= _LEAST_TIMES and len(content.columns) != grid.width and rises_evenly(texts)


def _holds_no_values(column: Column, grid: Grid) -> bool:
    """The last column of "I,Q,note / 0.5,1.5,checked". One headed "llr3" or "Sun" is data."""
    heads, cells, is_empty = column.heads, column.cells, column.cells.are(Kind.EMPTY)
    is_numbered = column.is_numbered and (grid.numbered > 1 or not is_empty)
    if not heads or is_numbered or heads.say("name") or cells.texts(Kind.VALUE):
        # The empty cells that begin a lone row may be missing values: its series judges that.
        is_lone = len(grid.data) == 1 and not heads and not grid.data[0].texts(Kind.WORD)
        return column.place < grid.indent and not (is_lone and grid.content.step)
    is_spare = heads.are(Kind.EMPTY) or all(len(line) <= column.place for line in grid.data)
    return bool(cells.texts(Kind.WORD)) or (is_empty and is_spare)


def _marks_gaps(column: Column, grid: Grid) -> bool:
    """The last column of "I,Q,valid / 0.5,1.5,1"."""
    return bool(grid.content.step) and column.heads.say("mask")


def _is_beside_data(column: Column, grid: Grid) -> bool:
    """The first column of "sent,llr / 1,-0.5", and the last of "b0,b1,snr / 1,0,1"."""
    is_odd = bool(grid.content.headings) and grid.numbered > 1 and not column.is_numbered
    return is_odd or grid.chosen is not None or column.heads.say("sent")


_RULES = (
    (_names_frames, "frame labels"),
    (_labels_rows, LABELS),
    (_is_headed_as_counter, COUNTER),
    (_counts_rows, COUNTER),
    (_times_rows, COUNTER),
    (_holds_no_values, "holding no values"),
    (_marks_gaps, "a mask that was not applied (write ? for a missing value)"),
    (_is_beside_data, "other data"),
)
