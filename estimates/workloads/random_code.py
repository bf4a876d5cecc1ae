"""What a frame would meet if its code were random, for frames too large to try."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from qvcompile.trellis.arrays import Floats

# The tilts that are tried, over the mean weight of a bit, and the depths that are looked at.
_TILTS = np.geomspace(0.01, 12, 64)
_MOST_DEPTHS = 128


@dataclass(frozen=True)
class RandomCode:
    """A wrong path disagrees with each received bit by the toss of a coin.

    Attributes:
        weights: The sizes that the received values have.
        bits_per_step: How many of them a step brings.
        log_paths: At each depth from 1 on, ln of the partial paths.
        log_states: ln of the most that a search keeps apart at one depth.
    """

    weights: Floats
    bits_per_step: float
    log_paths: Floats
    log_states: float

    @property
    def least_wrong_cost(self) -> float:
        """A cost that some path is below: the Gilbert–Varshamov distance, and a margin."""
        tilts, log_moment, _ = self._tilted
        costs = -(self.log_paths[-1] + len(self.log_paths) * log_moment) / tilts
        distance = max(float(costs.max()), 0.0)
        return distance + math.sqrt(distance * self.weights.mean())

    def log_nodes(self, cost: float) -> float:
        """Returns ln of the partial paths that cost no more, by the saddle-point method."""
        tilts, log_moment, variance = self._tilted
        steps = len(self.log_paths)
        depths = np.unique(np.geomspace(1, steps, _MOST_DEPTHS).round().astype(np.int64))
        chernoff = depths[:, None] * log_moment + tilts * cost
        best = chernoff.argmin(axis=1)
        # Chernoff's bound counts a whole bell of costs where only its edge is below `cost`.
        unit = float(self.weights.mean())
        excess = np.sqrt(math.tau * depths * variance[best]) * -np.expm1(-tilts[best] * unit) / unit
        log_chance = np.minimum(chernoff.min(axis=1), 0) - np.log(np.maximum(excess, 1))
        log_nodes = np.clip(self.log_paths[depths - 1] + log_chance, 0, self.log_states)
        return float(np.logaddexp.reduce(log_nodes + np.log(np.diff(depths, prepend=0))))

    @functools.cached_property
    def _tilted(self) -> tuple[Floats, Floats, Floats]:
        """Each tilt s, with ln E[exp(−s·cost)] of a step and the cost's variance under it."""
        tilts = _TILTS / self.weights.mean()
        odds = np.exp(-tilts[:, None] * self.weights)
        variance = (self.weights**2 * odds / (1 + odds) ** 2).mean(axis=1)
        log_moment = np.log((1 + odds) / 2).mean(axis=1)
        return tilts, self.bits_per_step * log_moment, self.bits_per_step * variance
