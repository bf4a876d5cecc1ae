"""Binary convolutional codes in the notation of MATLAB's poly2trellis."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Ints
from qvcompile.trellis.codes.catastrophic import polynomials_are_catastrophic, warn_catastrophic
from qvcompile.trellis.codes.code import FiniteStateCode
from qvcompile.trellis.codes.notation import read_polynomials
from qvcompile.trellis.lattice import check_branches

Octal = str | int


@dataclass(frozen=True, init=False, repr=False)
class ConvolutionalCode(FiniteStateCode):
    """A convolutional code that takes k bits and sends n in each step.

    Each input has a shift register that holds its recent bits, and each output is a sum of some of
    those, modulo 2. The states are never listed, so they may be very many.

    A frame's *free bits* are the bits shifted into the registers, k per message step in time order.
    Without feedback they are the message. Either way, every code bit and every message bit is a
    parity of a few neighbouring free bits. An unknown start state's bits come first.

    Args:
        constraint_length: K = memory + 1, or one K per input. None takes the shortest that
            holds the generators.
        generators: Octal digits, as strings or integers (171 is "171"): one per output, or one
            such row per input. The leftmost of the K bits multiplies the current input.
        feedback: One octal polynomial per input, for a recursive code.
        termination: "truncated", "terminated" or "tail-biting".
        puncture: A pattern that repeats over the serial output, or a matrix with n rows.
        invert: One flag per output.
        initial_state: The state in which a frame starts, numbered as MATLAB does, or "unknown".
            By default 0.
        notation: How generators and feedback are written. "matlab" is the default, and
            "polynomial" ("1+D+D^2") is recognised. "komm" is octal with the current input
            lowest; "gnuradio" is the same in decimal, negative to invert; "left-aligned" is
            octal padded on the right; "binary" is bits. With "matlab" given, a polynomial's
            highest power is the current input.

    Example:
        >>> qvcompile.ConvolutionalCode(3, ["5", "7"]).encode("1011")
        (1, 1, 0, 1, 0, 0, 1, 0)
    """

    constraint_length: tuple[int, ...]
    generator_taps: tuple[tuple[int, ...], ...]
    feedback_taps: tuple[int, ...]
    termination: str
    puncture: tuple[int, ...]
    invert: tuple[bool, ...]
    initial_state: int | str

    def __init__(
        self,
        constraint_length: int | Sequence[int] | None,
        generators: Sequence[Octal] | Sequence[Sequence[Octal]],
        *,
        feedback: Octal | Sequence[Octal] | None = None,
        termination: str = "truncated",
        puncture: str | ArrayLike | None = None,
        invert: ArrayLike | None = None,
        initial_state: int | str | None = None,
        notation: str | None = None,
    ) -> None:
        read = read_polynomials(constraint_length, generators, feedback, notation)
        if any(read.negated):
            if invert is not None:
                raise QVCompileError("Negative generators already invert, so leave out invert.")
            invert = read.negated
        object.__setattr__(self, "constraint_length", read.lengths)
        object.__setattr__(self, "generator_taps", read.generators)
        object.__setattr__(self, "feedback_taps", read.feedback)
        self._set_framing(termination, puncture, invert, initial_state)
        if self.is_catastrophic:
            warn_catastrophic()

    def __repr__(self) -> str:
        options = {
            "feedback": self.feedback,
            "termination": None if self.termination == "truncated" else self.termination,
            "puncture": None if all(self.puncture) else self.puncture,
            "invert": self.invert if any(self.invert) else None,
            "initial_state": self.initial_state,
        }
        extra = "".join(f", {key}={value!r}" for key, value in options.items() if value)
        return f"ConvolutionalCode({self.constraint_length}, {self.generators}{extra})"

    @property
    def generators(self) -> tuple[tuple[str, ...], ...]:
        """The generators in octal, one row per input."""
        return tuple(tuple(f"{taps:o}" for taps in row) for row in self.generator_taps)

    @property
    def feedback(self) -> tuple[str, ...] | None:
        """The feedback polynomials in octal, or None for a feedforward code."""
        if all(taps.bit_count() == 1 for taps in self.feedback_taps):
            return None
        return tuple(f"{taps:o}" for taps in self.feedback_taps)

    @property
    def is_catastrophic(self) -> bool:
        """Whether finitely many channel errors can cause endless message errors."""
        inputs = zip(self.constraint_length, self.generator_taps, self.feedback_taps, strict=True)
        rows = [[gf2.reverse(taps, size) for taps in (*row, loop)] for size, row, loop in inputs]
        generators, feedback = [row[:-1] for row in rows], [row[-1] for row in rows]
        return polynomials_are_catastrophic(generators, feedback, self.puncture)

    @property
    def num_inputs(self) -> int:
        return len(self.generator_taps)

    @property
    def num_outputs(self) -> int:
        return len(self.generator_taps[0])

    @property
    def num_states(self) -> int:
        return 1 << (sum(self.constraint_length) - self.num_inputs)

    @property
    def tail_steps(self) -> int:
        return max(self.constraint_length) - 1 if self.termination == "terminated" else 0

    def advance(self, states: Ints, inputs: Ints) -> tuple[Ints, Ints]:
        shifted_in = inputs ^ self.tail_inputs(states, 0)
        following, outputs = np.zeros_like(shifted_in), np.zeros_like(shifted_in)
        for index, (offset, memory) in enumerate(self._registers):
            newest = shifted_in >> (self.num_inputs - 1 - index) & 1
            window = newest << memory | states >> offset & ((1 << memory) - 1)
            following |= window >> 1 << offset
            for place, taps in enumerate(reversed(self.generator_taps[index])):
                outputs ^= _parity(window & taps) << place
        return following, outputs

    def tail_inputs(self, states: Ints, steps_left: int) -> Ints:
        # Cancelling the feedback shifts 0 into every register.
        inputs = np.zeros_like(states)
        for (offset, memory), taps in zip(self._registers, self.feedback_taps, strict=True):
            inputs = inputs << 1 | _parity(states >> offset & taps & ((1 << memory) - 1))
        return inputs

    def start_states(self, message_steps: int) -> Ints:
        if self.termination != "tail-biting":
            if isinstance(self.initial_state, int):
                return np.array([self.initial_state])
            check_branches(self.num_states, in_one_step=True)
            return np.arange(self.num_states)
        states = np.zeros(1, dtype=np.int64)
        for offset, memory in self._registers:
            # A frame shorter than the register fills it with copies of itself.
            for first in range(min(memory, message_steps)):
                if len(states) >= limits.MAX_BRANCHES_PER_STEP:
                    raise LimitError(
                        f"This tail-biting code has over {limits.MAX_BRANCHES_PER_STEP:,} start "
                        "states, too many to list. Compiling and estimating still work."
                    )
                copies = sum(1 << offset + bit for bit in range(first, memory, message_steps))
                states = np.concatenate([states, states | copies])
        return np.sort(states)

    def check_frame(self, message_steps: int) -> None:
        if self.termination != "tail-biting":
            return
        for taps in self.feedback_taps:
            if gf2.polynomial_gcd(1 << message_steps | 1, taps) != 1:
                raise QVCompileError(
                    f"Feedback {taps:o} has no tail-biting encoder for {message_steps} steps: it "
                    f"shares a factor with 1 + D^{message_steps}, so a message does not fix the "
                    "start state. Use another frame length or termination."
                )

    def walk(self, inputs: Ints, start: int) -> tuple[Ints, Ints]:
        steps = len(inputs) + self.tail_steps
        states, shifted_in = np.zeros(steps + 1, np.int64), np.zeros(steps, np.int64)
        for index, (offset, memory) in enumerate(self._registers):
            place = self.num_inputs - 1 - index
            held = start >> offset & (1 << memory) - 1
            free = self._free_bits(index, (inputs >> place & 1).tolist(), held)
            if self.termination == "tail-biting":
                history = free[np.arange(-memory, steps) % steps]
            else:
                history = np.pad(free, (memory, self.tail_steps))
                history[:memory] = held >> np.arange(memory) & 1
            shifted_in |= history[memory:] << place
            for age in range(memory):
                states |= history[age : age + steps + 1] << offset + age
        fed = shifted_in ^ self.tail_inputs(states[:-1], 0)
        return states, self.advance(states[:-1], fed)[1]

    def output_parities(self, message_steps: int) -> Iterator[int]:
        """Yields the free bits that sum to each serial output bit, before puncturing."""
        for step in range(message_steps + self.tail_steps):
            for column in zip(*self.generator_taps, strict=True):
                yield sum(
                    self._tapped(index, taps, step, message_steps)
                    for index, taps in enumerate(column)
                )

    def message_parities(self, message_steps: int) -> Iterator[int]:
        """Yields the free bits that sum to each message bit, and then to each start bit."""
        for step in range(message_steps):
            for index, taps in enumerate(self.feedback_taps):
                yield self._tapped(index, taps, step, message_steps)
        yield from (1 << bit for bit in range(self.start_bits))

    def _tapped(self, index: int, taps: int, step: int, message_steps: int) -> int:
        parity = 0
        for bit in gf2.support(taps):
            time = step - (self.constraint_length[index] - 1 - bit)
            if self.termination == "tail-biting":
                time %= message_steps
            if 0 <= time < message_steps:
                parity ^= 1 << (self.start_bits + time * self.num_inputs + index)
            elif time < 0 and self.start_bits:
                parity ^= 1 << (sum(self._registers[index]) + time)
        return parity

    def _free_bits(self, index: int, message: list[int], start: int) -> Ints:
        memory, taps = self.constraint_length[index] - 1, self.feedback_taps[index]
        if taps.bit_count() == 1:
            return np.array(message, dtype=np.int64)

        def run(state: int, bits: list[int]) -> tuple[int, list[int]]:
            free = []
            for bit in bits:
                free.append(bit ^ gf2.dot(state, taps))
                state = (free[-1] << memory | state) >> 1
            return state, free

        if self.termination == "tail-biting":
            # The end state is affine in the start state; solve for the two being equal.
            zeros = [0] * len(message)
            drift = gf2.Span(run(1 << bit, zeros)[0] ^ 1 << bit for bit in range(memory))
            start = drift.express(run(0, message)[0])
        return np.array(run(start, message)[1], dtype=np.int64)

    @functools.cached_property
    def _registers(self) -> list[tuple[int, int]]:
        """Each register's lowest bit in the state number, and its size."""
        memories = [length - 1 for length in self.constraint_length]
        return list(zip(itertools.accumulate(memories, initial=0), memories, strict=False))


def _parity(values: Ints) -> Ints:
    return (np.bitwise_count(values) & 1).astype(np.int64)
