"""A point of an error-rate curve: frames sent, decoded both ways, and counted."""

import collections
import functools
import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvcompile.decoding.decode import decode
from qvcompile.errors import whole_number
from qvcompile.files.hardware.calibration import calibration_from_dict
from qvcompile.files.problems.model_dict import model_from_dict
from qvcompile.simulation.intervals import bit_error_interval, wilson_interval
from qvcompile.strategies.parts.shot_log import NoPathError
from qvcompile.sweeps.channels import LEVELS, random_frame
from qvcompile.sweeps.points import Point, Result, digest
from qvcompile.trellis.arrays import Ints
from qvcompile.trellis.codes.code import Code
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.decoders.classical import best_path

_ERRORS = ("frame_errors", "bit_errors", "squared_bit_errors")
_SUMS = (*_ERRORS, *(f"classical_{key}" for key in _ERRORS), "missed", "shots", "oracle_calls")
_NAMES = ("strategies", "simulators")
_FRAME_PARAMETERS = ("code", "steps", "channel", "level", "seed")
_QUICK_BATCH = 25


class ErrorRatePoint(Point):
    """Its parameters are code, steps, channel, level, seed, strategy and options of `decode`."""

    @property
    def batch_size(self) -> int:
        compiles = "device" in self.parameters or self.parameters.get("simulator") == "gates"
        return 1 if compiles else _QUICK_BATCH

    @property
    def seed(self) -> int:
        """The seed of this point's shots."""
        return int(self.identity[:12], 16)

    def run(self, trials: range) -> Result:
        given = self.parameters
        code = _code(json.dumps(given["code"]))
        # Points that differ only in their decoder see the same frames, so they compare fairly.
        frame_seed = int(digest([given[name] for name in _FRAME_PARAMETERS]), 16)
        options = self._decode_options()
        sums: collections.Counter[str] = collections.Counter()
        names: dict[str, set[str]] = {key: set() for key in _NAMES}
        for index in trials:
            rng = np.random.default_rng([index, frame_seed])
            frame = random_frame(code, given["steps"], given["channel"], given["level"], rng)
            sums.update(_decoded(*frame, {**options, "seed": index << 48 | self.seed}, names))
        return {key: sums[key] for key in _SUMS} | {key: sorted(names[key]) for key in _NAMES}

    def merge(self, total: Result | None, batch: Result) -> Result:
        total = total or {**dict.fromkeys(_SUMS, 0), **dict.fromkeys(_NAMES, ())}
        sums = {key: total[key] + whole_number(key, batch[key]) for key in _SUMS}
        return sums | {key: sorted({*total[key], *map(str, batch[key])}) for key in _NAMES}

    def row(self, total: Result) -> dict[str, Any]:
        """Returns the rates and their 95% intervals, as `sweep --json` prints them."""
        given, frames = self.parameters, self.trials
        code = _code(json.dumps(given["code"]))
        bits = (given["steps"] - code.tail_steps) * code.num_inputs
        classical = {key: total[f"classical_{key}"] for key in _ERRORS}
        return {
            "id": self.identity,
            "seed": self.seed,
            "steps": given["steps"],
            "channel": given["channel"],
            **dict.fromkeys(LEVELS.values()),
            LEVELS[given["channel"]]: given["level"],
            "strategy": given.get("strategy") or ", ".join(total["strategies"]),
            "window": given.get("window"),
            "stride": given.get("stride"),
            "device": given.get("device"),
            "noise": given.get("noise", False),
            "simulator": ", ".join(total["simulators"]),
            "frames": frames,
            "bits": frames * bits,
            **_rates(total, frames, bits),
            "missed": total["missed"],
            "mean_shots": total["shots"] / frames,
            "mean_oracle_calls": total["oracle_calls"] / frames,
            "classical": _rates(classical, frames, bits),
        }

    def _decode_options(self) -> dict[str, Any]:
        given = self.parameters
        options = {key: value for key, value in given.items() if key not in _FRAME_PARAMETERS}
        if given["channel"] == "bsc" and given["level"]:
            options["crossover"] = given["level"]
        if "calibration" in options:
            options["calibration"] = calibration_from_dict(given["calibration"], "The calibration")
        return options


def _decoded(
    message: Ints, problem: CodeProblem, options: Mapping[str, Any], names: dict[str, set[str]]
) -> dict[str, int]:
    """Decodes one frame both ways. Returns its counts, and adds to `names` what ran."""
    counts: dict[str, int] = {}

    def spend(shots: int, oracle_calls: int) -> None:
        counts.update(shots=shots, oracle_calls=oracle_calls)

    try:
        with warnings.catch_warnings():  # The frame is made here, so it cannot have been misread.
            warnings.filterwarnings("ignore", "A decoded path fits")
            found = decode(problem, progress=spend, **options)
    except NoPathError:
        best = best_path(problem)
        # The frame is lost, and its bits are no better than a guess.
        counts |= _errors(message, np.zeros_like(message)) | {"frame_errors": 1, "missed": 1}
    else:
        best = found.classical
        spend(found.shots, found.oracle_calls)
        counts |= _errors(message, found.message) | {"missed": int(not found.agrees)}
        names["strategies"].add(found.strategy)
        names["simulators"].add(found.simulator)
    return counts | {f"classical_{key}": n for key, n in _errors(message, best.message).items()}


def _errors(message: Ints, decoded: ArrayLike) -> dict[str, int]:
    wrong = int(np.count_nonzero(message != np.asarray(decoded)))
    return dict(zip(_ERRORS, (int(wrong > 0), wrong, wrong**2), strict=True))


def _rates(counts: Mapping[str, int], frames: int, bits: int) -> dict[str, Any]:
    wrong_frames, wrong_bits, squares = (counts[key] for key in _ERRORS)
    return {
        "frame_errors": wrong_frames,
        "fer": wrong_frames / frames,
        "fer_interval": list(wilson_interval(wrong_frames, frames)),
        "bit_errors": wrong_bits,
        "ber": wrong_bits / (frames * bits),
        "ber_interval": list(bit_error_interval(wrong_bits, squares, frames, bits)),
    }


@functools.lru_cache(4)
def _code(table: str) -> Code:
    code = model_from_dict({"code": json.loads(table)})
    assert isinstance(code, Code)
    return code
