"""Follows guided loading step by step, holding only the states that its paths reach."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.codes.code import symbol_bits
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.problem import Path, Problem

_FIRST_POOL, _MOST_LISTED_BRANCHES = 1024, 2**20
_FEWEST_EFFECTIVE = 8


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
        """Whether it weighs the paths below another threshold well enough."""
        logs = self.logs[self.totals < threshold]
        if threshold > self.threshold or self.is_exact or not logs.size:
            return threshold <= self.threshold and self.is_exact
        effective = 2 * np.logaddexp.reduce(logs) - np.logaddexp.reduce(2 * logs)
        return bool(effective >= math.log(_FEWEST_EFFECTIVE))


class GuidedPaths:
    """A large code is walked by its encoder, so that its states are never listed.

    Others go by the lattice, whose costs to go spare the paths that cannot end below a threshold.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng, self._work = problem, rng, 0
        self._pools: dict[float, _Pool] = {}
        code = problem.code if isinstance(problem, CodeProblem) else None
        self._is_implicit = (
            isinstance(code, ConvolutionalCode)
            and code.termination != "tail-biting"
            and problem.steps * problem.num_states * problem.fanout > _MOST_LISTED_BRANCHES
        )
        self._branches = self._by_encoder if self._is_implicit else self._by_lattice
        self._steps = problem.steps + 1 if self._is_implicit else len(problem.lattice.sections)

    @functools.cached_property
    def _to_go(self) -> list[Floats]:
        """After each step, the least that the rest of a path from each node can cost."""
        return self._problem.lattice.costs_to_go()[1:]

    def draw(self, shots: int, sharpness: float) -> tuple[Ints, Floats]:
        """Returns the labels and costs of independent paths. `path` reads a row of labels."""
        nodes, total, taken = np.zeros(shots, np.int64), np.zeros(shots), []
        for step in range(self._steps):
            distinct, place = np.unique(nodes, return_inverse=True)
            parents, labels, targets, costs = self._branches(step, distinct)
            # Node i's branches divide the interval from i to i + 1 by their probabilities.
            ends = np.exp(_log_shares(parents, costs, sharpness)).cumsum()
            chosen = np.searchsorted(ends, place + self._rng.uniform(1e-9, 1 - 1e-9, shots))
            chosen = chosen.clip(
                parents.searchsorted(place), parents.searchsorted(place, "right") - 1
            )
            nodes, total = targets[chosen], total + costs[chosen]
            taken.append(labels[chosen])
        return np.stack(taken, axis=1), total

    def below(self, threshold: float, sharpness: float) -> Below:
        """Weighs the paths below `threshold`. That there is none is only ever said exactly."""
        pool, size = self._pools.get(sharpness), _FIRST_POOL
        if pool is not None and not pool.serves(threshold):
            pool = None
        while pool is None or not (pool.is_exact or (pool.totals < threshold).any()):
            if size > limits.MAX_FOLLOWED_PATHS:
                raise _too_many(threshold)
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

    def path(self, labels: list[int]) -> Path:
        problem = self._problem
        if not self._is_implicit:
            return problem.path_along(labels)
        assert isinstance(problem, CodeProblem)
        message = symbol_bits(labels[1 : problem.message_steps + 1], problem.code.num_inputs)
        return problem.path(message.ravel(), labels[0])

    def _followed(self, threshold: float, sharpness: float, pool: int) -> _Pool:
        """Partial paths with one state and cost merge, and a random one of them stands for all."""
        nodes, totals, logs, is_exact = np.zeros(1, np.int64), np.zeros(1), np.zeros(1), True
        history = []
        for step in range(self._steps):
            parents, labels, nodes, costs = self._branches(step, nodes)
            logs, totals = (
                logs[parents] + _log_shares(parents, costs, sharpness),
                totals[parents] + costs,
            )
            least = totals if self._is_implicit else totals + self._to_go[step][nodes]
            if not (live := np.flatnonzero(least < threshold)).size:
                return _Pool(threshold, totals[live], logs[live], [], is_exact)
            self._work += len(live) * self._is_implicit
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
        """Keeps the probable and the cheap, and others at random. Returns ln of their chances.

        This is priority sampling, so dividing by those chances leaves the total unbiased.
        """
        shares = (values - np.logaddexp.reduce(values) for values in (logs, promise))
        worth = np.logaddexp(*shares)
        priorities = worth + self._rng.exponential(size=len(worth))
        order = np.argpartition(-priorities, pool)
        return order[:pool], np.minimum(worth[order[:pool]] - priorities[order[pool]], 0)

    def _by_lattice(self, step: int, nodes: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        """Returns each branch that leaves the nodes: its parent, label, target and cost."""
        section = self._problem.lattice.sections[step]
        firsts = section.first_branch[nodes]
        fanouts = section.source.searchsorted(nodes, "right") - firsts
        parents = np.arange(len(nodes)).repeat(fanouts)
        taken = (firsts - fanouts.cumsum() + fanouts)[parents] + np.arange(len(parents))
        return parents, taken, section.target[taken], section.cost_table[section.cost_index[taken]]

    def _by_encoder(self, step: int, states: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        problem = self._problem
        assert isinstance(problem, CodeProblem)
        code = problem.code
        if step == 0:
            starts = code.start_states(problem.message_steps)
            return np.zeros_like(starts), starts, starts, np.zeros(len(starts))
        if step > problem.message_steps:
            parents, inputs = np.arange(len(states)), code.tail_inputs(states, 0)
        else:
            parents, inputs = np.divmod(np.arange(len(states) * problem.fanout), problem.fanout)
        targets, outputs = code.advance(states[parents], inputs)
        llr = problem.step_llr[step - 1]
        costs = (symbol_bits(outputs, code.num_outputs) != (llr < 0)) @ np.abs(llr)
        return parents, inputs, targets, costs


def _too_many(threshold: float) -> LimitError:
    return LimitError(
        f"Too many partial paths cost less than {threshold:.4g} to simulate this decode. Use "
        "windows, a shorter frame or a cleaner word."
    )


def _log_shares(parents: Ints, costs: Floats, sharpness: float) -> Floats:
    firsts = np.flatnonzero(np.diff(parents, prepend=-1))
    logs = -sharpness * (costs - np.minimum.reduceat(costs, firsts)[parents])
    return np.asarray(logs - np.logaddexp.reduceat(logs, firsts)[parents])
