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
from qvcompile.estimates.workloads.random_code import RandomCode
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.strategies.parts.budgets import ceil_exp
from qvcompile.strategies.parts.preparations import Guided
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.codes.code_problem import CodeProblem, with_word
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.decoders.tree_search import tree_search
from qvcompile.trellis.decoders.viterbi import viterbi
from qvcompile.trellis.problem import Problem

# The noisiest frames can outweigh all the rest, so they are sampled most finely. The worst one in
# 300 is left out, or a mean would hang on frames that no trial ever meets.
_SHARES = range(1, 96, 2)
_QUANTILES = (1 - 1 / 300) * (1 - ((np.arange(len(_SHARES)) + 0.5) / len(_SHARES)) ** 2)

# Error patterns that are drawn, for frames of up to so many bits.
_DRAWS, _MOST_DRAWN_BITS = 2048, 512
# The branches that trying all frames may take: by tree search, and by Viterbi.
_SEARCH_WORK, _VITERBI_WORK = 2**17, 2**20

# A pilot decode takes its shots in overlapping windows.
_SHOTS, _WINDOW, _STRIDE = 1024, 8, 4
# A longer frame is taken to go on as it began.
_MOST_STEPS = 256


@dataclass(frozen=True)
class Frames:
    """Some frames, each of which stands for a share of all.

    Attributes:
        shares: In proportion.
        excesses: How far each one's best path is above the cost floor.
        branches: Those that a best-first search of each one's tree visits. A model has none.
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
    """Returns the same, but decodes seeded words of the very code where that is quick.

    Only a loaded preparation depends so steeply on the best cost that Viterbi is worth running.
    """
    model = modelled_frames(workload, crossover)
    if model.branches is None or workload.sent > _MOST_DRAWN_BITS or not workload.is_buildable:
        return model
    problem = workload.problem
    assert isinstance(problem, CodeProblem)
    is_quick = isinstance(problem.code, ConvolutionalCode) and sum(model.branches) <= _SEARCH_WORK
    is_small = is_loaded and workload.shape.branches * len(_SHARES) <= _VITERBI_WORK
    if not is_quick and not is_small:
        return model
    # A search may pass its limit, and a table may not be able to close a ring on some message.
    with contextlib.suppress(QVCompileError):
        words = list(_words(problem, *_channel(workload, crossover)))
        if not is_quick:
            return Frames(_SHARES, [viterbi(word).cost for word in words], model.branches, words)
        found = [tree_search(word, _SEARCH_WORK // workload.fanout) for word in words]
        branches = [search.nodes * workload.fanout for search in found]
        return Frames(_SHARES, [search.path.cost for search in found], branches, words * is_small)
    return model


def reliabilities(workload: Workload) -> Floats:
    """Returns the size of each received LLR: 1 for a hard decision, and 0 for an erasure."""
    own = workload.own
    return np.resize(np.abs(own.llr) if isinstance(own, CodeProblem) else 1.0, workload.sent)


def _channel(workload: Workload, crossover: float) -> tuple[Floats, Floats]:
    """Returns the size of each received value, and the chance that its sign is wrong."""
    sizes = reliabilities(workload)
    flips = np.exp(-np.logaddexp(0, sizes)) if workload.is_soft else np.full(len(sizes), crossover)
    return sizes, flips


def _errors(sizes: Floats, flips: Floats) -> Floats:
    """Returns an error pattern at each quantile of cost."""
    drawn = 1.0 * (np.random.default_rng(0).random((_DRAWS, len(sizes))) < flips)
    order = np.argsort(drawn @ sizes, kind="stable")
    return np.asarray(drawn[order[(_QUANTILES * _DRAWS).astype(np.int64)]])


def _words(problem: CodeProblem, sizes: Floats, flips: Floats) -> Iterator[CodeProblem]:
    rng = np.random.default_rng(0)
    for errors in _errors(sizes, flips):
        sent = np.array(problem.code.encode(rng.integers(2, size=problem.message_length)))
        llr = np.where(sent == errors, sizes, -sizes)
        yield with_word(problem.code, llr, problem.steps, problem.is_soft)


def _random_code(workload: Workload, sizes: Floats) -> RandomCode:
    code = workload.own.code if isinstance(workload.own, CodeProblem) else None
    tail, log_states = code.tail_steps if code else 0, math.log(workload.shape.states)
    is_open = code is not None and (code.start_bits or code.termination == "tail-biting")
    log_starts = math.log(workload.states) if is_open else 0.0
    depths = np.minimum(np.arange(1, workload.steps + 1), workload.steps - tail)
    log_paths = np.minimum(
        log_starts + depths * math.log(workload.fanout), math.log(workload.num_paths)
    )
    received = np.sort(sizes[sizes > 0])
    weights = received[:: 1 + len(received) // _MOST_DRAWN_BITS] if received.size else np.ones(1)
    return RandomCode(weights, len(received) / workload.steps, log_paths, log_states)


@functools.lru_cache(64)
def _pilot_excess(problem: Problem) -> float:
    """Judges a model's best path blindly: by how far guided shots come above the cost floor."""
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
