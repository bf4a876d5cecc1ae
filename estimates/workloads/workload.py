"""What one row of an estimate is about: a family's trellis, or the user's own at some length."""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np

from qvcompile import limits
from qvcompile.errors import QVCompileError
from qvcompile.estimates.workloads.families import HMM_COST_SPREAD, check_length, representative
from qvcompile.estimates.workloads.shape import Shape, register_size
from qvcompile.estimates.workloads.variant import Variant
from qvcompile.ir.linear_table import linear_frame
from qvcompile.strategies.parts.preparations import Preparation
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.rounding import DEFAULT_PRECISION
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.convolutional import ConvolutionalCode
from qvcompile.trellis.hmm_problem import HMMProblem
from qvcompile.trellis.problem import Problem

# Past these, the bloqs of a problem at another length are built from sizes, not from the IR.
_MOST_LISTED_STEPS, _MOST_LISTED_BRANCHES = 512, 2**15

# The largest trellis whose costs are looked at, to budget the repeats of a larger one.
_SAMPLE_STEPS, _SAMPLE_STATES, _SAMPLE_FANOUT = 64, 64, 16


@dataclass(frozen=True)
class Workload:
    """A trellis of given sizes.

    Attributes:
        family: "code" or "hmm".
        steps: N.
        states: |Q|.
        fanout: F.
        own: The user's problem, whose word or observations repeat to fill N steps. None stands
            for the family's representative.
    """

    family: str
    steps: int
    states: int
    fanout: int
    own: Problem | None = None

    @classmethod
    def of(cls, problem: Problem, steps: int | None = None) -> "Workload":
        """Returns the user's problem, at its own length or another."""
        steps = problem.steps if steps is None else steps
        check_length(steps, problem.fanout)
        if isinstance(problem, CodeProblem) and steps <= problem.code.tail_steps:
            raise QVCompileError(
                f"A frame of {steps} steps has no room for a message beside this code's tail of "
                f"{problem.code.tail_steps}."
            )
        family = "code" if isinstance(problem, CodeProblem) else "hmm"
        return cls(family, steps, problem.num_states, problem.fanout, problem)

    @property
    def is_given(self) -> bool:
        """Whether it is the user's problem, just as it came."""
        return self.own is not None and self.steps == self.own.steps

    @functools.cached_property
    def problem(self) -> Problem:
        """The problem itself. Ask only where it is small enough to build."""
        own, steps = self.own, self.steps
        if own is None:
            return representative(self.family, steps, self.states, self.fanout)
        if steps == own.steps:
            return own
        if isinstance(own, CodeProblem):
            llr = np.resize(own.llr, int(own.code.sent_places(steps).sum()))
            if own.is_soft:
                return CodeProblem(own.code, llr=llr, llr_positive=0, steps=steps)
            return CodeProblem(own.code, "".join("?01"[int(sign)] for sign in llr), steps=steps)
        assert isinstance(own, HMMProblem)
        return own.at_steps(np.arange(steps) % own.steps)

    @functools.cached_property
    def shape(self) -> Shape:
        """Sizes from which the cost follows, or for the user's own trellis, a bound on it."""
        own, steps, states, fanout = self.own, self.steps, self.states, self.fanout
        if isinstance(own, CodeProblem):
            return _code_shape(own, steps)
        if isinstance(own, HMMProblem):
            spread = max(float(np.ptp(section.cost)) for section in own.lattice.sections)
            steps += own.hmm.emits_on_transitions
            return Shape(steps, states, fanout, False, False, cost_bits=_real_bits(spread, steps))
        if self.family == "hmm":
            is_regular = not (states & states - 1 or fanout & fanout - 1)
            cost_bits = _real_bits(HMM_COST_SPREAD, steps)
            return Shape(steps, states, fanout, False, is_regular, cost_bits=cost_bits)
        inputs = register_size(fanout)
        sent = steps * (inputs + 1)
        cost_bits = sent.bit_length() + 1
        return Shape(steps, states, fanout, True, True, steps * inputs, sent, True, cost_bits)

    @functools.cached_property
    def num_paths(self) -> int:
        """L. For the user's own model at a great length, it is extrapolated."""
        if self.shape.message_bits:
            return 1 << int(self.shape.message_bits)
        if self.own is None:
            return int(self.states * self.fanout ** (self.steps - 1))
        sample = self._sample(listed=True)
        if sample == self:
            return self.problem.num_paths
        return 1 << math.ceil(math.log2(sample.problem.num_paths) * self.steps / sample.steps)

    def is_listed(self, variant: Variant) -> bool:
        """Whether its bloqs come from its IR, and not from its sizes."""
        if self.own is None or self.steps > limits.MAX_STEPS:
            return False
        if variant.uses_parities(self.shape):
            return bool(self.shape.message_bits <= limits.MAX_COMPILED_PATH_QUBITS)
        return self._is_listable

    def prior(self, kind: type[Preparation], crossover: float | None = None) -> Prior:
        """Returns what a blind strategy knows. A large trellis borrows it from a smaller one."""
        sample = self._sample(listed=kind.is_loaded or not self.shape.message_bits)
        prior = Prior.of(sample.problem, crossover, kind)
        if sample == self:
            return prior
        ratio = self.steps / sample.steps
        if sample.fanout != self.fanout:
            ratio *= math.log(self.fanout) / math.log(sample.fanout)
        start = 0.0 if self.family == "code" else math.log(self.states / sample.states)
        return prior.stretched(ratio, self.num_paths, start)

    @property
    def _is_listable(self) -> bool:
        if not self.is_given:
            return bool(
                self.steps <= _MOST_LISTED_STEPS and self.shape.branches <= _MOST_LISTED_BRANCHES
            )
        if self.steps >= limits.MAX_COMPILED_PATH_QUBITS:
            return False
        if isinstance(self.own, HMMProblem):
            branches = sum(len(section.source) for section in self.own.lattice.sections)
        else:
            branches = self.shape.branches
        return bool(branches <= limits.MAX_COMPILED_BRANCHES)

    def _sample(self, *, listed: bool) -> "Workload":
        """Itself, or the nearest trellis that can be built, or if asked, listed."""
        if self.own is not None:
            if self._is_listable or (not listed and self.is_listed(Variant())):
                return self
            longest = min(_MOST_LISTED_BRANCHES // (self.states * self.fanout), _MOST_LISTED_STEPS)
            # Whole repeats of the word or the observations.
            steps = min(max(longest // self.own.steps, 1) * self.own.steps, self.steps)
            shorter = dataclasses.replace(self, steps=steps)
            if self.family == "hmm" or not listed or shorter._is_listable:
                return self if steps == self.steps else shorter
        # Where probabilities are loaded, a short code would overstate the errors of a long one.
        longest = _MOST_LISTED_STEPS if self.family == "code" and listed else _SAMPLE_STEPS
        sizes = (self.steps, self.states, self.fanout)
        steps, states, fanout = map(min, sizes, (longest, _SAMPLE_STATES, _SAMPLE_FANOUT))
        return Workload(self.family, steps, max(states, 2), fanout)


def _code_shape(problem: CodeProblem, steps: int) -> Shape:
    code, states = problem.code, problem.num_states
    sent = int(code.sent_places(steps).sum())
    spread = float(np.abs(problem.llr).max())
    cost_bits = _real_bits(spread, sent) if problem.is_soft else sent.bit_length() + 1
    shape = Shape(
        steps, states, problem.fanout, True, False, cost_bits=cost_bits, may_have_twins=True
    )
    if code.termination == "tail-biting":
        # A path chooses its start, and must remember it.
        shape = dataclasses.replace(shape, steps=steps + 1, states=states**2, has_one_start=False)
    if not isinstance(code, ConvolutionalCode) and not _is_linear(problem):
        return shape
    message_bits = (steps - code.tail_steps) * code.num_inputs
    return dataclasses.replace(
        shape, message_bits=message_bits, code_bits=sent, is_hard=not problem.is_soft
    )


@functools.lru_cache(4)
def _is_linear(problem: CodeProblem) -> bool:
    return linear_frame(problem) is not None


def _real_bits(spread: float, terms: int) -> int:
    """The bits of a signed sum of so many terms, each rounded as a threshold oracle rounds it."""
    units = math.ceil(spread * 2 * (terms + 1) / DEFAULT_PRECISION) + 1
    return (units * terms).bit_length() + 1
