"""The scopes, formats and figures of a report, which the command line checks before any work."""

import os
import pathlib

from qvcompile.errors import QVCompileError

SCOPES = ("iteration", "run", "decode")
TEXT_FORMATS = ("text", "json", "csv", "markdown", "latex", "html")
IMAGE_FORMATS = ("png", "svg", "pdf")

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
    ending = pathlib.PurePath(path).suffix.lower().lstrip(".")
    if (format := _ENDINGS.get(ending, ending)) not in TEXT_FORMATS + IMAGE_FORMATS:
        raise QVCompileError(
            f"Cannot tell the format of {path}. End its name in .html, .json, .csv, .md, .tex or "
            ".txt, or for a figure in .png, .svg or .pdf."
        )
    return format
