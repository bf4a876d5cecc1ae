"""The paper's construction: Proposition 1, V₀₀, and U_ψ."""

import dataclasses

import cirq
import numpy as np
import pytest
import trellises

import qvcompile
from qvcompile.ir import operations as ops
from qvcompile.ir.frontend import path_space
from qvcompile.ir.meaning import final_state
from qvcompile.ir.schedule import Schedule
from qvcompile.ir.sparse_state import SparseState
from qvcompile.passes import Compilation, Options
from qvcompile.passes.lower_as_paper import Control, lower_as_paper, u_psi
from qvcompile.simulation.gates.circuits import path_probabilities
from qvcompile.targets.resolve import resolve_target

OMEGA = 0.68


def lowered(problem, iterations=1):
    space = path_space(problem, "state", lowering="paper")
    program = space.amplified(Schedule(iterations, (OMEGA,)))
    return lower_as_paper(
        Compilation(program, resolve_target(None, None), Options("paper"))
    ).program


def zero_word(steps):
    return qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, [5, 7]), "00" * steps)


def test_each_time_has_a_whole_register():
    assert [register.size for register in lowered(zero_word(4)).registers] == [2] * 5


def test_phases_are_interlaced_only_in_the_first_iteration():
    *chain, reflection, loop, _ = lowered(zero_word(3), iterations=5).body
    assert [piece.label for piece in chain] == ["V with phases"] * 4
    assert [piece.label for piece in reflection.preparation] == ["V"] * 4
    assert (loop.count, [piece.label for piece in loop.body[:-1]]) == (4, ["G"] * 4)


@pytest.mark.parametrize("seed", range(8))
def test_proposition_1(seed):
    """One chain of V_y leaves every path with the same size, and its cost as its phase."""
    case = trellises.random_hmm_case(seed)
    program = lowered(case.problem)
    chain = [step for step in program.body if isinstance(step, ops.Gates)]
    found = final_state(dataclasses.replace(program, body=tuple(chain)))
    bits = program.registers[0].size
    keys = [sum(state << bits * time for time, state in enumerate(path)) for path in case.costs]
    amplitudes = np.exp(1j * OMEGA * np.array(list(case.costs.values()))) / len(keys) ** 0.5
    trellises.assert_same_state(found, SparseState(np.array(keys), amplitudes))


def test_v00():
    """The targets follow the paper's state diagram, which sends 00 and 01 to 00 and 10."""
    errors = {
        0b00: {0b00: 0, 0b10: 2},
        0b01: {0b00: 2, 0b10: 0},
        0b10: {0b01: 1, 0b11: 1},
        0b11: {0b01: 1, 0b11: 1},
    }
    block = lowered(zero_word(3)).body[3]  # The first step that can leave all four states.
    start = trellises.superposition([state << 4 for state in errors], 16)
    keys = [state << 4 | after << 6 for state, row in errors.items() for after in row]
    phases = np.exp(1j * OMEGA * np.array([list(row.values()) for row in errors.values()]))
    expected = SparseState(np.array(keys), (start.amplitudes[:, None] * phases).ravel() / 2**0.5)
    trellises.assert_same_state(trellises.run_gates(block.operations, start), expected)


@pytest.mark.parametrize("ancillas", [1, 3])
def test_u_psi_is_the_product_of_two_level_rotations(ancillas):
    row = [(0, 0.5), (3, 0.1), (5, 0.5), (15, 0.7)]
    expected, left = np.eye(16), row[0][1]
    for level, amplitude in row[1:]:
        turn = np.eye(16)
        turn[np.ix_([0, level], [0, level])] = cirq.unitary(
            cirq.ry(2 * np.arctan2(amplitude, left))
        ).real
        expected, left = expected @ turn, np.hypot(left, amplitude)
    np.testing.assert_allclose(expected[[0, 3, 5, 15], 0], [0.5, 0.1, 0.5, 0.7])
    start = trellises.superposition(range(16), 8)
    gates = u_psi(Control((), range(4, 4 + ancillas)), range(4), row, {})
    meant = SparseState(start.keys, expected @ start.amplitudes)
    trellises.assert_same_state(trellises.run_gates(gates, start), meant)


def test_it_decodes_the_papers_example():
    compiled = qvcompile.compile(zero_word(4), iterations=3, omega=OMEGA, lowering="paper")
    assert compiled.encoding == "state"
    found = trellises.keyed(path_probabilities(compiled).probabilities)
    assert found[0, 0, 0, 0] == pytest.approx(0.6736, abs=1e-4)
