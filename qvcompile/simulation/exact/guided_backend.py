"""Shots of ideal guided runs, drawn without building a circuit."""

import collections
import math
from collections.abc import Sequence

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.simulation.exact.backend import grover_success
from qvcompile.simulation.exact.guided_paths import Below, GuidedPaths
from qvcompile.strategies.parts.budgets import ceil_exp
from qvcompile.strategies.parts.runs import PhaseRun, ThresholdRun
from qvcompile.strategies.parts.shot_log import Backend
from qvcompile.trellis.problem import Path, Problem, cost_tolerance

# How many shots of a batch are drawn one by one, and how many of their cheapest and of their most
# frequent paths are reported.
_DRAWN_SHOTS, _SPELT_PATHS = 2048, 24


class GuidedBackend(Backend):
    """Stands in for a perfect quantum computer that loads one problem, at any sharpness."""

    def __init__(
        self, problem: Problem, rng: np.random.Generator, kind: type[GuidedPaths] = GuidedPaths
    ) -> None:
        if problem.steps > limits.MAX_SAMPLED_STEPS:
            raise LimitError(
                f"This frame has {problem.steps:,} steps; quantum decoders are simulated on up to "
                f"{limits.MAX_SAMPLED_STEPS:,} at a time. Decode it in windows, or classically."
            )
        self._paths, self._rng = kind(problem, rng), rng
        self._least_cost = math.inf
        self._weighed: dict[tuple[float, float], Below] = {}
        self.name = "guided walk"

    def sample(self, run: PhaseRun, shots: int) -> collections.Counter[Path | None]:
        """Counts the cheapest and the most frequent paths that `shots` runs measure."""
        assert not run.iterations
        sharpness, drawn = run.preparation.sharpness, min(shots, _DRAWN_SHOTS)
        labels, costs = self._paths.draw(drawn, sharpness)
        labels, firsts, times = np.unique(labels, axis=0, return_index=True, return_counts=True)
        spelt = max(_SPELT_PATHS, self.paths_wanted)
        ranks = (np.argsort(key, kind="stable")[:spelt] for key in (costs[firsts], -times))
        tally = collections.Counter[Path | None](
            {self._paths.path(labels[row].tolist()): int(times[row]) for row in np.union1d(*ranks)}
        )
        self._least_cost = min(self._least_cost, float(costs.min()))
        # Of the other shots, only those that beat every earlier one need be drawn.
        left = shots - drawn
        while left > 0:
            found = self._below(self._least_cost - cost_tolerance(self._least_cost), sharpness)
            if found.path is None or (left := left - self._wait(found.log_chance)) < 0:
                break
            tally[found.path] += 1
            self._least_cost = found.path.cost
        return tally

    def search(self, runs: Sequence[ThresholdRun]) -> list[Path]:
        """Takes a shot of each run. Returns the paths that are below the threshold."""
        paths = []
        for run in runs:
            found = self._below(run.threshold, run.preparation.sharpness)
            if found.path and self._rng.random() < grover_success(found.log_chance, run.iterations):
                paths.append(found.path)
                self._weighed.clear()
        return paths

    def _below(self, threshold: float, sharpness: float) -> Below:
        if (key := (threshold, sharpness)) not in self._weighed:
            # Whether a path exists does not depend on the sharpness.
            same = (found for (t, _), found in self._weighed.items() if t == threshold)
            empty = next((found for found in same if found.path is None), None)
            self._weighed[key] = empty or self._paths.below(threshold, sharpness)
            if not self._weighed[key].is_exact:
                self.name = "guided walk, thinned at random (modelled)"
        return self._weighed[key]

    def _wait(self, log_chance: float) -> int:
        """Draws the shots up to and including the first with an outcome of this chance."""
        if log_chance > -30:
            return int(self._rng.geometric(min(math.exp(log_chance), 1.0)))
        return ceil_exp(math.log(self._rng.exponential()) - log_chance)
