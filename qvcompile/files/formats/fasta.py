"""Reads sequences in FASTA: a line that begins with ">" names a record, whose letters follow."""

import re
from collections.abc import Iterator

from qvcompile.errors import QVCompileError
from qvcompile.files.sheets.cells import Content, Row, Sheet

_RECORD = re.compile(r"^>.*+((?:\n(?!>).*+)*+)", re.MULTILINE)
_BASES = set("ACGTUacgtu")


def is_fasta(source: str) -> bool:
    """Tells FASTA from a paste that begins with a prompt."""
    is_paste = re.search(r"^\s*(\[1,?\]|\w+ =)|^>>", source[:2000], re.MULTILINE)
    return re.match(r"(\s*+;.*+)*+\s*+>", source) is not None and not is_paste


def sheet(source: str, content: Content) -> Sheet:
    """Returns a row for each record."""
    return Sheet(_records(source, content), size=source.count("\n>"))


def _records(source: str, content: Content) -> Iterator[Row]:
    # Lower case only marks repeats, and N is a base that was not read.
    meaning = {"N": "?", "n": "?"} if _BASES.issuperset(content.names) else {}
    meaning |= {name.swapcase(): name for name in content.names}
    meaning |= {name: name for name in content.names}
    table = {ord(letter): name for letter, name in meaning.items() if len(letter) == 1}
    line, position = 1, 0
    for record in _RECORD.finditer(source):
        line, position = line + source.count("\n", position, record.start()), record.start()
        letters = "".join(re.sub(r"\n;.*", "", record[1]).split()).translate(table)
        if not letters:
            raise QVCompileError(f"The record at line {line} is empty.")
        content.check_length(len(letters))
        if strays := set(letters) - {*content.names, "?"}:  # They might pass for a title.
            raise content.refusal(line, min(strays))
        yield Row(line, [letters])
