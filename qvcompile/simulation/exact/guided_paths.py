"""Follows guided loading step by step, holding only the states that its paths reach."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.problem import Path, Problem, cost_tolerance
from qvcompile.trellis.walk import Branches

_FIRST_POOL = 1024
# A pool is the set of partial paths that are followed at once. If two pools of growing size find no
# path, check whether any pool could, before trying larger ones.
_DOUBTFUL_POOL = 16 * _FIRST_POOL
_FEWEST_EFFECTIVE = 8
_MOST_TIES = 8


class HopelessWordError(LimitError):
    """A word so far from every codeword that no guided decode of it can be simulated."""


@dataclass(frozen=True)
class Below:
    """ln of the chance of a path below a threshold, one such path, and whether both are exact."""

    log_chance: float
    path: Path | None
    is_exact: bool


@dataclass(frozen=True)
class _Pool:
    """The whole paths below a threshold: their costs, ln of their chances, and the way back."""

    threshold: float
    totals: Floats
    logs: Floats
    history: list[tuple[Ints, Ints]]
    is_exact: bool

    def serves(self, threshold: float) -> bool:
        """Whether this pool can be reused for a lower threshold, and still be accurate."""
        logs = self.logs[self.totals < threshold]
        if threshold > self.threshold or self.is_exact or not logs.size:
            return threshold <= self.threshold and self.is_exact
        effective = 2 * np.logaddexp.reduce(logs) - np.logaddexp.reduce(2 * logs)
        return bool(effective >= math.log(_FEWEST_EFFECTIVE))


class GuidedPaths:
    """Draws and weighs the paths of guided loading, along the problem's `walk`."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.walk, self._rng, self._work = problem.walk(), rng, 0
        self._pools: dict[float, _Pool] = {}
        self._may_be_hopeless = not self.walk.is_listed
        self.path: Callable[[Sequence[int]], Path] = problem.path_walked

    def draw(self, shots: int, sharpness: float) -> tuple[Ints, Floats]:
        """Returns the labels and costs of independent paths. `path` reads a row of labels."""
        return self.walk.draw(
            shots, lambda step, onward: np.exp(self.log_shares(step, onward, sharpness)), self._rng
        )

    def below(self, threshold: float, sharpness: float) -> Below:
        """Returns the total chance of the paths below `threshold`. A zero is always exact."""
        pool, size = self._pools.get(sharpness), _FIRST_POOL
        if pool is not None and not pool.serves(threshold):
            pool = None
        while pool is None or not (pool.is_exact or (pool.totals < threshold).any()):
            if size > limits.MAX_FOLLOWED_PATHS:
                raise _too_many(threshold)
            if size == _DOUBTFUL_POOL and self._is_hopeless(threshold):
                raise _too_many(threshold, HopelessWordError)
            pool = self._pools[sharpness] = self._followed(threshold, sharpness, size)
            size *= 4
        logs = np.where(pool.totals < threshold, pool.logs, -np.inf)
        if not np.isfinite(logs).any():
            return Below(-math.inf, None, True)
        index, taken = int(np.argmax(logs + self._rng.gumbel(size=len(logs)))), []
        for parents, labels in reversed(pool.history):
            taken.append(int(labels[index]))
            index = parents[index]
        return Below(float(np.logaddexp.reduce(logs)), self.path(taken[::-1]), pool.is_exact)

    def log_shares(self, step: int, branches: Branches, sharpness: float) -> Floats:
        """Returns ln of the probability of each branch, given its source."""
        return branches.log_shares(sharpness)

    def _is_hopeless(self, threshold: float) -> bool:
        """Whether even the largest pool cannot hold all partial paths that beat the best path.

        A decode ends by showing that no path is cheaper than its answer, and to simulate that, all
        such partial paths must be followed. This check keeps only the cheapest partial paths that
        fit in the largest pool. If none of them reaches the end, the best path costs more than any
        pool can cover.
        """
        if not self._may_be_hopeless:
            return False
        self._may_be_hopeless, most = False, limits.MAX_FOLLOWED_PATHS
        nodes, totals, reach = np.zeros(1, np.int64), np.zeros(1), math.inf
        for step in range(self.walk.num_steps):
            parents, _, nodes, costs = self.walk.branches(step, nodes)
            totals = totals[parents] + costs
            is_live = (totals < threshold) & (totals <= reach + cost_tolerance(reach))
            nodes, totals = nodes[is_live], totals[is_live]
            if len(nodes) > most:
                order = np.argsort(nodes)  # Of the paths into one state, the cheapest will do.
                firsts = np.flatnonzero(np.diff(nodes[order], prepend=-1))
                nodes, totals = nodes[order][firsts], np.minimum.reduceat(totals[order], firsts)
            if len(nodes) > _MOST_TIES * most:
                return False
            if len(nodes) > most:
                reach = min(reach, np.partition(totals, most)[most])
                nodes, totals = nodes[totals <= reach], totals[totals <= reach]
            if not len(nodes):
                return reach < threshold
        return False

    def _followed(self, threshold: float, sharpness: float, pool: int) -> _Pool:
        """Follows up to `pool` partial paths. Of those with one state and cost, one stands in."""
        nodes, totals, logs, is_exact = np.zeros(1, np.int64), np.zeros(1), np.zeros(1), True
        history = []
        for step in range(self.walk.num_steps):
            parents, labels, nodes, costs = branches = self.walk.branches(step, nodes)
            logs = logs[parents] + self.log_shares(step, branches, sharpness)
            totals = totals[parents] + costs
            least = totals + self.walk.least_to_go(step, nodes)
            if not (live := np.flatnonzero(least < threshold)).size:
                return _Pool(threshold, totals[live], logs[live], [], is_exact)
            self._work += 0 if self.walk.is_listed else len(live)
            if self._work > limits.MAX_FOLLOWED_BRANCHES:
                raise _too_many(threshold)
            luck = logs[live] + self._rng.gumbel(size=len(live))
            live = live[np.lexsort((-luck, totals[live], nodes[live]))]
            is_new = np.diff(nodes[live], prepend=-1) != 0
            firsts = np.flatnonzero(is_new | (np.diff(totals[live], prepend=np.nan) != 0))
            logs, live = np.logaddexp.reduceat(logs[live], firsts), live[firsts]
            if len(live) > pool:
                kept, log_chances = self._thinned(logs, -sharpness * least[live], pool)
                logs, live, is_exact = logs[kept] - log_chances, live[kept], False
            nodes, totals = nodes[live], totals[live]
            history.append((parents[live], labels[live]))
        return _Pool(threshold, totals, logs, history, is_exact)

    def _thinned(self, logs: Floats, promise: Floats, pool: int) -> tuple[Ints, Floats]:
        """Picks `pool` partial paths at random, favouring the probable and the cheap.

        Returns their indices, and ln of the chance that each had of being picked. This is priority
        sampling: dividing each weight by that chance leaves the total unbiased.
        """
        shares = (values - np.logaddexp.reduce(values) for values in (logs, promise))
        worth = np.logaddexp(*shares)
        priorities = worth + self._rng.exponential(size=len(worth))
        order = np.argpartition(-priorities, pool)
        return order[:pool], np.minimum(worth[order[:pool]] - priorities[order[pool]], 0)


def _too_many(threshold: float, kind: type[LimitError] = LimitError) -> LimitError:
    return kind(
        f"Too many partial paths cost less than {threshold:.4g} to simulate this decode. Use "
        "windows, a shorter frame or a cleaner word."
    )
