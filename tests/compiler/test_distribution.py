"""The compiled circuit's whole distribution against the independent model."""

import cases
import cirq_google
import networkx as nx
import numpy as np
import pytest
import reference

import qvcompile

TARGETS = [
    (None, "cz"),
    ("willow", "cz"),
    ("weber", "sycamore"),
    ("rainbow", "sqrt-iswap"),
    (nx.path_graph(8), "cz"),
    (nx.hexagonal_lattice_graph(2, 3), "sqrt-iswap"),
    (None, "sycamore"),
]
# Zero, odd and even counts, unrolled and rolled.
ITERATIONS = [0, 1, 2, 3, 4, 5, 9, 10]


def assert_runs_on_target(compiled):
    circuit, target = compiled.circuit, compiled.target
    if target.device is not None:
        target.device.validate_circuit(circuit)
        cirq_google.CIRCUIT_SERIALIZER.serialize(circuit)
    for gate in circuit[:-1].all_operations():
        assert len(gate.qubits) == 1 or target.graph is None or target.graph.has_edge(*gate.qubits)


@pytest.mark.parametrize("seed", range(2 * len(TARGETS) * len(ITERATIONS)))
def test_random_codes(seed):
    case, rng = cases.random_code_case(seed), np.random.default_rng(seed)
    device, gateset = TARGETS[seed % len(TARGETS)]
    iterations, omega = ITERATIONS[seed % len(ITERATIONS)], rng.uniform(0.1, 1.5)
    compiled = qvcompile.compile(
        case.problem, device, gateset=gateset, iterations=iterations, omega=omega, effort=seed % 2
    )
    assert_runs_on_target(compiled)
    found = cases.by_message(cases.circuit_distribution(compiled))
    cases.assert_same_distribution(found, reference.distribution(case.costs, [omega] * iterations))


@pytest.mark.parametrize("seed", range(200, 200 + 3 * len(TARGETS)))
def test_angles_for_each_iteration(seed):
    case, rng = cases.random_code_case(seed), np.random.default_rng(seed)
    device, gateset = TARGETS[seed % len(TARGETS)]
    omegas, angles = rng.uniform(0.1, 3, (2, 3)).tolist()
    compiled = qvcompile.compile(
        case.problem, device, gateset=gateset, omega=omegas, reflection_angle=angles
    )
    assert_runs_on_target(compiled)
    found = cases.by_message(cases.circuit_distribution(compiled))
    cases.assert_same_distribution(found, reference.distribution(case.costs, omegas, angles))
