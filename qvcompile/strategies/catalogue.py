"""Every strategy, by name. Compiling, decoding, estimates, sweeps and commands all read this."""

from typing import Any

from qvcompile.errors import unknown_name
from qvcompile.options import RunOptions
from qvcompile.strategies import (
    adaptive,
    detuned,
    guided,
    guided_phase,
    guided_search,
    minimum,
    preloaded,
    sampling,
)
from qvcompile.strategies.parts.strategy import Plan, Strategy
from qvcompile.trellis.problem import Problem

STRATEGIES = {
    strategy.name: strategy
    for strategy in (
        adaptive.ADAPTIVE,
        detuned.DETUNED,
        sampling.SAMPLING,
        preloaded.PRELOADED,
        minimum.MINIMUM,
        guided.GUIDED,
        guided_search.GUIDED_SEARCH,
        guided_phase.GUIDED_PHASE,
    )
}
# The yardstick. It has no circuit, so only `decode` and `sweep` take it.
CLASSICAL = "classical"


def strategy_named(name: str, *others: str) -> Strategy:
    """Looks up a strategy. The error for an unknown name also lists the names in `others`."""
    if not isinstance(name, str) or name not in STRATEGIES:
        raise unknown_name("strategy", name, [*STRATEGIES, *others])
    return STRATEGIES[name]


def plan_for(problem: Problem, strategy: str, **options: Any) -> Plan:
    """Returns a named strategy's plan for a problem, given keywords of `compile_strategy`."""
    return strategy_named(strategy).plan(problem, RunOptions(**options))
