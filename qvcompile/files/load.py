"""Opens problem files."""

import json
import os
import pathlib
import tomllib
from typing import Any

from qvcompile.errors import QVCompileError
from qvcompile.files.problem_dict import problem_from_dict
from qvcompile.trellis.problem import Problem


def load(path: str | os.PathLike[str]) -> Problem:
    """Reads a problem file, in TOML or JSON."""
    return problem_from_dict(read_document(path))


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Returns the contents of a TOML or JSON file."""
    try:
        text = pathlib.Path(path).read_text(encoding="utf-8-sig")
        return json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
    except (OSError, ValueError) as error:
        raise QVCompileError(f"Cannot read {path}: {error}.") from None
