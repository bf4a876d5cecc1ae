"""The branches that Viterbi visits: on the full trellis, and on a linear code's minimal one."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qvcompile.estimates.workloads.families import register_sizes
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Ints

# Past this, a frame's ranks are taken to be as high as its sizes allow.
_MOST_RANKED_BITS = 256


def full_trellis(workload: Workload) -> tuple[int, str]:
    """Counts the branches that lie on a path. The label is "counted", "bounded" or "modelled".

    A tail-biting frame has a copy of the trellis for each start state.
    """
    if (registers := _Registers.of(workload)) is not None:
        return registers.branches, "counted"
    if workload.fixed_branches:
        return workload.fixed_branches, "counted"
    if workload.own is None:
        return int(workload.shape.branches), "counted"
    sample = workload.sample(listed=True)
    if sample.own is None:
        return int(workload.shape.branches), "bounded"
    sizes = [len(section.source) for section in sample.problem.lattice.sections]
    if workload.word and sizes[0] == 1:
        sizes[0] = 0  # A code's one start state is no choice.
    further = (workload.steps - sample.steps) * sizes[len(sizes) // 2]
    return sum(sizes) + further, "modelled" if further else "counted"


@functools.lru_cache(256)
def minimal_trellis(workload: Workload) -> tuple[int, str] | None:
    """Returns the branches of the frame as a block code in minimal-span form, if it is linear.

    At each place there are 2^(rank up to it + rank from it on − rank) of them. Each step is one
    section, or a section for each bit where that takes fewer.
    """
    if not workload.shape.message_bits:
        return None
    sent, registers = workload.sent_places, _Registers.of(workload)
    is_small = workload.shape.message_bits <= _MOST_RANKED_BITS and workload.is_buildable
    if is_small or workload.fixed_branches:
        form = workload.problem.linear_form
        assert form is not None
        parities = [p * bool(s) for p, s in zip(form.frame.outputs, sent.flat, strict=False)]
        before, after, basis = _ranks(parities), _ranks(parities[::-1])[::-1], "counted"
    elif registers is None:
        return None
    else:
        counted = sent.cumsum()
        before = np.minimum(counted, registers.entered.repeat(sent.shape[1]))
        left = counted[-1] - counted + sent.ravel()
        after, basis = np.minimum(left, registers.remaining.repeat(sent.shape[1])), "modelled"
    rank = before[-1]
    before, after = before.reshape(sent.shape), after.reshape(sent.shape)
    whole, by_bit = before[:, -1] + after[:, 0] - rank, before + after - rank
    is_split = (np.exp2(by_bit - whole[:, None]) * sent).sum(axis=1) < 1
    branches = _total(whole[~is_split]) + _total(by_bit[is_split][sent[is_split]])
    if workload.fixed_branches:  # A block code's trellis may have a better order of bits.
        branches = min(branches, workload.fixed_branches)
    return branches, basis


@dataclass(frozen=True)
class _Registers:
    """How many free bits a shift-register encoder deals with at each step.

    Attributes:
        starts: The bits that make up its start state.
        held: The bits that identify a branch of the full trellis.
        entered: The bits that have affected an output so far.
        remaining: The bits that affect this step or a later one.
    """

    starts: int
    held: Ints
    entered: Ints
    remaining: Ints

    @classmethod
    def of(cls, workload: Workload) -> "_Registers | None":
        steps = np.arange(workload.steps)[:, None]
        if workload.own is None and workload.family == "code":
            memories = np.array(register_sizes(workload.states, workload.fanout))
            length, is_ring, is_unknown = workload.steps, False, False
        elif (code := workload.shift_register) is not None:
            memories, length = np.array(code.constraint_length) - 1, len(steps) - code.tail_steps
            is_ring, is_unknown = code.termination == "tail-biting", code.start_bits > 0
        else:
            return None
        # A ring's last bits are its start state, so they are chosen first and kept throughout.
        early = np.minimum(memories, length) * is_ring
        first = -memories * is_unknown
        oldest, past = np.maximum(steps - memories, first), np.minimum(steps + 1, length - early)
        return cls(
            starts=int((early - first).sum()),
            held=(early + np.maximum(past - oldest, 0)).sum(axis=1),
            entered=(early + past - first).sum(axis=1),
            remaining=(early + np.maximum(length - early - oldest, 0)).sum(axis=1),
        )

    @property
    def branches(self) -> int:
        return _total(self.held) + (1 << self.starts if self.starts else 0)


def _ranks(parities: Iterable[int]) -> Ints:
    return np.cumsum(list(map(gf2.Span().add, parities)))


def _total(exponents: Ints) -> int:
    """Returns Σ 2^exponent, exactly."""
    return sum(int(times) << bits for bits, times in enumerate(np.bincount(exponents)))
