"""Opens problem files."""

import os
from collections.abc import Mapping
from typing import Any

from qvcompile.errors import QVCompileError
from qvcompile.files.formats import text
from qvcompile.files.formats.document import read_document
from qvcompile.files.problems import schema
from qvcompile.files.problems.problem_dict import frames_from_dict, problem_from_dict
from qvcompile.trellis.problem import Problem

PROGRAM_FORMAT = "qvcompile.program"
PROGRAM_VERSION = 1


def load(path: str | os.PathLike[str], *, frame: int | None = None) -> Problem:
    """Reads a problem file, in TOML or JSON, with the data files that it names.

    Args:
        path: The file, or "-" for standard input. A program file gives the problem stored in it.
        frame: Which frame to take, counting from 0, where the file has several.

    Returns:
        The problem.

    Raises:
        QVCompileError: If the file cannot be read or describes no problem.

    Example:
        >>> with open("frame.toml", "w") as file:
        ...     print('code = "5,7"', 'received = "11 11 00 10"', sep="\\n", file=file)
        >>> qvcompile.load("frame.toml").steps
        4
    """
    document = read_document(path)
    with text.located(text.display_name(path)):
        return problem_from_dict(problem_keys(document, path), frame)


def load_frames(path: str | os.PathLike[str]) -> list[Problem]:
    """Reads a problem file whose words or observations are many frames, one a row.

    Args:
        path: The file, or "-" for standard input.

    Returns:
        A problem for each frame. Each is built when you ask for it, so a large file stays small.

    Raises:
        QVCompileError: If the file cannot be read, or any frame is wrong.

    Example:
        >>> with open("frames.json", "w") as file:
        ...     print('{"code": "5,7", "received": ["1101", "0011"]}', file=file)
        >>> [frame.received for frame in qvcompile.load_frames("frames.json")]
        ['1101', '0011']
    """
    document = read_document(path)
    with text.located(text.display_name(path)):
        return list(frames_from_dict(problem_keys(document, path)))


def problem_keys(document: Mapping[str, Any], path: str | os.PathLike[str]) -> dict[str, Any]:
    """Returns the checked keys of the problem in the file `path`, whose contents are `document`."""
    if document.get("format") != PROGRAM_FORMAT:
        return schema.checked_document(document, os.path.dirname(path))
    check_program_version(document, "It")
    return schema.checked_document(document.get("problem"))


def check_program_version(document: Mapping[str, Any], name: str) -> None:
    """Refuses a program file that another version of the format describes."""
    if document.get("version") != PROGRAM_VERSION:
        raise QVCompileError(
            f"{name} has format version {document.get('version')!r}, but this qvcompile reads "
            f"version {PROGRAM_VERSION}. Upgrade qvcompile, or compile the problem again."
        )
