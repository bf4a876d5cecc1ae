"""Opens the file that a value names, or the text that stands in its place."""

import contextlib
import dataclasses
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qvcompile import limits
from qvcompile.files.formats import binary, fasta, text, workbook
from qvcompile.files.sheets.cells import Content
from qvcompile.files.sheets.sheets import split_cells

_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".json", ".m", ".fasta", ".fa"),
    *(".npy", ".npz", ".mat", ".xlsx", ".bin", ".raw", ".f32"),
)


@dataclass(frozen=True)
class DataFile:
    """A file that stands for a value. `part` is a variable, an array, a sheet or a column."""

    path: str
    part: str | None = None

    @classmethod
    def named_by(cls, value: Any, folder: str) -> "DataFile | None":
        """Returns the file that `value` names, or None if `value` is data itself."""
        if not isinstance(value, str) or "\n" in value:
            return None
        if value == text.STANDARD_INPUT:
            return cls(value)
        if re.fullmatch(r"[-+\d\s.,;?]*+", value):
            return None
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
        if content.names and fasta.is_fasta(source):
            return fasta.sheet(source, content)
        sheet = split_cells(source, content)
        is_table = sheet.is_table or self.path.lower().endswith((".csv", ".tsv"))
        return dataclasses.replace(sheet, is_table=is_table, column=self.part)


@contextlib.contextmanager
def opened(value: Any, key: str, content: Content) -> Iterator[Any]:
    """Yields the sheet or the array that a value stands for, and says where errors arise."""
    if isinstance(value, DataFile):
        contents = text.read_bytes(value.path)
        with text.located(value.name):
            found = value.parse(contents, key, content)
            del contents  # The rows are yet to be read, and a file may be large.
            yield found
    elif isinstance(value, str):
        with text.located(key):
            yield dataclasses.replace(split_cells(value, content), is_bare=True)
    else:
        yield value
