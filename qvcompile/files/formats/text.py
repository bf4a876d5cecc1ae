"""Reads a file or standard input, and decodes it however it was saved."""

import codecs
import contextlib
import os
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterator

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, QVCompileWarning

STANDARD_INPUT = "-"

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_CONTAINERS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x89HDF")


def display_name(path: str | os.PathLike[str]) -> str:
    """Names a file for a message."""
    return "standard input" if path == STANDARD_INPUT else str(path)


@contextlib.contextmanager
def located(where: str | None) -> Iterator[None]:
    """Says in which file or frame an error arose."""
    try:
        yield
    except QVCompileError as error:
        if where is None:
            raise
        raise type(error)(f"{where}: {error}") from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Returns the contents of a file, or of standard input for "-"."""
    if not isinstance(path, str | os.PathLike):
        raise QVCompileError(f"Expected the path of a file, not a {type(path).__name__}.")
    try:
        if path == STANDARD_INPUT:
            data = sys.stdin.buffer.read(limits.MAX_FILE_BYTES + 1) if sys.stdin else b""
        else:
            with open(os.path.expanduser(path), "rb") as stream:
                data = stream.read(limits.MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise QVCompileError(f"Cannot read {display_name(path)}: {cause}.") from None
    with located(display_name(path)):
        check_size(len(data), limits.MAX_FILE_BYTES, "Split it into smaller files.")
    return data


def is_same_file(given: str, path: str) -> bool:
    """Whether an input, which may be standard input, is the file at `path`."""
    try:
        status = os.fstat(0) if given == STANDARD_INPUT else os.stat(os.path.expanduser(given))
        return os.path.samestat(status, os.stat(path))
    except (OSError, ValueError):
        return False


def check_size(size: int, limit: int, advice: str) -> None:
    """Refuses contents of more than `limit` bytes."""
    if size > limit:
        raise LimitError(f"It holds over {limit / 2**20:g} MiB, which is the limit. {advice}")


def decode(data: bytes, name: str) -> str:
    """Returns the text with plain line ends and blanks. `name` is for warnings."""
    if data.startswith(_CONTAINERS):
        raise QVCompileError(
            "It is a workbook or an archive. Data may be .xlsx, .npz or CSV, and a problem is TOML."
        )
    encoding = next((known for mark, known in _MARKS if data.startswith(mark)), None)
    encoding = encoding or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise QVCompileError(f"It is not valid {encoding}: see byte {error.start}.") from None
        text = _legacy_text(data, name)
    text = text.rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if _is_binary(text):
        raise QVCompileError(
            "It is not text, .npy, .npz, .mat or .xlsx. For a raw word, give --dtype float32, "
            "int8, uint8 or packed."
        )
    if text.isascii():
        return text
    text = unicodedata.normalize("NFC", text)
    return re.sub("[\xa0\u202f]", " ", re.sub("[\ufeff\u200b]", "", text))


def _is_binary(text: str) -> bool:
    return any(chr(code) in text for code in range(9))


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 without a mark shows in the zero bytes of its ASCII characters."""
    even, odd = data[:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 8:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 8:
        return "utf-16-be"
    return "utf-8"


def _legacy_text(data: bytes, name: str) -> str:
    """Guesses a code page. A wrong guess misspells names, but cannot change a number."""
    if _is_binary(plain := data.rstrip(b"\0").decode("latin-1")):
        return plain
    escaped = data.decode("utf-8", "surrogateescape")
    stray, stray_bytes = re.subn("[\udc80-\udcff]", "\ufffd", escaped)
    if len(re.findall("[^\0-\x7f\ufffd]", stray)) >= 2 * stray_bytes:
        encoding, reading = "utf-8", "its stray bytes were replaced"
    else:
        reading = f"it was read as {(encoding := _code_page(data))}"
    warnings.warn(
        f"{name} is not valid UTF-8, so {reading}. If names look wrong, save it again as UTF-8.",
        QVCompileWarning,
        stacklevel=2,
    )
    return data.decode(encoding, "replace")


def _code_page(data: bytes) -> str:
    western = "latin-1" if re.search(b"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    # Western words seldom have three accented letters in a row; other scripts nearly always do.
    if not re.search(b"[\x80-\xff]{3}", data):
        return western
    import charset_normalizer

    guess = charset_normalizer.from_bytes(data, cp_isolation=_OTHER_SCRIPTS).best()
    return guess.encoding if guess else western
