"""The base classes of codes, with their termination and puncturing."""

import abc
import contextlib
import numbers
import re
import reprlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, whole_number
from qvcompile.trellis.arrays import Ints, is_missing, unmasked, warn
from qvcompile.trellis.names import one_of
from qvcompile.trellis.problem import check_steps

TERMINATIONS = ("truncated", "terminated", "tail-biting")
ERASED = -1
UNKNOWN = "unknown"

_BITS: dict[Any, int] = {"0": 0, "1": 1, 0: 0, 1: 1}


def parse_bits(name: str, bits: str | ArrayLike, *, erasures: bool = False) -> Ints:
    """Reads a sequence of bits, or a string of bits or of hexadecimal digits after 0x.

    With `erasures`, missing values become ERASED.
    """
    if isinstance(bits, str):
        text = _spelt_out(bits)
        if re.fullmatch("[01?]*" if erasures else "[01]*", text):
            digits = np.frombuffer(text.encode(), np.uint8).astype(np.int64) - ord("0")
            return np.where(digits > 1, ERASED, digits)
        items = list(text)
    else:
        items = np.asarray(unmasked(bits), dtype=object).ravel().tolist()
    with contextlib.suppress(KeyError, TypeError):
        values = [ERASED if erasures and is_missing(item) else _BITS[item] for item in items]
        return np.array(values, dtype=np.int64)
    position, item = next(
        (index, item)
        for index, item in enumerate(items)
        if not (erasures and is_missing(item))
        and not (isinstance(item, str | numbers.Real | np.bool_) and item in _BITS)
    )
    allowed, hint = "0, 1 or ?" if erasures else "0 or 1", ""
    if isinstance(bits, int) and not isinstance(bits, bool):
        hint = " Put a string of bits in quotes, since a number loses its leading zeros."
    elif isinstance(bits, bytes):
        hint = " Say what raw bytes hold with dtype."
    elif isinstance(bits, str) and re.fullmatch(r"[\da-fA-F\s]*[a-fA-F][\da-fA-F\s]*", bits[:80]):
        hint = " Begin hexadecimal with 0x."
    elif erasures and (isinstance(item, numbers.Real) or (isinstance(item, str) and item in "-.")):
        hint = " Give soft or ±1 values as llr."
    raise QVCompileError(
        f"{name} has {reprlib.repr(item)} at position {position}; use {allowed}.{hint}"
    )


def hex_bits(text: str) -> str | None:
    """Returns four bits for each digit after 0x, the first one highest. None for other text."""
    if not re.fullmatch("0[xX][0-9a-fA-F]++", text := text.replace("_", "")):
        return None
    return f"{int(text, 16):0{4 * len(text) - 8}b}"


def gap_size(groups: Iterable[str]) -> int:
    """Returns how many bits a missing group stands for: the groups' common length, or else 1."""
    sizes = set(map(len, groups))
    return sizes.pop() if len(sizes) == 1 else 1


def _spelt_out(text: str) -> str:
    """Joins groups of bits, with one character for each bit."""
    if not re.search("[^01?]", text):
        return text
    groups = re.split(r"\s*,\s*|\s+", text.strip().removesuffix(",").rstrip())
    if groups[0][:2].lower() == "0x":  # The groups that follow need not repeat it.
        digits = ("0x" + group.lower().removeprefix("0x") for group in groups)
        groups = [hex_bits(own) or group for own, group in zip(digits, groups, strict=True)]
        if len(set(map(len, filter(None, groups)))) > 1:
            warn("The hexadecimal groups differ in length. Check that each has its leading zeros.")
    gap = "?" * gap_size(group for group in groups if not is_missing(group))
    spelt = (gap if group != "?" and is_missing(group) else group for group in groups)
    return "".join(spelt).replace("_", "") if any(groups) else ""


def symbol_bits(symbols: ArrayLike, width: int) -> Ints:
    """Splits each symbol into `width` bits along a new last axis, highest first."""
    return np.asarray(symbols, dtype=np.int64)[..., None] >> np.arange(width - 1, -1, -1) & 1


class Code(abc.ABC):
    """An encoder. Each step of its trellis takes k message bits, except in the tail."""

    termination: str
    puncture: tuple[int, ...]
    invert: tuple[bool, ...]
    initial_state: int | str

    @property
    @abc.abstractmethod
    def num_inputs(self) -> int:
        """k, the message bits that one step takes."""

    @property
    @abc.abstractmethod
    def num_outputs(self) -> int:
        """n, the code bits that one step sends before puncturing."""

    @property
    @abc.abstractmethod
    def num_states(self) -> int:
        """|Q|, the number of states."""

    @property
    @abc.abstractmethod
    def tail_steps(self) -> int:
        """The steps that follow the message: none unless the code is terminated."""

    @property
    def fixed_steps(self) -> int | None:
        """N, for a code whose frames all have the same length. Otherwise None."""
        return None

    @property
    def fixed_branches(self) -> int | None:
        """The number of branches in the trellis, if all frames have one length. Otherwise None."""
        return None

    @property
    def start_bits(self) -> int:
        """The bits of the start state that a decoder must find beside the message."""
        return (self.num_states - 1).bit_length() if self.initial_state == UNKNOWN else 0

    def check_frame(self, message_steps: int) -> None:  # noqa: B027
        """Refuses a frame length at which the code has no encoder."""

    def encode(self, message: str | ArrayLike) -> tuple[int, ...]:
        """Encodes a message.

        Args:
            message: Bits, as a sequence or a string, without the tail.

        Returns:
            The bits that are sent: with the tail added, then inverted, then punctured.
        """
        return tuple(self.trace(message)[1].tolist())

    @abc.abstractmethod
    def trace(self, message: str | ArrayLike, start: int | None = None) -> tuple[Ints, Ints]:
        """Returns the states that `message` passes through, and the bits sent.

        It starts in `start`: by default the initial state, or 0 if that is unknown.
        """

    def sent_places(self, steps: int) -> NDArray[np.bool_]:
        """Marks which of a frame's n·N serial output bits survive puncturing."""
        size = steps * self.num_outputs
        return np.tile(np.array(self.puncture, dtype=bool), size // len(self.puncture) + 1)[:size]

    def num_sent(self, steps: int) -> int:
        """Counts the bits that a frame sends, and refuses a length that no frame has.

        Args:
            steps: The frame's length, tail included.

        Returns:
            The number of bits that are left after puncturing.
        """
        check_steps(whole_number("steps", steps, self.tail_steps + 1))
        return int(self.sent_places(steps).sum())

    def steps_for(self, num_sent: int) -> int:
        """Returns the length of the shortest frame that sends `num_sent` bits."""
        n, least = self.num_outputs, self.tail_steps + 1
        periods = num_sent // sum(self.puncture)
        check_steps((periods - 1) * len(self.puncture) // n)
        most = (periods + 1) * len(self.puncture) // n + least + 1
        totals = np.cumsum(self.sent_places(most))[n - 1 :: n]
        steps = max(int(np.searchsorted(totals, num_sent)) + 1, least)
        if totals[steps - 1] != num_sent:
            nearest = totals[max(steps - 2, least - 1) : steps]
            tail = f", with its tail of {self.tail_steps} steps," if self.tail_steps else ""
            raise QVCompileError(
                f"{num_sent} values were received, but no frame of this code{tail} sends that "
                f"many. The nearest frames send {' or '.join(map(str, nearest))} bits."
            )
        return steps


class FiniteStateCode(Code):
    """A machine that takes k bits and emits n bits, in the same way at every step.

    Input and output symbols hold their first bit highest, as in MATLAB's trellis struct.
    """

    @abc.abstractmethod
    def advance(self, states: Ints, inputs: Ints) -> tuple[Ints, Ints]:
        """Returns the next states and the output symbols, before inversion."""

    @abc.abstractmethod
    def tail_inputs(self, states: Ints, steps_left: int) -> Ints:
        """Returns the input that steers each state towards 0 in the tail."""

    @abc.abstractmethod
    def start_states(self, message_steps: int) -> Ints:
        """Returns the states in which a frame may start, in rising order."""

    @abc.abstractmethod
    def walk(self, inputs: Ints, start: int) -> tuple[Ints, Ints]:
        """Returns a whole frame's N + 1 states and N output symbols, before inversion.

        A tail-biting frame finds its own start.
        """

    def trace(self, message: str | ArrayLike, start: int | None = None) -> tuple[Ints, Ints]:
        if start is None:
            start = self.initial_state if isinstance(self.initial_state, int) else 0
        bits, k = parse_bits("The message", message), self.num_inputs
        if len(bits) == 0 or len(bits) % k:
            raise QVCompileError(
                f"The message has {len(bits)} bits, but needs a positive multiple of {k}."
            )
        self.check_frame(len(bits) // k)
        states, outputs = self.walk(bits.reshape(-1, k) @ (1 << np.arange(k - 1, -1, -1)), start)
        serial = (symbol_bits(outputs, self.num_outputs) ^ np.array(self.invert)).ravel()
        return states, serial[self.sent_places(len(outputs))]

    def _set_framing(
        self,
        termination: str,
        puncture: str | ArrayLike | None,
        invert: ArrayLike | None,
        initial_state: int | str | None,
    ) -> None:
        n = self.num_outputs
        if n > limits.MAX_OUTPUTS or self.num_inputs > limits.MAX_INPUTS:
            raise LimitError(
                f"The code has {self.num_inputs} inputs and {n} outputs; the limits are "
                f"{limits.MAX_INPUTS} and {limits.MAX_OUTPUTS}."
            )
        termination = one_of("termination", termination, TERMINATIONS)
        flips = [0] * n if invert is None else parse_bits("invert", invert).tolist()
        if len(flips) != n:
            raise QVCompileError(f"invert has {len(flips)} entries, but the code has {n} outputs.")
        # A subclass may be a frozen dataclass.
        object.__setattr__(self, "termination", termination)
        object.__setattr__(self, "invert", tuple(map(bool, flips)))
        object.__setattr__(self, "puncture", _serial_pattern(puncture, n))
        object.__setattr__(self, "initial_state", self._checked_start(initial_state))

    def _checked_start(self, state: int | str | None) -> int | str:
        if state is None:
            return 0
        if self.termination == "tail-biting":
            raise QVCompileError(
                "A tail-biting frame starts where it ends: leave out initial_state."
            )
        if isinstance(state, str) and state.strip().casefold() == UNKNOWN:
            return UNKNOWN
        is_whole = isinstance(state, numbers.Integral) and not isinstance(state, bool)
        if not is_whole or not 0 <= int(state) < self.num_states:
            raise QVCompileError(
                f'initial_state must be "{UNKNOWN}" or a state from 0 to {self.num_states - 1}, '
                f"not {reprlib.repr(state)}."
            )
        return int(state)


def _is_row(entry: object) -> bool:
    return len(entry) > 1 if isinstance(entry, str) else isinstance(entry, Sequence | np.ndarray)


def _serial_pattern(puncture: Any, num_outputs: int) -> tuple[int, ...]:
    if puncture is None:
        return (1,)
    if isinstance(puncture, str):
        puncture = puncture.strip("[] ").split(";") if ";" in puncture else puncture.strip("[] ")
    is_list = isinstance(puncture, Sequence | np.ndarray) and not isinstance(puncture, str)
    if is_list and any(_is_row(row) for row in puncture):
        rows = [parse_bits("puncture", row) for row in puncture]
        # MATLAB writes a serial pattern as one row or one column.
        is_vector = len(rows) == 1 or all(len(row) == 1 for row in rows)
        if not is_vector and (len(rows) != num_outputs or len({len(row) for row in rows}) != 1):
            raise QVCompileError(
                f"A puncture matrix needs {num_outputs} rows of one length, one per output, "
                f"but its rows have lengths {reprlib.repr([len(row) for row in rows])}."
            )
        pattern = np.array(rows).T.ravel()
    else:
        pattern = parse_bits("puncture", puncture)
    if not pattern.any():
        raise QVCompileError("The puncture pattern sends nothing: it needs at least one 1.")
    return tuple(pattern.tolist())
