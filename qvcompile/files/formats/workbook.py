"""Reads a sheet of an .xlsx workbook."""

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from qvcompile.errors import QVCompileError
from qvcompile.files.formats.binary import chosen_name, unreadable_as
from qvcompile.files.sheets.cells import SAMPLE_ROWS, UNBOUNDED, Content, IsValue, Row, Sheet

# A formula with no stored result, which would pass for an empty cell. XlsxWriter stores a 0.
_FORMULA = rb'<c r="(\w+)"(?: (?!t="str")\w+="\w+")*+><f\b[^<>]*+>(?:[^<]*+</f>)?'
_NO_RESULT, _ZERO_RESULT = rb"(<v ?/>|<v></v>)?</c>", rb"(<v ?/>|<v>0?</v>)?</c>"
# Spreadsheets keep 15 digits, so a longer row of bits has lost its last ones.
_MOST_EXACT = 10**15


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Tells an .xlsx file from other archives."""
    return "xl/workbook.xml" in archive.namelist()


def read_sheet(archive: zipfile.ZipFile, part: str | None, key: str, content: Content) -> Sheet:
    """Returns the sheet that `part` names, as SHEET, COLUMN or SHEET!COLUMN."""
    import openpyxl

    with unreadable_as(".xlsx"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(archive.fp, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs write wrong ones.
        filled = _holding(book, content.holds_values) or _holding(book, bool)
        name, _, column = (part or "").partition("!")
        if not column and name not in book.sheetnames and len(filled) == 1:
            name, column = "", name
        titles = book.sheetnames if name else filled
        sheet = book[chosen_name(titles or book.sheetnames, name or None, key, "sheet")]
        # A sheet that holds only such formulas looks empty, and so may be the one that is meant.
        for own in book.worksheets:
            if own is sheet or not (name or own.title in filled):
                _check_formulas(archive, own)
    found = Sheet(_rows(sheet), is_table=True, column=column or None)
    for other in [] if name else _holding(book, bool):
        if other != sheet.title:
            found.account.add("not holding the data", f"the sheet {other!r}")
    return found


def _check_formulas(archive: zipfile.ZipFile, sheet: Any) -> None:
    is_stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    uncomputed = _FORMULA + (_ZERO_RESULT if is_stale else _NO_RESULT)
    if cell := re.search(uncomputed, archive.read(sheet._worksheet_path)):
        raise QVCompileError(
            f"The formula in cell {cell[1].decode()} of the sheet {sheet.title!r} has no stored "
            "result. Open the workbook in a spreadsheet, and save it again."
        )


def _holding(book: Any, is_wanted: IsValue) -> list[str]:
    """Returns the sheets that begin with such a cell, which tells data from notes."""
    tops = {sheet.title: itertools.islice(_rows(sheet), SAMPLE_ROWS) for sheet in book.worksheets}
    return [name for name, rows in tops.items() if any(any(map(is_wanted, r.cells)) for r in rows)]


def _rows(sheet: Any) -> Iterator[Row]:
    with unreadable_as(".xlsx"):
        for line, cells in enumerate(sheet.iter_rows(), 1):
            row = Row.of(line, list(map(_text, cells)))
            # pandas stores a missing value as an empty string, so such a row is no blank one.
            if not row.cells and cells and all(cell.data_type == "inlineStr" for cell in cells):
                row = Row(line, ["NA"] * len(cells))
            yield row._replace(spare=UNBOUNDED)


def _text(cell: Any) -> str:
    """Returns a cell's value, with the leading zeros that a format such as 0000 displays."""
    if type(value := cell.value) is not int:
        return "" if value is None else str(value).strip()
    if abs(value) >= _MOST_EXACT:
        return f"{value:.14e}"
    whole_part = re.split("[.;E]", re.sub(r'\[.*?\]|"[^"]*"', "", cell.number_format))[0]
    return str(value).zfill(whole_part.count("0"))
