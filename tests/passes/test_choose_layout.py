import dataclasses

import cirq
import networkx as nx
import numpy as np
import pytest

import qvcompile
from qvcompile.passes.parity.and_tree import reflection_cnots
from qvcompile.targets.resolve import resolve_target

CODE = qvcompile.ConvolutionalCode(4, ["13", "17"])


def compiled_for(steps, **options):
    word = np.random.default_rng(steps).integers(0, 2, 2 * steps)
    return qvcompile.compile(qvcompile.CodeProblem(CODE, word), "willow", iterations=1, **options)


def couplers(compiled):
    return {frozenset(g.qubits) for g in compiled.circuit.all_operations() if g.gate == cirq.CZ}


@pytest.mark.parametrize("seed", range(4))
def test_a_chain_bends_round_avoided_qubits_without_swaps(seed):
    qubits = sorted(resolve_target("willow").graph)
    avoided = [qubits[i] for i in np.random.default_rng(seed).choice(105, 12, replace=False)]
    compiled = compiled_for(20, avoid=avoided, effort=0)
    assert compiled.circuit.all_qubits().isdisjoint(avoided)
    assert reflection_cnots(compiled.lowered.layout) < 8 * 20
    assert "every parity" in qvcompile.verify(compiled)


@pytest.mark.parametrize("steps", [4, 8, 16])
def test_a_coupler_that_goes_bad_is_left_out(steps):
    noise = resolve_target("willow").noise
    bad = sorted(couplers(compiled_for(steps)), key=sorted)[1]
    errors = {
        gate: 0.2 if frozenset(gate.qubits) == bad else error
        for gate, error in noise.gate_pauli_errors.items()
    }
    worse = dataclasses.replace(noise, gate_pauli_errors=errors)
    assert bad not in couplers(compiled_for(steps, calibration=worse))


@pytest.mark.parametrize("steps", [4, 8])
def test_calibration_beats_the_bare_graph(steps):
    placed, target = compiled_for(steps), resolve_target("willow")
    blind = qvcompile.compile(placed.problem, target.graph, iterations=1)
    assert placed.estimated_fidelity > dataclasses.replace(blind, target=target).estimated_fidelity


def test_a_frame_that_leaves_one_ancilla_has_a_branching_reflection():
    word = np.random.default_rng(0).integers(0, 2, 2 * 48)
    problem = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, [6, 7]), word)
    line, square = (
        qvcompile.compile(problem, graph, iterations=1, effort=0)
        for graph in (nx.path_graph(49), nx.grid_2d_graph(7, 7))
    )
    assert square.counts.depth < 0.6 * line.counts.depth
    assert square.counts.two_qubit_gates < line.counts.two_qubit_gates
    assert "every parity" in qvcompile.verify(square)


@pytest.mark.parametrize("steps", [5, 6, 18])
def test_square_roots_of_iswap_beat_two_for_each_cnot(steps):
    problem = qvcompile.CodeProblem(CODE, np.random.default_rng(steps).integers(0, 2, 2 * steps))
    roots, czs = (
        qvcompile.compile(problem, "weber", gateset=gateset, iterations=2, effort=0)
        for gateset in ("sqrt-iswap", "cz")
    )
    assert roots.counts.two_qubit_gates < 1.6 * czs.counts.two_qubit_gates
    assert qvcompile.verify(roots)
