"""The results file: one line of JSON for each finished batch, appended at once."""

import json
import os
from collections.abc import Callable
from typing import Any

from qvcompile.files.formats.journal import Journal
from qvcompile.sweeps.points import Point, Result, digest

FORMAT = "qvcompile.sweep"
VERSION = 1

# A longer parameter, such as a calibration, is written as its digest.
_LONGEST_PARAMETER = 1000


class ResultLog:
    """Reads and extends one results file."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._journal = Journal(path, FORMAT, VERSION, "sweep")

    def replay(self, accept: Callable[[str, range, Result], None]) -> None:
        """Calls `accept` with the identity, trials and result of each line, if there is a file."""
        self._journal.replay(
            lambda line: accept(line["id"], range(line["start"], line["stop"]), line["result"])
        )

    def append(self, point: Point, trials: range, result: Result) -> None:
        """Adds one finished batch."""
        place = {"id": point.identity, "start": trials.start, "stop": trials.stop}
        self._journal.append(place | {"point": _abridged(point), "result": result})


def _abridged(point: Point) -> dict[str, Any]:
    return {
        name: value if len(json.dumps(value)) <= _LONGEST_PARAMETER else {"digest": digest(value)}
        for name, value in point.parameters.items()
    }
