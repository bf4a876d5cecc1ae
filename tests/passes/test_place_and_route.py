"""The general router, on circuits that have nothing to do with trellises."""

import dataclasses
import itertools

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
import trellises

import qvcompile
from qvcompile.errors import DoesNotFitError
from qvcompile.ir.frontend import path_space
from qvcompile.ir.rolled import Segment, join, unroll
from qvcompile.passes import Compilation, Options
from qvcompile.passes.convert_to_native import convert_to_native
from qvcompile.passes.place_and_route import place_and_route
from qvcompile.passes.routing.beam import swaps_home
from qvcompile.passes.routing.region import best_regions
from qvcompile.targets.resolve import resolve_target

DEVICES = [
    "willow",
    nx.path_graph(7),
    nx.star_graph(8),
    nx.cycle_graph(7),
    nx.complete_graph(8),
    nx.balanced_tree(2, 3),
    nx.grid_2d_graph(30, 30),
]
PROGRAM = path_space(trellises.sparse_hmm_case(2, 2, 1).problem).program([])


def random_gates(rng, size, count):
    gates = []
    for _ in range(count):
        first, second = map(cirq.LineQubit, rng.choice(size, 2, replace=False).tolist())
        coupling = (cirq.CNOT, cirq.CZ, cirq.CZ**0.3)[rng.integers(3)]
        gates += [cirq.ry(rng.normal())(first), coupling(first, second)]
    return gates


def measured(size, *segments):
    return join([*segments, Segment([cirq.measure(*cirq.LineQubit.range(size), key="path")])])


def routed(circuit, device, **options):
    compilation = Compilation(PROGRAM, resolve_target(device, None), Options(**options))
    return place_and_route(compilation.replace(circuit=circuit)).circuit


def final_state(circuit):
    (measurement,) = circuit[-1].operations
    flat = unroll(circuit)[:-1]
    return flat.final_state_vector(qubit_order=measurement.qubits, dtype=np.complex128)


def native_count(circuit):
    gates = unroll(convert_to_native(circuit)).all_operations()
    return sum(gate.gate == cirq.CZ for gate in gates)


@pytest.mark.parametrize("seed", range(2 * len(DEVICES)))
def test_loops_and_straight_stretches_keep_their_meaning(seed):
    rng, device = np.random.default_rng(seed), DEVICES[seed % len(DEVICES)]
    size = int(rng.integers(2, 8))
    segments = [Segment(random_gates(rng, size, rng.integers(15)), n) for n in (1, 3, 1, 2, 1)]
    circuit = measured(size, *segments)
    result, graph = routed(circuit, device, effort=seed % 2), resolve_target(device, None).graph
    gates = list(unroll(result)[:-1].all_operations())
    assert all(len(gate.qubits) == 1 or graph.has_edge(*gate.qubits) for gate in gates)
    assert len(result.all_qubits()) == size
    np.testing.assert_allclose(final_state(result), final_state(circuit), atol=1e-9)


def test_symbols_pass_through():
    rng, turn = np.random.default_rng(0), cirq.Z(cirq.LineQubit(2)) ** sympy.Symbol("t")
    circuit = measured(5, Segment([*random_gates(rng, 5, 10), turn, *random_gates(rng, 5, 10)]))
    states = [
        final_state(cirq.resolve_parameters(version, {"t": 0.3}))
        for version in (circuit, routed(circuit, "willow"))
    ]
    np.testing.assert_allclose(*states, atol=1e-9)


def test_a_chain_needs_no_swap():
    chain = [cirq.CZ(*pair) for pair in itertools.pairwise(cirq.LineQubit.range(20))]
    assert native_count(routed(measured(20, Segment(chain, 5)), "willow")) == 5 * 19


@pytest.mark.parametrize("size", [5, 12, 30])
def test_fewer_gates_than_cirqs_router(size):
    circuit = measured(size, Segment(random_gates(np.random.default_rng(size), size, 80)))
    theirs = cirq.RouteCQC(resolve_target("willow", None).graph)(circuit[:-1])
    untagged = cirq.Circuit(gate.untagged for gate in theirs.all_operations())
    assert native_count(routed(circuit, "willow")) < native_count(untagged)


def test_the_seed_fixes_the_result_and_effort_improves_it():
    circuit = measured(14, Segment(random_gates(np.random.default_rng(1), 14, 60), 4))
    assert routed(circuit, "willow", seed=5) == routed(circuit, "willow", seed=5)
    least, more = (native_count(routed(circuit, "willow", effort=effort)) for effort in (0, 2))
    assert more < least


def test_a_bad_coupler_is_avoided():
    circuit = measured(6, Segment(random_gates(np.random.default_rng(2), 6, 30)))
    target = resolve_target("willow", None)

    def couplers(device):
        return {frozenset(gate.qubits) for gate in routed(circuit, device)[:-1].all_operations()}

    used = couplers(target)
    errors = {
        gate: 0.2 if len(gate.qubits) == 2 and frozenset(gate.qubits) in used else error
        for gate, error in target.noise.gate_pauli_errors.items()
    }
    worse = resolve_target(
        "willow", None, calibration=dataclasses.replace(target.noise, gate_pauli_errors=errors)
    )
    assert all(len(pair) == 1 for pair in used & couplers(worse))


@pytest.mark.parametrize("device", DEVICES[:6])
def test_token_swapping_brings_every_qubit_home(device):
    rng, target = np.random.default_rng(0), resolve_target(device, None)
    size = min(target.num_qubits, 40)
    (region,) = best_regions(target, size, 1)
    for _ in range(10):
        cells, home = rng.permutation(size), rng.permutation(size)
        held = cells.argsort()
        for first, second in swaps_home(cells, home, region):
            assert region.distance[first, second] == 1
            held[[first, second]] = held[[second, first]]
        assert (held.argsort() == home).all()


def test_refusals():
    with pytest.raises(DoesNotFitError, match=r"needs 8 qubits.* has 7"):
        routed(measured(8), nx.path_graph(7))
    with pytest.raises(qvcompile.QVCompileError, match="more than two qubits"):
        routed(measured(3, Segment([cirq.CCZ(*cirq.LineQubit.range(3))])), "willow")
