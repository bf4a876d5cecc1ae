"""Reads arrays and strings as Python, NumPy, JSON, MATLAB and R write them."""

import re
from collections.abc import Sequence

from qvcompile.errors import QVCompileError
from qvcompile.files.sheets.cells import SAMPLE_ROWS, Content, Line, Row, Sheet, check_count, items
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


def opens(sample: Sequence[Line]) -> bool:
    """Whether these first lines begin as a literal does."""
    return _OPENING.match("\n".join(line[:200] for _, line in sample[:2]).strip()) is not None


def refuse_early(text: str, content: Content) -> None:
    """Refuses what NumPy or JSON wrote if it is far past a limit, before it is taken apart."""
    if (brackets := text.count("[")) == 1 and re.match(
        r"\s*+(array\()?\[.*+(\n |(?<=,)\n|\s*+\Z)", text
    ):
        content.check_line("" if ";" in text else text)
    check_count(brackets - 1 if content.step else 0)


def sheet(lines: list[Line], content: Content) -> Sheet | None:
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
