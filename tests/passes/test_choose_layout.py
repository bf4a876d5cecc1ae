import dataclasses

import cirq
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
