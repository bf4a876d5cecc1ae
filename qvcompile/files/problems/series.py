"""The values of a word or of observations, read from cells into compact arrays."""

import abc
import array
import contextlib
import functools
import math
import re
from collections.abc import Iterable, Sequence, Sized
from typing import Any, TypeAlias

from qvcompile.errors import QVCompileError
from qvcompile.files.sheets.cells import (
    Content,
    Row,
    cell_values,
    digits,
    is_gap,
    is_number,
    number,
)
from qvcompile.trellis.arrays import warn
from qvcompile.trellis.codes.code import gap_size, hex_bits
from qvcompile.trellis.hmms.hmm_problem import letter_run
from qvcompile.trellis.names import folded

Values: TypeAlias = "array.array[Any]"

_CACHED_CELLS = 1024


class Series(abc.ABC):
    """One kind of value. `content` describes it, and `typecode` is how `array` stores it."""

    content: Content
    typecode: str
    per_item = 1  # The values in one datum.

    def adapt(self, sample: Sequence[Row]) -> None:  # noqa: B027
        """Looks at the first rows before any is read."""

    def are_steps(self, rows: Iterable[Sized]) -> bool:
        """Whether rows are the single values, or the single steps, of one frame."""
        return set(map(len, rows)) in ({self.per_item}, {self.content.step})

    def values(self, row: Row) -> Values:
        """Returns the values of a row, or refuses a cell that holds none."""
        found = array.array(self.typecode)
        for item in self.content.values(row):
            found.extend(self.read(item))
        return found

    @abc.abstractmethod
    def read(self, item: str) -> Sequence[Any]:
        """Returns what one datum, or an empty cell, stands for."""

    def frame(self, values: Values) -> Any:
        """Returns stored values in the form that a problem takes."""
        return values


class Reals(Series):
    """Soft values, or with the names of `states`, their likelihoods."""

    typecode = "d"

    def __init__(
        self, step: int, states: Sequence[str] = (), headings: tuple[str, ...] = ("llr", "llrs")
    ) -> None:
        self.content = Content(
            lambda cell: (
                is_number(cell) or is_gap(cell) or (not states and _complex(cell) is not None)
            ),
            "a number",
            step,
            headings=() if states else headings,
            columns=list(map(folded, states)),
            fractions=True,
        )

    def adapt(self, sample: Sequence[Row]) -> None:
        """Looks for complex symbols, each of which is two soft values."""
        texts = (" ".join(row.cells[:100]) for row in sample)
        self.per_item = 1 + any(re.search(r"[\d.][ij]\b", text) for text in texts)

    def values(self, row: Row) -> Values:
        if "_" not in "".join(row.cells) and self.per_item == 1:
            with contextlib.suppress(ValueError):
                return array.array("d", map(float, row.cells))
        return super().values(row)

    def read(self, item: str) -> Sequence[float]:
        if (symbol := _complex(item)) is not None:
            if self.per_item == 1:
                raise QVCompileError(f"{item[:40]!r} is complex, but the first values are real.")
            return [symbol.real, symbol.imag]
        value = number(item)
        return ([math.nan] * 2 if value is None else [value, 0.0])[: self.per_item]


class Bits(Series):
    """Hard decisions, as the characters 0, 1 and ?."""

    typecode = "B"

    def __init__(self, step: int, *, is_punctured: bool = False) -> None:
        self.content = Content(
            lambda cell: _bits(cell) is not None or is_gap(cell),
            "0, 1 or ? for an erasure. Begin hexadecimal with 0x. Give soft or ±1 values as llr",
            step,
            headings=("received", "rx"),
        )
        self._is_punctured, self._gap, self._width = is_punctured, 1, 0

    def adapt(self, sample: Sequence[Row]) -> None:
        """Looks for groups such as 0, 11, 1, which a spreadsheet makes of 00, 11, 01."""
        is_value = self.content.is_value
        rows = [
            [item for cell in row.cells for item in cell_values(cell, is_value)] for row in sample
        ]
        given = {item for row in rows for item in row if not is_gap(item)}
        groups = [_bits(item) or "" for item in given]
        self._gap = gap_size(groups)
        are_numbers = all(re.fullmatch("0|1[01]*+|0x.*", item) for item in given)
        if len(set(map(len, groups))) < 2 or not are_numbers or self._is_punctured:
            return
        if max(map(len, groups)) == self.content.step:
            self._gap = self._width = self.content.step
            warn(f"Some groups lack their leading zeros. Each was read as {self._width} bits.")
        elif any(len(row) > 1 for row in rows):
            warn("The groups of bits differ in length. Check that each has its leading zeros.")

    def read(self, item: str) -> bytes:
        return (_bits(item) or "?" * self._gap).zfill(self._width).encode()

    def frame(self, values: Values) -> str:
        return values.tobytes().decode()


class Symbols(Series):
    """Observations, as their places in a list of the words that were met."""

    typecode = "i"

    def __init__(self, symbols: Sequence[str]) -> None:
        self._known, self._are_letters = set(symbols), all(len(name) == 1 for name in symbols)
        self._words: list[str | None] = []
        self._names = functools.lru_cache(_CACHED_CELLS)(self._split)
        self._place = functools.cache(self._add)
        self.content = Content(
            lambda cell: bool(self._names(cell)),
            "a symbol",
            step=1,
            headings=("observations", "observation", "observed", "obs", "symbols", "symbol"),
            names=symbols,
            may_count=True,
        )

    def read(self, item: str) -> Sequence[int]:
        return [self._place(name) for name in self._names(item) or [None]]

    def frame(self, values: Values) -> list[str | None]:
        return [self._words[place] for place in values]

    def _add(self, name: str | None) -> int:
        self._words.append(name)
        return len(self._words) - 1

    def _split(self, cell: str) -> Sequence[str | None]:
        """Reads a name, an index, a gap or a run of one-letter names. Anything else is empty."""
        if cell in self._known:
            return [cell]
        if self._are_letters and self._known | {"?"} >= set(cell):
            self.content.check_length(len(cell))
            return letter_run(cell, self._known)
        if is_gap(cell):
            return [None]
        value = None if "," in cell else number(cell)
        return [f"{value:.0f}"] if value is not None and value.is_integer() else []


def _complex(cell: str) -> complex | None:
    """Reads (0.7-0.7j) as Python writes it, or 0.7-0.7i as MATLAB, R and spreadsheets do."""
    with contextlib.suppress(ValueError):
        return complex(cell.replace("i", "j")) if re.search(r"[\d.][ij]\)?$", cell) else None
    return None


@functools.lru_cache(_CACHED_CELLS)
def _bits(cell: str) -> str | None:
    """Reads 0110 or 0x6, or one bit that was saved as 1.0 or TRUE."""
    if re.fullmatch("[01?][01?_]*+", cell := digits(cell)):
        return cell.replace("_", "")
    return {0.0: "0", 1.0: "1", None: hex_bits(cell)}.get(number(cell))
