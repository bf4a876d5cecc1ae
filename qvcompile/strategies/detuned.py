"""Repeats one phase-oracle run that is meant to work for any likely number of errors.

Its ω is tuned to the middle of the likely costs. A shorter run has a wider resonance, so the run is
cut until the resonance covers them all.
"""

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
# The model of success assumes that most paths cost about the mean, which fails in a short frame. So
# any chance that it predicts is capped at this.
_MOST_TRUSTED = 0.1


class OffResonance(Repetition):
    """Repeats one run until any cheaper path should have come up, even the least amplified."""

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
        # A path of the lowest possible cost ends the decode as soon as it is seen. For any other,
        # the shots must be enough to rule out a cheaper path.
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
    """Models ln of the chance that a run gives a path of this cost.

    That path and all the others together are treated as a two-level system. To be safe, the
    predicted chance is halved.
    """
    omega, angle = float(np.mean(schedule.omega)), float(np.mean(schedule.angle))
    log_uniform = -math.log(prior.num_paths)
    coupling = 2 * abs(math.sin(angle / 2)) * math.exp(log_uniform / 2)
    detuning = math.sin((omega * (prior.mean_cost - cost) + angle) / 2)
    rate = math.hypot(coupling, detuning) or 1.0
    swing = coupling / rate * math.sin(schedule.iterations * rate)
    return math.log(min(max(swing**2, math.exp(log_uniform)), _MOST_TRUSTED) / 2)


DETUNED = Strategy("detuned", Equal, PhaseOracle(), OffResonance())
