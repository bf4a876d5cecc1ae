"""A code together with a received word."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvcompile import limits
from qvcompile.errors import QVCompileError, whole_number
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.blocks.block_code import BlockCode
from qvcompile.trellis.blocks.block_trellis import BlockWalk
from qvcompile.trellis.codes import words
from qvcompile.trellis.codes.channel import flip_rates, random_transmission
from qvcompile.trellis.codes.code import Code, FiniteStateCode, parse_bits, symbol_bits
from qvcompile.trellis.codes.code_lattice import EncoderWalk, code_lattice
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.codes.foreign_codes import as_code, code_arguments, reframed
from qvcompile.trellis.codes.linear_frames import encoder_frame, recognised_frame
from qvcompile.trellis.lattice import NO_INPUT, Lattice, check_branches
from qvcompile.trellis.linear_form import LinearForm
from qvcompile.trellis.problem import Path, Problem
from qvcompile.trellis.recent import recent_property
from qvcompile.trellis.walk import Walk

# With more branches than this, the simulator of guided loading runs the encoder on the states that
# shots reach, and does not list the trellis.
_MOST_WALKED_BRANCHES = 2**20


class CodeProblem(Problem):
    """The search for the message whose codeword is nearest to what was received.

    Args:
        code: A code, or anything that `as_code` takes, such as "ccsds" or a komm code.
        received: Hard decisions, as a sequence, or a string of bits or of hexadecimal digits after
            0x. Here and in `llr`, "?", None, NaN or a masked value is an erasure.
        llr: Soft decisions in place of `received`. Positive means bit 0. A complex QPSK symbol is
            two of them: its real part, and then its imaginary part.
        steps: N, tail included. Needed only where puncturing drops a whole last step.
        llr_positive: The bit that a positive LLR means: 0 by default, or 1.
        soft_bits: B, where `llr` is unsigned: 0 is the surest 0, and 2^B − 1 the surest 1.
        dtype: What the word holds, where it is raw bytes: "float32", "complex64", "int8",
            "uint8", or "packed" bits with the first one highest.
        initial_state: Replaces the code's start state: a number, or "unknown" for a word that was
            cut from a stream.
        streams: Whether the word holds all of the first output, then all of the second, and so on,
            as LTE's does. It may then also have a row for each output.

    Attributes:
        llr: One value per bit sent. Hard decisions are ±1, and erasures 0.
        is_soft: Whether the word was given as LLRs.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> problem.steps, problem.num_states, problem.num_paths
        (4, 4, 16)
    """

    kind = "code"

    def __init__(
        self,
        code: Code | Any,
        received: str | ArrayLike | None = None,
        *,
        llr: ArrayLike | None = None,
        steps: int | None = None,
        llr_positive: int | None = None,
        soft_bits: int | None = None,
        dtype: str | None = None,
        initial_state: int | str | None = None,
        streams: bool = False,
    ) -> None:
        code = code if isinstance(code, Code) else as_code(code)
        if initial_state is not None:
            code = reframed(code, initial_state=initial_state)
        self.code: Code = code
        if not isinstance(streams, bool | np.bool_):
            raise QVCompileError(f"streams is true or false, not {streams!r}.")
        if streams and isinstance(code, BlockCode):
            raise QVCompileError("streams does not apply to a block code.")
        if streams:
            received, llr = (words.joined_streams(w, code.num_outputs) for w in (received, llr))
        given = _word_llr(code, received, llr, llr_positive, soft_bits, dtype, steps)
        self._steps = _frame_length(code, len(given), steps)
        self.llr: Floats = words.interleaved(code, given, self._steps) if streams else given
        self.llr.flags.writeable = False
        self.is_soft = llr is not None
        code.check_frame(self.message_steps)

    def __repr__(self) -> str:
        word = f"llr={self.llr.tolist()}" if self.is_soft else repr(self.received)
        return f"CodeProblem({self.code!r}, {word})"

    @property
    def received(self) -> str:
        """The hard decisions, with "?" for an erasure."""
        return "".join(np.where(self.llr == 0, "?", np.where(self.llr < 0, "1", "0")))

    @property
    def steps(self) -> int:
        return self._steps

    @property
    def message_steps(self) -> int:
        """The steps that carry message bits."""
        return self._steps - self.code.tail_steps

    @property
    def message_length(self) -> int:
        return self.message_steps * self.code.num_inputs

    @property
    def num_free_bits(self) -> int:
        """The message's bits, and those of an unknown start state."""
        return self.message_length + self.code.start_bits

    @property
    def num_states(self) -> int:
        return self.code.num_states

    @property
    def fanout(self) -> int:
        return 1 << self.code.num_inputs

    @recent_property
    def step_llr(self) -> Floats:
        """An N × n array of LLRs with inversion undone, and 0 at punctured places."""
        serial = self.unpunctured(self.llr)
        return serial.reshape(self.steps, -1) * np.where(self.code.invert, -1.0, 1.0)

    @recent_property
    def parity_llr(self) -> Floats:
        """For a linear code, the LLR of each serial output's parity of the free bits.

        Inversion and a known start state only flip known code bits, which is undone here.
        """
        return self.unpunctured(self.llr * (1 - 2 * self.code.trace([0] * self.message_length)[1]))

    @recent_property
    def lattice(self) -> Lattice:
        if isinstance(self.code, BlockCode):
            return self.code.trellis.lattice(self.llr)
        if isinstance(self.code, ConvolutionalCode) and self.code.num_inputs == 1:
            # One shift register reaches all its states, so the widest step is known beforehand.
            check_branches(min(2 * self.num_states, 2**self.message_steps), in_one_step=True)
        return code_lattice(self.encoder, self.step_llr)

    @property
    def encoder(self) -> FiniteStateCode:
        """The code as a finite-state machine. A block code is not one, and must not get here."""
        assert isinstance(self.code, FiniteStateCode)
        return self.code

    @property
    def is_listable(self) -> bool:
        if isinstance(self.code, BlockCode):
            return self.code.trellis.num_branches <= limits.MAX_BLOCK_BRANCHES
        if not isinstance(self.code, ConvolutionalCode):
            return True
        widest = min(self.num_states * self.fanout, self.num_paths)
        full_steps = self.message_steps - self.num_states.bit_length()
        return widest <= limits.MAX_BRANCHES_PER_STEP and widest * full_steps <= limits.MAX_BRANCHES

    @property
    def num_paths(self) -> int:
        return 1 << self.num_free_bits if self._has_generators else self.lattice.num_paths

    @functools.cached_property
    def mean_cost(self) -> float:
        if not self._has_generators:
            return self.lattice.mean_cost
        # A code bit is 1 on half of the paths, unless no free bit reaches it.
        varies = [bool(parity) for parity in self._output_parities()]
        llr = self.parity_llr
        return float(np.where(varies, np.abs(llr) / 2, np.maximum(-llr, 0)).sum())

    @property
    def cost_floor(self) -> float:
        return 0.0

    @property
    def cost_ceiling(self) -> float:
        return float(np.abs(self.llr).sum())

    @property
    def cost_terms(self) -> Floats:
        return self.llr

    @property
    def terms_per_path(self) -> int:
        return len(self.llr)

    @property
    def term_spread(self) -> float:
        return float(np.abs(self.llr).max())

    @property
    def hard_bits(self) -> int | None:
        return None if self.is_soft else int(np.count_nonzero(self.llr))

    @recent_property
    def linear_form(self) -> LinearForm | None:
        if isinstance(self.code, ConvolutionalCode):
            return LinearForm(encoder_frame(self.code, self.steps), self.parity_llr)
        if isinstance(self.code, BlockCode):
            return LinearForm(self.code.trellis.frame, self.llr)
        frame = recognised_frame(self.encoder, self.steps, self.lattice)
        return None if frame is None else LinearForm(frame, self.parity_llr)

    @property
    def is_linear(self) -> bool:
        return self._has_generators or super().is_linear

    @property
    def message_sums(self) -> tuple[int, ...] | None:
        return self.code.trellis.frame.message if isinstance(self.code, BlockCode) else None

    def walk(self) -> Walk:
        if not self._is_encoder_walked:
            return super().walk()
        if isinstance(self.code, BlockCode):
            return BlockWalk(self.code.trellis, self.llr)
        return EncoderWalk(self.encoder, self.step_llr)

    def flip_rates(self, crossover: float) -> Floats:
        """Returns the chance that each sign is wrong: `crossover`, or what a soft value says."""
        return flip_rates(self.llr, None if self.is_soft else crossover)

    def likely_cost(self, crossover: float) -> float:
        # The sent path's mean cost, plus two standard deviations.
        sizes, flips = np.abs(self.llr), self.flip_rates(crossover)
        spread = math.hypot(*(sizes * np.sqrt(flips * (1 - flips))))
        return float((sizes * flips).sum() + 2 * spread)

    def usual_cost(self, crossover: float) -> float:
        sizes = np.abs(self.llr)
        # On a channel too noisy for the code, a wrong codeword is nearer than the sent one. By
        # Chernoff's bound, with any tilt, a random code has hardly any within this distance.
        tilts = np.geomspace(0.01, 12, 32) / (sizes.mean() or 1)
        some = np.sort(sizes)[:: 1 + len(sizes) // 512]
        log_moments = len(sizes) * np.log((1 + np.exp(-np.outer(tilts, some))) / 2).mean(axis=1)
        distance = max((-(math.log(self.num_paths) + log_moments) / tilts).max(), 0)
        return float(min(sizes @ self.flip_rates(crossover), distance))

    def clean_costs(self) -> Floats | None:
        if not self._has_generators:
            return None
        # In a linear code every codeword has the same distances to the others, so assume that the
        # zero word was sent.
        parities = np.fromiter(self._output_parities(), np.int64)
        codewords = np.bitwise_count(np.arange(self.num_paths)[:, None] & parities) & 1
        return np.asarray(codewords @ np.abs(self.unpunctured(self.llr)))

    def rounded(self, rounding: Callable[[Floats], Floats]) -> "CodeProblem":
        return with_word(self.code, rounding(self.llr), self.steps, is_soft=True)

    def resized(self, steps: int) -> "CodeProblem":
        llr = np.resize(self.llr, self.code.num_sent(steps))
        return with_word(self.code, llr, steps, self.is_soft)

    def redrawn(self, crossover: float | None, rng: np.random.Generator) -> "CodeProblem":
        # Erasures and the sizes of LLRs describe the channel, so they stay.
        _, received = random_transmission(
            self.code, self.steps, rng, self.flip_rates(crossover or 0.0)
        )
        return with_word(self.code, np.abs(self.llr) * (1 - 2 * received), self.steps, is_soft=True)

    def is_always_alike(self, crossover: float | None) -> bool:
        return not crossover and not self.is_soft and self._has_generators

    def with_received(self, received: Any) -> "CodeProblem":
        return CodeProblem(self.code, received, steps=self.steps)

    def path(self, message: str | ArrayLike, initial_state: int | None = None) -> Path:
        """Works out what one message would have cost.

        Args:
            message: The message bits, without the tail.
            initial_state: The state that the path starts in. Needed only if the code's is unknown.

        Returns:
            The path that the message takes, with its distance from what was received.
        """
        if not self.code.start_bits:
            initial_state = None
        elif (
            initial_state is None or whole_number("initial_state", initial_state) >= self.num_states
        ):
            raise QVCompileError(
                f"The start is unknown, so a path needs an initial_state below {self.num_states}."
            )
        bits = parse_bits("The message", message)
        if len(bits) != self.message_length:
            raise QVCompileError(
                f"The message has {len(bits)} bits, but this frame carries {self.message_length}."
            )
        states, sent = self.code.trace(bits, initial_state)
        cost = float(np.abs(self.llr)[sent != (self.llr < 0)].sum())
        return Path(tuple(bits.tolist()), tuple(states.tolist()), self._typed_cost(cost))

    def path_walked(self, labels: Sequence[int]) -> Path:
        if not self._is_encoder_walked:
            return self.path_along(labels)
        return self.path(self.message_from(labels[1 : self.message_steps + 1]), labels[0])

    def paths_of(self, messages: NDArray[np.uint8]) -> list[Path]:
        size = self.message_length
        if not self._has_generators or len(messages) <= messages.shape[1]:
            return [self.path(row[:size], gf2.pack(row[size:])) for row in messages]
        # A path's states and codeword are each a sum of those that its single bits give.
        zero_states, zero_word = self.code.trace([0] * size)
        states = np.tile(zero_states, (len(messages), 1))
        wrong = np.tile(zero_word != (self.llr < 0), (len(messages), 1))
        for unit, is_set in zip(np.eye(messages.shape[1], dtype=int), messages.T != 0, strict=True):
            own_states, word = self.code.trace(unit[:size], gf2.pack(unit[size:]) or None)
            states[is_set] ^= own_states ^ zero_states
            wrong[is_set] ^= word != zero_word
        costs = map(self._typed_cost, (wrong @ np.abs(self.llr)).tolist())
        columns = zip(messages[:, :size].tolist(), states.tolist(), costs, strict=True)
        return [Path(tuple(message), tuple(visited), cost) for message, visited, cost in columns]

    def repriced(self, path: Path) -> Path:
        return self.path(path.message, path.states[0])

    def agreement(self, path: Path) -> Floats:
        _, sent = self.code.trace(path.message, path.states[0])
        return self.unpunctured(self.llr * (1 - 2 * sent))

    def received_at(self, step: int) -> str:
        if isinstance(self.code, BlockCode):
            llr = self.llr[list(self.code.trellis.steps[step].places)]
        else:
            llr = self.unpunctured(self.llr).reshape(self.steps, -1)[step]
        return "".join("·01"[int(sign)] for sign in np.sign(llr))

    def spell(self, path: Path) -> dict[str, Any]:
        start = {"initial_state": path.states[0]} if self.code.start_bits else {}
        spelt = {"message": self.label(path), **start}
        if len(path.message) < self.message_length:  # Windows were cut short.
            return spelt
        _, sent = self.code.trace(path.message, path.states[0])
        return {**spelt, "codeword": "".join(map(str, sent.tolist()))}

    def label(self, path: Path) -> str:
        return "".join(map(str, path.message))

    def to_dict(self) -> dict[str, Any]:
        word: dict[str, Any]
        word = {"llr": self.llr.tolist()} if self.is_soft else {"received": self.received}
        if self.is_soft and self.llr.min() >= 0:
            word["llr_positive"] = 0  # Or a reader would take them for unsigned levels.
        steps = {} if self.code.fixed_steps else {"steps": self.steps}
        return {**word, **steps, "code": code_arguments(self.code)}

    @property
    def _has_generators(self) -> bool:
        """Whether the code is known to be linear without a look at its trellis."""
        return isinstance(self.code, ConvolutionalCode | BlockCode)

    def _output_parities(self) -> Iterable[int]:
        if isinstance(self.code, BlockCode):
            return self.code.trellis.frame.outputs
        assert isinstance(self.code, ConvolutionalCode)
        return self.code.output_parities(self.message_steps)

    @property
    def _is_encoder_walked(self) -> bool:
        if isinstance(self.code, BlockCode):
            return self.code.trellis.num_branches > _MOST_WALKED_BRANCHES
        return (
            isinstance(self.code, ConvolutionalCode)
            and self.code.termination != "tail-biting"
            and self.steps * self.num_states * self.fanout > _MOST_WALKED_BRANCHES
        )

    def unpunctured(self, values: Floats) -> Floats:
        """Spreads a value for each bit sent over all outputs, with 0 at punctured places."""
        serial = np.zeros(len(is_sent := self.code.sent_places(self.steps)))
        serial[is_sent] = values
        return serial

    def _message_of(self, inputs: Sequence[int]) -> tuple[int, ...]:
        symbols = [symbol for symbol in inputs if symbol != NO_INPUT]
        return tuple(symbol_bits(symbols, self.code.num_inputs).ravel().tolist())

    def _typed_cost(self, cost: float) -> float:
        return cost if self.is_soft else round(cost)


def with_word(code: Code, llr: Floats, steps: int, is_soft: bool) -> CodeProblem:
    """Returns the frame that has these LLRs, or their signs as its hard decisions."""
    if is_soft:
        return CodeProblem(code, llr=llr, llr_positive=0, steps=steps)
    return CodeProblem(code, "".join("?01"[int(sign)] for sign in llr), steps=steps)


def _word_llr(
    code: Code, received: Any, llr: Any, positive: Any, soft_bits: Any, dtype: Any, steps: Any
) -> Floats:
    if (received is None) == (llr is None):
        raise QVCompileError("Give exactly one of received (bits) and llr (soft values).")
    word = received if llr is None else llr
    if dtype is not None:
        word = words.raw_frames(
            word, dtype, None if steps is None else code.num_sent(steps), soft=llr is not None
        )
    if llr is not None:
        return words.soft_llr(code, word, positive, soft_bits)
    if positive is not None or soft_bits is not None:
        raise QVCompileError("llr_positive and soft_bits apply only to llr.")
    return words.hard_llr(code, word)


def _frame_length(code: Code, num_sent: int, steps: int | None) -> int:
    if num_sent == 0:
        raise QVCompileError("The received word is empty.")
    if steps is None:
        steps = code.steps_for(num_sent)
    if (expected := code.num_sent(steps)) != num_sent:
        raise QVCompileError(f"{steps} steps send {expected} bits, but {num_sent} were received.")
    return int(steps)
