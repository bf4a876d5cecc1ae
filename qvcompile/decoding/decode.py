"""Finds a best path without knowing it, and says what that cost."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from qvcompile.decoding.decoder import Decoder
from qvcompile.decoding.hardware import Hardware
from qvcompile.decoding.result import Decoding
from qvcompile.decoding.windows import decode_in_windows, with_window_advice
from qvcompile.errors import DoesNotFitError, whole_number
from qvcompile.options import (
    DEFAULT_FAILURE_RATE,
    Options,
    RunOptions,
    Stopping,
    mitigation_methods,
)
from qvcompile.strategies.parts.shot_log import Progress
from qvcompile.trellis.problem import Problem, check_problem
from qvcompile.trellis.windows import Windows

if TYPE_CHECKING:
    import cirq

    from qvcompile.targets.resolve import CalibrationLike, DeviceLike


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
    precision: float | None = None,
    omega: float | Sequence[float] | None = None,
    iterations: int | None = None,
    reflection_angle: float | Sequence[float] | None = None,
    shots: int | None = None,
    simulator: str = "auto",
    sampler: "cirq.Sampler | None" = None,
    gateset: str | None = None,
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
) -> Decoding:
    """Decodes a problem from measured shots.

    The arguments that are not described here are those of `compile`.

    Args:
        problem: What to decode.
        strategy: One that docs/decoding.md lists. By default, of those with a proven stop,
            the one with the fewest calls that fits the device. Under noise, guided sampling.
        device: Where the circuits must fit, as in `compile`.
        noise: Whether to simulate the device's noise, gate by gate.
        seed: Makes the decode repeatable.
        failure_rate: The accepted chance of missing a best path. It sets the number of shots.
        crossover: The bit error rate behind hard decisions. It orders error classes, and is 0.05
            by default where a strategy needs one.
        sharpness: β of a loaded preparation, in which a branch weighs exp(−β·cost). By default it
            is chosen blindly.
        precision: The most by which a threshold oracle may misjudge a difference of real costs.
            By default 0.001.
        omega: A fixed ω, or one per iteration, for a strategy that repeats one phase run.
        iterations: The length of a run of the phase oracle.
        reflection_angle: The angle of the reflection that follows a phase oracle; π by default.
        shots: A fixed number of shots for each circuit, in place of `failure_rate`.
        simulator: "gates" runs compiled circuits, and "exact" draws from the same distribution
            without them. "auto" runs circuits if there is a device and they are small.
        sampler: Any `cirq.Sampler`, to take the shots in place of a simulator.
        window: Decodes a frame of any length this many steps at a time, each window starting from
            the state decided so far. The path is then not always a best one.
        stride: The steps kept from each window; by default a quarter.
        mitigation: Methods of `mitigate`, for noise or a sampler.
        progress: Called with the shots and oracle calls so far.
        window_progress: Called with the windows done and the windows in all.

    Raises:
        QVCompileError: If an argument is invalid, the problem does not fit the device or the
            simulator, or no shot spelt a path.
        JobError: If a sampler's job fails. It holds the windows decoded until then.
    """
    check_problem(problem)
    stop = Stopping(failure_rate, shots)
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed))
    options = Options(lowering, effort, encoding=encoding)
    hardware = Hardware(
        device,
        gateset,
        avoid,
        calibration,
        noise,
        simulator,
        sampler,
        options,
        mitigation_methods(mitigation),
    )
    given = RunOptions(iterations, omega, reflection_angle, None, precision, crossover, sharpness)
    windows, decoder = Windows.of(window, stride), Decoder(strategy, given, stop, hardware, rng)
    if windows is not None:
        return decode_in_windows(problem, windows, decoder, progress, window_progress)
    try:
        return decoder.decode(problem, progress)
    except DoesNotFitError as error:
        raise with_window_advice(error, problem, decoder) from None
