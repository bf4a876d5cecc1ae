"""Both encodings and both lowerings of any trellis, against the independent model."""

import cases
import cirq_google
import networkx as nx
import numpy as np
import pytest
import reference
import trellises
import vectors

import qvcompile
from qvcompile.errors import DoesNotFitError, LimitError

TARGETS = [(None, "cz"), ("willow", "cz"), (None, "cz"), ("weber", "sycamore"), ("willow", "cz")]
VARIANTS = [(e, lowering) for e in ("branch", "state") for lowering in ("optimized", "paper")]


def assert_models(case, device, iterations, omega=0.7, **options):
    compiled = qvcompile.compile(
        case.problem, device, iterations=iterations, omega=omega, **options
    )
    if compiled.target.device is not None:
        compiled.target.device.validate_circuit(compiled.circuit)
    found = trellises.keyed(cases.circuit_distribution(compiled))
    expected = reference.distribution(case.costs, np.broadcast_to(omega, iterations).tolist())
    cases.assert_same_distribution(found, expected)
    return compiled


@pytest.mark.parametrize(("encoding", "lowering"), VARIANTS)
@pytest.mark.parametrize("seed", range(8))
def test_random_hmms(seed, encoding, lowering):
    device, gateset = TARGETS[seed % len(TARGETS)]
    case = trellises.random_hmm_case(seed, most_states=3 if lowering == "paper" else 6)
    options = {"encoding": encoding, "lowering": lowering, "gateset": gateset, "effort": 0}
    assert_models(case, device, seed % (3 if lowering == "paper" else 4), **options)


@pytest.mark.parametrize(("encoding", "lowering"), VARIANTS)
@pytest.mark.parametrize("seed", range(6))
def test_random_tables(seed, encoding, lowering):
    device = "willow" if seed % 3 == 1 else None
    case = trellises.random_table_case(seed, most_bits=2 if lowering == "paper" else 4)
    assert_models(case, device, 1 + seed % 2, encoding=encoding, lowering=lowering, effort=0)


@pytest.mark.parametrize(("encoding", "lowering"), VARIANTS[1:])
@pytest.mark.parametrize("seed", range(6))
def test_codes_as_trellises(seed, encoding, lowering):
    cases_of_two_bits = (cases.random_code_case(100 * seed + n, most_bits=2) for n in range(100))
    case = next(c for c in cases_of_two_bits if c.problem.num_states <= 4 and c.problem.steps < 4)
    assert_models(case, None, 2, encoding=encoding, lowering=lowering)


@pytest.mark.parametrize(("encoding", "lowering"), VARIANTS)
def test_omega_for_each_iteration(encoding, lowering):
    case = trellises.sparse_hmm_case(3, 2, 2 if lowering == "paper" else 3)
    assert_models(case, "willow", 2, [0.3, 1.1], encoding=encoding, lowering=lowering, effort=0)


@pytest.mark.parametrize("name", ["healthy-fever", "gc-content"])
def test_textbook_models_on_willow(name):
    (entry,) = [entry for entry in vectors.load("hmms.json") if entry["name"] == name]
    tables = [np.array(entry[key]) for key in ("start", "transition", "emission")]
    seen = [entry["symbols"].index(symbol) for symbol in entry["observations"]]
    problem = qvcompile.HMMProblem(qvcompile.HMM(*tables), seen)
    case = trellises.TrellisCase(problem, trellises.hmm_costs(*tables, seen))
    compiled = assert_models(case, "willow", 3)
    cirq_google.CIRCUIT_SERIALIZER.serialize(compiled.circuit)
    assert compiled.counts.qubits <= len(seen) + 1


@pytest.mark.parametrize("lowering", ["optimized", "paper"])
def test_a_lone_path(lowering):
    problem = qvcompile.HMMProblem(qvcompile.HMM([1], [[1]], [[0.5, 0.5]]), [0, 1])
    case = trellises.TrellisCase(problem, {(0, 0): 0.0})
    assert_models(case, "willow", 2, lowering=lowering)


@pytest.mark.parametrize("device", [None, "willow"])
@pytest.mark.parametrize("sizes", [(4, 2, 4), (8, 3, 3), (5, 4, 3)])
def test_the_default_encoding_is_the_cheaper(sizes, device):
    problem, seen = trellises.sparse_hmm_case(*sizes).problem, []
    options = {"iterations": 2, "effort": 0}
    counts = [
        qvcompile.compile(problem, device, encoding=name, **options).counts.two_qubit_gates
        for name in ("branch", "state")
    ]
    chosen = qvcompile.compile(problem, device, observer=lambda *e: seen.append(e), **options)
    assert chosen.counts.two_qubit_gates == min(counts)
    assert [name for name, _ in seen].count("assemble") == 1
    assert seen[-1][1].circuit == chosen.rolled


def test_the_default_encoding_is_one_that_fits():
    """Few states with a high fanout are the rare case in which branches take more qubits."""
    transition = np.array([[0.4, 0.3, 0.3, 0], [0, 0.4, 0.3, 0.3]] * 2)
    problem = qvcompile.HMMProblem(qvcompile.HMM([0.25] * 4, transition, np.ones((4, 1))), [0] * 12)
    line, options = nx.path_graph(25), {"iterations": 1, "effort": 0}
    with pytest.raises(DoesNotFitError):
        qvcompile.compile(problem, line, encoding="branch", **options)
    assert qvcompile.compile(problem, line, **options).encoding == "state"


def test_a_small_reflection_does_without_its_ancilla():
    case = trellises.sparse_hmm_case(2, 2, 6)
    assert assert_models(case, nx.path_graph(6), 1, effort=0).counts.qubits == 6


def test_the_paper_makes_do_with_one_ancilla():
    case = trellises.sparse_hmm_case(4, 2, 2)
    assert_models(case, nx.path_graph(5), 2, lowering="paper", effort=0)
    with pytest.raises(DoesNotFitError, match=r"needs 5 qubits.* has 4"):
        qvcompile.compile(case.problem, nx.path_graph(4), lowering="paper")


def test_a_refusal_names_the_narrower_encoding():
    model = trellises.sparse_hmm_case(4, 4, 1).problem.hmm
    with pytest.raises(DoesNotFitError, match=r"needs 121 qubits.* has 105"):
        qvcompile.compile(qvcompile.HMMProblem(model, [0] * 60), "willow")


@pytest.mark.parametrize("options", [{}, {"encoding": "state"}, {"lowering": "paper"}])
@pytest.mark.parametrize("sizes", [(2, 2, 30), (4, 2, 9)])
def test_the_qubits_that_a_refusal_asks_for_are_just_enough(sizes, options):
    problem = qvcompile.HMMProblem(
        trellises.sparse_hmm_case(*sizes[:2], 1).problem.hmm, [0] * sizes[2]
    )

    def compiled(qubits):
        return qvcompile.compile(problem, nx.complete_graph(qubits), iterations=1, **options)

    with pytest.raises(DoesNotFitError) as refusal:
        compiled(3)
    needed = refusal.value.needed
    assert compiled(needed).counts.qubits == needed
    with pytest.raises(DoesNotFitError, match=f"needs {needed} qubits.* has {needed - 1}"):
        compiled(needed - 1)


@pytest.mark.parametrize(
    ("steps", "lowering", "cause"),
    [(4000, "optimized", "branches"), (400, "paper", "two-qubit gates"), (5000, "paper", "limit")],
)
def test_huge_lowerings_are_refused(steps, lowering, cause):
    model = trellises.sparse_hmm_case(64, 4, 1).problem.hmm
    with pytest.raises(LimitError, match=cause):
        qvcompile.compile(qvcompile.HMMProblem(model, [0] * steps), iterations=1, lowering=lowering)


@pytest.mark.parametrize(("encoding", "lowering"), VARIANTS)
def test_loops_stay_rolled(encoding, lowering):
    problem = trellises.sparse_hmm_case(3, 2, 2).problem
    few, many = (
        qvcompile.compile(problem, "willow", iterations=n, encoding=encoding, lowering=lowering)
        for n in (10**3, 10**12)
    )
    assert len(few.rolled) == len(many.rolled)
    assert many.counts.two_qubit_gates > 10**12
