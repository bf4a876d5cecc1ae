"""Joins the rows of a sheet into frames. A row is a whole frame, or else one step of a frame."""

import array
import itertools
from collections.abc import Callable, Iterable

from qvcompile.errors import QVCompileError
from qvcompile.files.problems.series import Series, Values
from qvcompile.files.sheets.cells import UNBOUNDED, Row, Sheet, check_count, with_one_decimal_mark
from qvcompile.files.sheets.margins import Table
from qvcompile.trellis.arrays import warn

IsWhole = Callable[[int], bool]

_EMPTY = "padding (write ? for a missing value)"
_BLANK_ROWS = "FILE@split ends a frame there, FILE@gap reads a missing step, and FILE@join neither"


class Cutter:
    """Reads a table's rows once. `is_whole` says whether a frame can have so many values."""

    def __init__(self, table: Table, sheet: Sheet, series: Series, is_whole: IsWhole) -> None:
        self.table, self.sheet, self.series, self.is_whole = table, sheet, series, is_whole
        self.content = series.content
        series.adapt(table.sample)

    def frames(self) -> list[Values]:
        """Returns the values of each frame."""
        self._refuse_early()
        rows: list[Values] = []
        begun: dict[str, Values] = {}
        blanks: list[tuple[Row, int]] = []  # Each blank row, and how many others precede it.
        given = self.table.rows
        for row in with_one_decimal_mark(given) if self.content.fractions else given:
            if not row.cells:
                blanks.append((row, len(rows)))
            elif row.label in begun:
                begun[row.label].extend(self._values(row))
                self.content.check_length(len(begun[row.label]))
            else:
                rows.append(self._values(row))
                if self.table.width <= self.content.step and row.label is not None:
                    begun[row.label] = rows[-1]
        if not self.series.are_steps(rows):
            return self._settle_heading(rows, len(rows[0]))
        return self._settle_heading(self._at_blanks(rows, blanks), len(rows[0]))

    def _refuse_early(self) -> None:
        """Judges the size of the file by its lines, so that one past a limit is not read."""
        sample, size = self.table.sample, self.sheet.size - self.table.sample[0].line + 1
        first = [self._values(row) for row in (sample[0], sample[-1])]
        self.content.check_length(len(first[0]))
        if not self.series.are_steps(first):
            check_count(size if len({row.label for row in sample}) in (1, len(sample)) else 0)
        elif sample[0].label is None and sample[-1].line - sample[0].line < len(sample):
            self.content.check_length(size * len(first[0]))

    def _values(self, row: Row) -> Values:
        """Reads a row. Empty cells at its ends are missing values, or only pad a frame."""
        table, values = self.table, self.series.values(row)
        is_lone = len(table.sample) == 1 and not table.headings
        after = row.spare % UNBOUNDED if is_lone else min(row.spare, table.width - len(row.cells))
        before = next((place for place, cell in enumerate(row.cells) if cell), 0) if is_lone else 0
        if before or after > 0:
            bare, values = values[len(self._gaps(before)) :], values + self._gaps(after)
            is_frame = is_lone or (table.width > self.content.step and len(table.sample) > 1)
            if is_frame and (self.is_whole(len(bare)) or not self.is_whole(len(values))):
                values = bare
                self.sheet.account.add(_EMPTY, f"the empty ends of line {row.line}")
        if self.content.columns and len(values) != self.content.step:
            raise QVCompileError(
                f"Line {row.line} has {len(values)} values, but needs one for each of the "
                f"{self.content.step} states. If each state has a row, label the rows or transpose."
            )
        return values

    def _gaps(self, cells: int) -> Values:
        return self.series.values(Row(0, [""] * cells))

    def _at_blanks(self, rows: list[Values], blanks: list[tuple[Row, int]]) -> list[Values]:
        """Joins the steps. Blank rows among them end a frame, stand for a step, or mean nothing."""
        meaning, account = self.sheet.blank_rows, self.sheet.account
        while blanks and blanks[-1][1] == len(rows):  # Blank rows at the end are no steps.
            if (last := blanks.pop()[0]).spare % UNBOUNDED:
                account.add(_EMPTY, f"line {last.line}")
        ends = [0, *(place for _, place in blanks), len(rows)]
        blocks = [self._joined(rows[start:end]) for start, end in itertools.pairwise(ends)]
        if blanks and not meaning and (meaning := self._meaning(blanks[0][0], blocks)) != "gap":
            for row, _ in blanks:
                account.add(f"blank, like FILE@{meaning} ({_BLANK_ROWS})", f"line {row.line}")
        if meaning == "split":
            return list(filter(None, blocks))
        gap = self._gaps(self.table.width if meaning == "gap" else 0)
        return [self._joined(part for block in blocks for part in (gap, block))[len(gap) :]]

    def _meaning(self, blank: Row, blocks: list[Values]) -> str:
        """Says what blank rows such as `blank` mean, where the user has not."""
        table, sizes = self.table, [len(block) for block in blocks if block]
        if blank.spare == UNBOUNDED and table.width == 1:  # A workbook's cells are simply empty.
            return "gap"
        step = len(self._gaps(table.width))
        may_split = len(sizes) > 1 and min(sizes) > step and all(map(self.is_whole, sizes))
        may_join = self.is_whole(sum(sizes)) or (len(sizes) > 2 and max(sizes) == step)
        may_gap = self.is_whole(sum(sizes) + (len(blocks) - 1) * step)
        if may_split and self.content.names and not self.sheet.is_table:
            return "split"  # One word a line, with a blank line after each sentence.
        has_gaps = any("" in row.cells or len(row.cells) < table.width for row in table.sample)
        if (may_split and len(sizes) > 2) or (may_gap and may_join and blank.spare and has_gaps):
            raise QVCompileError(f"Line {blank.line} is blank. Say what that means: {_BLANK_ROWS}.")
        if may_gap and not may_join:
            warn(f"Line {blank.line} is blank, and was read as missing, to make a whole frame.")
        return "gap" if may_gap and not may_join else "join"

    def _settle_heading(self, frames: list[Values], first_row: int) -> list[Values]:
        """A first row that may be a heading is data, unless a frame is whole only without it."""
        row, size = self.table.sample[0], len(frames[0])
        if not self.table.may_be_headed or not self.is_whole(size - first_row or size):
            return frames
        if len(frames) == 1 and not self.is_whole(size):
            self.sheet.account.add("a heading", f"line {row.line}", row.cells)
            return [frames[0][first_row:]]
        warn(
            f"Line {row.line} was read as data, but pandas writes such a heading. Name the first "
            f"cell of data: FILE@A{row.line + 1} if it is a heading, or FILE@A{row.line} if not."
        )
        return frames

    def _joined(self, parts: Iterable[Values]) -> Values:
        return array.array(self.series.typecode, b"".join(parts))
