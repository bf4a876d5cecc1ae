"""The rule of strategies that repeat one circuit."""

import numpy as np

from qvcompile.options import Stopping
from qvcompile.strategies.parts import budgets
from qvcompile.strategies.parts.budgets import Budget
from qvcompile.strategies.parts.oracles import NoOracle
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.runs import PhaseRun
from qvcompile.strategies.parts.shot_log import ShotLog
from qvcompile.strategies.parts.strategy import Plan, Rule

_FIRST_BATCH = 16


class Repetition(Rule):
    """Takes shots until a better path would have shown itself.

    A path's chance follows from its cost, and a best path is at least as probable as the cheapest
    one measured. So the shots needed to miss a best path with a chance of at most `failure_rate`
    can be worked out without knowing its cost.
    """

    def search(self, plan: Plan, stop: Stopping, log: ShotLog, rng: np.random.Generator) -> bool:
        assert isinstance(plan.run, PhaseRun)
        if stop.shots is not None:
            log.sample(plan.run, stop.shots)
            return False
        # Take the shots in doubling batches, since a cheap path found early lowers the number that
        # is needed.
        while (missing := self.shots_needed(plan, log.least_cost, stop) - log.shots) > 0:
            log.sample(plan.run, min(missing, max(log.shots, _FIRST_BATCH)))
        return isinstance(plan.strategy.oracle, NoOracle)

    def shots_needed(self, plan: Plan, least_cost: float, stop: Stopping) -> int:
        return budgets.shots_to_see(plan.prior.log_probability(least_cost), stop.failure_rate)

    def budget(self, prior: Prior, failure_rate: float) -> Budget | None:
        log_probability = prior.log_probability(prior.typical_cost)
        return Budget(budgets.shots_to_see(log_probability, failure_rate), 0, 0, "modelled")
