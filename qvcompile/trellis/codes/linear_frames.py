"""A code's frame as parities: read off its generators, or recognised in its table."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from qvcompile import limits
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Ints
from qvcompile.trellis.codes.code import FiniteStateCode, symbol_bits
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.lattice import NO_INPUT, Lattice
from qvcompile.trellis.linear_form import FrameStep, LinearFrame


@functools.lru_cache(16)
def encoder_frame(code: ConvolutionalCode, steps: int) -> LinearFrame:
    """Returns the parities of a frame of so many steps, tail included. No state is listed."""
    k, length, start = code.num_inputs, steps - code.tail_steps, list(range(code.start_bits))
    if code.termination == "tail-biting":
        # A tail-biting frame starts in the state that its last inputs leave, so those inputs are
        # drawn first.
        ages = range(max(code.constraint_length) - 1, 0, -1)
        sizes = list(enumerate(code.constraint_length))
        start = [-age % length * k + index for age in ages for index, size in sizes if age < size]
    inputs = [1 << code.start_bits + bit for bit in range(length * k)]
    signs = np.tile(np.where(code.invert, -1, 1), steps) * code.sent_places(steps)
    return LinearFrame(
        tuple(code.output_parities(length)),
        tuple(code.message_parities(length)),
        (FrameStep(tuple(1 << bit for bit in start), ()), *_frame_steps(code, inputs, steps)),
        tuple(signs.tolist()),
        code.num_outputs,
    )


def _frame_steps(code: FiniteStateCode, inputs: Sequence[int], steps: int) -> tuple[FrameStep, ...]:
    """Splits `inputs` into steps of k, and gives each step the places of the bits that it sends."""
    k, n, sent = code.num_inputs, code.num_outputs, code.sent_places(steps).tolist()
    return tuple(
        FrameStep(
            tuple(inputs[step * k : step * k + k]),
            tuple(place for place in range(step * n, step * n + n) if sent[place]),
        )
        for step in range(steps - code.tail_steps)
    )


def recognised_frame(code: FiniteStateCode, steps: int, lattice: Lattice) -> LinearFrame | None:
    """Returns a table's parities, or None unless its output is affine in its message.

    Encoding each message that has a single 1 gives the generator matrix that the code would have if
    it were linear. That matrix is then checked on every branch.
    """
    branches = sum(len(section.source) for section in lattice.sections)
    size = (steps - code.tail_steps) * code.num_inputs
    if (
        branches > limits.MAX_RECOGNISED_BRANCHES
        or size > limits.MAX_COMPILED_PATH_QUBITS
        or lattice.num_paths != 1 << size
    ):
        return None
    words = _probed_words(code, size)
    if words is None:
        return None
    constant, rows = words[0], [word ^ words[0] for word in words[1:]]
    if not _holds_on_every_path(code, lattice, rows, constant):
        return None
    messages = [1 << bit for bit in range(len(rows))]
    bases = [list(zip(rows, messages, strict=True)), gf2.shortest_spans(rows, messages)]
    rows_and_messages = min(bases, key=lambda basis: sum(row.bit_count() for row, _ in basis))
    rows, messages = map(list, zip(*rows_and_messages, strict=True))
    outputs = gf2.transposed(rows, steps * code.num_outputs)
    message = gf2.transposed(messages, len(messages))
    # Guided loading of a tail-biting frame draws the start state first, and a table does not say
    # which parities make up that state.
    is_ring = code.termination == "tail-biting"
    drawn = None if is_ring else _frame_steps(code, message, steps)
    return LinearFrame(outputs, message, drawn, streams=code.num_outputs)


def _probed_words(code: FiniteStateCode, size: int) -> list[int] | None:
    """Encodes the all-zero message, and then each message with a single 1."""
    bits = np.eye(size + 1, size, -1, dtype=np.int64).reshape(size + 1, -1, code.num_inputs)
    inputs = bits @ (1 << np.arange(code.num_inputs)[::-1])
    starts = code.start_states(size // code.num_inputs)
    states = starts[:1].repeat(size + 1)
    if code.termination == "tail-biting":
        ends = np.tile(starts, (size + 1, 1))
        for fed in inputs.T:
            ends, _ = code.advance(ends, fed[:, None])
        if ((ends == starts).sum(axis=1) != 1).any():
            return None
        states = starts[(ends == starts).argmax(axis=1)]
    sent = np.stack(list(_sent_bits(code, states, inputs)), axis=1).reshape(size + 1, -1)
    return [int.from_bytes(row, "little") for row in np.packbits(sent, 1, bitorder="little")]


def _sent_bits(code: FiniteStateCode, states: Ints, inputs: Ints) -> Iterator[Ints]:
    for steps_left in range(inputs.shape[1] + code.tail_steps, 0, -1):
        if steps_left > code.tail_steps:
            fed = inputs[:, code.tail_steps - steps_left]
        else:
            fed = code.tail_inputs(states, steps_left)
        states, symbols = code.advance(states, fed)
        yield symbol_bits(symbols, code.num_outputs).astype(np.uint8)


def _holds_on_every_path(
    code: FiniteStateCode, lattice: Lattice, rows: Sequence[int], constant: int
) -> bool:
    """Whether the generator matrix `rows`, plus `constant`, predicts the word of every path.

    The difference between the bits sent and the bits predicted is summed along the paths. It can be
    0 at the end of every path only if all paths into a node agree on it, so one sum for each node
    is enough.
    """
    sections, k, n = lattice.sections, code.num_inputs, code.num_outputs
    sums = np.full(len(sections[0].states), constant, dtype=object)
    for step, section in enumerate(sections[1:]):
        states, fed = sections[step].states[section.source], section.inputs
        arriving = sums[section.source]
        if fed[0] == NO_INPUT:
            fed = code.tail_inputs(states, len(sections) - 1 - step)
        else:
            own = rows[step * k : step * k + k][::-1]
            arriving ^= np.array([gf2.combine(symbol, own) for symbol in range(1 << k)], object)[
                fed
            ]
        symbols, which = np.unique(code.advance(states, fed)[1], return_inverse=True)
        placed = [gf2.reverse(symbol, n) << step * n for symbol in symbols.tolist()]
        arriving ^= np.array(placed, object)[which]
        sums = np.empty(len(section.states), object)
        sums[section.target] = arriving
        if (sums[section.target] != arriving).any():
            return False
    return not sums.any()
