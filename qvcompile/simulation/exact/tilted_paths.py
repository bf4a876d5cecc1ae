"""Draws paths with probabilities proportional to exp(−β·cost), from a lattice of any length."""

import math

import numpy as np

from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.lattice import Lattice
from qvcompile.trellis.walk import LatticeWalk

_POOL_SIZE = 2048
# A pool of drawn paths is reused while at least this share of it is below the threshold.
_LEAST_USEFUL_SHARE = 0.2


class TiltedPaths:
    """An exact sampler, by one backward pass.

    Attributes:
        log_total: ln Σ exp(−β·cost) over all paths.
    """

    name = "trellis sampling"

    def __init__(self, lattice: Lattice, sharpness: float) -> None:
        self._walk = LatticeWalk(lattice)
        shares, self.log_total = lattice.tilted_shares(sharpness)
        # In a long frame the logarithms are large and lose digits, so each node's shares are scaled
        # to sum to 1 again.
        self._shares = [
            own / np.bincount(section.source, own)[section.source]
            for section, own in zip(lattice.sections, shares, strict=True)
        ]

    def draw(self, shots: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Returns the branches and costs of independent paths."""
        return self._walk.draw(shots, lambda step, onward: self._shares[step][onward.labels], rng)


class ThresholdSampler:
    """Weighs and draws the paths below a falling threshold, where they are too many to count.

    Counting them is as hard as counting knapsack solutions. So this uses importance sampling: it
    draws a pool of paths at a sharpness (the *tilt*) that brings their costs near the threshold,
    and corrects their weights for it. Whether any path lies below is known exactly, but how many do
    is a Monte Carlo estimate.
    """

    name = "importance sampling (modelled)"

    def __init__(self, lattice: Lattice, sharpness: float, rng: np.random.Generator) -> None:
        self._lattice, self._sharpness, self._rng = lattice, sharpness, rng
        self._least_cost = float(lattice.costs_to_go()[0][0])
        self._refill(sharpness)
        self._first_step = 1 / max(float(self._costs.std()), 1e-9)

    def log_weight_below(self, threshold: float) -> float:
        """Estimates ln Σ exp(−sharpness·cost) over the paths below `threshold`."""
        if threshold <= self._least_cost:
            return -math.inf
        while np.mean(self._costs < threshold) < _LEAST_USEFUL_SHARE:
            # A step of 1/σ lowers the pool's mean by about σ.
            longest = max(self._tilt, self._first_step)
            self._refill(self._tilt + 1 / max(float(self._costs.std()), 1 / longest))
        total = float(np.logaddexp.reduce(self._log_weights(threshold)))
        return self._log_total + total - math.log(_POOL_SIZE)

    def draw_below(self, threshold: float) -> Ints:
        """Returns the branches of one of the paths that `log_weight_below` last weighed."""
        chosen = np.argmax(self._log_weights(threshold) + self._rng.gumbel(size=_POOL_SIZE))
        return np.asarray(self._branches[chosen])

    def _log_weights(self, threshold: float) -> Floats:
        untilted = (self._tilt - self._sharpness) * self._costs
        return np.where(self._costs < threshold, untilted, -np.inf)

    def _refill(self, tilt: float) -> None:
        paths = TiltedPaths(self._lattice, tilt)
        self._tilt, self._log_total = tilt, paths.log_total
        self._branches, self._costs = paths.draw(_POOL_SIZE, self._rng)
