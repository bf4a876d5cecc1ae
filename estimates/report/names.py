"""The scopes, formats and figures of a report, which the command line checks before any work."""

import os

from qvcompile.files.formats.results import IMAGE_FORMATS, ending_of

SCOPES = ("iteration", "run", "decode")
TEXT_FORMATS = ("text", "json", "csv", "markdown", "latex", "html")

# Each figure, and what it needs.
FIGURES = {
    "steps": "several values of steps",
    "states": "several values of states",
    "fanout": "several values of fanout",
    "components": "logical counts that hold a Toffoli or a rotation",
    "layout": "a row whose circuit was counted",
}

_ENDINGS = {"txt": "text", "md": "markdown", "tex": "latex", "htm": "html"}


def format_of(path: str | os.PathLike[str]) -> str:
    """Returns the format that a file's name asks for."""
    advice = ".html, .json, .csv, .md, .tex or .txt, or for a figure in .png, .svg or .pdf"
    ending = ending_of(path, [*_ENDINGS, *TEXT_FORMATS, *IMAGE_FORMATS], advice)
    return _ENDINGS.get(ending, ending)
