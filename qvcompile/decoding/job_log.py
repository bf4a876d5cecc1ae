"""Saves the raw shots of each job as they arrive, so that an interrupted decode can resume.

A decode that resumes starts from the beginning, with the same seed. Each time it asks for shots,
it is first handed those that the log holds for that window and run. A line keeps its own readout
map, so its shots can still be read when the compiler has come to make a different circuit.
docs/hardware.md lists the keys of a line.
"""

import collections
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvcompile.errors import QVCompileError, whole_number
from qvcompile.exports.readout_map import readout_from_dict, readout_to_dict
from qvcompile.files.formats.journal import Journal
from qvcompile.ir.readout import Readout
from qvcompile.simulation.jobs import Job
from qvcompile.strategies.parts.runs import PhaseRun, Run
from qvcompile.trellis.problem import Path, Problem

FORMAT = "qvcompile.shots"
VERSION = 1


class SavedJob(NamedTuple):
    """A line's shots, and the state that they left the decode's random numbers in."""

    rows: NDArray[np.uint8]
    readout: Readout
    simulator: str
    random_state: dict[str, Any]

    def tally(self, problem: Problem) -> collections.Counter[Path | None]:
        """Counts the paths that the rows spell, in the same order as when they arrived."""
        distinct, times = np.unique(self.rows, axis=0, return_counts=True)
        paths = collections.Counter[Path | None]()
        for path, shots in zip(self.readout.paths(problem, distinct), times.tolist(), strict=True):
            paths[path] += shots
        return paths


class JobLog:
    """One log file. It serves one decode, or the frames of one problem file in turn.

    Attributes:
        window: The number of the window that is being decoded.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise QVCompileError(f"log must be the name of a file, not {path!r}.")
        self._path, self._journal = path, Journal(path, FORMAT, VERSION, "decode")
        self._saved = collections.defaultdict[str, collections.deque[SavedJob]](collections.deque)
        self._first_call: dict[str, Any] | None = None
        self._call: dict[str, Any] = {}
        self.window = 0
        self._journal.replay(self._accept)

    def begin(self, problem: Problem, options: Mapping[str, Any], seed: int | None) -> int:
        """Starts a frame, and returns its seed. Without one given, that is the log's own.

        Raises:
            QVCompileError: If the log was written for another problem, or with other options.
        """
        logged, self._first_call = self._first_call, None
        if seed is None:
            seed = logged["seed"] if logged else int(np.random.default_rng().integers(2**53))
        given = _plain({name: value for name, value in options.items() if value is not None})
        self._call, self.window = {"problem": _digest(problem), "options": given, "seed": seed}, 0
        if logged is not None and logged != self._call:
            raise QVCompileError(
                f"{self._path} is the log of {_difference(logged, self._call)}. It was left as it "
                "is: repeat that call to resume it, or choose another file."
            )
        self._journal.check_writable()
        return seed

    def replay(self, run: Run, shots: int) -> Iterator[SavedJob]:
        """Hands out, once each, the saved jobs of a run, up to so many shots in all."""
        saved = self._saved[_key(self._place(run))]
        while saved and shots > 0:
            job = saved.popleft()
            yield job._replace(rows=job.rows[:shots])
            shots -= len(job.rows)

    def append(self, run: Run, job: Job, simulator: str, rng: np.random.Generator) -> None:
        """Saves a finished job."""
        origin = {"job_id": job.id, "simulator": simulator, "random": rng.bit_generator.state}
        rows = [row.tobytes().decode() for row in job.rows + ord("0")]
        shots = {"readout": readout_to_dict(job.compiled), "shots": rows}
        self._journal.append(self._place(run) | origin | shots)

    def _place(self, run: Run) -> dict[str, Any]:
        preparation = run.preparation
        own = {"preparation": type(preparation).__name__.lower(), "iterations": run.iterations}
        own["sharpness"] = preparation.sharpness
        if not isinstance(run, PhaseRun):
            own["threshold"] = run.threshold if run.threshold < np.inf else None
        elif run.iterations:
            own |= {"omega": run.schedule.omega, "reflection_angle": run.schedule.angle}
        return self._call | {"window": self.window, "run": _plain(own)}

    def _accept(self, line: dict[str, Any]) -> None:
        width = len(line["readout"]["qubits"])
        rows = np.frombuffer("".join(line["shots"]).encode(), np.uint8) - ord("0")
        if set(map(len, line["shots"])) != {width} or rows.max() > 1:
            raise ValueError("a shot is not a row of the measured bits")
        np.random.PCG64().state = line["random"]  # This checks it.
        readout = readout_from_dict(line["readout"], width)
        job = SavedJob(rows.reshape(-1, width), readout, str(line["simulator"]), line["random"])
        call = {"problem": line["problem"], "options": dict(line["options"])}
        call["seed"] = whole_number("seed", line["seed"])
        self._saved[_key(line)].append(job)
        self._first_call = self._first_call or call


def _key(line: Mapping[str, Any]) -> str:
    return json.dumps([line["problem"], line["window"], line["run"]], sort_keys=True)


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    """Returns plain JSON data, with floats rounded so that every machine writes the same."""
    text = json.dumps(values, default=lambda value: np.asarray(value, dtype=float).tolist())
    return dict(json.loads(text, parse_float=lambda number: float(f"{float(number):.10g}")))


def _digest(problem: Problem) -> str:
    data = _plain(problem.to_dict() or {"costs": problem.cost_terms})
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:24]


def _difference(logged: Mapping[str, Any], call: Mapping[str, Any]) -> str:
    if logged["problem"] != call["problem"]:
        return "another problem"
    old, new = ({**each["options"], "seed": each["seed"]} for each in (logged, call))
    name = next(name for name in old | new if old.get(name) != new.get(name))
    return f"a decode whose {name} was {old.get(name)!r}, not {new.get(name)!r}"
