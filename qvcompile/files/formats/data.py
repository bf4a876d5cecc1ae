"""Opens the file that a value names, or the text that stands in its place."""

import contextlib
import dataclasses
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qvcompile import limits
from qvcompile.errors import QVCompileError
from qvcompile.files.formats import binary, text, workbook
from qvcompile.files.sheets.cells import Content, Row, Sheet
from qvcompile.files.sheets.sheets import split_cells

_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".json", ".m", ".fasta", ".fa", ".fsm", ".alist"),
    *(".npy", ".npz", ".mat", ".xlsx", ".bin", ".raw", ".f32"),
)
_CELL = re.compile(r"([a-z])(\d{1,9})")
_FASTA_RECORD = re.compile(r"^>.*+((?:\n(?!>).*+)*+)", re.MULTILINE)
_BASES = set("ACGTUacgtu")


@dataclass(frozen=True)
class DataFile:
    """A file that stands for a value, written FILE, FILE:PART or FILE:PART@LAYOUT.

    Attributes:
        path: The file.
        part: A variable, an array, a sheet or a column.
        layout: What the user says of a sheet: its first cell of data, and what blank rows do.
    """

    path: str
    part: str | None = None
    layout: tuple[str, ...] = ()

    @classmethod
    def named_by(cls, value: Any, folder: str) -> "DataFile | None":
        """Returns the file that `value` names, or None if `value` is data itself."""
        if not isinstance(value, str) or "\n" in value:
            return None
        if value == text.STANDARD_INPUT:
            return cls(value)
        if re.fullmatch(r"[-+\d\s.,;?]*+", value):
            return None
        suffix = re.fullmatch(rf"(.+)@({_CELL.pattern}|split|gap|join)", value, re.IGNORECASE)
        if suffix and not os.path.exists(os.path.join(folder, value)):
            file = cls.named_by(suffix[1], folder)
            return file and dataclasses.replace(file, layout=(*file.layout, suffix[2].lower()))
        stem, colon, part = value.rpartition(":")
        for name, chosen in [(value, None), *[(stem, part)] * bool(colon)]:
            if name == text.STANDARD_INPUT:
                return cls(name, chosen)
            path = os.path.join(folder, os.path.expanduser(name))
            if not os.path.exists(path):
                path = path.replace("\\", "/")  # The problem file may come from Windows.
            if name.lower().endswith(_SUFFIXES) or (
                os.path.exists(path) and not os.path.isdir(path)
            ):
                return cls(path, chosen)
        return None

    @property
    def name(self) -> str:
        """Its name in messages."""
        return text.display_name(self.path)

    def parse(self, contents: bytes, key: str, content: Content) -> Any:
        """Returns the array or the sheet that the file's contents hold for `key`."""
        found = self._opened(contents, key, content)
        for word in self.layout:
            if not isinstance(found, Sheet):
                raise QVCompileError(f"@{word} applies only to text and workbooks.")
            if not (cell := _CELL.fullmatch(word)):
                found = dataclasses.replace(found, blank_rows=word)
            elif found.column is None:
                found = dataclasses.replace(found, start=(int(cell[2]), ord(cell[1]) - ord("a")))
            else:
                raise QVCompileError("Name either a column or the first cell of data, not both.")
        return found

    def _opened(self, contents: bytes, key: str, content: Content) -> Any:
        if binary.is_npy(contents):
            return binary.npy_array(contents)
        if binary.is_mat(contents):
            return binary.mat_array(binary.mat_variables(contents), self.part, key)
        if binary.is_archive(contents):
            archive = binary.open_archive(contents)
            if workbook.is_workbook(archive):
                return workbook.read_sheet(archive, self.part, key, content)
            return binary.npz_array(archive, self.part, key)
        text.check_size(len(contents), limits.MAX_TEXT_BYTES, "Save it as .npy, or split it.")
        source = text.decode(contents, self.name)
        if content.names and ">" not in content.names and _is_fasta(source):
            return Sheet(_fasta_records(source, content), size=source.count("\n>"))
        sheet = split_cells(source, content)
        is_table = sheet.is_table or self.path.lower().endswith((".csv", ".tsv"))
        return dataclasses.replace(sheet, is_table=is_table, column=self.part)


@contextlib.contextmanager
def opened(value: Any, key: str, content: Content) -> Iterator[Any]:
    """Yields the sheet or the array that a value stands for, and says where errors arise."""
    if isinstance(value, DataFile):
        contents = text.read_bytes(value.path)
        with text.located(name := value.name):
            found = value.parse(contents, key, content)
            del contents  # The rows are yet to be read, and a file may be large.
            yield found
    elif isinstance(value, str):
        with text.located(name := key):  # Text in place holds data alone.
            yield (found := dataclasses.replace(split_cells(value, content), start=(0, 0)))
    else:
        yield value
        return
    if isinstance(found, Sheet):
        found.account.report(name)


def _is_fasta(source: str) -> bool:
    """Tells FASTA from a paste that begins with a prompt."""
    is_paste = re.search(r"^\s*(\[1,?\]|\w+ =)|^>>", source[:2000], re.MULTILINE)
    return re.match(r"(\s*+;.*+)*+\s*+>", source) is not None and not is_paste


def _fasta_records(source: str, content: Content) -> Iterator[Row]:
    """Yields a row for each record: a line that begins with ">", and the letters below it."""
    # Lower case only marks repeats, and N is a base that was not read.
    meaning = {"N": "?", "n": "?"} if _BASES.issuperset(content.names) else {}
    meaning |= {name.swapcase(): name for name in content.names}
    meaning |= {name: name for name in content.names}
    table = {ord(letter): name for letter, name in meaning.items() if len(letter) == 1}
    line, position = 1, 0
    for record in _FASTA_RECORD.finditer(source):
        line, position = line + source.count("\n", position, record.start()), record.start()
        letters = "".join(re.sub(r"\n;.*", "", record[1]).split()).translate(table)
        if not letters:
            raise QVCompileError(f"The record at line {line} is empty.")
        content.check_length(len(letters))
        if strays := set(letters) - {*content.names, "?"}:  # They might pass for a title.
            raise content.refusal(line, min(strays))
        yield Row(line, [letters])
