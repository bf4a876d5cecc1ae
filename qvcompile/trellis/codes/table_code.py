"""Codes given by their trellis tables, linear or not."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, whole_number
from qvcompile.trellis.arrays import Ints, refuse_where, shape_text, whole_array
from qvcompile.trellis.codes.catastrophic import table_is_catastrophic, warn_catastrophic
from qvcompile.trellis.codes.code import UNKNOWN, FiniteStateCode


class TableCode(FiniteStateCode):
    """A code given as in MATLAB's trellis struct. Branches may be parallel, outputs non-linear.

    Frames start in state 0, unless tail-biting. The tail of a terminated frame has the fewest steps
    that can bring every state back to 0. Each tail step goes to the lowest-numbered state from
    which 0 can still be reached in time.

    Args:
        next_states: One row per state, and one column for each of the 2^k input symbols.
        outputs: The output symbols, in the same shape and in octal digits: 17 is 1111.
        num_outputs: n. By default, the bits of the largest output.
        termination: "truncated", "terminated" or "tail-biting".
        puncture: A pattern that repeats over the serial output, or a matrix with n rows.
        invert: One flag per output.
        initial_state: The state in which a frame starts, numbered as MATLAB does, or "unknown".
            By default 0.

    Attributes:
        next_states: The table of next states.
        output_symbols: The outputs as plain numbers, first bit highest.

    Example:
        >>> code = qvcompile.TableCode(next_states=[[0, 1], [0, 1]], outputs=[[0, 3], [1, 2]])
        >>> code.encode("110")
        (1, 1, 1, 0, 0, 1)
    """

    def __init__(
        self,
        next_states: ArrayLike,
        outputs: ArrayLike,
        *,
        num_outputs: int | None = None,
        termination: str = "truncated",
        puncture: str | ArrayLike | None = None,
        invert: ArrayLike | None = None,
        initial_state: int | str | None = None,
    ) -> None:
        self.next_states: Ints = _checked_next_states(next_states)
        digits = np.atleast_2d(whole_array("outputs", outputs))
        if digits.shape != self.next_states.shape:
            raise QVCompileError(
                f"outputs is {shape_text(digits.shape)}, but next_states is "
                f"{shape_text(self.next_states.shape)}."
            )
        self.output_symbols: Ints = _from_octal(digits)
        if num_outputs is None:
            num_outputs = max(int(self.output_symbols.max()).bit_length(), 1)
        self._num_outputs = whole_number("num_outputs", num_outputs, 1)
        self._set_framing(termination, puncture, invert, initial_state)
        too_wide = self.output_symbols >> num_outputs > 0
        refuse_where("outputs", digits, too_wide, f"that needs more than {num_outputs} bits")
        self.next_states.flags.writeable = self.output_symbols.flags.writeable = False
        self._can_finish = self._ways_home() if self.termination == "terminated" else []
        if table_is_catastrophic(self.next_states, self.output_symbols):
            warn_catastrophic()

    def __repr__(self) -> str:
        sizes = f"{self.num_states} states, k={self.num_inputs}, n={self.num_outputs}"
        return f"<TableCode with {sizes}, {self.termination}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TableCode) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @functools.cached_property
    def _identity(self) -> tuple[Any, ...]:
        tables = (self.next_states.tobytes(), self.output_symbols.tobytes())
        framing = (self.termination, self.puncture, self.invert, self.initial_state)
        return (*tables, self.num_inputs, *framing)

    @property
    def outputs(self) -> Ints:
        """The outputs in octal digits, as they were given."""
        return to_octal(self.output_symbols)

    @property
    def num_inputs(self) -> int:
        return int(self.next_states.shape[1]).bit_length() - 1

    @property
    def num_outputs(self) -> int:
        return self._num_outputs

    @property
    def num_states(self) -> int:
        return len(self.next_states)

    @property
    def tail_steps(self) -> int:
        return len(self._can_finish)

    def advance(self, states: Ints, inputs: Ints) -> tuple[Ints, Ints]:
        return self.next_states[states, inputs], self.output_symbols[states, inputs]

    def tail_inputs(self, states: Ints, steps_left: int) -> Ints:
        following = self.next_states[states]
        on_the_way = self._can_finish[steps_left - 1][following]
        return np.asarray(np.where(on_the_way, following, self.num_states).argmin(axis=-1))

    def start_states(self, message_steps: int) -> Ints:
        if self.termination == "tail-biting" or self.initial_state == UNKNOWN:
            return np.arange(self.num_states)
        return np.array([self.initial_state])

    def walk(self, inputs: Ints, start: int) -> tuple[Ints, Ints]:
        states = [self._closing_state(inputs) if self.termination == "tail-biting" else start]
        fed = inputs.tolist()
        for step in range(len(inputs) + self.tail_steps):
            if step == len(fed):
                steps_left = len(inputs) + self.tail_steps - step
                fed.append(int(self.tail_inputs(np.array(states[-1]), steps_left)))
            states.append(int(self.next_states[states[-1], fed[step]]))
        return np.array(states), self.output_symbols[states[:-1], fed]

    def check_frame(self, message_steps: int) -> None:
        if self.termination == "tail-biting":
            self._closing_state(np.zeros(message_steps, dtype=np.int64))

    def _closing_state(self, inputs: Ints) -> int:
        starts = ends = np.arange(self.num_states)
        for symbol in inputs:
            ends = self.next_states[ends, symbol]
        closing = np.flatnonzero(starts == ends)
        if len(closing) != 1:
            raise QVCompileError(
                f"This trellis has no tail-biting encoder for {len(inputs)} steps: a message "
                f"leads {len(closing)} start states back to themselves, not exactly one. Use "
                "another frame length or termination."
            )
        return int(closing[0])

    def _ways_home(self) -> list[NDArray[np.bool_]]:
        """Marks the states that can reach state 0 in exactly 0, 1, ... steps of the tail."""
        frontier = np.union1d([0], self.start_states(0))
        reachable = np.isin(np.arange(self.num_states), frontier)
        while frontier.size:
            following = np.unique(self.next_states[frontier])
            frontier = following[~reachable[following]]
            reachable[frontier] = True
        layers = [np.arange(self.num_states) == 0]
        while (stuck := np.flatnonzero(reachable & ~layers[-1])).size:
            if len(layers) > limits.MAX_TAIL_STEPS:
                raise QVCompileError(
                    f"This trellis cannot be terminated: no tail of up to {limits.MAX_TAIL_STEPS} "
                    f"steps brings every state to 0. State {stuck[0]} is left out. Use truncated."
                )
            layers.append(layers[-1][self.next_states].any(axis=1))
        return layers[:-1]


def table_arguments(next_states: ArrayLike, symbols: ArrayLike, num_outputs: int) -> dict[str, Any]:
    """Returns TableCode's arguments, for outputs that are plain numbers."""
    return {
        "next_states": np.asarray(next_states).tolist(),
        "outputs": to_octal(symbols).tolist(),
        "num_outputs": num_outputs,
    }


def to_octal(symbols: ArrayLike) -> Ints:
    """Writes numbers in octal digits, as TableCode takes them: 15 becomes 17."""
    values = np.asarray(symbols, dtype=np.int64)
    if values.max(initial=0) >> limits.MAX_TABLE_OUTPUTS:
        raise LimitError(f"A table's outputs may have up to {limits.MAX_TABLE_OUTPUTS} bits.")
    digits = np.zeros_like(values)
    for power in range(limits.MAX_TABLE_OUTPUTS // 3):
        digits += (values >> 3 * power & 7) * 10**power
    return digits


def _from_octal(digits: Ints) -> Ints:
    values = np.zeros_like(digits)
    for power in range(len(str(digits.max()))):
        digit = digits // 10**power % 10
        refuse_where("outputs", digits, digit > 7, "write them in octal, as MATLAB does")
        values |= digit << 3 * power
    return values


def _checked_next_states(next_states: ArrayLike) -> Ints:
    table = np.atleast_2d(whole_array("next_states", next_states))
    fanout = table.shape[-1]
    if table.ndim != 2 or not table.size or fanout < 2 or fanout.bit_count() != 1:
        raise QVCompileError(
            f"next_states is {shape_text(table.shape)}, but needs a row for each state and 2, 4, "
            "8, ... columns, one per input symbol."
        )
    if table.size > limits.MAX_BRANCHES_PER_STEP:
        raise LimitError(
            f"The trellis has {table.size:,} branches; the limit is "
            f"{limits.MAX_BRANCHES_PER_STEP:,}. Give a linear code by its generators."
        )
    refuse_where(
        "next_states", table, table >= len(table), f"states run from 0 to {len(table) - 1}"
    )
    return table
