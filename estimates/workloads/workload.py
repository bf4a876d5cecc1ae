"""What one row of an estimate is about: a family's trellis, or the user's own at some length."""

import functools
import math
from dataclasses import dataclass, replace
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
from qvcompile.trellis.codes.foreign_codes import as_code
from qvcompile.trellis.problem import Problem

# Past these, the bloqs of a problem at another length are built from sizes, not from the IR.
_MOST_LISTED_STEPS, _MOST_LISTED_BRANCHES = 512, 2**15

# The largest trellis of a family whose costs are looked at, to budget the repeats of a larger one.
_SAMPLE_STEPS, _SAMPLE_STATES, _SAMPLE_FANOUT = 64, 64, 16
# A frame this long shows every kind of step. It is prime, so a recursive code can close its ring.
_PROBED_STEPS = 131


@dataclass(frozen=True)
class Workload:
    """A trellis of given sizes, which may be far too large to build.

    Attributes:
        family: "code" for a word that came through a channel, and "hmm" for any other costs. That
            family's trellis stands in where the user's own is too large.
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
        workload = cls("hmm", steps, problem.num_states, problem.fanout, problem)
        if workload.word and workload.fixed_branches:
            workload.word.code.check_frame(steps - workload.tail_steps)
        if steps <= workload.tail_steps:
            raise QVCompileError(
                f"A frame of {steps} steps has no room for a message beside this code's tail of "
                f"{workload.tail_steps}."
            )
        return replace(workload, family="code") if workload.word else workload

    @property
    def word(self) -> CodeProblem | None:
        """The user's problem, if it has an encoder and a channel from which to draw more frames."""
        return self.own if isinstance(self.own, CodeProblem) else None

    @property
    def shift_register(self) -> ConvolutionalCode | None:
        """The user's code, if the lengths of its registers tell its trellis at any size."""
        code = self.word.code if self.word else None
        return code if isinstance(code, ConvolutionalCode) else None

    @property
    def fixed_branches(self) -> int | None:
        """The branches of the user's trellis, if that is a block code's, which has one length."""
        return self.word.code.fixed_branches if self.word else None

    @property
    def tail_steps(self) -> int:
        """The last steps of a code's frame, which carry no message."""
        return self.word.code.tail_steps if self.word else 0

    @property
    def is_given(self) -> bool:
        """Whether it is the user's problem, just as it came."""
        return self.own is not None and self.steps == self.own.steps

    @property
    def is_soft(self) -> bool:
        return self.own is not None and self.own.hard_bits is None

    @property
    def is_buildable(self) -> bool:
        """Whether a code's `problem` is quick to make."""
        if self.own is not None:
            return self.steps <= limits.MAX_STEPS
        return self.states <= 1 << limits.MAX_MEMORY_BITS and self.fanout <= _SAMPLE_FANOUT

    @functools.cached_property
    def problem(self) -> Problem:
        """The problem itself. Ask only where it is small enough to build."""
        if self.own is None:
            return representative(self.family, self.steps, self.states, self.fanout)
        return self.own if self.is_given else self.own.resized(self.steps)

    @property
    def smaller_block_code(self) -> "Workload":
        """A dense block code that is quick to compile, with soft values like those of the word."""
        code = as_code("bch-31-16")
        llr = np.resize(self.reliabilities, 31)
        return Workload.of(with_word(code, llr, code.steps_for(len(llr)), self.is_soft))

    @property
    def noiseless(self) -> "Workload":
        """The same, with a codeword in place of the user's word."""
        return replace(self, own=_noiseless(self.word)) if self.word else self

    @functools.cached_property
    def shape(self) -> Shape:
        """Sizes from which the cost follows, or for the user's own trellis, a bound on it."""
        own, steps, states, fanout = self.own, self.steps, self.states, self.fanout
        if self.word:
            shape = self._code_shape(self.word)
        elif own is not None:
            shape = self._lattice_shape(own)
        elif self.family == "hmm":
            is_regular = not (states & states - 1 or fanout & fanout - 1)
            shape = Shape(steps, states, fanout, False, is_regular)
        else:
            inputs = register_size(fanout)
            shape = Shape(steps, states, fanout, True, True, steps * inputs, self.sent, True)
        return replace(shape, cost_bits=self.cost_bits(DEFAULT_PRECISION))

    @property
    def sent_places(self) -> NDArray[np.bool_]:
        """Marks the parities that bear on the cost, with a row for each step of a code."""
        if self.word:
            return self.word.code.sent_places(self.steps).reshape(-1, self.word.code.num_outputs)
        if self.own is None:
            return np.ones((self.steps, self.fanout.bit_length()), bool)
        form = self._probe.linear_form if self.own.is_linear else None
        return np.ones((self._scaled(len(form.llr)) if form else 0, 1), bool)

    @functools.cached_property
    def sent(self) -> int:
        """The bits of a code's frame, or the parities in any other cost."""
        return int(self.sent_places.sum())

    @property
    def reliabilities(self) -> Floats:
        """The size of each received LLR of a code: 1 for a hard decision, 0 for an erasure."""
        return np.resize(np.abs(self.word.llr) if self.word else 1.0, self.sent)

    @property
    def controls(self) -> int:
        """The most parities on which one draw of guided loading depends."""
        choices = None if self.own is None else linear_guide(self._probe)
        return max([1, *(len(choice.controls) for choice in choices or ())])

    def cost_bits(self, precision: float) -> int:
        """Returns the size of a signed register for any path's cost, as an oracle rounds it."""
        if self.family == "code" and not self.is_soft:
            return self.sent.bit_length() + 1
        if self.own is None:
            terms, spread = self.steps + 1, HMM_COST_SPREAD
        else:
            terms, spread = self.sent or self.steps + 1, self.own.term_spread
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
        """Returns how many times as many bits a path has here as in the `sample`."""
        if sample.fanout == self.fanout:
            return self.steps / sample.steps
        return self.steps / sample.steps * math.log(self.fanout) / math.log(sample.fanout)

    def sample(self, *, listed: bool, long: bool = False) -> "Workload":
        """Returns the trellis most like this one that is small enough to look at.

        That is the first of these to be so: this one, the user's trellis with fewer steps, and a
        small trellis of the family.

        Args:
            listed: Whether the caller will list its branches. If not, any number of states will do.
            long: Whether a family's code should keep its length as far as it can. Where
                probabilities are loaded, a short code would overstate the errors of a long one.
        """
        if self.own is None:
            return self._family_sample(listed, long)
        if self._is_listable or (not listed and self.is_listed(Variant())):
            return self
        longest = min(_MOST_LISTED_BRANCHES // (self.states * self.fanout), _MOST_LISTED_STEPS)
        whole_repeats = max(longest // self.own.steps, 1)
        shorter = replace(self, steps=min(whole_repeats * self.own.steps, self.steps))
        # Codes of the same sizes cost about the same, so the family's code can stand in for the
        # user's. That does not hold for HMMs.
        if self.word and listed and not shorter._is_listable:
            return self._family_sample(listed, long)
        return self if shorter == self else shorter

    def _family_sample(self, listed: bool, long: bool) -> "Workload":
        longest = _MOST_LISTED_STEPS if long and self.family == "code" else _SAMPLE_STEPS
        steps = min(self.steps, longest)
        states, fanout = min(self.states, _SAMPLE_STATES), min(self.fanout, _SAMPLE_FANOUT)
        if long and not listed:
            # A guided step's chances depend on its own number of inputs, and no state is listed.
            steps, fanout = min(steps, 1 + _MOST_LISTED_BRANCHES // self.fanout), self.fanout
        return Workload(self.family, steps, max(states, 2), fanout)

    @property
    def _is_listable(self) -> bool:
        if not self.is_given:
            return bool(
                self.steps <= _MOST_LISTED_STEPS and self.shape.branches <= _MOST_LISTED_BRANCHES
            )
        if self.steps >= limits.MAX_COMPILED_PATH_QUBITS:
            return False
        if self.fixed_branches:
            return self.fixed_branches <= limits.MAX_COMPILED_BRANCHES
        if self.word or self.shape.message_bits:  # Their lattices may be too large to count.
            return bool(self.shape.branches <= limits.MAX_COMPILED_BRANCHES)
        branches = sum(len(section.source) for section in self.problem.lattice.sections)
        return branches <= limits.MAX_COMPILED_BRANCHES

    @property
    def _probe(self) -> Problem:
        """The user's problem at this length, or cut to one that still shows every kind of step."""
        assert self.own is not None
        longest = max(self.tail_steps + _PROBED_STEPS, self.own.steps)
        return _resized(self.own, min(self.steps, longest))

    def _scaled(self, count: int) -> int:
        """Returns for the whole frame what was counted on the probe."""
        return -(-count * self.steps // self._probe.steps)

    def _code_shape(self, word: CodeProblem) -> Shape:
        code, states = word.code, self.states
        shape = Shape(self.steps, states, self.fanout, True, False, may_have_twins=True)
        is_ring, is_table = code.termination == "tail-biting", self.shift_register is None
        if is_ring or code.initial_state != 0:
            # A first step prepares the start, which a ring must remember.
            nodes = states**2 if is_ring else states
            shape = replace(shape, steps=self.steps + 1, states=nodes, has_one_start=False)
        if is_table and not self._probe.is_linear:
            return shape
        return replace(
            shape,
            message_bits=word.num_free_bits + (self.steps - word.steps) * code.num_inputs,
            code_bits=self.sent,
            is_hard=_has_one_size(word.llr),
            has_guide=not (is_table and is_ring),
        )

    def _lattice_shape(self, own: Problem) -> Shape:
        sections, twins = self.steps + own.num_sections - own.steps, own.may_have_twins
        shape = Shape(sections, self.states, self.fanout, False, False, may_have_twins=twins)
        if not own.is_linear or (form := self._probe.linear_form) is None:
            return shape
        return replace(
            shape,
            message_bits=self._scaled(len(form.frame.message)),
            code_bits=self.sent,
            is_hard=_has_one_size(form.llr),
            has_guide=form.frame.steps is not None,
        )


@functools.lru_cache(128)
def _prior(
    sample: Workload, crossover: float | None, kind: type[Preparation], sharpness: float | None
) -> Prior:
    return Prior.of(sample.problem, crossover, kind, sharpness)


@functools.lru_cache(4)
def _resized(problem: Problem, steps: int) -> Problem:
    return Workload.of(problem, steps).problem


@functools.lru_cache(4)
def _noiseless(problem: CodeProblem) -> CodeProblem:
    try:
        sent = np.array(problem.code.encode([0] * problem.message_length))
    except QVCompileError:  # A table may not close its ring on this message.
        return problem
    llr = np.abs(problem.llr) * (1 - 2 * sent)
    return with_word(problem.code, llr, problem.steps, problem.is_soft)


def _has_one_size(llr: Floats) -> bool:
    return len(np.unique(np.abs(llr[llr != 0]))) <= 1
