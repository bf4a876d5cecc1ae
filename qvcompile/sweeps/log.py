"""The results file: one line of JSON for each finished batch, appended at once."""

import contextlib
import importlib.metadata
import json
import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, Literal

from qvcompile import limits
from qvcompile.errors import QVCompileError, QVCompileWarning
from qvcompile.sweeps.points import Point, Result, digest

FORMAT = "qvcompile.sweep"
VERSION = 1

_OPENING = json.dumps({"format": FORMAT})[:-1].encode()
# A longer parameter, such as a calibration, is written as its digest.
_LONGEST_PARAMETER = 1000

Accept = Callable[[str, range, Result], None]


class ResultLog:
    """Reads and extends one results file."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = path
        self._ends_line = True
        self._release = importlib.metadata.version("qvcompile")

    def replay(self, accept: Accept) -> None:
        """Calls `accept` with the identity, trials and result of each line, if there is a file.

        A last line that a kill cut short is removed.

        Raises:
            QVCompileError: If the file holds something else, which must not be appended to.
        """
        if not os.path.exists(self._path):
            return
        if not os.path.isfile(self._path):
            raise QVCompileError(f"Cannot keep results in {self._path}: it is not a plain file.")
        read, damaged, offset, torn_at = 0, [], 0, None
        with self._opened("rb") as stream:
            lines = iter(lambda: stream.readline(limits.MAX_TEXT_BYTES), b"")
            for number, line in enumerate(lines, 1):
                self._ends_line, torn_at = line.endswith(b"\n"), None
                if self._deliver(line, accept):
                    read += 1
                elif _is_torn(line, follows_results=read > 0):
                    torn_at = offset
                elif line.strip():
                    damaged.append(number)
                offset += len(line)
        if damaged and not read:
            raise QVCompileError(
                f"{self._path} is not a sweep's results, one line of UTF-8 JSON each. It was left "
                "as it is: choose another file."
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
                stacklevel=2,
            )

    def append(self, point: Point, trials: range, result: Result) -> None:
        """Adds one line. Once this returns, killing the process cannot lose it."""
        record = {"format": FORMAT, "version": VERSION, "qvcompile": self._release}
        record |= {"id": point.identity, "start": trials.start, "stop": trials.stop}
        record |= {"point": _abridged(point), "result": result}
        opening = "" if self._ends_line else "\n"
        with self._opened("ab") as stream:
            stream.write(f"{opening}{json.dumps(record)}\n".encode())
        self._ends_line = True

    @contextlib.contextmanager
    def _opened(self, mode: Literal["rb", "ab"]) -> Iterator[BinaryIO]:
        try:
            with open(self._path, mode) as stream:
                yield stream
        except OSError as error:
            cause = f"{self._path}: {error.strerror or error}."
            if mode == "rb":
                raise QVCompileError(f"Cannot read {cause}") from None
            # A line that was cut short is removed when the sweep resumes.
            raise QVCompileError(
                f"Cannot write {cause} The results that it holds are kept. Make room for it, or "
                "copy it elsewhere, and run the sweep again to resume."
            ) from None

    def _deliver(self, line: bytes, accept: Accept) -> bool:
        """Hands over a line's record, and returns whether it has one."""
        try:
            record = json.loads(line.decode("utf-8-sig"))
            if record["format"] != FORMAT:
                return False
            if (version := record["version"]) == VERSION:
                accept(record["id"], range(record["start"], record["stop"]), record["result"])
                return True
        except (ValueError, TypeError, KeyError, RecursionError):
            return False
        raise QVCompileError(
            f"{self._path} has format version {version!r}, but this qvcompile reads version "
            f"{VERSION}. Upgrade qvcompile, or choose another file."
        )


def _is_torn(line: bytes, follows_results: bool) -> bool:
    """Whether a line is the start of one record, so that removing it loses nothing."""
    is_ours = follows_results or _OPENING.startswith(line[: len(_OPENING)])
    return is_ours and not line.endswith(b"\n") and line.count(_OPENING) <= 1


def _abridged(point: Point) -> dict[str, Any]:
    return {
        name: value if len(json.dumps(value)) <= _LONGEST_PARAMETER else {"digest": digest(value)}
        for name, value in point.parameters.items()
    }
