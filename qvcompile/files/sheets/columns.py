"""Tells a table's columns of data from those that label, number or annotate its rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.files.sheets.cells import (
    Content,
    Row,
    cell_values,
    counts,
    is_gap,
    is_number,
    warn_of_mask,
)
from qvcompile.trellis.arrays import is_missing, warn
from qvcompile.trellis.names import folded

_WORDY = re.compile(r"[^\W\d_]{2}|^[^\W\d_][_ ]?\d*:?$|^\d+[-/.]\d+[-/.]\d+|^\d+:\d\d|^[-=#]{2,}$")
_ERROR = re.compile(r"#(div/0|value|ref|num|name)[!?]", re.IGNORECASE)
# Headings of a column that says which frame a row belongs to. Within a sequence, frames are steps.
_NUMBER = r"(id|idx|index|no\.?|num|number|#)?"
_SEQUENCE = re.compile(f"seq(uence)?{_NUMBER}")
_FRAME = (
    _SEQUENCE,
    re.compile(f"(frame|packet|record|run|subject|trial){_NUMBER}"),
    re.compile("id"),
)
# Headings of a column that numbers the rows. The short ones may head data too, as in "I, Q".
_COUNTER = re.compile(r"#|day|idx|index|pos|position|row|sample|step|time|timestamp|unnamed:0")
_SHORT_COUNTER = re.compile(r"bit|from.*|i|k|n|no\.?|state|t|x")
_SAMPLE = re.compile("sample")
_REMARKS = re.compile("(comment|description|note|remark)s?")


@dataclass(frozen=True)
class Roles:
    """The places of a table's columns.

    Attributes:
        only: The one column of data, if a heading names it.
        dropped: Otherwise, those that hold no data.
        label: The column that names each row of a matrix, or each row's frame in a series.
        counter: The column that numbers the steps of a series.
    """

    only: int | None = None
    dropped: frozenset[int] = frozenset()
    label: int | None = None
    counter: int | None = None

    def label_of(self, row: Row) -> str | None:
        """Returns what a row has in the column of labels."""
        return None if self.label is None else row.cell(self.label)

    def data_cells(self, cells: Sequence[str]) -> list[str]:
        """Returns the cells of a row that hold data."""
        if self.only is not None:
            return list(cells[self.only : self.only + 1])
        return [cell for place, cell in enumerate(cells) if place not in self.dropped]


def is_wordy(cell: str, content: Content) -> bool:
    """Whether a cell reads as words, a date or a rule, and not as a value with a slip in it."""
    is_other = content.holds_values(cell) or is_missing(cell) or _ERROR.fullmatch(cell)
    return bool(_WORDY.search(cell)) and not is_other


def is_telling(cell: str, content: Content) -> bool:
    """Whether a heading says that its column holds the data, the frame or the step."""
    name = folded(cell)
    numbers = any(pattern.fullmatch(name) for pattern in (*_FRAME, _COUNTER))
    is_own = name in content.columns or content.is_value(cell)
    return name in content.headings or (numbers and bool(content.step) and not is_own)


def is_known_heading(cells: Sequence[str], content: Content) -> bool:
    """Whether these words surely head columns: each is telling, numbered or the model's own."""
    known = [is_telling(cell, content) or folded(cell) in content.columns for cell in cells]
    others = (cell for cell, is_known in zip(cells, known, strict=True) if not is_known)
    return len(cells) > 1 and any(known) and all(re.fullmatch(r"\D+\d+", cell) for cell in others)


def find_roles(
    headings: Sequence[Sequence[str]], data: Sequence[Row], content: Content, column: str | None
) -> Roles:
    """Judges the columns by their headings, and by the first rows of data."""
    indent = min(indent_of(cells) for cells in (*headings, *(row.cells for row in data)))
    dropped = set(range(indent))
    if not headings:
        is_margin = _is_margin([row.cell(indent) for row in data], data, indent, content)
        label = indent if is_margin and not content.step else None
        return Roles(None, frozenset(dropped | ({indent} if is_margin else set())), label)
    table = _Headed(headings, data, content, indent)
    places = range(indent, len(table.names))
    only = table.named(column)
    texts = [place for place in places if table.is_text(place)]
    if not content.step:
        margins = sorted({*texts, *[indent] * table.numbers_matrix(indent)})
        named = (place for place in margins if not table.is_headed(place, _REMARKS))
        label = next(filter(table.is_distinct, named), None)
        return Roles(only, frozenset({*dropped, *margins}), label)
    warn_of_mask(table.heading)
    frames = [place for pattern in _FRAME for place in places if table.is_headed(place, pattern)]
    if only is None:
        only = next(filter(table.holds_runs, frames), None)
    frames = [place for place in frames if place != only]
    others = [place for place in places if place != only and place not in frames]
    counters = [place for place in others if table.numbers_steps(place, only is None)]
    dropped |= {*frames, *counters, *texts}
    if only is None:
        dropped |= set(table.strays([place for place in places if place not in dropped]))
    if only is None and dropped >= set(places):  # The data is under one of these headings.
        likely = (
            p for pattern in (_SAMPLE, _SEQUENCE) for p in places if table.is_headed(p, pattern)
        )
        only = next(likely, places[-1])
    frames, counters = ([place for place in own if place != only] for own in (frames, counters))
    counter = next(iter([*counters[::-1], *frames[1:]]), None)
    return Roles(only, frozenset(dropped), next(iter(frames), None), counter)


def indent_of(cells: Sequence[str]) -> int:
    """Returns the number of empty cells that come first."""
    return next((place for place, cell in enumerate(cells) if cell), 0)


def in_step_order(rows: Iterable[Row], roles: Roles) -> Iterator[Row]:
    """Warns where the numbers of the steps jump, and refuses a footer such as "Total"."""
    before: tuple[str, str] | None = None
    stride, has_warned = None, False
    for row in rows:
        if roles.counter is not None and (cell := row.cell(roles.counter)):
            frame = roles.label_of(row) or ""
            if before and is_number(before[1]) and _WORDY.search(cell):
                raise QVCompileError(f"Line {row.line} has {cell[:40]!r} among the row numbers.")
            if before and frame in ("", before[0]) and (cell + before[1]).isdecimal():
                rise = float(cell) - float(before[1])
                stride = stride or rise
                if (rise < 0 or rise not in (0, stride)) and not has_warned:
                    has_warned = True
                    warn(
                        f"The rows' numbers go from {before[1]} to {cell} at line {row.line}, but "
                        "rows are read as they stand. Give each missing step a row, and each "
                        "sequence its number in a column headed frame."
                    )
            before = frame or (before or ("",))[0], cell
        yield row


def _is_margin(first: list[str], data: Sequence[Row], indent: int, content: Content) -> bool:
    """Whether the first column of a table without headings labels or numbers its rows."""
    if max(len(row.cells) for row in data) < indent + 2:
        return False
    if all(is_wordy(cell, content) for cell in first):
        return len(data) > 1 or not content.names  # One word may be a misspelt symbol.
    may_count = content.may_count and all(is_number(row.cells[-1]) for row in data)
    if may_count or len(first) < 3 or not counts(first):
        return False
    warn("The first column was taken for row numbers, not for data.")
    return True


class _Headed:
    """The first rows of a table that has headings, column by column."""

    def __init__(
        self, headings: Sequence[Sequence[str]], data: Sequence[Row], content: Content, indent: int
    ) -> None:
        self.heading, self.data, self.content, self.indent = headings[-1], data, content, indent
        width = max(map(len, headings))
        self.names = [
            [folded(heading[place]) for heading in headings if place < len(heading)]
            for place in range(width)
        ]
        self.numbered = {
            p for p, names in enumerate(self.names) if any(n[-1:].isdigit() for n in names)
        }

    def cells(self, place: int) -> list[str]:
        return [row.cell(place) for row in self.data]

    def is_distinct(self, place: int) -> bool:
        return len({*self.cells(place), ""}) > len(self.data)

    def named(self, column: str | None) -> int | None:
        """Finds the column that was asked for, or else the one whose heading says what it holds."""
        wanted = self.content.headings if column is None else (folded(column),)
        places = [place for place, names in enumerate(self.names) if set(names) & set(wanted)]
        if column is not None and len(places) != 1:
            raise unknown_name("column", column, filter(None, self.heading))
        alike = sum(any(name.startswith(wanted) for name in names) for names in self.names)
        return places[0] if len(places) == 1 and (column is not None or alike == 1) else None

    def is_headed(self, place: int, pattern: re.Pattern[str]) -> bool:
        """Whether a heading of the column fits the pattern, and is none of the model's names."""
        names = self.names[place]
        return any(map(pattern.fullmatch, names)) and set(names).isdisjoint(self.content.columns)

    def holds_runs(self, place: int) -> bool:
        """Whether a column such as "sequence" holds the sequences, and not their numbers."""
        if not self.is_headed(place, _SEQUENCE) or self.content.fractions:
            return False
        cells, is_value = self.cells(place), self.content.is_value
        is_own = all(len(cell) > 1 and cell_values(cell, is_value) for cell in cells)
        return is_own and not (self.content.names and any(map(str.isdecimal, cells)))

    def numbers_steps(self, place: int, may_guess: bool) -> bool:
        """Whether a column of a series numbers its rows."""
        cells, is_first = self.cells(place), place == self.indent < len(self.names) - 1
        if self.is_headed(place, _COUNTER) or (is_first and not self.names[place][0]):
            return True
        if is_first and len(cells) > 2 and self.is_headed(place, _SHORT_COUNTER):
            return counts(cells, any_start=True)
        return is_first and may_guess and self._only_counts(place)

    def numbers_matrix(self, place: int) -> bool:
        """Whether the first column of a matrix labels its rows with numbers, in any order."""
        if len(self.names) == place + 1 or not self.names[place][0]:
            return len(self.names) > place + 1
        cells = self.cells(place)
        if any(self.is_headed(place, pattern) for pattern in (*_FRAME, _COUNTER, _SHORT_COUNTER)):
            return all(map(str.isdecimal, cells)) and self.is_distinct(place)
        return self._only_counts(place)

    def _only_counts(self, place: int) -> bool:
        cells = self.cells(place)
        return counts(cells) and _is_margin(cells, self.data, place, self.content)

    def is_text(self, place: int) -> bool:
        """Whether a column holds labels, remarks or nothing."""
        cells, content = self.cells(place), self.content
        if any(content.holds_values(cell) and not is_gap(cell) for cell in cells):
            return False
        wordy = [is_wordy(cell, content) for cell in cells]
        if place == self.indent and all(wordy):
            return True
        # A numbered heading such as "llr3" marks data, whatever stands below it.
        is_numbered = place in self.numbered and (any(cells) or len(self.numbered) > 1)
        if is_numbered or not set(self.names[place]).isdisjoint(content.columns):
            return False
        is_spare = not any(self.names[place]) or all(len(row.cells) <= place for row in self.data)
        return any(wordy) or (not any(cells) and is_spare)

    def strays(self, places: list[int]) -> list[int]:
        """Finds the columns that stand beside numbered ones, as "snr" does beside b0, b1, ..."""
        others = [place for place in places if place not in self.numbered]
        if not self.content.headings or not others or len(places) - len(others) < 2:
            return []
        warn(f"The column {self.names[others[0]][0]!r} was left out, as it is not a numbered one.")
        return others
