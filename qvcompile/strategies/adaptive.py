"""The paper's adaptive procedure: guess the number of errors, tune ω to it, and try again.

An *error class* is one such guess at the best path's cost.
"""

import math

import numpy as np

from qvcompile import limits
from qvcompile.errors import QVCompileError
from qvcompile.ir.schedule import Schedule, grover_iterations
from qvcompile.options import Stopping
from qvcompile.strategies.parts import budgets
from qvcompile.strategies.parts.budgets import Budget
from qvcompile.strategies.parts.fidelity import Fidelity
from qvcompile.strategies.parts.oracles import (
    PHASE_ORACLE_MOST_PATHS,
    PhaseOracle,
    check_frame_length,
)
from qvcompile.strategies.parts.preparations import Equal
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.runs import PhaseRun
from qvcompile.strategies.parts.shot_log import ShotLog
from qvcompile.strategies.parts.strategy import Plan, Rule, Strategy

# The success that is assumed of one shot in the right error class.
_SUCCESS = 0.25
# A path that comes up this often was amplified. One seen less may be luck, from a wrong class.
_MODE_SHOTS = 3
# A class's shots come in this many batches, so that a hit ends it early.
_BATCHES = 3
_MANY_GUESSES = 32


class ErrorClasses(Rule):
    """Tries the error classes, most probable first, while one could beat or confirm the best."""

    def search(self, plan: Plan, stop: Stopping, log: ShotLog, rng: np.random.Generator) -> bool:
        assert isinstance(plan.run, PhaseRun)
        prior, (angle,) = plan.prior, plan.run.schedule.angle
        trials = _trials(plan, angle, stop.failure_rate, log.backend.fidelity(plan.run))
        for guess in prior.error_classes():
            omega = prior.resonance(guess, angle)
            for iterations, shots in trials:
                if log.least_cost <= prior.cost_floor:
                    return False
                if log.least_cost <= guess and log.seen[log.best] >= _MODE_SHOTS:
                    break
                log.sample(PhaseRun(Schedule(iterations, (omega,), (angle,))), stop.shots or shots)
        return False

    def budget(self, prior: Prior, failure_rate: float) -> Budget | None:
        most = limits.MAX_SCANNED_PATHS if prior.hard_bits is None else PHASE_ORACLE_MOST_PATHS
        if prior.num_paths > most:
            return None
        guesses = prior.error_classes()
        # Each class below the best cost takes all of its batches. The right class takes about one.
        wrong = sum(guess < prior.typical_cost for guess in guesses)
        if prior.hard_bits is None and len(guesses) > _MANY_GUESSES:
            # With real costs, nearly tied paths often share the shots, so that none repeats often
            # enough and the scan runs to its end.
            wrong = math.ceil(min(math.sqrt(wrong * len(guesses)), 2.5 * wrong))
        each = _ideal_trials(grover_iterations(prior.num_paths), failure_rate)
        trials = each[:1] + each * wrong
        shots, calls = sum(n for _, n in trials), sum(length * n for length, n in trials)
        return Budget(shots, trials[0][0], calls, "modelled")

    def check(self, plan: Plan, stop: Stopping) -> None:
        assert isinstance(plan.run, PhaseRun)
        if plan.given.omega is not None or len(plan.run.schedule.angle) > 1:
            raise QVCompileError(
                f"The strategy {plan.strategy.name!r} chooses its own omega, and takes one "
                "reflection_angle. 'detuned' repeats any run that you give it."
            )
        if plan.prior.hard_bits is None:
            reason = "With real costs it must try about √L values of ω"
            check_frame_length(plan, limits.MAX_SCANNED_PATHS, reason)
        check_frame_length(plan)


def _trials(
    plan: Plan, angle: float, failure_rate: float, fidelity: Fidelity
) -> list[tuple[int, int]]:
    """Returns the (iterations, shots) for one class. Runs cut short take more shots."""
    prior, full = plan.prior, plan.prior.full_iterations(angle)
    if (iterations := plan.given.iterations) is None:
        iterations = fidelity.useful_iterations(full)
    (survival,) = fidelity.at([iterations])
    gain = math.sin(math.pi / 2 * min(1, (2 * iterations + 1) / (2 * full + 1))) ** 2
    if (success := survival * gain / 2) >= _SUCCESS:
        return _ideal_trials(iterations, failure_rate)
    log_success = max(math.log(max(success, 1e-300)), prior.log_probability(prior.cost_floor))
    shots = math.ceil(budgets.shots_to_see(log_success, failure_rate) / _BATCHES)
    return [(iterations, shots)] * _BATCHES


def _ideal_trials(full: int, failure_rate: float) -> list[tuple[int, int]]:
    """Returns the paper's full run, then two shorter ones, since it overshoots if paths tie."""
    shots = -(-budgets.shots_to_see(math.log(_SUCCESS), failure_rate) // _BATCHES)
    return [(full, shots), (full * 3 // 5, shots), (full // 3, shots)]


ADAPTIVE = Strategy("adaptive", Equal, PhaseOracle(), ErrorClasses())
