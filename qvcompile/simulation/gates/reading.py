"""Reads all the rows of a distribution as paths, far quicker than one at a time."""

import collections

import numpy as np
from numpy.typing import NDArray

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.ir.readout import ParityReadout
from qvcompile.trellis import gf2
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.problem import Path


def paths_of(compiled: CompiledProgram, rows: NDArray[np.uint8]) -> list[Path | None]:
    """Returns the path that each row spells, or None where it spells none."""
    problem, readout = compiled.problem, compiled.readout
    if (
        isinstance(readout, ParityReadout)
        and not readout.heralds
        and isinstance(problem, CodeProblem)
        and isinstance(problem.code, ConvolutionalCode)
    ):
        return _by_linearity(problem, readout, rows)
    return [readout.path(problem, gf2.pack(row)) for row in rows.tolist()]


def tally(compiled: CompiledProgram, rows: NDArray[np.uint8]) -> collections.Counter[Path | None]:
    """As `CompiledProgram.tally`, for rows that are known to be well formed."""
    distinct, times = np.unique(rows, axis=0, return_counts=True)
    paths: collections.Counter[Path | None] = collections.Counter()
    for path, shots in zip(paths_of(compiled, distinct), times.tolist(), strict=True):
        paths[path] += shots
    return paths


def _by_linearity(
    problem: CodeProblem, readout: ParityReadout, rows: NDArray[np.uint8]
) -> list[Path | None]:
    """The message, states and codeword are each a sum of what the row's single bits give."""
    size = problem.message_length
    zero_states, zero_word = problem.code.trace([0] * size)
    messages = np.zeros((len(rows), size), np.uint8)
    states = np.tile(zero_states, (len(rows), 1))
    wrong = np.tile(zero_word != (problem.llr < 0), (len(rows), 1))
    for bit, is_set in enumerate(rows.T.astype(bool)):
        own = np.array([parity >> bit & 1 for parity in readout.parities], np.uint8)
        own_states, word = problem.code.trace(own[:size], gf2.pack(own[size:]) or None)
        messages[is_set] ^= own[:size]
        states[is_set] ^= own_states ^ zero_states
        wrong[is_set] ^= word != zero_word
    costs = wrong @ np.abs(problem.llr)
    typed = costs if problem.is_soft else np.rint(costs).astype(np.int64)
    columns = zip(messages.tolist(), states.tolist(), typed.tolist(), strict=True)
    return [Path(tuple(message), tuple(visited), cost) for message, visited, cost in columns]
