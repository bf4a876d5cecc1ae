"""What a model's best path costs, judged as a blind decoder would: by the cheapest shot."""

import functools

import numpy as np

from qvcompile.strategies.parts.preparations import Guided
from qvcompile.trellis.problem import Problem

_SHOTS, _WINDOW, _STRIDE = 1024, 8, 4
# A longer frame is taken to go on as it began.
_MOST_STEPS = 256


@functools.lru_cache(64)
def pilot_excess(problem: Problem) -> float:
    """Returns how far above the cost floor guided shots come, in overlapping windows."""
    sections, rng = problem.lattice.sections[:_MOST_STEPS], np.random.default_rng(0)
    # Node i's branches divide the interval from i to i + 1 by their probabilities.
    ends = [weights.cumsum() for weights in Guided(1.0).weights(problem)[:_MOST_STEPS]]
    excesses = [section.cost - section.cost.min() for section in sections]
    node, total = 0, 0.0
    for first in range(0, len(sections), _STRIDE):
        nodes, costs = [np.full(_SHOTS, node)], [np.zeros(_SHOTS)]
        for step in range(first, min(first + _WINDOW, len(sections))):
            taken = ends[step].searchsorted(nodes[-1] + rng.uniform(1e-6, 1 - 1e-6, _SHOTS))
            nodes.append(sections[step].target[taken])
            costs.append(costs[-1] + excesses[step][taken])
        best, kept = costs[-1].argmin(), min(_STRIDE, len(costs) - 1)
        node, total = nodes[kept][best], total + costs[kept][best]
    return total * len(problem.lattice.sections) / len(sections)
