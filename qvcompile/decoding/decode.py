"""Finds a best path without knowing it, and says what that cost."""

import random
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qvcompile import limits
from qvcompile.decoding.adaptive import try_error_classes
from qvcompile.decoding.hardware import Hardware
from qvcompile.decoding.ledger import Ledger, Progress
from qvcompile.decoding.minimum import find_minimum
from qvcompile.decoding.result import Decoding
from qvcompile.decoding.trials import sample_detuned, sample_loaded
from qvcompile.errors import (
    LimitError,
    QVCompileError,
    QVCompileWarning,
    unknown_name,
    whole_number,
)
from qvcompile.ir import budgets
from qvcompile.ir.plan import QUANTUM_STRATEGIES, Plan, refuse_options
from qvcompile.ir.rounding import repriced
from qvcompile.ir.runs import ThresholdRun
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.problem import Problem, check_problem
from qvcompile.trellis.viterbi import viterbi

if TYPE_CHECKING:
    import cirq

    from qvcompile.targets.resolve import DeviceLike

STRATEGIES = (*QUANTUM_STRATEGIES, "classical")

# Up to here a run of the phase oracle is short, and its resonance easy to hit.
_SHORT_FRAME_PATHS = 2**10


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
    if strategy is None:
        shapes_a_run = any(given is not None for given in (iterations, reflection_angle, shots))
        strategy = _suitable_strategy(problem, hardware, omega, precision, shapes_a_run)
    if strategy not in STRATEGIES:
        raise unknown_name("strategy", strategy, STRATEGIES)
    if strategy == "classical":
        refuse_options("'classical'", omega=omega, iterations=iterations, shots=shots)
        return Decoding(problem, viterbi(problem), strategy, "classical Viterbi", failure_bound=0.0)
    plan = Plan.of(
        problem,
        strategy,
        crossover=crossover,
        iterations=iterations,
        omega=omega,
        reflection_angle=reflection_angle,
        precision=precision,
    )
    if isinstance(plan.run, ThresholdRun):
        refuse_options(
            f"{strategy!r} chooses its own runs, so it", iterations=iterations, shots=shots
        )
    elif strategy == "adaptive":
        refuse_options("'adaptive' chooses its own ω ('detuned' does not), so it", omega=omega)
    _check_phase_oracle_serves(plan)
    machine = hardware.machine(plan, rng)
    ledger = Ledger(machine, progress)
    is_bounded = _run_strategy(plan, ledger, failure_rate, shots, rng) and hardware.is_ideal
    if not ledger.seen:
        raise QVCompileError(
            f"None of {ledger.shots:,} shots spelt a path: all were heralded or spoilt by noise. "
            "Take more shots, or use a shorter frame."
        )
    best = min(ledger.seen, key=lambda path: (path.cost, -ledger.seen[path]))
    return Decoding(
        problem,
        best if plan.priced is problem else repriced(best, problem),
        strategy,
        machine.name,
        ledger.shots,
        ledger.oracle_calls,
        ledger.discarded,
        mode=None if isinstance(plan.run, ThresholdRun) else ledger.seen.most_common(1)[0][0],
        failure_bound=failure_rate if is_bounded else None,
        precision=plan.view.rounding.precision,
    )


def _suitable_strategy(
    problem: Problem, hardware: Hardware, omega: object, precision: object, shapes_a_run: bool
) -> str:
    if omega is not None:
        return "detuned"
    if precision is not None:
        return "minimum"
    if shapes_a_run:
        return "adaptive"
    if not hardware.is_ideal:
        # A threshold oracle's arithmetic is too deep for today's devices.
        return "adaptive" if isinstance(problem, CodeProblem) else "sampling"
    is_hard = isinstance(problem, CodeProblem) and not problem.is_soft
    return "adaptive" if is_hard and problem.num_paths <= _SHORT_FRAME_PATHS else "minimum"


def _check_phase_oracle_serves(plan: Plan) -> None:
    if plan.strategy not in ("adaptive", "detuned"):
        return
    size = f"about 2^{plan.view.num_paths.bit_length() - 1} paths"
    scans_real_costs = plan.strategy == "adaptive" and plan.view.hard_bits is None
    if scans_real_costs and plan.view.num_paths > limits.MAX_SCANNED_PATHS:
        raise LimitError(
            f"With real costs 'adaptive' must try about √L values of ω, so it takes up to "
            f"{limits.MAX_SCANNED_PATHS:,} paths, not {size}. Use the strategy 'minimum'."
        )
    if plan.view.num_paths > budgets.PHASE_ORACLE_MOST_PATHS:
        warnings.warn(
            f"Among {size} a blind ω seldom finds the best one. Use the strategy 'minimum'.",
            QVCompileWarning,
            stacklevel=3,
        )


def _run_strategy(
    plan: Plan, ledger: Ledger, failure_rate: float, shots: int | None, rng: np.random.Generator
) -> bool:
    """Hands the strategy its blind view. Returns whether `failure_rate` is a proven bound."""
    view, run = plan.view, plan.run
    if isinstance(run, ThresholdRun):
        # Python's generator draws integers of any size.
        find_minimum(view, ledger, failure_rate, random.Random(rng.bytes(16)))
        return True
    if plan.strategy == "adaptive":
        try_error_classes(view, ledger, run.schedule, failure_rate, shots)
    elif shots is not None:
        ledger.sample(run, shots)
    elif plan.strategy == "detuned":
        sample_detuned(view, ledger, run, failure_rate)
    else:
        sample_loaded(view, ledger, run, failure_rate)
        return run.iterations == 0
    return False
