"""One ω between the likely error classes, in a run short enough to cover them all."""

import math

import numpy as np

from qvcompile.ir.schedule import Schedule
from qvcompile.options import Stopping
from qvcompile.strategies.parts import budgets
from qvcompile.strategies.parts.budgets import Budget
from qvcompile.strategies.parts.oracles import (
    PHASE_ORACLE_MOST_PATHS,
    PhaseOracle,
    check_frame_length,
)
from qvcompile.strategies.parts.preparations import Equal
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.repetition import Repetition
from qvcompile.strategies.parts.runs import PhaseRun
from qvcompile.strategies.parts.strategy import Plan, Strategy
from qvcompile.trellis.problem import cost_tolerance

_COSTS_MODELLED = 64
# A short frame has no bulk to speak of, so the model of success is never trusted far.
_MOST_TRUSTED = 0.1


class OffResonance(Repetition):
    """Repeats one run as often as the worst-served cost below the best so far needs."""

    def schedule(self, prior: Prior, angle: float, has_omega: bool = False) -> Schedule:
        if has_omega:
            return super().schedule(prior, angle)
        reach = (prior.likely_cost - prior.cost_floor) / 2
        omega = prior.resonance(prior.cost_floor + reach, angle)
        iterations = prior.full_iterations(angle)
        if mismatch := abs(omega) * reach:
            iterations = min(iterations, max(1, round(math.pi / mismatch)))
        return Schedule(iterations, (omega,), (angle,))

    def shots_needed(self, plan: Plan, least_cost: float, stop: Stopping) -> int:
        assert isinstance(plan.run, PhaseRun)
        # Where costs count errors, a better path has at least one fewer.
        better = least_cost if plan.prior.hard_bits is None else least_cost - 1
        if better < plan.prior.cost_floor - cost_tolerance(plan.prior.cost_floor):
            return 0
        return _shots(plan.prior, plan.run.schedule, better, stop.failure_rate)

    def budget(self, prior: Prior, failure_rate: float) -> Budget | None:
        if prior.num_paths > PHASE_ORACLE_MOST_PATHS:
            return None
        schedule = self.schedule(prior, math.pi)
        # A path at the floor ends the decode at first sight. Otherwise a better one is ruled out.
        if (better := prior.typical_cost - (prior.hard_bits is not None)) < prior.cost_floor:
            better, failure_rate = prior.cost_floor, budgets.FIRST_SIGHT
        shots = _shots(prior, schedule, better, failure_rate)
        return Budget(shots, schedule.iterations, shots * schedule.iterations, "modelled")

    def check(self, plan: Plan, stop: Stopping) -> None:
        check_frame_length(plan)


def _shots(prior: Prior, schedule: Schedule, highest_cost: float, failure_rate: float) -> int:
    costs = np.linspace(prior.cost_floor, min(highest_cost, prior.mean_cost), _COSTS_MODELLED)
    worst = min(_log_success(prior, schedule, cost) for cost in costs.tolist())
    return budgets.shots_to_see(worst, failure_rate)


def _log_success(prior: Prior, schedule: Schedule, cost: float) -> float:
    """Takes one path and the bulk as two levels, and keeps half of the chance that predicts."""
    omega, angle = float(np.mean(schedule.omega)), float(np.mean(schedule.angle))
    log_uniform = -math.log(prior.num_paths)
    coupling = 2 * abs(math.sin(angle / 2)) * math.exp(log_uniform / 2)
    detuning = math.sin((omega * (prior.mean_cost - cost) + angle) / 2)
    rate = math.hypot(coupling, detuning) or 1.0
    swing = coupling / rate * math.sin(schedule.iterations * rate)
    return math.log(min(max(swing**2, math.exp(log_uniform)), _MOST_TRUSTED) / 2)


DETUNED = Strategy("detuned", Equal, PhaseOracle(), OffResonance())
