"""Finds a best path without knowing it, and says what that cost."""

import random
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qvcompile.decoding import choice
from qvcompile.decoding.adaptive import class_trials, try_error_classes
from qvcompile.decoding.hardware import Hardware
from qvcompile.decoding.ledger import Ledger, Progress
from qvcompile.decoding.minimum import find_minimum
from qvcompile.decoding.result import Decoding
from qvcompile.decoding.trials import sample_detuned, sample_loaded
from qvcompile.errors import unknown_name, whole_number
from qvcompile.plans import budgets
from qvcompile.plans.plan import QUANTUM_STRATEGIES, Plan, refuse_options
from qvcompile.plans.runs import ThresholdRun
from qvcompile.trellis.problem import Problem, check_problem
from qvcompile.trellis.viterbi import viterbi

if TYPE_CHECKING:
    import cirq

    from qvcompile.targets.resolve import DeviceLike

STRATEGIES = (*QUANTUM_STRATEGIES, "classical")


def decode(
    problem: Problem,
    strategy: str | None = None,
    *,
    device: "DeviceLike" = None,
    noise: bool = False,
    seed: int | None = None,
    failure_rate: float = budgets.DEFAULT_FAILURE_RATE,
    crossover: float | None = None,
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
    progress: Progress | None = None,
) -> Decoding:
    """Decodes a problem from measured shots.

    Args:
        problem: What to decode.
        strategy: "adaptive", "detuned", "sampling", "preloaded", "minimum" or "classical". By
            default "minimum", unless the frame is short or the circuits must survive noise.
        device: Where the circuits must fit, as in `compile`.
        noise: Whether to simulate the device's noise, gate by gate.
        seed: Makes the decode repeatable.
        failure_rate: The accepted chance of missing a best path. It sets the number of shots.
        crossover: The bit error rate behind hard decisions. It orders the error classes of
            "adaptive", and is 0.05 by default for "detuned", "sampling" and "preloaded".
        precision: The most by which a threshold oracle may misjudge a difference of real costs.
            By default 0.001.
        omega: A fixed ω, or one per iteration, for "detuned". It also gives "preloaded" the
            phase oracle in place of the threshold oracle.
        iterations: The length of a run of the phase oracle.
        reflection_angle: The angle of the reflection that follows a phase oracle; π by default.
        shots: A fixed number of shots for each circuit, in place of `failure_rate`.
        simulator: "gates" runs compiled circuits, and "exact" draws from the same distribution
            without them. "auto" runs circuits if there is a device and they are small.
        sampler: Any `cirq.Sampler`, to take the shots in place of a simulator.
        gateset: As in `compile`.
        encoding: As in `compile`.
        lowering: As in `compile`.
        effort: As in `compile`.
        progress: Called with the shots and oracle calls so far.

    Raises:
        QVCompileError: If an argument is invalid, the problem does not fit the device or the
            simulator, or no shot spelt a path.
    """
    check_problem(problem)
    failure_rate = budgets.checked_failure_rate(failure_rate)
    shots = None if shots is None else whole_number("shots", shots, 1)
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed))
    hardware = Hardware(device, noise, simulator, sampler, gateset, encoding, lowering, effort)
    options: dict[str, Any] = {
        "omega": omega,
        "iterations": iterations,
        "reflection_angle": reflection_angle,
        "precision": precision,
    }
    given = {name for name, value in (options | {"shots": shots}).items() if value is not None}
    if strategy is None:
        strategy = choice.suitable_strategy(problem, given, hardware)
    if strategy not in STRATEGIES:
        raise unknown_name("strategy", strategy, STRATEGIES)
    if strategy == "classical":
        refuse_options("'classical'", **options, shots=shots, noise=noise or None, sampler=sampler)
        return Decoding(problem, viterbi(problem), strategy, "classical Viterbi", failure_bound=0.0)

    plan = Plan.of(problem, strategy, crossover=crossover, **options)
    choice.check_options(plan, given)
    choice.check_frame_length(plan)
    machine, fidelity = hardware.machine(plan, rng)
    ledger = Ledger(machine, progress)
    if isinstance(plan.run, ThresholdRun):
        # Python's generator draws integers of any size.
        find_minimum(plan.view, ledger, failure_rate, random.Random(rng.bytes(16)))
    elif strategy == "adaptive":
        (angle,) = plan.run.schedule.angle
        trials = class_trials(plan.view, angle, failure_rate, fidelity, iterations)
        try_error_classes(plan.view, ledger, [(n, shots or usual) for n, usual in trials], angle)
    elif shots is not None:
        ledger.sample(plan.run, shots)
    else:
        repeat = sample_detuned if strategy == "detuned" else sample_loaded
        repeat(plan.view, ledger, plan.run, failure_rate)

    is_search = isinstance(plan.run, ThresholdRun)
    is_bounded = hardware.is_ideal and (is_search or (strategy == "sampling" and shots is None))
    return Decoding(
        problem,
        plan.unrounded(ledger.best, problem),
        strategy,
        machine.name,
        ledger.shots,
        ledger.oracle_calls,
        ledger.discarded,
        mode=None if is_search else ledger.mode,
        failure_bound=failure_rate if is_bounded else None,
        precision=plan.view.rounding.precision,
    )
