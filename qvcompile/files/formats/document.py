"""Parses TOML and JSON files into plain data."""

import collections
import contextlib
import json
import os
import re
import tomllib
from typing import Any

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.files.formats import binary, text

_TOML_TEXT = r'''"""(?s:.*?)"""|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*'''
_RADIX_LITERAL = re.compile(rf"{_TOML_TEXT}|(?<![\w.])(0o[0-7]++|0b[01]++|0x[0-9A-Fa-f]++)\b")
_DOTTED_KEY = re.compile(rf"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){{{limits.MAX_NESTING}}}""")
_KEY = re.compile(r"""^[\w-]++ *+= *+(?=[\["])""", re.MULTILINE)
_LONG_VALUE = 100_000
_TOML_HINTS = {
    r"^[^=\[]*$": "A problem has lines of key = value. Give data with an option such as --llr.",
    "[“”‘’]": "Use straight quotes.",
    r"\\": "Write a path with / or in 'single quotes'.",
    r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*(0\d|[01?]+ [01?]|[^\W\d])": "Put bits, names and paths in quotes.",
    r"=\s*\[[^\"']*(;|\d +[-\d.])": "Use commas and nested brackets, or put the matrix in quotes.",
}


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Returns the contents of a TOML or JSON file, told apart by what they begin with.

    A .mat file stands for a problem file that holds only its trellis struct.
    """
    data, name = text.read_bytes(path), text.display_name(path)
    with text.located(name):
        if binary.is_mat(data):
            return {"code": {"trellis": binary.mat_variables(data)}}
        return parse_document(text.decode(data, name))


def parse_document(source: str) -> dict[str, Any]:
    """Parses TOML or JSON whose top level is a table."""
    if not source.strip():
        raise QVCompileError("It is empty.")
    try:
        is_json = re.match(r"\s*(\{|/[/*]|\[\s*[-\d{\]]|\[[\[\s]{2})", source)
        document = _parse_json(source) if is_json else _parse_toml(source)
    except RecursionError:
        raise _too_deep() from None
    if not isinstance(document, dict):
        raise QVCompileError("It holds a list, not a table of keys such as code and received.")
    _check_nesting(document)
    return document


def _parse_json(source: str) -> Any:
    try:
        return json.loads(source, object_pairs_hook=_distinct_keys)
    except QVCompileError:
        raise
    except ValueError as error:
        raise QVCompileError(f"It is not valid JSON: {error}.") from None


def _distinct_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(table := dict(pairs)) < len(pairs):
        ((twice, _),) = collections.Counter(key for key, _ in pairs).most_common(1)
        raise QVCompileError(f"The key {twice!r} appears twice.")
    return table


def _parse_toml(source: str) -> dict[str, Any]:
    text.check_size(len(source), limits.MAX_TEXT_BYTES, "Move its arrays into .npy files.")
    source, lifted = _without_long_values(source)
    if _DOTTED_KEY.search(source):
        raise _too_deep()
    # TOML would hand over 0o15 as 13, whose digits a generator takes for octal once more.
    quoted = _RADIX_LITERAL.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], source)
    try:
        document = tomllib.loads(quoted)
    except ValueError as error:
        raise QVCompileError(f"It is not valid TOML: {error}.{_show_line(source, error)}") from None
    for table in [document, *(value for value in document.values() if isinstance(value, dict))]:
        table |= {key: lifted[v] for key, v in table.items() if isinstance(v, str) and v in lifted}
    return document


def _without_long_values(source: str) -> tuple[str, dict[str, Any]]:
    """Sets aside long arrays and strings that are JSON too, which is parsed 20 times as fast."""
    parts, lifted, done = [], {}, 0
    while len(source) - done > _LONG_VALUE and (found := _KEY.search(source, done)):
        parts.append(source[done : (done := found.end())])
        with contextlib.suppress(ValueError):
            value, end = json.JSONDecoder().raw_decode(source, done)
            if end - done > _LONG_VALUE:
                lifted[name := f"long value {hash(source)} {done}"] = value
                parts.append(f'"{name}"' + "\n" * source.count("\n", done, end))
                done = end
    return "".join([*parts, source[done:]]), lifted


def _show_line(source: str, error: ValueError) -> str:
    if not (found := re.search(r"at line (\d+)", str(error))):
        return ""
    line = source.split("\n")[int(found[1]) - 1].strip()[:80]
    hints = [hint for pattern, hint in _TOML_HINTS.items() if re.search(pattern, line)]
    return " ".join([f" The line is {line!r}.", *hints[:1]])


def _check_nesting(document: dict[str, Any]) -> None:
    level: list[Any] = [document]
    for _ in range(limits.MAX_NESTING):
        inner = (node.values() if isinstance(node, dict) else node for node in level)
        nesting = (items for items in inner if not {dict, list}.isdisjoint(map(type, items)))
        level = [item for items in nesting for item in items if type(item) in (dict, list)]
    if level:
        raise _too_deep()


def _too_deep() -> LimitError:
    return LimitError(
        f"It nests lists or tables over {limits.MAX_NESTING} deep, which is the limit. Write a "
        "table of many dimensions as a matrix."
    )
