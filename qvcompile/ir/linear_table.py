"""Recognises a linear code in a table, however its states are numbered."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qvcompile import limits
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Ints
from qvcompile.trellis.codes.code import Code, symbol_bits
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.lattice import NO_INPUT


@dataclass(frozen=True)
class LinearFrame:
    """A frame's bits as parities of as many free bits as its message has.

    Attributes:
        outputs: For each serial output bit, the free bits that sum to it.
        message: For each message bit, the free bits that sum to it.
    """

    outputs: tuple[int, ...]
    message: tuple[int, ...]


def linear_frame(problem: CodeProblem) -> LinearFrame | None:
    """Returns the frame's parities, or None unless its output is affine in its message.

    The messages with a single 1 give the only candidate, which is then checked on every branch.
    """
    branches = sum(len(section.source) for section in problem.lattice.sections)
    if (
        branches > limits.MAX_RECOGNISED_BRANCHES
        or problem.message_length > limits.MAX_COMPILED_PATH_QUBITS
        or problem.num_paths != 1 << problem.message_length
    ):
        return None
    words = _probed_words(problem)
    if words is None:
        return None
    constant, rows = words[0], [word ^ words[0] for word in words[1:]]
    if not _holds_on_every_path(problem, rows, constant):
        return None
    messages = [1 << bit for bit in range(len(rows))]
    bases = [list(zip(rows, messages, strict=True)), gf2.shortest_spans(rows, messages)]
    rows_and_messages = min(bases, key=lambda basis: sum(row.bit_count() for row, _ in basis))
    rows, messages = map(list, zip(*rows_and_messages, strict=True))
    outputs = gf2.transposed(rows, problem.steps * problem.code.num_outputs)
    return LinearFrame(outputs, gf2.transposed(messages, len(messages)))


def _probed_words(problem: CodeProblem) -> list[int] | None:
    """Encodes the all-zero message, and then each message with a single 1."""
    code, size = problem.code, problem.message_length
    bits = np.eye(size + 1, size, -1, dtype=np.int64).reshape(size + 1, -1, code.num_inputs)
    inputs = bits @ (1 << np.arange(code.num_inputs)[::-1])
    starts = code.start_states(problem.message_steps)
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


def _sent_bits(code: Code, states: Ints, inputs: Ints) -> Iterator[Ints]:
    for steps_left in range(inputs.shape[1] + code.tail_steps, 0, -1):
        if steps_left > code.tail_steps:
            fed = inputs[:, code.tail_steps - steps_left]
        else:
            fed = code.tail_inputs(states, steps_left)
        states, symbols = code.advance(states, fed)
        yield symbol_bits(symbols, code.num_outputs).astype(np.uint8)


def _holds_on_every_path(problem: CodeProblem, rows: Sequence[int], constant: int) -> bool:
    """Sums, along paths, what is sent less what the rows predict.

    That is 0 at the end of every path only if all ways into a node have the same sum so far.
    """
    code, sections = problem.code, problem.lattice.sections
    k, n = code.num_inputs, code.num_outputs
    sums = np.full(len(sections[0].states), constant, dtype=object)
    for step, section in enumerate(sections[1:]):
        states, fed = sections[step].states[section.source], section.inputs
        arriving = sums[section.source]
        if fed[0] == NO_INPUT:
            fed = code.tail_inputs(states, problem.steps - step)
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
