"""Classifies each cell once: by what it holds and, if that is a word, by what the word says."""

import enum
import re
from collections.abc import Sequence
from typing import NamedTuple

from qvcompile.files.sheets.cells import Content, Row, is_gap, is_number
from qvcompile.trellis.names import folded

# Two letters in a row, a short name such as "x1:" or "q(4, 5)", a date or time, or a unit.
_WORD = re.compile(
    r"[^\W\d_]{2}|^[^\W\d_][_ ]?(\d*:?$|[(\[])"
    r"|^\d+[-/.]\d+[-/.]\d|^\d+:\d\d|^([-=#%]+|[(\[]\D*[)\]])$"
)
_SPREADSHEET_ERROR = re.compile(r"#(div/0|value|ref|num|name)[!?]", re.IGNORECASE)
_NUMBER_OF = r"(id|idx|index|no\.?|num|number|#)?"

# What a word may say of the column that it heads. The topic "data" is for `Content.headings`, such
# as "llr", and "name" is for `Content.columns`: the model's states or symbols.
_TOPICS = {
    "sequence": f"seq(uence)?{_NUMBER_OF}",
    "frame": f"(frame|packet|record|run|subject|trial){_NUMBER_OF}",
    "id": "id",
    "step": r"#|day|idx|index|pos|position|row|sample|step|time(stamp|[mun]?s|[(\[].*)?|unnamed:0",
    "step or data": r"bit|from.*|i|k|n|no\.?|state|t|value|x",  # "I" may stand beside "Q".
    "mask": "(is)?(mask(ed)?|valid|erased|erasures?|missing)",
    "sent": "(tx|sent|transmitted)(bits?)?",
    "remark": "(comment|description|note|remark)s?",
}
# From the largest unit to the smallest: within a sequence, a column "frame" numbers the steps.
FRAME_TOPICS = ("sequence", "frame", "id")
# The topics that tell the columns of a series apart.
TELLING = ("data", *FRAME_TOPICS, "step")


class Kind(enum.Enum):
    """What a cell holds. The samples are from a file of bits."""

    EMPTY = ""
    GAP = "NA"
    VALUE = "0110"
    WORD = "Run"
    OTHER = "3"


class Cell(NamedTuple):
    """A classified cell."""

    text: str
    kind: Kind
    topic: str | None = None

    @classmethod
    def of(cls, text: str, content: Content) -> "Cell":
        """Classifies `text`, in a file that is expected to hold `content`."""
        if not text or (is_gap(text) and text not in content.names):
            return cls(text, Kind.GAP if text else Kind.EMPTY)
        if content.holds_values(text):
            return cls(text, Kind.VALUE)
        if not _WORD.search(text) or is_number(text) or _SPREADSHEET_ERROR.fullmatch(text):
            return cls(text, Kind.OTHER)
        if (name := folded(text)) in content.headings or name in content.columns:
            return cls(text, Kind.WORD, "data" if name in content.headings else "name")
        topics = (topic for topic, words in _TOPICS.items() if re.fullmatch(words, name))
        return cls(text, Kind.WORD, next(topics, None))


class Cells(list[Cell]):
    """The cells of a line or of a column."""

    def at(self, place: int) -> Cell:
        """Returns a cell, which is empty past the end."""
        return self[place] if place < len(self) else Cell("", Kind.EMPTY)

    def texts(self, *kinds: Kind) -> list[str]:
        """Returns the texts of the cells of these kinds, or of all."""
        return [cell.text for cell in self if not kinds or cell.kind in kinds]

    def are(self, *kinds: Kind) -> bool:
        """Whether every cell is of one of these kinds."""
        return all(cell.kind in kinds for cell in self)

    def say(self, *topics: str) -> bool:
        """Whether any cell has one of these topics."""
        return any(cell.topic in topics for cell in self)

    def are_known(self) -> bool:
        """Whether these surely are headings: each has a topic, or is numbered like "b3"."""
        return all(cell.topic or re.fullmatch(r"(\D+\d+)?", cell.text) for cell in self)

    @property
    def indent(self) -> int:
        """The number of empty cells that come first."""
        return next((place for place, cell in enumerate(self) if cell.text), 0)


class Line(Cells):
    """The classified cells of a row. It `is_apart` if a blank row follows it."""

    def __init__(self, row: Row, content: Content, is_apart: bool = False) -> None:
        super().__init__(Cell.of(text, content) for text in row.cells)
        self.row, self.is_apart = row, is_apart
        self.words, self.values = self.texts(Kind.WORD), self.texts(Kind.VALUE, Kind.GAP)


def column_at(place: int, lines: Sequence[Cells]) -> Cells:
    """Returns the cell that each line has at `place`."""
    return Cells(line.at(place) for line in lines)
