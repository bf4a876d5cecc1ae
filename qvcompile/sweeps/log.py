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
from qvcompile.files.atomic import check_writable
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
                self._ends_line = line.endswith(b"\n")
                if self._deliver(line, accept):
                    read += 1
                elif not self._ends_line and (read or _OPENING.startswith(line[: len(_OPENING)])):
                    torn_at = offset
                elif line.strip():
                    damaged.append(number)
                offset += len(line)
        if damaged and not read:
            raise QVCompileError(
                f"{self._path} is not a sweep's results in UTF-8, and was left as it is. Choose "
                "another file."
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

    @contextlib.contextmanager
    def appending(self) -> Iterator[Callable[[Point, range, Result], None]]:
        """Yields a function that adds one line."""
        check_writable(self._path)
        release = importlib.metadata.version("qvcompile")
        with self._opened("ab") as stream:
            if not self._ends_line:
                stream.write(b"\n")

            def append(point: Point, trials: range, result: Result) -> None:
                record = {"format": FORMAT, "version": VERSION, "qvcompile": release}
                record |= {"id": point.identity, "start": trials.start, "stop": trials.stop}
                record |= {"point": _abridged(point), "result": result}
                stream.write(json.dumps(record).encode() + b"\n")
                stream.flush()

            yield append
            os.fsync(stream.fileno())

    def _opened(self, mode: Literal["rb", "ab"]) -> BinaryIO:
        try:
            return open(self._path, mode)
        except OSError as error:
            raise QVCompileError(f"Cannot open {self._path}: {error.strerror}.") from None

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


def _abridged(point: Point) -> dict[str, Any]:
    return {
        name: value if len(json.dumps(value)) <= _LONGEST_PARAMETER else {"digest": digest(value)}
        for name, value in point.parameters.items()
    }
