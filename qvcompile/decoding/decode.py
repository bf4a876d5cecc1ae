"""Finds a best path without knowing it, and says what that cost."""

import dataclasses
import os
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from qvcompile import limits
from qvcompile.decoding.decoder import Decoder
from qvcompile.decoding.hardware import Hardware
from qvcompile.decoding.result import Decoding
from qvcompile.decoding.windows import decode_in_windows, with_window_advice
from qvcompile.errors import DoesNotFitError, LimitError, QVCompileError, whole_number
from qvcompile.options import (
    DECODING,
    DEFAULT_FAILURE_RATE,
    RANKING,
    Options,
    RunOptions,
    Stopping,
    can_draw_parities,
    explains,
    has_cheap_angles,
)
from qvcompile.strategies.parts.shot_log import Progress
from qvcompile.trellis.codes.fit import warn_if_random
from qvcompile.trellis.problem import Problem, check_problem
from qvcompile.trellis.windows import Windows

if TYPE_CHECKING:
    import cirq

    from qvcompile.decoding.job_log import JobLog
    from qvcompile.targets.resolve import CalibrationLike, DeviceLike


@explains(DECODING | RANKING)
def decode(
    problem: Problem,
    strategy: str | None = None,
    *,
    device: "DeviceLike" = None,
    noise: bool = False,
    seed: int | None = None,
    failure_rate: float = DEFAULT_FAILURE_RATE,
    crossover: float | None = None,
    sharpness: float | None = None,
    reflection: str | None = None,
    reflected_bits: int | None = None,
    precision: float | None = None,
    omega: float | Sequence[float] | None = None,
    iterations: int | None = None,
    reflection_angle: float | Sequence[float] | None = None,
    shots: int | None = None,
    simulator: str = "auto",
    sampler: "cirq.Sampler | None" = None,
    gateset: str | None = None,
    error_budget: float | None = None,
    encoding: str | None = None,
    lowering: str = "optimized",
    effort: int = 1,
    avoid: Iterable[Hashable] = (),
    calibration: "CalibrationLike" = None,
    window: int | None = None,
    stride: int | None = None,
    mitigation: Collection[str] = (),
    progress: Progress | None = None,
    window_progress: Progress | None = None,
    log: "str | os.PathLike[str] | JobLog | None" = None,
    top: int | None = None,
) -> Decoding:
    """Decodes a problem from measured shots.

    Args:
        problem: What to decode.
        strategy: How to choose circuits, and when to stop. "guided" samples from a state that
            favours cheap branches, and has the smallest circuit. "guided-phase" adds rounds of the
            phase oracle to it, and "guided-search" amplifies it with a threshold oracle. "minimum"
            is that search from an equal superposition. "adaptive" is the paper's procedure, and
            "detuned" repeats one of its runs. "sampling" and "preloaded" load probabilities with a
            herald, without and with amplification. "classical" is Viterbi's algorithm. The default
            is "guided" under noise, and otherwise the strategy with a proven stop that expects the
            fewest calls.
        seed: Makes the decode repeatable. By default each call draws other shots.
        progress: Called with the shots and oracle calls so far.
        window_progress: Called with the windows done and the windows in all.
        log: A file to which each job's raw shots and id are appended as they arrive. After an
            interruption, the same call resumes from it, and repeats no finished job.

    Returns:
        The cheapest path that was measured, what it took, and the `controls` to hold that against.

    Raises:
        QVCompileError: If an argument is invalid, the problem does not fit the device or the
            simulator, no shot gave a valid path, or the log is that of another call.
        JobError: If a sampler's job fails, or returns other shots than were asked for. It holds
            the windows decoded until then.

    Example:
        >>> qvcompile.decode(qvcompile.CodeProblem("5,7", "11 11 00 10"), seed=1).message
        (1, 0, 1, 1)
    """
    arguments = dict(locals())
    check_problem(problem)
    stop, given = Stopping.from_arguments(arguments), RunOptions.from_arguments(arguments)
    seed = None if seed is None else whole_number("seed", seed)
    # The seed is for the shots. Every decode compiles the same circuits.
    hardware = Hardware.from_arguments(arguments, options=Options.from_arguments(arguments, seed=0))
    windows = Windows.of(window, stride)
    if top is not None and windows is not None:
        raise QVCompileError(
            "top ranks whole paths, which windows never see. Leave out one of them."
        )
    top = 0 if top is None else whole_number("top", top, 1)
    if top > limits.MAX_TOP:
        raise LimitError(f"top is {top:,}; up to {limits.MAX_TOP:,} paths are listed.")
    if log is not None:
        from qvcompile.decoding.job_log import JobLog

        opened = log if isinstance(log, JobLog) else JobLog(log)
        hardware = dataclasses.replace(hardware, log=opened)
        call = {"strategy": strategy, "window": window, "stride": stride}
        seed = opened.begin(problem, call | given.given | vars(stop) | hardware.summary, seed)
    if gateset is not None:
        is_cheap = has_cheap_angles(hardware.target.gateset, encoding, lowering)
        given = dataclasses.replace(given, cheap_angles=is_cheap)
    given = dataclasses.replace(given, draws_parities=can_draw_parities(encoding, lowering))
    decoder = Decoder(strategy, given, stop, hardware, np.random.default_rng(seed), top)
    if windows is not None:
        found = decode_in_windows(problem, windows, decoder, progress, window_progress)
    else:
        try:
            found = decoder.decode(problem, progress)
        except DoesNotFitError as error:
            raise with_window_advice(error, problem, decoder) from None
    warn_if_random(problem, found.path.cost)
    return found
