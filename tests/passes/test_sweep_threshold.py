"""The threshold oracle of parities, against the independent model."""

import itertools

import cases
import cirq
import frames
import networkx as nx
import numpy as np
import pytest
import reference

import qvcompile
from qvcompile.errors import DoesNotFitError
from qvcompile.passes.parity.network import Network
from qvcompile.passes.parity.steiner import coupling_of
from qvcompile.passes.synthesis.sweeps import change_basis
from qvcompile.simulation.gates import circuits, framed_state, sparse
from qvcompile.trellis import gf2

pytestmark = pytest.mark.filterwarnings("ignore:This code is catastrophic")

SPEC = {"constraint_length": [4], "generators": [["15", "13"]]}
TARGETS = [
    (None, "cz"),
    ("willow", "cz"),
    ("weber", "sycamore"),
    ("weber", "sqrt-iswap"),
    (nx.path_graph(30), "cz"),
]


def assert_searches(problem, costs, threshold, iterations, device, **options):
    compiled = qvcompile.compile_strategy(
        problem, "minimum", device, threshold=threshold, iterations=iterations, **options
    )
    found = circuits.path_probabilities(compiled)
    expected = frames.searched(dict.fromkeys(costs, 1 / len(costs)), costs, threshold, iterations)
    cases.assert_same_distribution(cases.by_message(found.probabilities), expected, 3e-5)
    return found.simulator


@pytest.mark.parametrize("seed", range(15))
def test_any_code_on_any_device(seed):
    case, (device, gateset) = cases.random_code_case(seed, most_bits=5), TARGETS[seed % 5]
    threshold = frames.threshold_between(case.costs, seed % 4)
    assert_searches(case.problem, case.costs, threshold, 1 + seed % 3, device, gateset=gateset)


@pytest.mark.parametrize("device", [nx.path_graph(7), nx.star_graph(6)])
def test_every_threshold_marks_strictly_below(device):
    problem = frames.hard_frame([15, 13], 3, 0.2, seed=1)
    costs = reference.code_costs(SPEC, 3, problem.llr)
    for threshold in range(-1, 8):
        assert_searches(problem, costs, threshold, 1, device, effort=0)


def test_costs_one_unit_apart_are_told_apart():
    llr = np.random.default_rng(0).integers(-(2**24), 2**24, 8) / 2**22
    problem = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(4, [15, 13]), llr=llr)
    costs = reference.code_costs(SPEC, 4, llr)
    third = sorted(costs.values())[2]
    for threshold in (third, third + 2**-22):
        assert_searches(problem, costs, threshold, 1, "willow", precision=2**-19, effort=0)


def test_a_certain_bit_does_not_widen_the_accumulator():
    llr = frames.soft_frame([15, 13], 8, 0.8, seed=0).llr.clip(-4, 4)
    code, widths = qvcompile.ConvolutionalCode(4, [15, 13]), set()
    for certain in (8, 1e9):
        problem = qvcompile.CodeProblem(code, llr=[*llr[:-1], certain])
        options = {"threshold": 6, "iterations": 1, "precision": 0.5, "effort": 0}
        widths.add(qvcompile.compile_strategy(problem, "minimum", **options).counts.qubits)
    assert len(widths) == 1


@pytest.mark.parametrize(("device", "gateset"), TARGETS[1:4])
def test_a_wide_accumulator_stays_sparse(device, gateset, monkeypatch):
    monkeypatch.setattr(framed_state, "_MOST_AMPLITUDES", 32 << 7)
    monkeypatch.setattr(qvcompile.limits, "MAX_SIMULATED_QUBITS", 0)
    problem = frames.soft_frame([15, 13], 7, 0.8, seed=2)
    costs = reference.code_costs(SPEC, 7, problem.llr)
    threshold = frames.threshold_between(costs, 2)
    simulator = assert_searches(problem, costs, threshold, 6, device, gateset=gateset, effort=0)
    assert simulator == sparse.NAME


def test_a_device_needs_only_the_path_and_the_cost():
    problem, options = frames.hard_frame([171, 133], 12, 0.1, 0), {"threshold": 4, "iterations": 1}
    compiled = qvcompile.compile_strategy(problem, "minimum", nx.path_graph(17), **options)
    assert not any(op.gate == cirq.SWAP for op in compiled.lowered.circuit.all_operations())
    with pytest.raises(DoesNotFitError, match="needs 17 qubits, 5 of them for the cost"):
        qvcompile.compile_strategy(problem, "minimum", nx.path_graph(16), **options)


@pytest.mark.parametrize("seed", range(12))
def test_a_basis_changes_on_the_couplers(seed):
    rng, size = np.random.default_rng(seed), 2 + seed
    edges = [*itertools.pairwise(range(size)), *((i, i + 3) for i in range(0, size - 3, 2))]
    coupling = coupling_of(size, edges) if seed % 3 else None
    held, wanted = (gf2.Span(rng.integers(1, 1 << size, 60).tolist()).basis for _ in range(2))
    wanted = wanted[: size if seed % 2 else 1 + size // 2]
    cnots = change_basis(held, wanted, coupling)
    assert list(Network(tuple(held), tuple(cnots)).end[: len(wanted)]) == wanted
    assert coupling is None or all(coupling[control] >> target & 1 for control, target in cnots)


def test_a_guided_search_is_laid_out_and_verified():
    problem = frames.hard_frame([171, 133], 12, 0.05, seed=0)
    options = {"threshold": 4, "iterations": 1}
    compiled = qvcompile.compile_strategy(problem, "guided-search", "willow", **options)
    assert compiled.lowered.layout is not None and compiled.counts.two_qubit_gates == 897
    assert "every parity" in qvcompile.verify(compiled)
