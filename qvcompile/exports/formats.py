"""The export formats' names and file endings. The command line reads them without Cirq."""

import os
import pathlib

from qvcompile.errors import QVCompileError, unknown_name

ENDINGS = {
    ".json": "cirq",
    ".qvc": "program",
    ".qasm": "qasm2",
    ".qasm2": "qasm2",
    ".qasm3": "qasm3",
    ".pb": "proto",
    ".txt": "text",
    ".svg": "svg",
}
FORMATS = tuple(dict.fromkeys(ENDINGS.values()))


def format_of(path: str | os.PathLike[str], format: str | None = None) -> str:
    """Returns `format` if it is given, and otherwise the one that the file's ending stands for."""
    if format is not None:
        if format not in FORMATS:
            raise unknown_name("format", format, FORMATS)
        return format
    ending = pathlib.PurePath(path).suffix.lower()
    if ending not in ENDINGS:
        raise QVCompileError(
            f"Cannot tell the format of {path} from its name. End it in one of "
            f"{', '.join(ENDINGS)}, or name the format: {', '.join(FORMATS)}."
        )
    return ENDINGS[ending]
