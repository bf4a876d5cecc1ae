"""Enumerates the states that a code's frame can reach: all at once, or as paths come to them."""

from dataclasses import dataclass

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.codes.code import FiniteStateCode, symbol_bits
from qvcompile.trellis.lattice import NO_INPUT, Lattice, Section, check_branches
from qvcompile.trellis.walk import Branches, Walk


@dataclass(frozen=True)
class _Shape:
    """One step's branches, before the received word prices them."""

    section: Section
    origins: Ints
    output_bits: Ints

    def priced(self, llr: Floats) -> Section:
        return self.section.with_costs(_distances(self.output_bits, llr))


def code_lattice(code: FiniteStateCode, step_llr: Floats, *, close_loop: bool = True) -> Lattice:
    """Builds the lattice of a frame with the given N × n LLRs.

    A tail-biting path must remember where it began, so its nodes are pairs of start state and
    state. Without `close_loop` they are plain states, and a path may end anywhere.
    """
    message_steps = len(step_llr) - code.tail_steps
    starts = code.start_states(message_steps)
    nodes, zeros = np.arange(len(starts)), np.zeros_like(starts)
    sections = [Section(zeros, nodes, zeros + NO_INPUT, starts, np.zeros(1), zeros)]
    is_ring = close_loop and code.termination == "tail-biting"
    states, origins = starts, nodes if is_ring else zeros
    steady, total = False, 0
    for step, llr in enumerate(step_llr):
        steps_left = len(step_llr) - step if step >= message_steps else 0
        if steps_left or not steady:
            shape = _expand(code, states, origins, steps_left)
            same_states = np.array_equal(shape.section.states, states)
            steady = same_states and np.array_equal(shape.origins, origins)
            states, origins = shape.section.states, shape.origins
        total += (size := len(shape.section.source))
        to_come = max(message_steps - step - 1, 0) * size if steady else 0
        check_branches(total + to_come)
        sections.append(shape.priced(llr))
    if not is_ring:
        return Lattice(tuple(sections))
    closed = np.flatnonzero(starts[origins] == states)
    if not closed.size:
        raise QVCompileError(f"No path of {message_steps} steps returns to its start state.")
    return Lattice.pruned(sections, closed)


def _expand(code: FiniteStateCode, states: Ints, origins: Ints, tail_steps_left: int) -> _Shape:
    fanout = 1 if tail_steps_left else 1 << code.num_inputs
    check_branches(len(states) * fanout, in_one_step=True)
    source = np.repeat(np.arange(len(states)), fanout)
    if tail_steps_left:
        fed = code.tail_inputs(states, tail_steps_left)
        inputs = np.full_like(fed, NO_INPUT)
    else:
        fed = inputs = np.tile(np.arange(fanout), len(states))
    following, outputs = code.advance(states[source], fed)
    reached, rank = np.unique(following, return_inverse=True)
    pairs, target = np.unique(origins[source] * len(reached) + rank, return_inverse=True)
    symbols, output_index = np.unique(outputs, return_inverse=True)
    after = reached[pairs % len(reached)]
    section = Section(source, target, inputs, after, np.zeros(len(symbols)), output_index)
    return _Shape(section, pairs // len(reached), symbol_bits(symbols, code.num_outputs))


class EncoderWalk(Walk):
    """Runs the encoder, so that a large code's states are never listed.

    A path's first label is its start state, and the others are its input symbols.
    """

    def __init__(self, code: FiniteStateCode, step_llr: Floats) -> None:
        self._code, self._step_llr, self.num_steps = code, step_llr, len(step_llr) + 1

    def branches(self, step: int, nodes: Ints) -> Branches:
        code, message_steps = self._code, len(self._step_llr) - self._code.tail_steps
        if step == 0:
            starts = code.start_states(message_steps)
            return Branches(np.zeros_like(starts), starts, starts, np.zeros(len(starts)))
        if step > message_steps:
            parents, inputs = np.arange(len(nodes)), code.tail_inputs(nodes, 0)
        else:
            fanout = 1 << code.num_inputs
            parents, inputs = np.divmod(np.arange(len(nodes) * fanout), fanout)
        targets, outputs = code.advance(nodes[parents], inputs)
        costs = _distances(symbol_bits(outputs, code.num_outputs), self._step_llr[step - 1])
        return Branches(parents, inputs, targets, costs)


def _distances(bits: Ints, llr: Floats) -> Floats:
    return np.asarray((bits != (llr < 0)) @ np.abs(llr))
