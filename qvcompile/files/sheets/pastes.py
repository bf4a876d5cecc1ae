"""Reads arrays that were pasted from Python, NumPy, pandas, JSON, MATLAB, Octave or R.

A literal is source code, such as `x = [1 0; 0 1]`. A printout is what a console shows, where long
rows wrap into numbered blocks.
"""

import re
from collections.abc import Iterable, Sequence

from qvcompile.errors import QVCompileError
from qvcompile.files.sheets.cells import (
    SAMPLE_ROWS,
    Content,
    IsValue,
    Row,
    Sheet,
    TextLine,
    check_count,
    items,
    words,
)
from qvcompile.trellis.arrays import warn

_NAME = r"(?:(?P<name>[\w.]++\s*+(?:=|<-))\s*+|\w++(?:\[\d++\])?:\s*+)?"
_OPENING = re.compile(rf"""{_NAME}(?:(?:[\w.]++\()?(?:data=)?[\[{{]|c?\(|(?(name)["']|(?!)))""")
_ARRAY = re.compile(
    rf"{_NAME}(?:[\w.]++\()?(?P<array>[\[{{].*[\]}}])(?P<transposed>\.?')?"
    r"(?:,\s*+(?:dtype|shape)=[^\[\]]++)?\)?\s*+(?P<silent>;)?",
    re.DOTALL,
)
_MASKED = re.compile(r"masked_array\(\s*+data=(.*?),\s*+mask=.*", re.DOTALL)
_TUPLE = re.compile(rf"\A{_NAME}c?\(([^()]*+)\)\Z")
_STRING = re.compile(rf"""{_NAME}["']([^"'\n]++)["']\s*+;?""")
_NEXT_ROW = re.compile(r"[\]}]\s*+[,;]?\s*+[\[{]")
_BRACKETS = "[]{} \t\n"
PROMPT = re.compile(r"(>{1,3}|In \[\d+\]:|octave:\d+>)( |$)")

_VARIABLE = r"\w+ =|Out\[\d+\]:|\[\[\d+\]\]"
_SIZE = r"\d+[×x]\d+ [\w ]*(array|vector|matrix)|Levels: .*|\[\d+ rows x \d+ columns\]"
_BLOCK = r"Columns? (?P<first>\d+)( (through|and) (?P<last>\d+))?:?"
_R_BLOCK = r"\[,(?P<first>\d+)\]((\s+\[,\d+\])*\s+\[,(?P<last>\d+)\])?"
_R_VECTOR = r"\[(\d+)\] +([^\s\[].*)"
_R_ROW = r"\[\d+,\] +"
_SCALE = r"1\.0+(e[-+]\d+) +\*"
_NUMBER_END = re.compile(r"(?<=\d)(?=[-+]|[ij]?$)")  # A complex number has two.
_SERIES = r"(Name: .*, )?(Length: \d+, )?dtype: \w+"
_MARKS = re.compile("|".join([_VARIABLE, _SIZE, _BLOCK, _R_VECTOR, f"{_R_ROW}.*", _SCALE, _SERIES]))


def opens_literal(sample: Sequence[TextLine]) -> bool:
    """Whether these first lines begin as a literal does."""
    return _OPENING.match("\n".join(line[:200] for _, line in sample[:2]).strip()) is not None


def check_literal_size(text: str, content: Content) -> None:
    """Refuses what NumPy or JSON wrote if it is far past a limit, before it is taken apart."""
    if (brackets := text.count("[")) == 1 and re.match(
        r"\s*+(array\()?\[.*+(\n |(?<=,)\n|\s*+\Z)", text
    ):
        content.check_line("" if ";" in text else text)
    check_count(brackets - 1 if content.step else 0)


def literal_sheet(lines: list[TextLine], content: Content) -> Sheet | None:
    """Returns the rows of the literal that the lines hold, or None if they hold more."""
    first = next(index for index, line in lines if line.strip())
    body = "\n".join(re.sub(r"\s[%#](?!N/A).*", "", line) for _, line in lines).strip()
    if string := _STRING.fullmatch(body):
        return Sheet([Row(first, [string[2]])])
    literal = _ARRAY.fullmatch(_TUPLE.sub(r"[\2]", _MASKED.sub(r"\1", body)))
    if literal is None:
        if body.count("[") > body.count("]"):
            raise QVCompileError("A bracket is opened but never closed.")
        return None
    inner = re.sub(r"\.\.\.[ \t]*\n", " ", literal["array"]).strip(_BRACKETS)
    if re.match(r"\[\d+\] ++[^\s\[]", body):
        return None  # R numbers the lines of a vector.
    if re.search(r",\s*+,", inner):
        raise QVCompileError("A value is missing between two commas. Write ? or NaN there.")
    if re.search(r"\]\s*+\]\s*+,?\s*+\[\s*+\[", inner):
        raise QVCompileError("The array has three axes. Save it as .npy, or add a frame column.")
    if _NEXT_ROW.search(inner):
        parts = _NEXT_ROW.split(inner)
    else:
        parts = [part for part in re.split("[;\n]", inner) if part.strip()]
        if len(parts) > 1 and ";" not in inner and _is_wrapped(literal, parts, content):
            parts = [inner]
    content.check_line(max(parts, key=len, default=""))
    cells = (items(re.sub(r"[\]}][\s,]*$", "", part.strip(_BRACKETS))) for part in parts)
    step = "\n" in inner
    rows = (Row(first + i * step, row) for i, row in enumerate(cells) if row)
    return Sheet(_transposed(list(rows)) if literal["transposed"] else rows, size=len(parts))


def _is_wrapped(literal: re.Match[str], lines: list[str], content: Content) -> bool:
    """MATLAB ends a row at a line break, whereas NumPy, Python and JSON only wrap there."""
    array = literal["array"]
    if re.search(r",\s*\n", array):
        return True
    sizes = {len(items(line)) for line in (*lines[:SAMPLE_ROWS], lines[-1])}
    if len(sizes) > 1 or re.match(r"\[\s*\[", array):
        return True
    if not content.step or sizes <= {1, content.step} or literal["silent"] or array[1] == "\n":
        return False
    if not literal["name"] and all(line.startswith(" ") for line in lines[1:]):
        return True
    warn(
        "Each line between the brackets was read as a frame, as in MATLAB. If it is one array that "
        "wraps, put it on one line."
    )
    return False


def _transposed(rows: list[Row]) -> list[Row]:
    if len({len(row.cells) for row in rows}) > 1:
        raise QVCompileError("The rows of a transposed matrix must have one length.")
    return [Row(rows[0].line, list(cells)) for cells in zip(*(r.cells for r in rows), strict=True)]


def is_printout(sample: Sequence[TextLine]) -> bool:
    """Whether any of these lines is one that only a console prints."""
    lines = (line.strip() for _, line in sample)
    return any(_MARKS.fullmatch(line) or line.startswith("[,1]") for line in lines)


def printout_rows(lines: Iterable[TextLine], is_value: IsValue) -> list[Row]:
    """Returns the rows as they were before they wrapped."""
    found: list[Row] = []
    scale, block = "", None
    for index, line in lines:
        if not (line := line.strip()) or re.fullmatch(_SIZE, line):
            continue
        if re.fullmatch(_VARIABLE, line):
            if found and not line.startswith("["):
                raise QVCompileError(f"Line {index} begins a second variable. Paste only one.")
        elif factor := re.fullmatch(_SCALE, line):
            scale = factor[1]
        elif columns := re.fullmatch(_BLOCK, line) or re.fullmatch(_R_BLOCK, line):
            block = _Block(int(columns["first"]), int(columns["last"] or columns["first"]))
        elif re.fullmatch(_SERIES, line):
            found.insert(0, Row(0, ["index", "value"]))  # The heading that a Series lacks.
        elif vector := re.fullmatch(_R_VECTOR, line):
            cells, first = words(vector[2], is_value), int(vector[1])
            block = _Block(first, first + len(cells) - 1, place=len(found) - 1)
            block.add(found, Row(index, cells))
            block = None
        else:
            line = re.sub(rf"^{_R_ROW}|[{{}}]", "", line)
            cells = [_NUMBER_END.sub(scale, cell) for cell in words(line, is_value)]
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
