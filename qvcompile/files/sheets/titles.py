"""Tells the titles and headings at the top of a sheet from its first row of data.

A title is about the file. A heading has an entry for each column, and says what they hold. Lines
are set aside from the top, while one of `_CLAIMS` holds. Then the lowest are given back to the
data, while one of `_GIVE_BACKS` holds. In the samples, " / " ends a line.
"""

import difflib
import itertools
import re
from collections.abc import Sequence

from qvcompile.errors import QVCompileError
from qvcompile.files.sheets.cells import Content, Sheet, column_letters, counts, is_number, number
from qvcompile.files.sheets.kinds import TELLING, Cell, Cells, Kind, Line, column_at
from qvcompile.trellis.names import folded

# Words that make a title of "LLR values", though it has as many words as a heading would.
_TITLE_WORDS = {"bits", "data", "for", "of", "the", "values", "word"}


class _Page:
    """The first lines of a sheet. The `body` is their lower half, which shows what data is like."""

    def __init__(self, lines: Sequence[Line], sheet: Sheet, content: Content) -> None:
        self.lines, self.sheet, self.content = lines, sheet, content
        valued = [line for line in lines if line.values]
        self.body = valued[(len(valued) + 1) // 2 :] or lines[-1:]
        self.width = max(map(len, self.body))
        self.telling = TELLING if content.step else ()
        preamble = itertools.takewhile(lambda line: line.words or not line.values, lines[:-1])
        named = (line for line in preamble if line.say(*self.telling) and not line.values)
        known = filter(self.is_asked_for, lines[:-1]) if sheet.column else named
        self.known = next((line for line in known if len(line) >= self.width - 1), None)

    def is_asked_for(self, line: Line) -> bool:
        return bool(self.sheet.column) and folded(self.sheet.column) in map(folded, line.texts())

    def below(self, line: Line) -> list[Line]:
        return [other for other in self.lines if other.row.line > line.row.line]

    def has_words_of_a_row(self, line: Line) -> bool:
        """Whether each word stands in a column of words, as labels and remarks do."""
        places = (place for place, cell in enumerate(line) if cell.kind is Kind.WORD)
        return all(column_at(place, self.body).texts(Kind.WORD) for place in places)


def _reaches_known_heading(line: Line, page: _Page) -> bool:
    """The first two lines of "SNR,3 / name,llr / a,0.5", since "llr" surely heads a column."""
    return page.known is not None and line.row.line <= page.known.row.line


def _holds_no_data(line: Line, page: _Page) -> bool:
    """The first three lines of "Capture / I,Q / dB,dB / 0.5,1.5"."""
    return bool(line.words) and not line.values


def _numbers_columns_beside_index(line: Line, page: _Page) -> bool:
    """The first line of pandas' ",0,1 / 0,1,1", or of "0 1 2 / 0 1 1 0" as it prints."""
    margin, numbers = column_at(0, page.below(line)), line.texts()[line.indent :]
    index = margin.texts()
    if line.indent == 0:
        lacks_corner = len(line) == page.width - 1 and (len(index) > 1 or len(numbers) > 2)
        return lacks_corner and counts(index) and counts(numbers) and numbers[0] == index[0] == "0"
    if line.indent > 1 or not index[0] or not all(map(str.isdecimal, numbers)):
        return False
    # In a series, the empty corner could be a missing first value.
    is_index = counts(index) or (all(map(str.isdecimal, index)) and len(set(index)) > 2)
    is_sure = is_index and counts(numbers) and (len(index) > 2 or numbers[0] == "0")
    return is_sure or margin.are(Kind.WORD) or not page.content.step


def _numbers_columns(line: Line, page: _Page) -> bool:
    """The first line of "0,1,frame / 1,1,7", of "1,2,3 / 4,-1,2" or of "0,1 / 0.5,1.5"."""
    content, numbers = page.content, line.texts(Kind.VALUE, Kind.GAP, Kind.OTHER)
    if line.say(*TELLING, "step or data"):
        return counts(numbers) and numbers != ["1"]
    if not counts(numbers) or len(line) < page.width:
        return False
    if len(numbers) > (len(content.names) or 2) and numbers[-1] not in content.names:
        return bool(content.names) or not content.may_count
    may_be_data = "0" in content.names or (content.fractions and len(numbers) == 1)
    values = (text for other in page.below(line) for text in other.texts(Kind.VALUE))
    stands_out = numbers[0] == "0" and not any(text.lstrip("-+").isdecimal() for text in values)
    return bool(content.step) and stands_out and not may_be_data


def _is_caption(line: Line, page: _Page) -> bool:
    """The first line of "Run,1 / 1,1 / 0,1": a title with a number or two in it."""
    first, is_as_wide = line[line.indent], len(line) == page.width
    stems = {row[row.indent].text.rstrip("0123456789") for row in page.body}
    has_like_label = first.text.rstrip("0123456789") in stems  # As "f1" above "f2" has.
    stands_apart = line.is_apart and len(stems) == 1 < len(page.body)
    may_be_labelled = has_like_label or (is_as_wide and not stands_apart)
    if not line.words or (may_be_labelled and page.has_words_of_a_row(line)):
        return False
    if len(line.values) < len(line.words):
        return True
    has_symbols = page.content.names and not all(map(is_number, line.values))
    is_short = len(line.values) <= len(line.words) + (not is_as_wide)
    return is_short and not has_symbols and (first.kind is Kind.WORD or not is_as_wide)


_CLAIMS = (
    _reaches_known_heading,
    _holds_no_data,
    _numbers_columns_beside_index,
    _numbers_columns,
    _is_caption,
)


def _has_word_for_value(line: Line, headings: list[Line], page: _Page) -> bool:
    """The second line of "I,Q / lost,1 / 0,1", which is then refused."""
    is_caption = bool(line.values and line.words) and not _numbers_columns(line, page)
    is_like_row = len(line) == page.width or line[line.indent].kind is not Kind.WORD
    return bool(headings) and is_caption and is_like_row


def _lacks_all_values(line: Line, headings: list[Line], page: _Page) -> bool:
    """The second line of "day,y / Mon, / Tue,1", a missing step, or of "day,y / Mon,O.5 / ..."."""
    has_gap = bool(page.content.step and (line.row.spare or line.indent))
    is_faulty = not line.values and (has_gap or bool(line.texts(Kind.OTHER)))
    return bool(headings) and is_faulty and page.has_words_of_a_row(line)


def _is_unknown_symbol(line: Line, headings: list[Line], page: _Page) -> bool:
    """The "caot" in "caot / hat", and the "cape" in "obs / cape / hat", which are then refused."""
    names, first = page.content.names, line[line.indent]
    if not names or len(line) != page.width or line.say(*TELLING) or not line[-1].text[0].isalpha():
        return False
    is_near = difflib.get_close_matches(first.text.casefold(), map(str.casefold, names))
    is_units = len(line.words) > 1 and page.body[-1].at(line.indent).kind is not Kind.WORD
    is_headed = any(heading.say("data") for heading in headings)
    return (bool(is_near) and not line.are_known()) or (is_headed and not is_units)


def _happens_to_count(line: Line, headings: list[Line], page: _Page) -> bool:
    """The second line of "step,I,Q / 0,1,2 / 1,-3,1": the columns have their names already."""
    return not line.words and any(own.say(*TELLING, "name", "step or data") for own in headings)


_GIVE_BACKS = (_happens_to_count, _has_word_for_value, _lacks_all_values, _is_unknown_symbol)


def split_top(lines: Sequence[Line], sheet: Sheet, content: Content) -> tuple[int, list[Cells]]:
    """Returns the index of the first line of data, and the headings. Accounts for all above it."""
    page, first = _Page(lines, sheet, content), 0
    while first < len(lines) - 1 and any(rule(lines[first], page) for rule in _CLAIMS):
        first += 1
    while first and not (last := lines[first - 1]).is_apart and last is not page.known:
        wide = [line for line in lines[: first - 1] if len(line) >= page.width and not line.values]
        if not any(rule(last, wide, page) for rule in _GIVE_BACKS):
            break
        first -= 1
    headings = _headings(lines[:first], lines[first:], page)
    for line in (line for line in lines[:first] if line.row.line):
        role = "a heading" if line.row.line in headings else "a title"
        sheet.account.add(role, f"line {line.row.line}", line.texts())
    return first, list(headings.values())[::-1]


def _headings(top: Sequence[Line], data: Sequence[Line], page: _Page) -> dict[int, Cells]:
    """Returns the lines that fit the columns, from the data up to the first that names them."""
    found: dict[int, Cells] = {}
    width, margin = max(map(len, data)), column_at(0, data)
    has_margin = counts(margin.texts()) or margin.are(Kind.WORD)
    for line in reversed(top):
        is_asked, cells = page.is_asked_for(line), Cells(line)
        is_known = is_asked or line.say(*page.telling, "name")
        # R and pandas print nothing above the labels of the rows. A lone word may be a title.
        has_entries = len(line) > 1 or is_known or counts(line.texts())
        if not found and has_margin and has_entries and len(line) == width - 1:
            cells.insert(0, Cell("", Kind.EMPTY))
        fits = len(cells) >= width and (is_known or len(cells) <= width + data[0].row.spare)
        if not fits and line is top[-1] and not line.values:
            continue  # It may hold a few units, or the name of an index.
        if not fits or (not is_asked and _has_stray_number(line)):
            break
        if not is_asked and _only_sounds_like_heading(line, cells, data, page):
            break
        found[line.row.line] = cells
        if is_known or line.are_known() or not line.words:
            break
    return found


def _has_stray_number(line: Line) -> bool:
    """The titles "Run,3" and "Run,2024-05-01", as against the headings "step,0" and "run,1,2"."""
    numbers = [text for text in line.texts() if re.fullmatch(r"[-+]?\d[-\d./:]*", text)]
    if not numbers or line[line.indent].text in numbers or line.say("name"):
        return False
    if counts(numbers):  # pandas heads unnamed columns 0, 1, ..., and a lone one 0.
        return numbers == ["1"] or (numbers == ["0"] and line.say("frame"))
    return 2 * len(numbers) <= len(line) - line.indent


def _only_sounds_like_heading(line: Line, cells: Cells, data: Sequence[Line], page: _Page) -> bool:
    """The title in "Packet capture / 1 1 / 0 1 / 1 0", though "packet" may head a column.

    As a heading it would take a column out of the data. That is right if the column is unlike the
    others, or if it rises. Where the column and the look of the line disagree, the user must say.
    """
    is_apart, is_table = line.is_apart and not data[0].is_apart, page.sheet.is_table
    telling = [place for place, cell in enumerate(cells) if cell.topic in page.telling]
    is_sure = line.are_known() and (len(line.words) > 2 or not line[-1].text[-1].isdigit())
    if len(telling) != 1 or is_sure:
        return False
    columns = [column_at(place, data) for place, cell in enumerate(cells) if cell.text]
    if len(columns := [own for own in columns if not own.are(Kind.EMPTY)]) < 2:
        return len(line.words) > 1  # It would leave no data.
    if line.say("data"):  # A column that only counts the rows is no data under either reading.
        columns = [own for own in columns if len(own) < 3 or not counts(own.texts())]
    are_data = not any(column.texts(Kind.WORD, Kind.OTHER) for column in columns)
    if not are_data or len(set(map(_form, columns))) > 1:
        return False
    is_sentence = line[line.indent].text.istitle() and line[-1].text.islower()
    is_phrase = is_sentence or not _TITLE_WORDS.isdisjoint(map(folded, line.words))
    if line.say("data"):
        return is_phrase and (is_apart or not is_table)
    keys = [number(text) or 0 for text in column_at(telling[0], data).texts(Kind.VALUE)]
    rises, looks_like_title = keys == sorted(keys), is_apart or (is_phrase and not is_table)
    if rises != looks_like_title or (rises and len(set(keys)) > 3):
        return not rises
    raise QVCompileError(
        f"Line {line.row.line} may be a title, or a heading by which {cells[telling[0]].text!r} is "
        "a column of frame or step numbers. For a title, name the first cell of data, as in FILE@"
        f"{column_letters(line.indent)}{data[0].row.line}. For a heading, call the other columns "
        "value, or y0, y1, ..."
    )


def _form(column: Cells) -> tuple[bool, bool]:
    """Whether a column's values are all whole numbers, and whether they are all one character."""
    texts = [text.lstrip("-+") for text in column.texts(Kind.VALUE)]
    return all(map(str.isdecimal, texts)), {len(text) for text in texts} == {1}
