"""Reads what MATLAB, Octave, R and pandas print, where long rows wrap into numbered blocks."""

import re
from collections.abc import Iterable, Sequence

from qvcompile.errors import QVCompileError
from qvcompile.files.sheets.cells import IsValue, Line, Row, words

PROMPT = re.compile(r"(>{1,3}|In \[\d+\]:|octave:\d+>)( |$)")

_NAME = r"\w+ =|Out\[\d+\]:|\[\[\d+\]\]"
_SIZE = r"\d+[×x]\d+ [\w ]*(array|vector|matrix)|Levels: .*|\[\d+ rows x \d+ columns\]"
_BLOCK = r"Columns? (?P<first>\d+)( (through|and) (?P<last>\d+))?:?"
_R_BLOCK = r"\[,(?P<first>\d+)\]((\s+\[,\d+\])*\s+\[,(?P<last>\d+)\])?"
_R_VECTOR = r"\[(\d+)\] +([^\s\[].*)"
_R_ROW = r"\[\d+,\] +"
_SCALE = r"1\.0+(e[-+]\d+) +\*"
_SERIES = r"(Name: .*, )?(Length: \d+, )?dtype: \w+"
_MARKS = re.compile("|".join([_NAME, _SIZE, _BLOCK, _R_VECTOR, f"{_R_ROW}.*", _SCALE, _SERIES]))


def is_paste(sample: Sequence[Line]) -> bool:
    """Whether any of these lines is one that only a console prints."""
    lines = (line.strip() for _, line in sample)
    return any(_MARKS.fullmatch(line) or line.startswith("[,1]") for line in lines)


def rows(lines: Iterable[Line], is_value: IsValue) -> list[Row]:
    """Returns the rows as they were before they wrapped."""
    found: list[Row] = []
    scale, block = "", None
    for index, line in lines:
        if not (line := line.strip()) or re.fullmatch(_SIZE, line):
            continue
        if re.fullmatch(_NAME, line):
            if found and not line.startswith("["):
                raise QVCompileError(f"Line {index} begins a second variable. Paste only one.")
        elif factor := re.fullmatch(_SCALE, line):
            scale = factor[1]
        elif columns := re.fullmatch(_BLOCK, line) or re.fullmatch(_R_BLOCK, line):
            block = _Block(int(columns["first"]), int(columns["last"] or columns["first"]))
        elif re.fullmatch(_SERIES, line):
            found.insert(0, Row(found[0].line if found else index, ["index", "value"]))
        elif vector := re.fullmatch(_R_VECTOR, line):
            cells, first = words(vector[2], is_value), int(vector[1])
            block = _Block(first, first + len(cells) - 1, place=len(found) - 1)
            block.add(found, Row(index, cells))
            block = None
        else:
            line = re.sub(rf"^{_R_ROW}|[{{}}]", "", line)
            cells = [cell + scale * cell[-1:].isdigit() for cell in words(line, is_value)]
            if block is None:
                found.append(Row(index, cells))
            else:
                block.add(found, Row(index, cells))
    if block is not None and block.first > 1 and block.place < len(found):
        raise QVCompileError("The last block of columns lacks some of its rows.")
    return found


class _Block:
    """The columns from `first` to `last`, counting from 1, of the rows from `place` on."""

    def __init__(self, first: int, last: int, place: int = 0) -> None:
        self.first, self.size, self.place = first, last - first + 1, place

    def add(self, found: list[Row], row: Row) -> None:
        """Starts a row, or continues the next one. R repeats a row's label in every block."""
        labels = row.cells[: -self.size]
        is_whole = len(row.cells) >= self.size and len(labels) < 2
        if is_whole and self.first == 1:
            found.append(row)
            return
        begun = found[self.place].cells if 0 <= self.place < len(found) else []
        if not is_whole or len(begun) != len(labels) + self.first - 1:
            raise QVCompileError(
                f"Line {row.line} should continue a row with {self.size} values from column "
                f"{self.first}. Part of the paste is missing."
            )
        begun.extend(row.cells[-self.size :])
        self.place += 1
