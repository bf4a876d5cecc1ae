"""Finds a best path without knowing it, and says what that cost."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from qvcompile.decoding.choice import suitable_plans
from qvcompile.decoding.hardware import Hardware
from qvcompile.decoding.result import Decoding
from qvcompile.errors import DoesNotFitError, LimitError, whole_number
from qvcompile.options import DEFAULT_FAILURE_RATE, Options, RunOptions, Stopping
from qvcompile.simulation.exact.backend import ExactBackend
from qvcompile.simulation.exact.guided_backend import GuidedBackend
from qvcompile.strategies.catalogue import CLASSICAL, strategy_named
from qvcompile.strategies.parts.preparations import Guided
from qvcompile.strategies.parts.rounding import rounded
from qvcompile.strategies.parts.runs import ThresholdRun
from qvcompile.strategies.parts.shot_log import Backend, Progress, ShotLog
from qvcompile.strategies.parts.strategy import Plan, refuse_options
from qvcompile.trellis.classical import best_path, classical_decoder
from qvcompile.trellis.problem import Problem, check_problem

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
    progress: Progress | None = None,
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
        progress: Called with the shots and oracle calls so far.

    Raises:
        QVCompileError: If an argument is invalid, the problem does not fit the device or the
            simulator, or no shot spelt a path.
    """
    check_problem(problem)
    stop = Stopping(failure_rate, shots)
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed))
    options = Options(lowering, effort, encoding=encoding)
    hardware = Hardware(device, gateset, avoid, calibration, noise, simulator, sampler, options)
    given = RunOptions(iterations, omega, reflection_angle, None, precision, crossover, sharpness)
    if strategy == CLASSICAL:
        unused = given.given | {"crossover": None, "shots": shots, "sampler": sampler}
        names = (name for name, value in unused.items() if value is not None)
        refuse_options(repr(CLASSICAL), *names, *["noise"] * noise)
        return Decoding(
            problem,
            best_path(problem),
            strategy,
            f"classical {classical_decoder(problem)}",
            failure_bound=0.0,
        )
    if strategy is None:
        plans = suitable_plans(problem, given, stop, hardware)
    else:
        plans = [strategy_named(strategy, CLASSICAL).plan(problem, given)]
    refusals = []
    for plan in plans:
        try:
            return _decoded(problem, plan, stop, hardware, rng, progress)
        except (DoesNotFitError, LimitError) as refusal:
            refusals.append(refusal)
    raise min(refusals, key=lambda r: r.needed if isinstance(r, DoesNotFitError) else 0)


def _decoded(
    problem: Problem,
    plan: Plan,
    stop: Stopping,
    hardware: Hardware,
    rng: np.random.Generator,
    progress: Progress | None,
) -> Decoding:
    plan.strategy.rule.check(plan, stop)
    is_search = isinstance(plan.run, ThresholdRun)
    priced = rounded(problem, plan.prior.rounding.resolution) if is_search else problem
    log = ShotLog(_backend(priced, plan, hardware, rng), progress)
    is_proven = plan.strategy.rule.search(plan, stop, log, rng) and hardware.is_ideal
    return Decoding(
        problem,
        log.best if priced is problem else plan.prior.rounding.undone(log.best, problem),
        plan.strategy.name,
        log.backend.name,
        log.shots,
        log.oracle_calls,
        log.discarded,
        mode=None if is_search else log.mode,
        failure_bound=stop.failure_rate if is_proven else None,
        precision=plan.prior.rounding.precision,
    )


def _backend(problem: Problem, plan: Plan, hardware: Hardware, rng: np.random.Generator) -> Backend:
    """Returns what takes the shots. If there is a device, the run must fit it."""
    if hardware.wants_circuits:
        from qvcompile.decoding.circuit_backend import CircuitBackend

        gates = CircuitBackend(problem, hardware, rng)
        if not hardware.is_ideal or hardware.simulator == "gates":
            return gates
        if gates.is_quick(plan.run) and hardware.simulator == "auto":
            return gates
    if isinstance(plan.run.preparation, Guided):
        return GuidedBackend(problem, rng)
    return ExactBackend(problem, plan.run.preparation, rng)
