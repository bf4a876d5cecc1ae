"""Splits text into rows of cells: plain lists, MATLAB and Python literals, and CSV."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from qvcompile.errors import QVCompileError

IsValue = Callable[[str], bool]
Lines = list[tuple[int, str]]

_QUOTED = r""""[^"]*+"|'[^']*+'(?![^\s,;])"""
_WORD = re.compile(rf"{_QUOTED}|\S+")
_ITEM = re.compile(rf"{_QUOTED}|[^\s,]+")
_LITERAL = re.compile(
    r"(?:[\w.]++\s*+=\s*+)?(?:[\w.]++\()?([\[{].*[\]}])(\.?')?(?:,\s*+dtype=\S+)?\)?\s*+;?",
    re.DOTALL,
)
# How NumPy 2 prints the numbers in a list.
_NUMPY_SCALAR = re.compile(r"np\.(?:float|u?int)\d{1,3}\(([^()\n]{1,40})\)")
_STRING = re.compile(r"""[\w.]++\s*+=\s*+["']([^"'\n]++)["']\s*+;?""")
_REMARK = re.compile(r" [#%] ++[^\W\d].*")
_TUPLE = re.compile(r"\Ac?\(([^()]*+)\)\Z")
_NEXT_ROW = re.compile(r"[\]}]\s*+[,;]?\s*+[\[{]")
_THOUSANDS = re.compile(r"[-+−]?\d{1,3}([, ]\d{3})+([.,]\d+)?")
_COMMA_NUMBER = re.compile(r"[-+−]?\d++(,\d++)?([eE][-+]?\d++)?%?")


class Row(NamedTuple):
    """The cells of one row, and the line that it is on."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """Rows without empty cells at their ends. Cells that are not `delimited` are single words."""

    rows: list[Row]
    delimited: bool


def number(cell: str) -> float | None:
    """Reads 0.25, 0,25, 25% or 1/4, and returns None for anything else."""
    top, slash, bottom = cell.replace("−", "-").replace(",", ".").partition("/")
    try:
        if "_" in cell:
            return None
        if slash:
            return float(top) / float(bottom)
        return float(top[:-1].strip() + "e-2") if top.endswith("%") else float(top)
    except (ValueError, ZeroDivisionError):
        return None


def is_number(cell: str) -> bool:
    """Whether `number` can read the cell."""
    return number(cell) is not None


def cell_values(cell: str, is_value: IsValue) -> list[str]:
    """Returns the values in a cell such as "11 01 00", or none if it holds anything else."""
    if is_value(cell):
        return [cell]
    if _THOUSANDS.fullmatch(cell) and is_value("0.5"):
        return []
    items = _words(cell, is_value)
    return items if all(map(is_value, items)) else []


def split_cells(text: str, is_value: IsValue, *, fractions: bool = False) -> Sheet:
    """Finds the rows and cells of `text`.

    Args:
        text: The contents of a data file.
        is_value: Whether a cell is one datum. It tells data from titles, and cells from lists.
        fractions: Whether values have decimal places, so that a comma may be a decimal one.
    """
    text = _NUMPY_SCALAR.sub(r"\1", text)
    lines = [
        (index, line if is_value("#") else _REMARK.sub("", line))
        for index, line in enumerate(text.split("\n"), 1)
        if line.strip() and not _is_comment(line.strip(), is_value)
    ]
    body = "\n".join(re.sub(r"\s[%#].*", "", line) for _, line in lines).strip()
    if literal := _LITERAL.fullmatch(_TUPLE.sub(r"[\1]", body)):
        rows = _literal_rows(literal[1], lines[0][0])
        return Sheet(_transposed(rows) if literal[2] else rows, delimited=False)
    if string := _STRING.fullmatch(body):
        lines = [(lines[0][0], string[1])]
    if body.count("[") > body.count("]") and re.match(r"[\w.\s=(]*+\[", body):
        raise QVCompileError("A bracket is opened but never closed.")
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" "))):
        return Sheet(_delimited_rows(lines[1:], declared[1]), delimited=True)
    return _sheet(lines, is_value, fractions)


def _is_comment(line: str, is_value: IsValue) -> bool:
    return line.startswith(("#", "%", "//")) and not (
        line.startswith(("#N", "#DIV", "#VALUE", "#REF", "#,", "#;")) or is_value(_items(line)[0])
    )


def _literal_rows(literal: str, line: int) -> list[Row]:
    inner = re.sub(r"\.\.\.[ \t]*\n", " ", literal).strip("[]{} \t\n")
    if _NEXT_ROW.search(inner):
        parts = [part.strip("[]{} \t\n") for part in _NEXT_ROW.split(inner)]
    else:
        parts = [part for part in re.split("[;\n]", inner) if part.strip()]
        # MATLAB ends a row at a line break, whereas Python and JSON only wrap there.
        ragged = len({len(_items(part)) for part in parts}) > 1
        if ";" not in inner and (ragged or re.search(r",\s*\n", inner)):
            parts = [inner]
    if re.search(r",\s*+,", inner):
        raise QVCompileError("A value is missing between two commas.")
    rows = [_items(re.sub(r"[\]}][\s,]*$", "", part)) for part in parts]
    step = "\n" in inner
    return [Row(line + index * step, cells) for index, cells in enumerate(rows) if cells]


def _transposed(rows: list[Row]) -> list[Row]:
    if len({len(row.cells) for row in rows}) > 1:
        raise QVCompileError("The rows of a transposed matrix must have one length.")
    return [Row(rows[0].line, list(cells)) for cells in zip(*(r.cells for r in rows), strict=True)]


def _sheet(lines: Lines, is_value: IsValue, fractions: bool) -> Sheet:
    # Titles have punctuation of their own, so only lines of data choose the delimiter.
    bare = [re.sub('"[^"]*+"', "0", line[:10_000]) for _, line in lines[-20:]]
    sample = "".join(line for line in bare if line is bare[-1] or _is_data(line, is_value))
    delimiter = next((mark for mark in "\t;|," if mark in sample), None)
    if delimiter == ";" and _semicolons_end_rows(bare[-1], is_value):
        parts = [(index, part) for index, line in lines for part in line.split(";")]
        return _sheet([(i, part) for i, part in parts if part.strip()], is_value, fractions=False)
    if delimiter == "," and fractions and _commas_are_decimal(lines):
        delimiter = None
    if delimiter is not None:
        return Sheet(_delimited_rows(lines, delimiter), delimited=True)
    rows = [Row(index, _words(line.strip(), is_value)) for index, line in lines]
    return Sheet([row for row in rows if any(row.cells)], delimited=False)


def _is_data(line: str, is_value: IsValue) -> bool:
    items = re.findall(r"[^\s,;|]+", line)
    return len(items) > 1 and all(map(is_value, items[1:]))


def _semicolons_end_rows(line: str, is_value: IsValue) -> bool:
    """Whether the line is like MATLAB's "1 0; 0 1", and not a spreadsheet's row."""
    parts = [part for part in line.split(";") if part.strip()]
    several = all(len(_items(part)) > 1 for part in parts)
    return several and any(_is_list(part, is_value) for part in parts)


def _is_list(cell: str, is_value: IsValue) -> bool:
    items = _items(cell)
    return len(items) > 1 and not is_value(cell.strip()) and all(map(is_value, items))


def _commas_are_decimal(lines: Lines) -> bool:
    """Decides whether lines such as "0,75" hold one number each, or two."""
    numeric = [all(map(_COMMA_NUMBER.fullmatch, line.split())) for _, line in lines]
    first = numeric.index(True) if numeric[-1] else len(lines)
    words = [word for _, line in lines[first:] for word in line.split()]
    if len(words) < 2 or not all(numeric[first:]):
        return False
    if any(re.search(r"^[-−]0,|,0\d|[eE%]", word) or "," not in word for word in words):
        return True
    two_headings = first > 0 and re.fullmatch(r'[^,"]*,[^,"]+', lines[first - 1][1])
    if two_headings or set(words) <= {"0,1", "1,0"}:
        return False
    one_heading = first > 0 and re.fullmatch(r"\w+", lines[first - 1][1].strip())
    if one_heading or all(word.startswith("0,") for word in words):
        return True
    raise QVCompileError(
        f"Line {lines[first][0]} has {words[0]!r}, which may be one number with a decimal comma, "
        "or two numbers. Use decimal points, or add a first line: sep=; if the commas are "
        "decimal, or sep=, if they separate values."
    )


def _delimited_rows(lines: Lines, delimiter: str) -> list[Row]:
    rows = []
    for line, record in _records(lines, delimiter):
        cells = [cell.strip() for cell in record]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(Row(line, cells))
    return [row for row in rows if row.cells]


def _records(lines: Lines, delimiter: str) -> list[tuple[int, list[str]]]:
    if delimiter != " " and not any('"' in line for _, line in lines):
        # Unlike the csv module, this takes a cell as long as a whole frame.
        return [(index, line.split(delimiter)) for index, line in lines]
    try:
        ended = (f"{line}\n" for _, line in lines)
        reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
        return [(lines[reader.line_num - 1][0], record) for record in reader]
    except (csv.Error, ValueError) as error:
        raise QVCompileError(f"It is not CSV: {error}.") from None


def _words(line: str, is_value: IsValue) -> list[str]:
    if is_value(line):
        return [line]
    if all(map(is_value, set(words := line.split()))):
        return words
    words = [_unquoted(word) for word in _WORD.findall(line)]
    return [
        item
        for word in words
        for item in (_items(word) if not is_value(word) and _is_list(word, is_value) else [word])
    ]


def _items(text: str) -> list[str]:
    return [_unquoted(item) for item in _ITEM.findall(text)]


def _unquoted(word: str) -> str:
    return word[1:-1].strip() if len(word) > 1 and word[0] == word[-1] in "\"'" else word
