"""Rows of cells, and the values in a cell."""

import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, QVCompileWarning, unknown_name
from qvcompile.trellis.arrays import is_missing, real

IsValue = Callable[[str], bool]
TextLine = tuple[int, str]

# The rows from which a file's layout is judged. The others are then read one at a time.
SAMPLE_ROWS = 200
# The empty cells that follow a row of a workbook, which does not say where its table ends.
UNBOUNDED = 2**30
ELLIPSIS = re.compile(r"\.{2,}|…|⋮")

_PLACES_NAMED, _CELLS_QUOTED = 4, 3
_QUOTED = r""""[^"]*+"|'[^']*+'(?![^\s,;])"""
_WORD = re.compile(rf"{_QUOTED}|\S+")
_ITEM = re.compile(rf"{_QUOTED}|[^\s,]+")
_THOUSANDS = re.compile(r"[-+−]?\d{1,3}([, ]\d{3})+([.,]\d+)?")


class Row(NamedTuple):
    """One row of a sheet. A blank row has no cells.

    Attributes:
        line: The line that it is on.
        cells: Its cells, without the empty ones at its end.
        spare: How many those were.
        label: Its name, or that of the frame which it belongs to.
    """

    line: int
    cells: list[str]
    spare: int = 0
    label: str | None = None

    @classmethod
    def of(cls, line: int, cells: list[str], label: str | None = None) -> "Row":
        """Sets apart the empty cells at the end."""
        size = len(cells)
        while size and not cells[size - 1]:
            size -= 1
        return cls(line, cells[:size], len(cells) - size, label)

    def cell(self, place: int) -> str:
        """Returns a cell, which is empty past the end."""
        return self.cells[place] if place < len(self.cells) else ""


class SetAsideWarning(QVCompileWarning):
    """Names the parts of a file that were not read as data."""


class Account:
    """The parts of one file that were set aside, such as {"title": ["line 1 ('Run', '3')"]}."""

    def __init__(self) -> None:
        self._places: dict[str, dict[str, None]] = {}

    def add(self, role: str, place: str, cells: Iterable[str] = ()) -> None:
        """Records that the line, column or sheet `place`, which holds `cells`, is no data."""
        quoted = [repr(cell[:30]) for cell in cells if cell]
        quoted[_CELLS_QUOTED:] = ["..."] * (len(quoted) > _CELLS_QUOTED)
        entry = f"{place} ({', '.join(quoted)})" if quoted else place
        self._places.setdefault(role, {})[entry] = None

    def report(self, name: str) -> None:
        """Warns of all that was set aside in the file `name`, if there is anything."""
        parts = []
        for role, places in self._places.items():
            more = f" and {len(places) - _PLACES_NAMED:,} more" * (len(places) > _PLACES_NAMED)
            parts.append(f"{', '.join(list(places)[:_PLACES_NAMED])}{more} as {role}")
        if parts:
            warnings.warn(f"{name}: Set aside {'; '.join(parts)}.", SetAsideWarning, stacklevel=2)


@dataclass(frozen=True)
class Sheet:
    """The rows of a file, which can be read once.

    Attributes:
        rows: The rows.
        is_table: Whether it is CSV or a workbook, and not words between blanks.
        size: The number of rows that hold something, where that is large and quickly known.
        column: The one column that the user asked for.
        start: The line and the place of the first cell of data, where no rule need find it.
        blank_rows: What a blank row between steps does, if that is known: "split", "gap" or "join".
        account: What has been set aside so far.
    """

    rows: Iterable[Row]
    is_table: bool = False
    size: int = 0
    column: str | None = None
    start: tuple[int, int] | None = None
    blank_rows: str | None = None
    account: Account = field(default_factory=Account)


@dataclass(frozen=True)
class Content:
    """What a file is expected to hold.

    Attributes:
        is_value: Whether a cell is one datum.
        expected: A datum, in words, for messages.
        step: The values in one step of a series, whose rows are steps or frames. 0 for a matrix.
        headings: Headings that mark the one column to read, folded.
        columns: The model's names for the columns, folded.
        names: The data's own words, which a heading could be mistaken for.
        may_count: Whether data may well run 0, 1, 2, ..., which otherwise numbers rows or columns.
        fractions: Whether values have decimal places, so that a comma may be a decimal one.
        has_features: Whether a step's values share a row, so that a row of so many has no margin.
    """

    is_value: IsValue
    expected: str
    step: int = 0
    headings: tuple[str, ...] = ()
    columns: Sequence[str] = ()
    names: Sequence[str] = ()
    may_count: bool = False
    fractions: bool = False
    has_features: bool = False

    def holds_values(self, cell: str) -> bool:
        """Whether a cell is one value, or lists several."""
        return bool(cell_values(cell, self.is_value))

    def values(self, row: Row) -> Iterator[str]:
        """Yields the values in a row's cells. Only in a series may a cell be empty."""
        for cell in row.cells:
            if not (listed := cell_values(cell, self.is_value) if cell else [""] * bool(self.step)):
                raise self.refusal(row.line, cell)
            yield from listed

    def check_length(self, values: int) -> None:
        """Refuses a frame that has more values than the longest one may."""
        if self.step and values > self.step * limits.MAX_STEPS:
            raise LimitError(
                f"A frame has over {limits.MAX_STEPS:,} steps, which is the limit. Split it into "
                "shorter frames."
            )

    def check_line(self, text: str) -> None:
        """Refuses a line that is far too long, before its cells take time and memory."""
        if self.step and len(text) > (most := 2 * self.step * limits.MAX_STEPS):
            # A long word is a run of bits or letters, and a decimal comma counts a value twice.
            found = itertools.islice(re.finditer(r"[^\s,;|]{1,999}", text), 2 * most)
            self.check_length(sum(len(word[0]) if len(word[0]) > 99 else 1 for word in found) // 3)

    def refusal(self, line: int, cell: str) -> QVCompileError:
        """Returns the error for a cell that is no datum."""
        if not cell:
            return QVCompileError(f"Line {line} has an empty cell, not {self.expected}.")
        if ELLIPSIS.fullmatch(cell):
            return QVCompileError(f"Line {line} has {cell!r}: the printout leaves values out.")
        if self.names:
            if max(map(len, self.names)) == 1 and not set(cell).isdisjoint(self.names):
                cell = next((letter for letter in cell if letter not in (*self.names, "?")), cell)
            error = unknown_name("symbol", cell[:40], self.names)
            return QVCompileError(f"Line {line}: {error} Write ? for a missing one.")
        return QVCompileError(f"Line {line} has {cell[:40]!r}, not {self.expected}.")


def check_count(frames: int) -> None:
    """Refuses a file of too many frames."""
    if frames > limits.MAX_FRAMES:
        raise LimitError(
            f"There are over {limits.MAX_FRAMES:,} frames, which is the limit. Split the file."
        )


def column_letters(place: int) -> str:
    """Names a column as spreadsheets do: 0 is A, and 26 is AA."""
    return (column_letters(place // 26 - 1) if place > 25 else "") + chr(ord("A") + place % 26)


def number(cell: str) -> float | None:
    """Reads 0.25, 0,25, 25% or 1/4, and returns None for anything else."""
    try:
        return None if "_" in cell else real(cell.replace(",", "."))
    except (ValueError, ZeroDivisionError):
        return None


def is_number(cell: str) -> bool:
    """Whether `number` can read the cell."""
    return number(cell) is not None


def digits(cell: str) -> str:
    """Undoes what programs do to digits: ="01" and '01 mean 01, TRUE means 1, and 2.0e+00 is 2."""
    if re.fullmatch(r"\d\.\d+[eE]\+0\d", cell) and float(cell).is_integer():
        return f"{float(cell):.0f}"
    if found := re.fullmatch(r"""(?:="|')?([\d?_]++)(\.0*+)?"?""", cell):
        return found[1]
    return {"true": "1", "false": "0"}.get(cell.lower(), cell)


def is_gap(cell: str) -> bool:
    """Whether a cell says that its value is missing. "--" is a masked value as NumPy prints it."""
    return bool(cell) and (cell == "--" or is_missing(cell))


def counts(cells: Sequence[str], *, any_start: bool = False) -> bool:
    """Whether the cells run 0, 1, 2, ... or 1, 2, 3, ..."""
    if not cells or not re.fullmatch(r"\d{1,9}" if any_start else "[01]", cells[0]):
        return False
    return all(cell == str(count) for count, cell in enumerate(cells, int(cells[0])))


def rises_evenly(cells: Sequence[str]) -> bool:
    """Whether the cells rise in equal steps from 0 or more, as 7, 8, 9 and 0.0, 0.1, 0.2 do."""
    values = [value for value in map(number, cells) if value is not None and value >= 0]
    steps = [after - before for before, after in itertools.pairwise(values)]
    return len(values) == len(cells) > 1 and 0 < max(steps) < 1.001 * min(steps)


def cell_values(cell: str, is_value: IsValue) -> list[str]:
    """Returns the values in a cell such as "11 01 00" or "[1, 0]", or none if it holds more."""
    if is_value(cell):
        return [cell]
    if _THOUSANDS.fullmatch(cell) and is_value("0.5"):
        return []
    if cell.startswith("[") and cell.endswith("]"):
        cell = " ".join(items(cell[1:-1]))
    listed = words(cell, is_value)
    return listed if all(map(is_value, listed)) else []


def with_one_decimal_mark(rows: Iterable[Row]) -> Iterator[Row]:
    """Refuses a mix of decimal commas and points, since one of them may mark thousands."""
    first: dict[str, tuple[int, str]] = {}
    for row in rows:
        for mark in {",", "."}.intersection("".join(row.cells)) - first.keys():
            if marked := [cell for cell in row.cells if mark in cell and is_number(cell)]:
                first[mark] = row.line, marked[0]
        if len(first) > 1:
            raise QVCompileError(
                "Line {} has {!r} but line {} has {!r}. Use one decimal mark throughout, and no "
                "thousands separators.".format(*first[","], *first["."])
            )
        yield row


def words(line: str, is_value: IsValue) -> list[str]:
    """Splits a line at blanks, and then at any commas that stand between values."""
    if is_value(line):
        return [line]
    if all(map(is_value, set(found := line.split()))):
        return found
    found = [_unquoted(word) for word in _WORD.findall(line)]
    return [
        item for word in found for item in (items(word) if is_listing(word, is_value) else [word])
    ]


def items(text: str) -> list[str]:
    """Splits text at blanks and commas, except within quotes."""
    return [_unquoted(item) for item in _ITEM.findall(text)]


def is_listing(text: str, is_value: IsValue) -> bool:
    """Whether `text` lists several values, with none left out between its commas."""
    listed = items(text)
    is_whole = len(listed) > 1 and ",," not in text
    return is_whole and not is_value(text.strip()) and all(map(is_value, listed))


def _unquoted(word: str) -> str:
    return word[1:-1].strip() if len(word) > 1 and word[0] == word[-1] in "\"'" else word
