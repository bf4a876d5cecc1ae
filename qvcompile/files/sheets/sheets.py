"""Splits text into rows of cells: plain lists and CSV here, and literals and pastes elsewhere."""

import csv
import dataclasses
import functools
import itertools
import re
from collections.abc import Iterable, Iterator

from qvcompile.errors import QVCompileError
from qvcompile.files.sheets import pastes
from qvcompile.files.sheets.cells import (
    SAMPLE_ROWS,
    Account,
    Content,
    IsValue,
    Row,
    Sheet,
    TextLine,
    is_listing,
    items,
    words,
)
from qvcompile.files.sheets.kinds import TELLING, Cell, Cells
from qvcompile.trellis.arrays import warn

# How NumPy 2 prints the values in a list.
_NUMPY_SCALAR = re.compile(r"np\.(?:(?:float|u?int)\d{1,3}|complex\d+|str_)\(([^()\n]{1,60})\)")
# MATLAB and NumPy print blanks inside a complex number, as in "0.7 - 0.7i".
_COMPLEX = re.compile(r"(?<=[\d.]) *+([-+]) ?([\d.]++(?:e[-+]\d++)?+) *+([ij])\b")
_REMARK = re.compile(r" [#%] ++[^\W\d].*")
_COMMA_NUMBER = re.compile(r"[-+−]?\d++(,\d++)?([eE][-+]?\d++)?%?|NA|NaN|#N/A|\?")
_UNFILLED_LINE = re.compile(r"\n(?=[ \t,;|]*+([\n#%/]|\Z))")


def split_cells(text: str, content: Content) -> Sheet:
    """Finds the rows and cells of a data file. Those of a long table are split as they are read."""
    text = _NUMPY_SCALAR.sub(r"\1", text)
    if content.fractions and re.search(r"[\d.][ij]\b", text[:10_000]):
        text = _COMPLEX.sub(r"\1\2\3", text)
    account = Account()
    lines = functools.partial(_lines, text, content, account)
    sample = list(itertools.islice((line for line in lines() if line[1].strip()), SAMPLE_ROWS))
    if not sample:
        return Sheet([])
    # Where "(" or "[" is one of the model's symbols, a line of symbols may well begin with it.
    are_symbols = content.names and all(map(content.is_value, sample[0][1][:999].split()))
    if pastes.opens_literal(sample) and not are_symbols:
        pastes.check_literal_size(text, content)
        if sheet := pastes.literal_sheet(list(lines()), content):
            return dataclasses.replace(sheet, account=account)
    for _, line in sample:
        content.check_line(line)
    if pastes.is_printout(sample):
        return Sheet(pastes.printout_rows(lines(), content.is_value), account=account)
    rows, is_table = _rows(lines(), sample, content, has_quotes='"' in text)
    unfilled = sum(1 for _ in _UNFILLED_LINE.finditer(text))
    return Sheet(rows, is_table, text.count("\n") + 1 - unfilled, account=account)


def _lines(text: str, content: Content, account: Account) -> Iterator[TextLine]:
    """Yields the lines, blank ones included, without comments and what was typed at a prompt."""
    has_remarks, has_begun = not content.is_value("#") and not content.is_value("%"), False
    for index, found in enumerate(re.finditer(r"^.*", text, re.MULTILINE), 1):
        line = found[0]
        if line.lstrip().startswith(("#", "%", "//", "```")) and _is_comment(line.strip(), content):
            if not has_begun and _is_heading(line.strip("#% "), content):
                yield index, line.strip("#% ")
            else:
                account.add("comment", f"line {index}")
        elif pastes.PROMPT.match(line) and not content.is_value(line.split()[0]):
            account.add("a prompt", f"line {index}")
        else:
            has_begun = has_begun or bool(line.strip())
            if has_remarks and (remark := _REMARK.search(line)):
                line = line[: remark.start()]
                account.add("comment", f"the end of line {index}")
            yield index, line


def _is_heading(comment: str, content: Content) -> bool:
    """np.savetxt writes its heading as a comment, such as "# y0,y1,frame" or "# Rain Sun"."""
    cells = Cells(Cell.of(word, content) for word in re.split(r"[\s,;]+", comment))
    is_telling = cells.say("name", *TELLING if content.step else ())
    return len(cells) > 1 and cells.are_known() and is_telling


def _is_comment(line: str, content: Content) -> bool:
    is_cell = line.startswith(("#N/A", "#NUM", "#NAME", "#DIV", "#VALUE", "#REF", "#,", "#;"))
    return not is_cell and not content.is_value(items(line)[0])


def _rows(
    lines: Iterable[TextLine], sample: list[TextLine], content: Content, *, has_quotes: bool
) -> tuple[Iterable[Row], bool]:
    """Returns the rows, and whether a delimiter sets their cells apart."""
    if declared := re.fullmatch(r'"?sep=(.)"?', sample[0][1].strip(" ")):
        below = (line for line in lines if line[0] > sample[0][0])
        return _delimited_rows(below, declared[1], has_quotes), True
    is_value = content.is_value
    # Titles have punctuation of their own, so only lines of data choose the delimiter.
    bare = [re.sub('"[^"]*+"', "0", line[:10_000]) for _, line in sample[-20:]]
    data = "".join(line for line in bare if line is bare[-1] or _is_data(line, is_value))
    # A mark that is one of the model's symbols separates nothing, where it can be read as that.
    found = (word for _, line in sample if content.names for word in line.split())
    alone = {mark for word in found if is_value(word) for mark in word if mark in content.names}
    delimiter = next((mark for mark in "\t;|," if mark in data and mark not in alone), None)
    if delimiter and delimiter in content.names and not has_quotes:
        warn(
            f"{delimiter!r} was read as a separator. Where it is the symbol, put blanks around it."
        )
    if delimiter == ";" and _semicolons_end_rows(bare[-1], is_value):
        parts = ((index, part) for index, line in lines for part in line.split(";"))
        filled = ((index, part) for index, part in parts if part.strip())
        if "," in data:
            return _delimited_rows(filled, ",", has_quotes), False
        lines = filled
    elif delimiter and not (delimiter == "," and content.fractions and _commas_are_decimal(sample)):
        return _delimited_rows(lines, delimiter, has_quotes), True
    return (Row(index, words(line.strip(), is_value)) for index, line in lines), False


def _is_data(line: str, is_value: IsValue) -> bool:
    listed = re.findall(r"[^\s,;|]+", line)
    return len(listed) > 1 and all(map(is_value, listed[1:]))


def _semicolons_end_rows(line: str, is_value: IsValue) -> bool:
    """Whether the line is like MATLAB's "1 0; 0 1", and not a spreadsheet's row."""
    parts = [part for part in line.split(";") if part.strip()]
    several = all(len(items(part)) > 1 for part in parts)
    return several and any(is_listing(part, is_value) for part in parts)


def _commas_are_decimal(lines: list[TextLine]) -> bool:
    """Decides whether lines such as "0,75" hold one number each, or two."""
    numeric = [all(map(_COMMA_NUMBER.fullmatch, line.split())) for _, line in lines]
    first = numeric.index(True) if numeric[-1] else len(lines)
    found = [word for _, line in lines[first:] for word in line.split()]
    if len(found) < 2 or not all(numeric[first:]):
        return False
    if any(re.search(r"^[-−]0,|,0\d|[eE%]", word) or "," not in word for word in found):
        return True
    two_headings = first > 0 and re.fullmatch(r'[^,"]*,[^,"]+', lines[first - 1][1])
    if two_headings or set(found) <= {"0,1", "1,0"}:
        return False
    one_heading = first > 0 and re.fullmatch(r"\w+", lines[first - 1][1].strip())
    if one_heading or all(word.startswith("0,") for word in found):
        return True
    raise QVCompileError(
        f"Line {lines[first][0]} has {found[0]!r}, which may be one number with a decimal comma, "
        "or two numbers. Use decimal points, or add a first line: sep=; if the commas are "
        "decimal, or sep=, if they separate values."
    )


def _delimited_rows(lines: Iterable[TextLine], delimiter: str, has_quotes: bool) -> Iterator[Row]:
    # Unlike the csv module, splitting takes a cell as long as a whole frame.
    plain = ((index, line.split(delimiter)) for index, line in lines)
    for index, record in _records(lines, delimiter) if has_quotes or delimiter == " " else plain:
        cells = [cell.strip() for cell in record]
        yield Row(index, []) if cells == [""] else Row.of(index, cells)


def _records(lines: Iterable[TextLine], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    index = 0

    def ended() -> Iterator[str]:
        nonlocal index
        for index, line in lines:  # noqa: B007
            yield f"{line}\n"

    try:
        for record in csv.reader(ended(), delimiter=delimiter, skipinitialspace=True):
            yield index, record
    except (csv.Error, ValueError) as error:
        raise QVCompileError(f"It is not CSV: {error}.") from None
