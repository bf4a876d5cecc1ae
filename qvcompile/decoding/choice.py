"""Which strategies suit a problem, the best first."""

import contextlib
import math

from qvcompile.decoding.hardware import Hardware
from qvcompile.errors import LimitError
from qvcompile.options import RunOptions, Stopping
from qvcompile.strategies.adaptive import ADAPTIVE
from qvcompile.strategies.detuned import DETUNED
from qvcompile.strategies.guided import GUIDED
from qvcompile.strategies.guided_search import GUIDED_SEARCH
from qvcompile.strategies.minimum import MINIMUM
from qvcompile.strategies.parts.strategy import Plan
from qvcompile.trellis.problem import Problem

# The strategies that prove a failure bound. The heralded ones are left out, because they never give
# a path a better chance than guided loading does.
_PROVEN = (GUIDED, GUIDED_SEARCH, MINIMUM)


def suitable_plans(
    problem: Problem, given: RunOptions, stop: Stopping, hardware: Hardware
) -> list[Plan]:
    """Returns the plans that take the given options. The first that fits the device should run."""
    if given.omega is not None:
        return [DETUNED.plan(problem, given)]
    if given.iterations is not None or given.reflection_angle is not None:
        return [ADAPTIVE.plan(problem, given)]
    if given.precision is None and (stop.shots or not hardware.is_ideal):
        # An oracle is too deep for today's devices.
        return [GUIDED.plan(problem, given)]
    plans = []
    *others, last = (s for s in _PROVEN if given.given.keys() <= set(s.options))
    for strategy in others:
        with contextlib.suppress(LimitError):
            plans.append(strategy.plan(problem, given))
    return sorted([*plans, last.plan(problem, given)], key=lambda plan: _calls(plan, stop))


def _calls(plan: Plan, stop: Stopping) -> float:
    """Returns a plan's expected work: one call for each shot, and one for each iteration."""
    budget = plan.strategy.rule.budget(plan.prior, stop.failure_rate)
    return math.inf if budget is None else budget.shots + budget.oracle_calls
