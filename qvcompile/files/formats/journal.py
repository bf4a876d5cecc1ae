"""A file that work is saved to as it finishes, one line of JSON each, so that it can resume."""

import contextlib
import importlib.metadata
import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, BinaryIO, Literal

from qvcompile import limits
from qvcompile.errors import QVCompileError, QVCompileWarning

Accept = Callable[[dict[str, Any]], None]


class Journal:
    """Reads and extends one such file. Every line names its format and version.

    Args:
        path: The file, which need not exist yet.
        format_name: What each line holds under "format".
        version: The version of that format which is written and read.
        work: What writes the file, for messages: "sweep" or "decode".
    """

    def __init__(
        self, path: str | os.PathLike[str], format_name: str, version: int, work: str
    ) -> None:
        self._path, self._work = path, work
        self._format, self._version = format_name, version
        self._opening = json.dumps({"format": format_name})[:-1].encode()
        self._ends_line = True
        self._release = importlib.metadata.version("qvcompile")

    def replay(self, accept: Accept) -> None:
        """Calls `accept` with each line's record, if there is a file.

        A line counts as damaged if `accept` raises a ValueError, TypeError or KeyError. A last
        line that a kill cut short is removed.

        Raises:
            QVCompileError: If the file holds something else, which must not be appended to.
        """
        if not os.path.exists(self._path):
            return
        if not os.path.isfile(self._path):
            raise QVCompileError(f"Cannot keep results in {self._path}: it is not a plain file.")
        read, damaged, offset, torn_at = 0, [], 0, None
        with self._opened("rb") as stream:
            lines = iter(lambda: stream.readline(limits.MAX_LOG_LINE_BYTES), b"")
            for number, line in enumerate(lines, 1):
                self._ends_line, torn_at = line.endswith(b"\n"), None
                if self._deliver(line, accept):
                    read += 1
                elif self._is_torn(line, follows_results=read > 0):
                    torn_at = offset
                elif line.strip():
                    damaged.append(number)
                offset += len(line)
        if damaged and not read:
            raise QVCompileError(
                f"{self._path} is not a {self._work}'s results, one line of UTF-8 JSON each. It "
                "was left as it is: choose another file."
            )
        if torn_at is not None:
            with self._opened("ab") as stream:
                stream.truncate(torn_at)
            self._ends_line = True
        if damaged:
            warnings.warn(
                f"Line {damaged[0]} of {self._path} is damaged ({len(damaged):,} in all). What "
                "such lines held is computed again.",
                QVCompileWarning,
                stacklevel=3,
            )

    def check_writable(self) -> None:
        """Creates the file if need be, so that a bad path is refused before any work is done."""
        with self._opened("ab"):
            pass

    def append(self, fields: Mapping[str, Any]) -> None:
        """Adds one line. Once this returns, killing the process cannot lose it."""
        record = {"format": self._format, "version": self._version, "qvcompile": self._release}
        opening = "" if self._ends_line else "\n"
        with self._opened("ab") as stream:
            stream.write(f"{opening}{json.dumps({**record, **fields})}\n".encode())
        self._ends_line = True

    @contextlib.contextmanager
    def _opened(self, mode: Literal["rb", "ab"]) -> Iterator[BinaryIO]:
        try:
            with open(self._path, mode) as stream:
                yield stream
        except OSError as error:
            cause = f"{self._path}: {error.strerror or error}."
            if mode == "rb" or not os.path.exists(self._path):
                raise QVCompileError(
                    f"Cannot {'read' if mode == 'rb' else 'write'} {cause}"
                ) from None
            # A line that was cut short is removed when the work resumes.
            raise QVCompileError(
                f"Cannot write {cause} The results that it holds are kept. Make room for it, or "
                f"copy it elsewhere, and run the {self._work} again to resume."
            ) from None

    def _deliver(self, line: bytes, accept: Accept) -> bool:
        """Hands over a line's record, and returns whether it has one."""
        try:
            record = json.loads(line.decode("utf-8-sig"))
            if record["format"] != self._format:
                return False
            if (version := record["version"]) == self._version:
                accept(record)
                return True
        except (ValueError, TypeError, KeyError, RecursionError):
            return False
        raise QVCompileError(
            f"{self._path} has format version {version!r}, but this qvcompile reads version "
            f"{self._version}. Upgrade qvcompile, or choose another file."
        )

    def _is_torn(self, line: bytes, follows_results: bool) -> bool:
        """Whether a line is the start of one record, so that removing it loses nothing."""
        is_ours = follows_results or self._opening.startswith(line[: len(self._opening)])
        return is_ours and not line.endswith(b"\n") and line.count(self._opening) <= 1
