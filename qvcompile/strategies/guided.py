"""Samples guided loading, and keeps the cheapest path. By itself that is no speed-up."""

import dataclasses
import math

import numpy as np

from qvcompile import limits
from qvcompile.options import Stopping
from qvcompile.strategies.parts import budgets
from qvcompile.strategies.parts.budgets import Budget
from qvcompile.strategies.parts.oracles import NoOracle
from qvcompile.strategies.parts.preparations import Guided, Preparation
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.repetition import Repetition
from qvcompile.strategies.parts.runs import PhaseRun
from qvcompile.strategies.parts.shot_log import ShotLog
from qvcompile.strategies.parts.strategy import Plan, Strategy

# Each pair is the size of the first batch of shots, and the most that a later batch may be, as a
# multiple of all shots so far. Where each batch means a circuit to compile or a job to wait for,
# the batches are fewer and larger.
_IDEAL_BATCHES, _NOISY_BATCHES, _QUEUED_BATCHES = (16, 1), (100, 2), (500, 7)


class UntilProven(Repetition):
    """Takes shots until any cheaper path would have come up, choosing each batch's sharpness.

    If a cheaper path exists, each shot draws it with at least a known chance p, the *floor*. The
    search stops when the product of 1 − p over all shots falls to the failure rate. Under noise, p
    is multiplied by the modelled share of error-free shots.
    """

    most_noisy_shots = limits.MAX_UNPROVEN_SHOTS

    def search(self, plan: Plan, stop: Stopping, log: ShotLog, rng: np.random.Generator) -> bool:
        assert isinstance(plan.run, PhaseRun)
        if stop.shots is not None:
            return super().search(plan, stop, log, rng)
        prior, backend, taken = plan.prior, log.backend, dict[Preparation, int]()
        first, growth = _IDEAL_BATCHES if backend.is_ideal else _NOISY_BATCHES
        first, growth = _QUEUED_BATCHES if backend.is_queued else (first, growth)
        # The floor holds for guided loading alone. Rounds of the phase oracle may lower a path's
        # chance, so with them nothing is proven.
        is_proven = backend.is_ideal and not plan.run.iterations
        most = 1 << limits.MAX_COUNT_BITS + 1 if is_proven else limits.MAX_UNPROVEN_SHOTS
        log_fidelity = math.log(
            max(backend.fidelity(plan.run).at([plan.run.iterations])[0], 1e-300)
        )
        log_wanted = math.log(-math.log(stop.failure_rate))
        while log.least_cost > prior.cost_floor and log.shots < most:
            floors = (prior.log_floor(log.least_cost, p) + log_fidelity for p in taken)
            log_missed = -sum(map(_hazard, floors, taken.values()))
            if (failure_rate := stop.failure_rate / max(math.exp(log_missed), 1e-300)) >= 1:
                break
            # Beyond 2^64 shots, which only a simulator can take, only the order of magnitude
            # matters, so the batches grow faster.
            batch = max(growth * log.shots << log.shots.bit_length() // 64, first)
            effort = math.log(batch) + log_fidelity - log_wanted
            preparation, log_floor = prior.aim(log.least_cost, effort)
            needed = budgets.shots_to_see(log_floor + log_fidelity, failure_rate)
            shots = min(batch, needed, most - log.shots)
            log.sample(dataclasses.replace(plan.run, preparation=preparation), shots)
            taken[preparation] = taken.get(preparation, 0) + shots
        return not plan.run.iterations

    def budget(self, prior: Prior, failure_rate: float) -> Budget:
        shots = budgets.shots_to_see(prior.aim(prior.typical_cost)[1], failure_rate)
        return Budget(shots + _IDEAL_BATCHES[0], 0, 0, "modelled")

    def noisy_shots(self, prior: Prior, failure_rate: float, log_fidelity: float) -> int:
        if prior.typical_cost <= prior.cost_floor:
            failure_rate = budgets.FIRST_SIGHT
        log_floor = prior.aim(prior.typical_cost)[1] + log_fidelity
        return max(budgets.shots_to_see(log_floor, failure_rate), _NOISY_BATCHES[0])


def _hazard(log_chance: float, shots: int) -> float:
    """Returns −ln of the chance that so many shots all miss."""
    if log_chance < -30:
        return math.exp(min(math.log(shots) + log_chance, 700))
    return -shots * math.log1p(-min(math.exp(log_chance), 1 - 1e-16))


GUIDED = Strategy("guided", Guided, NoOracle(), UntilProven())
