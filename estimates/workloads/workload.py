"""What one row of an estimate is about: a family's trellis, or the user's own at some length."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from qvcompile import limits
from qvcompile.errors import QVCompileError
from qvcompile.estimates.workloads.families import HMM_COST_SPREAD, check_length, representative
from qvcompile.estimates.workloads.shape import Shape, register_size
from qvcompile.estimates.workloads.variant import Variant
from qvcompile.ir.guide import linear_guide
from qvcompile.strategies.parts.preparations import Preparation
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.rounding import DEFAULT_PRECISION
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.codes.code_problem import CodeProblem, with_word
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.hmms.hmm_problem import HMMProblem
from qvcompile.trellis.problem import Problem

# Past these, the bloqs of a problem at another length are built from sizes, not from the IR.
_MOST_LISTED_STEPS, _MOST_LISTED_BRANCHES = 512, 2**15

# The largest trellis whose costs are looked at, to budget the repeats of a larger one.
_SAMPLE_STEPS, _SAMPLE_STATES, _SAMPLE_FANOUT = 64, 64, 16
# A frame this long shows every kind of step. It is prime, so a recursive code can close its ring.
_PROBED_STEPS = 131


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
        return own.resized(steps)

    @property
    def noiseless(self) -> "Workload":
        """The same, with a codeword in place of the user's word."""
        own = self.own
        return (
            dataclasses.replace(self, own=_noiseless(own)) if isinstance(own, CodeProblem) else self
        )

    @functools.cached_property
    def shape(self) -> Shape:
        """Sizes from which the cost follows, or for the user's own trellis, a bound on it."""
        own, steps, states, fanout = self.own, self.steps, self.states, self.fanout
        if isinstance(own, CodeProblem):
            shape = _code_shape(own, steps)
        elif isinstance(own, HMMProblem):
            shape = Shape(steps + own.hmm.emits_on_transitions, states, fanout, False, False)
        elif self.family == "hmm":
            is_regular = not (states & states - 1 or fanout & fanout - 1)
            shape = Shape(steps, states, fanout, False, is_regular)
        else:
            inputs = register_size(fanout)
            shape = Shape(steps, states, fanout, True, True, steps * inputs, self.sent, True)
        return dataclasses.replace(shape, cost_bits=self.cost_bits(DEFAULT_PRECISION))

    @property
    def is_soft(self) -> bool:
        return isinstance(self.own, CodeProblem) and self.own.is_soft

    @property
    def is_buildable(self) -> bool:
        """Whether a code's `problem` is quick to make."""
        if self.own is not None:
            return self.steps <= limits.MAX_STEPS
        return self.states <= 1 << limits.MAX_MEMORY_BITS and self.fanout <= _SAMPLE_FANOUT

    @property
    def sent_places(self) -> NDArray[np.bool_]:
        """Marks which outputs of a code are sent, with a row for each step."""
        if isinstance(self.own, CodeProblem):
            return self.own.code.sent_places(self.steps).reshape(self.steps, -1)
        return np.ones((self.steps, self.fanout.bit_length()), bool)

    @functools.cached_property
    def sent(self) -> int:
        """The bits of a code's frame."""
        return int(self.sent_places.sum())

    @property
    def controls(self) -> int:
        """For a linear code, the most parities on which guided loading makes one depend."""
        if not isinstance(self.own, CodeProblem):
            return 1
        choices = linear_guide(_probe(self.own, self.steps)) or ()
        return max([1, *(len(choice.controls) for choice in choices)])

    def cost_bits(self, precision: float) -> int:
        """Returns the size of a signed register for any path's cost, as an oracle rounds it."""
        own = self.own
        if self.family == "hmm":
            terms = self.steps + 1
            spread = _cost_spread(own) if isinstance(own, HMMProblem) else HMM_COST_SPREAD
        elif isinstance(own, CodeProblem) and own.is_soft:
            terms, spread = self.sent, float(np.abs(own.llr).max())
        else:
            return self.sent.bit_length() + 1
        units = math.ceil(Fraction(spread) * 2 * terms / Fraction(precision)) + 1
        return (units * terms).bit_length() + 1

    @functools.cached_property
    def num_paths(self) -> int:
        """L. For the user's own model at a great length, it is extrapolated."""
        if self.shape.message_bits:
            return 1 << int(self.shape.message_bits)
        if self.own is None:
            return int(self.states * self.fanout ** (self.steps - 1))
        sample = self.sample(listed=True)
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

    def prior(
        self,
        variant: Variant,
        kind: type[Preparation],
        crossover: float | None,
        sharpness: float | None,
    ) -> Prior:
        """Returns what a blind strategy knows. A large trellis borrows it from a smaller one."""
        is_listed = not self.shape.message_bits or (
            variant.is_loaded and not variant.uses_parities(self.shape)
        )
        sample = self.sample(listed=is_listed, long=variant.is_loaded)
        prior = _prior(sample, crossover, kind, sharpness)
        if sample == self:
            return prior
        start = 0.0 if self.family == "code" else math.log(self.states / sample.states)
        return prior.stretched(self.times_as_long(sample), self.num_paths, start)

    def times_as_long(self, sample: "Workload") -> float:
        """Returns how many frames of the sample carry as much as one of this."""
        if sample.fanout == self.fanout:
            return self.steps / sample.steps
        return self.steps / sample.steps * math.log(self.fanout) / math.log(sample.fanout)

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

    def sample(self, *, listed: bool, long: bool = False) -> "Workload":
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
        longest = _MOST_LISTED_STEPS if self.family == "code" and long else _SAMPLE_STEPS
        sizes = (self.steps, self.states, self.fanout)
        steps, states, fanout = map(min, sizes, (longest, _SAMPLE_STATES, _SAMPLE_FANOUT))
        if long and not listed:
            # A guided step's chances depend on its own number of inputs, and no state is listed.
            steps, fanout = min(steps, 1 + _MOST_LISTED_BRANCHES // self.fanout), self.fanout
        return Workload(self.family, steps, max(states, 2), fanout)


@functools.lru_cache(128)
def _prior(
    sample: Workload, crossover: float | None, kind: type[Preparation], sharpness: float | None
) -> Prior:
    return Prior.of(sample.problem, crossover, kind, sharpness)


@functools.lru_cache(4)
def _noiseless(problem: CodeProblem) -> CodeProblem:
    try:
        sent = np.array(problem.code.encode([0] * problem.message_length))
    except QVCompileError:  # A table may not close its ring on this message.
        return problem
    llr = np.abs(problem.llr) * (1 - 2 * sent)
    return with_word(problem.code, llr, problem.steps, problem.is_soft)


def _code_shape(problem: CodeProblem, steps: int) -> Shape:
    code, states = problem.code, problem.num_states
    shape = Shape(steps, states, problem.fanout, True, False, may_have_twins=True)
    is_ring, is_table = code.termination == "tail-biting", not isinstance(code, ConvolutionalCode)
    if is_ring or code.initial_state != 0:
        # A first step prepares the start, which a ring must remember.
        nodes = states**2 if is_ring else states
        shape = dataclasses.replace(shape, steps=steps + 1, states=nodes, has_one_start=False)
    if is_table and not _probe(problem, steps).is_linear:
        return shape
    return dataclasses.replace(
        shape,
        message_bits=(steps - code.tail_steps) * code.num_inputs + code.start_bits,
        code_bits=int(code.sent_places(steps).sum()),
        is_hard=len(np.unique(np.abs(problem.llr[problem.llr != 0]))) <= 1,
        has_guide=not (is_table and is_ring),
    )


@functools.lru_cache(4)
def _probe(problem: CodeProblem, steps: int) -> CodeProblem:
    """Returns a frame with the structure of one of so many steps, which a short one may lack."""
    longest = max(problem.code.tail_steps + _PROBED_STEPS, problem.steps)
    frame = Workload.of(problem, min(steps, longest)).problem
    assert isinstance(frame, CodeProblem)
    return frame


def _cost_spread(problem: HMMProblem) -> float:
    """The most by which two branches of one step can differ, in a frame of any length."""
    hmm, logs = problem.hmm, problem.log_likelihoods

    def spread(weights: Floats | None) -> float:
        return 0.0 if weights is None else float(np.ptp(np.log(weights[weights > 0])))

    emitted = spread(hmm.emission) if logs is None else np.ma.masked_invalid(logs).ptp(axis=1).max()
    return max(spread(hmm.start), spread(hmm.probability)) + spread(hmm.end) + float(emitted)
