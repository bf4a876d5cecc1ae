import subprocess
import sys

import cases
import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest
import reference

import qvcompile
from qvcompile.passes import circuit_pass, default_passes

CODE = qvcompile.ConvolutionalCode(4, ["13", "17"])


def problem_of(steps, code=CODE):
    size = steps * code.num_outputs
    return qvcompile.CodeProblem(code, np.random.default_rng(steps).integers(0, 2, size))


@pytest.mark.parametrize(
    ("code", "steps"),
    [
        (qvcompile.ConvolutionalCode(7, [171, 133]), 40),
        (qvcompile.ConvolutionalCode(15, [46321, 51271, 63667, 70535]), 24),
        (CODE, 80),
        (CODE, 104),
    ],
)
def test_long_frames_and_large_codes_fit_willow(code, steps):
    compiled = qvcompile.compile(problem_of(steps, code), "willow", iterations=1, effort=0)
    compiled.target.device.validate_circuit(compiled.circuit)
    cirq_google.CIRCUIT_SERIALIZER.serialize(compiled.circuit)
    assert len(compiled.measured_qubits) == steps


def test_a_problem_that_does_not_fit_is_told_both_sizes():
    with pytest.raises(qvcompile.QVCompileError, match=r"needs 24 qubits, but rainbow has 23"):
        qvcompile.compile(problem_of(24), "rainbow", iterations=1)
    with pytest.raises(qvcompile.QVCompileError, match=r"needs 31 qubits, but the graph has 30"):
        qvcompile.compile(problem_of(30), nx.path_graph(30), iterations=1, effort=0)


@pytest.mark.parametrize("graph", [nx.path_graph(6), nx.star_graph(7), nx.complete_graph(7)])
def test_graphs_without_room_for_a_chain_still_work(graph):
    spec = {"constraint_length": [4], "generators": [["13", "17"]]}
    problem = problem_of(6)
    compiled = qvcompile.compile(problem, graph, iterations=4, omega=0.5)
    expected = reference.distribution(reference.code_costs(spec, 6, problem.llr), [0.5] * 4)
    cases.assert_same_distribution(cases.by_message(cases.circuit_distribution(compiled)), expected)


def test_counts_match_the_flat_circuit():
    compiled = qvcompile.compile(problem_of(9), "willow", iterations=11)
    gates, counts = list(compiled.circuit[:-1].all_operations()), compiled.counts
    assert counts.two_qubit_gates == sum(gate.gate == cirq.CZ for gate in gates)
    assert counts.single_qubit_gates == sum(type(g.gate) is cirq.PhasedXZGate for g in gates)
    assert counts.two_qubit_gates + counts.single_qubit_gates == len(gates)
    assert (counts.depth, counts.qubits) == (
        len(compiled.circuit),
        len(compiled.circuit.all_qubits()),
    )
    slow = counts.two_qubit_depth
    assert compiled.duration_ns == 42 * slow + 25 * (counts.depth - 1 - slow) + 600
    assert 0 < compiled.estimated_fidelity < 1


def test_a_huge_loop_is_counted_but_not_unrolled():
    short, long = (qvcompile.compile(problem_of(9), iterations=count) for count in (10, 10**15))
    assert len(long.rolled) == len(short.rolled)
    assert long.counts.two_qubit_gates == short.counts.two_qubit_gates * 10**14
    with pytest.raises(qvcompile.QVCompileError, match="fewer iterations"):
        assert long.circuit


def test_the_same_input_gives_the_same_circuit_in_another_process():
    script = (
        "import qvcompile as q;"
        "p = q.CodeProblem(q.ConvolutionalCode(4, [13, 17]), '01' * 12);"
        "print(*q.compile(p, 'willow', iterations=2, seed=3).circuit.all_operations())"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    here = qvcompile.compile(qvcompile.CodeProblem(CODE, "01" * 12), "willow", iterations=2, seed=3)
    assert printed.strip() == " ".join(map(str, here.circuit.all_operations()))


def test_more_effort_shortens_the_circuit():
    problem = problem_of(16, qvcompile.ConvolutionalCode(7, [171, 133]))
    low, high = (qvcompile.compile(problem, "willow", iterations=2, effort=e) for e in (0, 1))
    assert high.counts.two_qubit_gates < low.counts.two_qubit_gates


def test_a_cirq_transformer_joins_the_pipeline():
    seen = []
    passes = [*default_passes(), circuit_pass(cirq.drop_empty_moments)]
    qvcompile.compile(
        problem_of(5), "willow", passes=passes, observer=lambda name, _: seen.append(name)
    )
    assert seen[-2:] == ["pack_moments", "drop_empty_moments"]


def test_a_pass_out_of_order_says_so():
    passes = default_passes()[::-1]
    with pytest.raises(qvcompile.QVCompileError, match="must follow assemble"):
        qvcompile.compile(problem_of(5), passes=passes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterations": -1}, "iterations must be a whole number"),
        ({"iterations": 2, "omega": [0.1, 0.2, 0.3]}, "3 values, but there are 2"),
        ({"omega": float("nan")}, "finite"),
        ({"omega": 1e308}, "finite"),
        ({"omega": 10**400}, "finite"),
        ({"passes": [cirq.drop_empty_moments]}, "circuit_pass"),
        ({"passes": [lambda compilation: None]}, "must return a Compilation"),
        ({"effort": 9}, "0 to 3"),
        ({"encoding": "states"}, "Did you mean 'state'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(qvcompile.QVCompileError, match=message):
        qvcompile.compile(problem_of(3), **options)


def test_a_row_of_the_wrong_width_is_refused():
    with pytest.raises(qvcompile.QVCompileError, match="has 2 bits, but the circuit measures 3"):
        qvcompile.compile(problem_of(3)).read([0, 1])


@pytest.mark.parametrize("gateset", ["sycamore", "sqrt-iswap"])
def test_the_default_passes_emit_the_gate_of_the_compilation(gateset):
    options = {"gateset": gateset, "iterations": 2}
    own = qvcompile.compile(problem_of(3), "weber", passes=default_passes(), **options)
    assert own.circuit == qvcompile.compile(problem_of(3), "weber", **options).circuit


def shifted(circuit):
    return circuit.transform_qubits(lambda qubit: qubit + 10)


def nested(circuit):
    wrapped = cirq.CircuitOperation(circuit[:-1].freeze()).with_tags("mine")
    return cirq.Circuit(cirq.Moment(wrapped, cirq.Z(cirq.LineQubit(9))), circuit[-1])


@pytest.mark.parametrize("transformer", [shifted, nested])
def test_loops_survive_transformers_that_map_or_wrap_them(transformer):
    passes = [*default_passes(), circuit_pass(transformer)]
    plain, changed = (
        qvcompile.compile(problem_of(3), iterations=8, omega=0.5, passes=p) for p in (None, passes)
    )
    assert all(operation.gate is not None for operation in changed.circuit.all_operations())
    assert changed.counts.two_qubit_gates == plain.counts.two_qubit_gates
    found, expected = (cases.by_message(cases.circuit_distribution(c)) for c in (changed, plain))
    assert found == pytest.approx(expected, abs=1e-5)


def test_numpy_scalars_and_tiny_llrs_compile():
    assert qvcompile.compile(problem_of(3), omega=np.array(0.5)).schedule.omega == (0.5,)
    faint = qvcompile.CodeProblem(CODE, llr=[1e-320, -1e-320] * 2)
    assert qvcompile.compile(faint).schedule.omega == (0.0,)


def test_tally_takes_bit_strings_and_refuses_ragged_rows():
    compiled = qvcompile.compile(problem_of(3))
    assert compiled.tally(["011", "011"]) == {compiled.read([0, 1, 1]): 2}
    assert not compiled.tally([])
    assert compiled.tally(cirq.Simulator().run(compiled.circuit, repetitions=5)).total() == 5
    with pytest.raises(qvcompile.QVCompileError, match="has 2 bits, but the program measures 3"):
        compiled.tally([[0, 1], [0, 1, 1]])


def test_gates_follow_directed_couplers():
    graph = nx.DiGraph([(1, 0), (1, 2), (3, 2), (3, 4), (5, 4)])
    device = cirq.testing.RoutingTestingDevice(graph)
    compiled = qvcompile.compile(problem_of(5), device, iterations=5, effort=0)
    device.validate_circuit(compiled.circuit)
    qvcompile.verify(compiled)


def test_a_device_with_rules_of_its_own_is_not_handed_an_invalid_circuit():
    class OneGateAtATime(cirq.testing.RoutingTestingDevice):
        def validate_moment(self, moment):
            if len(moment) > 1:
                raise ValueError("Too many gates.")

    with pytest.raises(qvcompile.QVCompileError, match=r"OneGateAtATime refuses.*Too many gates"):
        qvcompile.compile(problem_of(3), OneGateAtATime(nx.path_graph(4)))
