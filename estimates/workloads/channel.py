"""The frames that a channel delivers, over which both decoders' work is averaged.

A code's own word is never decoded. It gives only the sizes of its soft values and its erasures.
"""

import contextlib
import functools
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.strategies.parts.budgets import ceil_exp
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.codes.channel import flip_rates, random_transmission
from qvcompile.trellis.codes.code_problem import CodeProblem, with_word
from qvcompile.trellis.decoders.tree_search import tree_search
from qvcompile.trellis.decoders.viterbi import viterbi
from qvcompile.trellis.problem import Problem
from qvcompile.trellis.walk import Branches, LatticeWalk

# Frames are sampled at these quantiles of noise, each with its weight in _SHARES. The noisiest can
# outweigh all the rest, so they are sampled most finely. The worst one in 300 is left out, or the
# mean would be ruled by frames too rare for any experiment to meet.
_SHARES = range(1, 96, 2)
_QUANTILES = (1 - 1 / 300) * (1 - ((np.arange(len(_SHARES)) + 0.5) / len(_SHARES)) ** 2)

# Error patterns that are drawn, for frames of up to so many bits.
_DRAWS, _MOST_DRAWN_BITS = 2048, 512
# The branches that trying all frames may take: by tree search, and by Viterbi.
_SEARCH_WORK, _VITERBI_WORK = 2**17, 2**20

# For a random code: the tilts to try, over the mean weight of a bit, and the depths to sum.
_TILTS = np.geomspace(0.01, 12, 64)
_MOST_DEPTHS = 128

# A pilot decode takes its shots in overlapping windows.
_SHOTS, _WINDOW, _STRIDE = 1024, 8, 4
# A longer frame is taken to go on as it began.
_MOST_STEPS = 256


@dataclass(frozen=True)
class Frames:
    """Some frames, each of which stands for a share of all.

    Attributes:
        shares: The relative weight of each frame.
        excesses: How far each one's best path is above the cost floor.
        branches: The branches that a best-first tree search visits in each frame. None for a
            problem that is not a code.
        words: The frames themselves, where they were decoded and their trellis is small.
    """

    shares: Sequence[int]
    excesses: Sequence[float]
    branches: Sequence[int] | None = None
    words: Sequence[CodeProblem] = ()

    def mean(self, counts: Sequence[int]) -> int:
        """Returns the mean of a count for each frame, rounded up."""
        total = sum(share * count for share, count in zip(self.shares, counts, strict=True))
        return -(-total // sum(self.shares))


@dataclass(frozen=True)
class RandomCode:
    """Stands in for a code too large to try: a wrong path matches each bit by the toss of a coin.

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
        # Chernoff's bound overstates the chance. The saddle-point expansion gives the factor to
        # divide by.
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


@functools.lru_cache(256)
def modelled_frames(workload: Workload, crossover: float) -> Frames:
    """Returns the frames of a random code of these sizes, or the one frame of a model."""
    if workload.family == "hmm":
        sample = workload.sample(listed=True)
        return Frames([1], [_pilot_excess(sample.problem) * workload.times_as_long(sample)])
    sizes, flips = _channel(workload, crossover)
    if len(sizes) <= _MOST_DRAWN_BITS:
        costs = _errors(sizes, flips) @ sizes
    else:
        scores = np.array(list(map(statistics.NormalDist().inv_cdf, _QUANTILES)))
        costs = sizes @ flips + scores * math.hypot(*sizes * np.sqrt(flips * (1 - flips)))
    code = _random_code(workload, sizes)
    costs = costs.clip(0, code.least_wrong_cost)
    excesses = (costs if workload.is_soft else costs.round()).tolist()
    nodes = {cost: ceil_exp(code.log_nodes(cost)) for cost in set(excesses)}
    return Frames(_SHARES, excesses, [nodes[cost] * workload.fanout for cost in excesses])


@functools.lru_cache(8)
def tried_frames(workload: Workload, crossover: float, is_loaded: bool) -> Frames:
    """Returns seeded frames of the code itself, decoded, or `modelled_frames` if that is slow.

    A tree search decodes them where it is quick. Otherwise Viterbi does, but only for a loaded
    preparation, whose shots depend steeply on the best cost.
    """
    model = modelled_frames(workload, crossover)
    if model.branches is None or workload.sent > _MOST_DRAWN_BITS or not workload.is_buildable:
        return model
    own = Workload.of(workload.problem)
    is_quick = own.shift_register is not None and sum(model.branches) <= _SEARCH_WORK
    is_small = is_loaded and workload.shape.branches * len(_SHARES) <= _VITERBI_WORK
    if own.word is None or not (is_quick or is_small):
        return model
    # A search may pass its limit, and a table may not be able to close a ring on some message.
    with contextlib.suppress(QVCompileError):
        words = list(_words(own.word, *_channel(workload, crossover)))
        if not is_quick:
            return Frames(_SHARES, [viterbi(word).cost for word in words], model.branches, words)
        found = [tree_search(word, _SEARCH_WORK // workload.fanout) for word in words]
        branches = [search.nodes * workload.fanout for search in found]
        return Frames(_SHARES, [search.path.cost for search in found], branches, words * is_small)
    return model


def _channel(workload: Workload, crossover: float) -> tuple[Floats, Floats]:
    """Returns the size of each received value, and the chance that its sign is wrong."""
    sizes = workload.reliabilities
    return sizes, flip_rates(sizes, None if workload.is_soft else crossover)


def _errors(sizes: Floats, flips: Floats) -> Floats:
    """Draws many error patterns, sorts them by cost, and returns the one at each quantile."""
    drawn = 1.0 * (np.random.default_rng(0).random((_DRAWS, len(sizes))) < flips)
    order = np.argsort(drawn @ sizes, kind="stable")
    return np.asarray(drawn[order[(_QUANTILES * _DRAWS).astype(np.int64)]])


def _words(problem: CodeProblem, sizes: Floats, flips: Floats) -> Iterator[CodeProblem]:
    rng = np.random.default_rng(0)
    for errors in _errors(sizes, flips):
        _, sent = random_transmission(problem.code, problem.steps, rng)
        llr = np.where(sent == errors, sizes, -sizes)
        yield with_word(problem.code, llr, problem.steps, problem.is_soft)


def _random_code(workload: Workload, sizes: Floats) -> RandomCode:
    code = workload.word.code if workload.word else None
    is_open = code is not None and (code.start_bits or code.termination == "tail-biting")
    log_starts = math.log(workload.states) if is_open else 0.0
    depths = np.minimum(np.arange(1, workload.steps + 1), workload.steps - workload.tail_steps)
    log_paths = np.minimum(
        log_starts + depths * math.log(workload.fanout), math.log(workload.num_paths)
    )
    received = np.sort(sizes[sizes > 0])
    weights = received[:: 1 + len(received) // _MOST_DRAWN_BITS] if received.size else np.ones(1)
    bits_per_step = len(received) / workload.steps
    return RandomCode(weights, bits_per_step, log_paths, math.log(workload.shape.states))


@functools.lru_cache(64)
def _pilot_excess(problem: Problem) -> float:
    """Estimates how far the best path is above `cost_floor`, from guided shots in windows."""
    sections, rng = problem.lattice.sections[:_MOST_STEPS], np.random.default_rng(0)
    walk, node, total = LatticeWalk(problem.lattice), 0, 0.0

    def shares(_step: int, branches: Branches) -> Floats:
        return np.exp(branches.log_shares(1.0))

    for first in range(0, len(sections), _STRIDE):
        window = range(first, min(first + _WINDOW, len(sections)))
        paths, costs = walk.draw(_SHOTS, shares, rng, window, node)
        for step, taken in zip(window[:_STRIDE], paths[costs.argmin()], strict=False):
            section = sections[step]
            node, total = section.target[taken], total + section.cost[taken] - section.cost.min()
    return total * len(problem.lattice.sections) / len(sections)
