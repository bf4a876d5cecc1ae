"""Loads a problem one of whose keys is a data file."""

import io
import json

import openpyxl
import pytest

import qvcompile

# A file may have titles and the like, which are named. Any other warning fails the test.
ONLY_SET_ASIDE = pytest.mark.filterwarnings(
    "error::qvcompile.errors.QVCompileWarning",
    "ignore::qvcompile.files.sheets.cells.SetAsideWarning",
)
MODEL = {
    "states": ["Sun", "Rain"],
    "symbols": ["hat", "no hat", "coat"],
    "start": [0.7, 0.3],
    "transition": [[0.75, 0.25], [0.35, 0.65]],
    "emission": [[0.5, 0.4, 0.1], [0.05, 0.15, 0.8]],
}


def load_data(folder, key, contents, name="data.csv", part="", **keys):
    """Returns the frames of the problem whose `key` is the file with these contents."""
    (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    if key in ("received", "llr"):
        document = {"code": "15,17", "streams": False, key: name + part} | keys
    elif key in ("observations", "likelihoods"):
        document = {"hmm": MODEL | keys, key: name + part}
    else:
        document = {"hmm": MODEL | keys | {key: name + part}, "observations": [0, 2]}
    (folder / "problem.json").write_text(json.dumps(document))
    return qvcompile.load_frames(folder / "problem.json")


def saved(write):
    """Returns the bytes that `write` puts into a stream."""
    write(stream := io.BytesIO())
    return stream.getvalue()


def workbook(*rows, **sheets):
    """Returns an .xlsx file with these rows, or with these sheets of rows."""
    book = openpyxl.Workbook()
    for name, own in (sheets or {"Data": rows}).items():
        sheet = book.create_sheet(name)
        for row in own:
            sheet.append(row)
    return saved(book.save)


def short(value):
    """Names a test after the start of its file."""
    return ascii(value[:24]) if isinstance(value, str) else type(value).__name__
