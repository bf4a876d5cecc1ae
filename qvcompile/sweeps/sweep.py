"""Frame and bit error rates of the quantum decoders, beside classical Viterbi."""

import itertools
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, unknown_name, whole_number
from qvcompile.options import DECODING, explains, without
from qvcompile.strategies.catalogue import CLASSICAL, strategy_named
from qvcompile.sweeps.channels import checked_level
from qvcompile.sweeps.collect import Progress, collect
from qvcompile.sweeps.error_rates import ErrorRatePoint
from qvcompile.trellis.codes.code import Code
from qvcompile.trellis.codes.foreign_codes import as_code, code_arguments
from qvcompile.trellis.problem import check_steps

DEFAULT_FRAMES = 1000

_OPTIONS = without(DECODING, "crossover", "seed", "sampler")


@explains(_OPTIONS)
def sweep(
    code: Code | str,
    steps: int | Iterable[int] | None = None,
    *,
    crossover: float | Iterable[float] = (),
    ebn0: float | Iterable[float] = (),
    strategy: str | Iterable[str] | None = None,
    frames: int = DEFAULT_FRAMES,
    seed: int = 0,
    path: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """Measures frame and bit error rates on random frames, beside classical Viterbi's.

    A *point* is one frame length, channel level and strategy. Its results do not depend on the
    other points, on the workers, or on how often the sweep was interrupted.

    Args:
        code: The code, or the name of a preset.
        steps: One frame length or several, the tail included. A block code needs none.
        crossover: Bit error rates of a binary symmetric channel.
        ebn0: Values of Eb/N0, in decibels, of a Gaussian channel with soft decisions.
        strategy: One strategy of `decode` or several. By default `decode` chooses.
        frames: The frames at each point.
        seed: Every point derives its own seed from this one.
        path: A JSON Lines file that takes results as they finish, and from which they resume.
        workers: The number of processes. A script that asks for several needs the usual
            `if __name__ == "__main__":` guard.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        progress: Called with the frames done and the frames wanted.
        **options: The options of `decode` that follow, with the device given by name.

    Returns:
        A dict of plain values for each point, with keys such as "fer", "ber" and "classical".

    Raises:
        QVCompileError: If an argument is invalid, or a point cannot be decoded.

    Example:
        >>> (row,) = qvcompile.sweep(qvcompile.as_code("5,7"), 6, crossover=0.05, frames=10)
        >>> row["frames"], row["missed"]
        (10, 0)
    """
    code = as_code(code) if isinstance(code, str) else code
    if not isinstance(code, Code):
        raise QVCompileError(
            f"Error rates need a code to send messages with, not a {type(code).__name__}."
        )
    levels = [("bsc", checked_level("bsc", level)) for level in _listed(crossover)]
    levels += [("awgn", checked_level("awgn", level)) for level in _listed(ebn0)]
    if not levels:
        raise QVCompileError("Choose a channel: give crossover, ebn0 or both.")
    steps = code.fixed_steps if steps is None else steps
    lengths = [_checked_steps(code, length) for length in _listed(steps)]
    decoders = _decoders(_listed(strategy), options)
    if not 0 < len(lengths) * len(decoders) * len(levels) <= limits.MAX_SWEEP_POINTS:
        raise LimitError(f"A sweep has from 1 to {limits.MAX_SWEEP_POINTS:,} points.")
    shared = {"code": code_arguments(code), "seed": whole_number("seed", seed)}
    points = [
        ErrorRatePoint(
            {**shared, "steps": length, "channel": channel, "level": level, **decoder},
            whole_number("frames", frames, 1),
        )
        for length, decoder, (channel, level) in itertools.product(lengths, decoders, levels)
    ]
    totals = collect(points, path, workers=workers, scheduler=scheduler, progress=progress)
    return [point.row(total) for point, total in zip(points, totals, strict=True)]


def _listed(given: Any) -> list[Any]:
    many = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return list(dict.fromkeys(itertools.islice(many, limits.MAX_SWEEP_POINTS + 1)))


def _checked_steps(code: Code, steps: int) -> int:
    steps = whole_number("steps, which counts the tail,", steps, code.tail_steps + 1)
    check_steps(steps)
    code.check_frame(steps - code.tail_steps)
    return steps


def _decoders(strategies: list[str | None], options: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Returns the arguments of `decode` for each strategy, as plain data."""
    if unknown := options.keys() - set(_OPTIONS):
        raise unknown_name("option", min(unknown), _OPTIONS)
    for name in strategies:
        if name is not None and name != CLASSICAL:
            strategy_named(name, CLASSICAL)
    given = {name: _plain(name, value) for name, value in options.items() if value is not None}
    if not given.get("noise"):
        given.pop("noise", None)
    windows = {name: value for name, value in given.items() if name in ("window", "stride")}
    return [{"strategy": name, **(windows if name == CLASSICAL else given)} for name in strategies]


def _plain(name: str, value: Any) -> Any:
    """Returns an option as JSON's types, which identify a point and travel to any worker."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if name == "device" and not isinstance(value, str):
        raise QVCompileError("A sweep takes its device by name: willow, weber or rainbow.")
    if name == "avoid" and isinstance(value, Iterable) and not isinstance(value, str):
        return [(v.row, v.col) if hasattr(v, "row") else _plain(name, v) for v in value]
    if name == "calibration":
        import cirq

        return json.loads(cirq.to_json(value))
    return value
