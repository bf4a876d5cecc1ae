"""Cuts a word or observations into frames, however they were given."""

import array
import collections
import functools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.files.formats import binary, text
from qvcompile.files.formats.data import DataFile, opened
from qvcompile.files.problems.series import Bits, Reals, Series, Symbols, Values
from qvcompile.files.sheets.cells import Content, Row, Sheet, check_count, with_one_decimal_mark
from qvcompile.files.sheets.margins import Table, find_table
from qvcompile.trellis.arrays import is_list, warn
from qvcompile.trellis.codes import words
from qvcompile.trellis.codes.code import Code
from qvcompile.trellis.hmms.hmm import HMM
from qvcompile.trellis.hmms.labels import Labelled

IsWhole = Callable[[int], bool]
# Rows as MATLAB writes them, or cells that were copied from a spreadsheet.
_CELLS = re.compile(r"[^;]*+;|[01]++([,\t][01]*+)++$")


@dataclass(frozen=True)
class Frames:
    """The data of each frame, held as compactly as it came.

    Attributes:
        stored: One entry for each frame.
        unpack: Turns an entry into what a problem takes.
    """

    stored: Sequence[Any]
    unpack: Callable[[Any], Any] = lambda frame: frame


def has_layout(text: str) -> bool:
    """Whether text in place is a literal or a paste. Line breaks in any other mean nothing."""
    return re.search(r"\[|Columns? \d|^\w+ =$", text[:2000], re.MULTILINE) is not None


def read_frames(value: Any, key: str, series: Series, is_whole: IsWhole = lambda _: True) -> Frames:
    """Returns the frames of a problem file's `key`.

    Args:
        value: A file, text, a list or an array.
        key: Its key.
        series: The kind of its values.
        is_whole: Whether a frame can have so many values. It settles what a file leaves open.
    """
    content = series.content
    if isinstance(value, str) and not has_layout(value):
        value = re.sub(r"\s*\n\s*", " ", value)
    with opened(value, key, content) as found:
        if not isinstance(found, Sheet):
            return Frames(_of_array(found, content))
        table = find_table(found, content)
        frames = _Cutter(table, found, series, functools.cache(is_whole)).frames()
    if not content.columns:
        return Frames(frames, series.frame)

    def matrix(values: Values) -> Labelled:
        return Labelled(
            np.reshape(values, (-1, content.step)), None, table.headings, table.may_be_titles
        )

    return Frames(frames, matrix)


def _of_array(rows: Any, content: Content) -> Any:
    """Each row is a frame, unless the rows are single values or single steps of one frame."""
    if not is_list(rows) or not len(rows):
        return [rows]
    if content.columns:  # Likelihoods have an axis more.
        is_nested = is_list(rows[0]) and len(rows[0]) and is_list(rows[0][0])
        return rows if is_nested else [rows]
    if not is_list(rows[0]):
        return [rows]
    if isinstance(rows, np.ndarray):
        return [rows.reshape(-1)] if rows.ndim == 2 and are_steps(rows[:1], content.step) else rows
    if not all(map(is_list, rows)):
        return [rows]
    return [[value for row in rows for value in row]] if are_steps(rows, content.step) else rows


def are_steps(rows: Iterable[Sized], step: int) -> bool:
    """Whether rows are the single values, or the single steps, of one frame."""
    return set(map(len, rows)) in ({1}, {step})


@dataclass(frozen=True)
class _Reading:
    """Another way to read a frame, and what to tell the user in either case."""

    values: Values
    if_taken: str
    if_passed_over: str

    @classmethod
    def with_gaps(cls, values: Values, subject: str) -> "_Reading":
        advice = "Write ? for a missing value."
        return cls(values, f"{subject} read as missing", f"{subject} left out. {advice}")


class _Cutter:
    """Reads a table's rows once, and keeps only their values."""

    def __init__(self, table: Table, sheet: Sheet, series: Series, is_whole: IsWhole) -> None:
        self.table, self.sheet, self.series, self.is_whole = table, sheet, series, is_whole
        self.content = series.content
        # The line of each blank row that may be empty cells, and how many rows precede it.
        self.blanks: list[tuple[int, int]] = []
        series.adapt(table.sample)

    def frames(self) -> list[Values]:
        self._refuse_early()
        rows: list[Values] = []
        begun: dict[str, Values] = {}
        is_narrow = self.table.width <= self.content.step
        given = self.table.rows
        for row in with_one_decimal_mark(given) if self.content.fractions else given:
            if not row.cells:
                if row.spare or self.table.width == 1:
                    self.blanks.append((row.line, len(rows)))
                continue
            values = self._values(row)
            if row.label in begun:
                begun[row.label].extend(values)
                self.content.check_length(len(begun[row.label]))
            else:
                rows.append(values)
                if is_narrow and row.label is not None:
                    begun[row.label] = values
        if len(rows) == 1 or are_steps(rows, self.content.step):
            return [self._one_frame(rows)]
        if self.table.may_be_headed:
            warn(self._heading_doubt())
        return rows

    def _refuse_early(self) -> None:
        """Judges the size of the file by its lines, so that one past a limit is not read."""
        sample, size = self.table.sample, self.sheet.size - self.table.sample[0].line + 1
        first = [self._values(row) for row in (sample[0], sample[-1])]
        self.content.check_length(len(first[0]))
        if not are_steps(first, self.content.step):
            check_count(size if len({row.label for row in sample}) in (1, len(sample)) else 0)
        elif sample[0].label is None:
            self.content.check_length(size * len(first[0]))

    def _values(self, row: Row) -> Values:
        """Reads a row. Empty cells at its end are missing values, or pad a shorter frame."""
        table, values = self.table, self.series.values(row)
        if spare := max(min(row.spare, table.width - len(row.cells)), 0):
            is_frame = table.width > self.content.step and len(table.sample) > 1
            if is_frame and self.is_whole(len(values)):
                warn(
                    "Empty cells at the end of a row were left out, which makes a shorter frame. "
                    "Write ? for a missing value."
                )
            else:
                values.extend(self._gaps(spare))
        if self.content.columns and len(values) != self.content.step:
            raise QVCompileError(
                f"Line {row.line} has {len(values)} values, but needs one for each of the "
                f"{self.content.step} states."
            )
        return values

    def _gaps(self, cells: int) -> Values:
        return self.series.values(Row(0, [""] * cells))

    def _one_frame(self, rows: list[Values]) -> Values:
        """Joins the rows. Of several readings the plain one holds, unless it is no whole frame."""
        self.blanks = [(line, place) for line, place in self.blanks if place < len(rows)]
        are_cells = self.sheet.has_empty_cells and self.table.width == 1
        plain = self._joined(rows, with_blanks=are_cells)
        self.blanks = [] if are_cells else self.blanks
        others = [o for o in self._other_readings(rows, plain) if self.is_whole(len(o.values))]
        if others and not self.is_whole(len(plain)):
            warn(f"{others[0].if_taken}, since only that makes a whole frame.")
            return others[0].values
        for other in others:
            warn(other.if_passed_over)
        return plain

    def _other_readings(self, rows: list[Values], plain: Values) -> Iterator[_Reading]:
        line, (before, after) = self.table.sample[0].line, self.table.empty_ends
        is_double_spaced = len({place for _, place in self.blanks}) >= max(len(rows) - 1, 2)
        if self.blanks and not is_double_spaced:
            blank = f"Line {self.blanks[0][0]} is blank, and was"
            yield _Reading.with_gaps(self._joined(rows, with_blanks=True), blank)
        if self.table.may_be_headed:
            taken = f"Line {line} was taken for a heading"
            yield _Reading(plain[len(rows[0]) :], taken, self._heading_doubt())
        if before or after:
            padded = self._gaps(before) + plain + self._gaps(after)
            yield _Reading.with_gaps(padded, f"The empty cells at the ends of line {line} were")

    def _heading_doubt(self) -> str:
        return (
            f"Line {self.table.sample[0].line} was read as data, but pandas writes such a heading. "
            "If it is one, save with header=False. If not, put a heading of words above it."
        )

    def _joined(self, rows: list[Values], *, with_blanks: bool = False) -> Values:
        joined = array.array(self.series.typecode)
        blanks = collections.Counter(place for _, place in self.blanks if with_blanks)
        gap = self._gaps(self.table.width if with_blanks else 0)
        for place, values in enumerate(rows):
            joined += gap * blanks[place] + values
        return joined


def code_frames(code: Code, key: str, data: Mapping[str, Any]) -> Frames:
    """Returns the frames of `data[key]`, which is received, llr or message."""
    value, size = data[key], None
    step = code.num_inputs if key == "message" else code.num_outputs
    if "steps" in data:
        sent = code.num_sent(data["steps"])
        size = (data["steps"] - code.tail_steps) * step if key == "message" else sent

    def is_whole(count: int) -> bool:
        if size is not None:
            return count == size
        try:
            return count % step == 0 if key == "message" else bool(code.steps_for(count))
        except QVCompileError:
            return False

    if "dtype" in data:
        return _raw_frames(value, data["dtype"], size, soft=key == "llr")
    if key == "llr":
        return read_frames(value, key, Reals(step), is_whole)
    bits = Bits(step, is_punctured=not all(code.puncture))
    if isinstance(value, str) and not has_layout(value) and not _CELLS.match(value):
        return _typed(value, bits)
    frames = read_frames(value, key, bits, is_whole)
    rows = frames.stored[0]
    if len(frames.stored) > 1 or not is_list(rows) or not all(isinstance(r, str) for r in rows):
        return frames
    # The strings in a list are rows too.
    rows = ["".join(row.split()) or "NA" for row in rows]
    return Frames([" ".join(rows)] if words.are_one_word(rows, step) else rows)


def hmm_frames(hmm: HMM, key: str, value: Any) -> Frames:
    """Returns the frames of observations, likelihoods or log_likelihoods."""
    if key != "observations":
        return read_frames(value, key, Reals(len(hmm.original_names), hmm.original_names))
    if hmm.emission is None:
        return Frames([value])
    symbols = Symbols(hmm.symbols)
    if isinstance(value, str) and not has_layout(value):
        return _typed(value, symbols)
    frames = read_frames(value, key, symbols)
    rows = frames.stored[0]
    if len(frames.stored) > 1 or not isinstance(rows, np.ndarray) or rows.dtype.kind != "U":
        return frames
    # MATLAB's 'GGCA' is one string, and so is each row of a matrix of characters.
    known = {*hmm.symbols, "?", " ", ""}
    are_runs = set("".join(rows.flat)) <= known and not set(rows.flat) <= known
    return Frames(rows.ravel().tolist()) if are_runs else frames


def _typed(value: str, series: Series) -> Frames:
    """Plain text in place is one frame, which the problem reads by itself."""
    series.content.check_line(value)
    return Frames([value])


def _raw_frames(value: Any, dtype: Any, size: int | None, *, soft: bool) -> Frames:
    if not isinstance(value, DataFile):
        return Frames(words.raw_frames(value, dtype, size, soft=soft))
    contents = text.read_bytes(value.path)
    with text.located(value.name):
        if binary.is_npy(contents) or binary.is_mat(contents):
            raise QVCompileError("It is no raw file, and knows its own type. Leave out dtype.")
        return Frames(words.raw_frames(contents, dtype, size, soft=soft))
