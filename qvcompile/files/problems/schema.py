"""The keys of a problem file."""

import itertools
import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.files.formats.data import DataFile
from qvcompile.trellis.codes.foreign_codes import BLOCK_KEYS, spells_generators
from qvcompile.trellis.names import folded, spelling

CODE_WORDS = ("received", "llr", "message")
HMM_WORDS = ("observations", "likelihoods", "log_likelihoods")
FRAMING_KEYS = ("termination", "puncture", "invert")
POLYNOMIAL_KEYS = ("generators", "constraint_length", "feedback", "notation")
STRUCT_KEYS = (
    "next_states",
    "outputs",
    "num_outputs",
    "num_states",
    "num_input_symbols",
    "num_output_symbols",
)
SOFT_KEYS = ("llr_positive", "soft_bits")
# Each of an HMM's tables, in all of its forms.
HMM_TABLES = (
    ("start", "log_start"),
    ("transition", "log_transition", "edges"),
    ("emission", "log_emission"),
    ("end",),
)
GAUSSIAN_KEYS = ("means", "variances")
HMM_KEYS = ("states", "symbols", *itertools.chain(*HMM_TABLES), *GAUSSIAN_KEYS, "order")
TRELLIS_KEYS = ("emission", "transition", "start", "end", "states")
MODELS = ("code", "hmm", "trellis", "channel")

_FRAME_KEYS = (
    *CODE_WORDS,
    *SOFT_KEYS,
    "dtype",
    "streams",
    "steps",
    "initial_state",
    *HMM_WORDS,
    "samples",
)
_TABLE_KEYS = {
    "code": ("preset", *POLYNOMIAL_KEYS, *FRAMING_KEYS, "trellis", *STRUCT_KEYS, *BLOCK_KEYS),
    "hmm": HMM_KEYS,
    "trellis": TRELLIS_KEYS,
    "channel": ("taps",),
}
_WHOLE_KEYS = {"constraint_length", "num_outputs", "order", "steps", "initial_state", *SOFT_KEYS}
_FILE_KEYS = {
    *CODE_WORDS,
    *HMM_WORDS,
    *("trellis", "next_states", "outputs", *BLOCK_KEYS, *GAUSSIAN_KEYS, "taps", "samples"),
    *itertools.chain(*HMM_TABLES),
}


def checked_document(document: Any, folder: str | None = None) -> dict[str, Any]:
    """Returns a copy with each key in its proper spelling and place, and without null values.

    Args:
        document: The contents of a problem file.
        folder: Where the data files that it names are. With None, no value names a file.
    """
    top = _checked_table(document, "a problem", (*_TABLE_KEYS, *_FRAME_KEYS))
    for name, keys in _TABLE_KEYS.items():
        if name not in top:
            continue
        if name == "trellis" and not isinstance(top[name], Mapping):
            raise _unknown_key(name, "a problem", ())
        given = code_table(top[name], folder) if name == "code" else top[name]
        # In TOML, a key that is written below [code] lands inside it.
        table = _checked_table(given, f"[{name}]", keys, also=_FRAME_KEYS)
        for key in [key for key in table if key in _FRAME_KEYS]:
            if key in top:
                raise QVCompileError(f"{key} is given twice.")
            top[key] = table.pop(key)
        top[name] = with_data_files(table, folder)
    return with_data_files(top, folder)


def code_table(code: Any, folder: str | None) -> Any:
    """Expands a code's short form: a preset, its generators, or a .mat, .fsm or .alist file."""
    if not isinstance(code, str):
        return code
    suffix = re.search(r"\.(mat|fsm|alist)", code.lower())
    if suffix and folder is not None and (file := DataFile.named_by(code, folder)):
        return {"parity_check" if suffix[1] == "alist" else "trellis": file}
    return {"generators" if spells_generators(code) else "preset": code}


def with_data_files(table: Mapping[str, Any], folder: str | None) -> dict[str, Any]:
    """Replaces each value that names a file in `folder` with that file."""
    if folder is None:
        return dict(table)
    return {
        key: (key in _FILE_KEYS and DataFile.named_by(value, folder)) or value
        for key, value in table.items()
    }


def _checked_table(
    table: Any, name: str, keys: Sequence[str], also: Sequence[str] = ()
) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise QVCompileError(f"Expected a table of keys for {name}, not {reprlib.repr(table)}.")
    proper = {folded(key): key for key in (*keys, *also)}
    checked: dict[str, Any] = {}
    for key, value in table.items():
        if folded(key) not in proper:
            raise _unknown_key(key, name, list(proper.values()))
        if proper[folded(key)] in checked:
            raise QVCompileError(f"{proper[folded(key)]} is given twice, in different spellings.")
        checked[proper[folded(key)]] = value
    return {
        key: _whole(value) if key in _WHOLE_KEYS else value
        for key, value in checked.items()
        if value is not None
    }


def _whole(value: Any) -> Any:
    """Reads 7.0 and "7" as 7, since other programs write counts in those ways."""
    if isinstance(value, list):
        return [_whole(item) for item in value]
    is_count = isinstance(value, str | float) and re.fullmatch("[0-9]{1,18}", spelling(value))
    return int(value) if is_count else value


def _unknown_key(key: object, name: str, keys: Sequence[str]) -> QVCompileError:
    for home, known in _TABLE_KEYS.items():
        if folded(key) in map(folded, known):
            return QVCompileError(
                f"The key {key!r} belongs under [{home}], not directly in {name}."
            )
    return unknown_name("key", key, keys)
