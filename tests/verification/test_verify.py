import dataclasses
import functools

import cirq
import networkx as nx
import numpy as np
import pytest

import qvcompile
from qvcompile.ir import operations as ops
from qvcompile.ir.readout import ParityReadout
from qvcompile.ir.rolled import Segment
from qvcompile.passes import default_passes
from qvcompile.verification.equivalence import check_equivalent, check_routing

CODE = qvcompile.ConvolutionalCode(4, ["13", "17"])


def problem_of(steps, code=CODE, seed=0):
    size = int(code.sent_places(steps).sum())
    return qvcompile.CodeProblem(code, llr=np.random.default_rng(seed).normal(size=size))


@functools.cache
def compiled_for(steps):
    return qvcompile.compile(problem_of(steps), "willow", iterations=2, omega=0.4, effort=0)


@pytest.mark.parametrize(
    ("code", "steps", "device", "options"),
    [
        (CODE, 12, "willow", {"iterations": 1001}),
        (CODE, 12, "weber", {"iterations": 6, "reflection_angle": 2.1}),
        (CODE, 17, "weber", {"gateset": "sqrt-iswap", "omega": [0.1, 0.7, 0.2]}),
        (CODE, 20, None, {"iterations": 5}),
        (CODE, 21, nx.path_graph(22), {"iterations": 2}),
        (CODE, 18, nx.complete_graph(22), {"iterations": 2}),
        (CODE, 17, nx.star_graph(18), {"iterations": 5}),
        (CODE, 22, "rainbow", {"iterations": 6}),
        (CODE, 44, "willow", {"iterations": 1}),
        (CODE, 80, "willow", {"iterations": 1}),
        (qvcompile.ConvolutionalCode(7, [171, 133]), 40, "willow", {"iterations": 1}),
        (qvcompile.ConvolutionalCode(15, [46321, 51271]), 24, "willow", {"iterations": 1}),
        (qvcompile.ConvolutionalCode(4, [13, 15], feedback=13), 14, "willow", {"iterations": 4}),
        (qvcompile.ConvolutionalCode(5, [23, 35], termination="tail-biting"), 14, "willow", {}),
        (qvcompile.ConvolutionalCode([5, 4], [[23, 35, 0], [0, 5, 13]]), 8, "willow", {}),
    ],
)
def test_wide_circuits_pass(code, steps, device, options):
    compiled = qvcompile.compile(problem_of(steps, code), device, effort=0, **options)
    assert "every parity" in qvcompile.verify(compiled)


def test_small_circuits_and_hmms_are_simulated():
    model = qvcompile.HMM([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]], [[0.7, 0.3], [0.1, 0.9]])
    hmm = qvcompile.compile(qvcompile.HMMProblem(model, [0, 1, 1]), "willow", iterations=2)
    for compiled in (hmm, compiled_for(5)):
        assert "Simulated every gate" in qvcompile.verify(compiled)


def test_a_flat_copy_passes():
    compiled = qvcompile.compile(problem_of(12), "willow", iterations=7, effort=0)
    assert "every parity" in qvcompile.verify(compiled, compiled.circuit.copy())


@pytest.mark.parametrize("steps", [5, 24])
@pytest.mark.parametrize("seed", range(6))
def test_a_changed_native_gate_is_caught(steps, seed):
    compiled, rng = compiled_for(steps), np.random.default_rng(seed)
    circuit = compiled.circuit.copy()
    gates = list(circuit.findall_operations(lambda gate: len(gate.qubits) == 1 + seed % 2))
    index, gate = gates[rng.integers(len(gates) // 2, 3 * len(gates) // 4)]
    circuit.batch_remove([(index, gate)])
    if seed % 2 == 0:
        turned = cirq.unitary(cirq.Y**0.1) @ cirq.unitary(gate)
        circuit[index] += cirq.PhasedXZGate.from_matrix(turned).on(*gate.qubits)
    with pytest.raises(qvcompile.VerificationError):
        qvcompile.verify(compiled, circuit)


@pytest.mark.parametrize("steps", [5, 24])
def test_a_wrong_measurement_or_readout_is_caught(steps):
    compiled = compiled_for(steps)
    swapped = compiled.circuit[:-1] + cirq.Moment(
        cirq.measure(*compiled.measured_qubits[::-1], key="path")
    )
    for circuit in (swapped, compiled.circuit[:-1]):
        with pytest.raises(qvcompile.VerificationError):
            qvcompile.verify(compiled, circuit)
    first, second, *rest = compiled.readout.parities
    misread = dataclasses.replace(compiled, readout=ParityReadout((first ^ second, second, *rest)))
    with pytest.raises(qvcompile.VerificationError):
        qvcompile.verify(misread)


def dropping(label, position):
    """A faulty pass that loses one gate of each piece with the given label."""

    def rewrite(piece):
        if isinstance(piece, ops.Gates) and piece.label == label:
            cut = int(position * len(piece.operations))
            return [ops.Gates(label, piece.operations[:cut] + piece.operations[cut + 1 :])]
        return None

    return lambda compilation: compilation.replace(program=compilation.program.rewritten(rewrite))


def one_more_round(compilation):
    def rewrite(loop):
        return [ops.Repeat(loop.count + 1, loop.body)] if isinstance(loop, ops.Repeat) else None

    return compilation.replace(program=compilation.program.rewritten(rewrite))


@pytest.mark.parametrize(
    "fault",
    [dropping(label, at) for label in ("oracle", "reflection") for at in (0, 0.2, 0.5, 0.77)]
    + [one_more_round],
)
def test_a_faulty_pass_is_caught(fault):
    passes = default_passes()
    passes.insert([step.__name__ for step in passes].index("assemble"), fault)
    compiled = qvcompile.compile(problem_of(14), "willow", iterations=6, effort=0, passes=passes)
    with pytest.raises(qvcompile.VerificationError):
        qvcompile.verify(compiled)


def test_a_gate_off_the_couplers_is_named():
    compiled = compiled_for(24)
    stray = cirq.CZ(cirq.GridQubit(0, 6), cirq.GridQubit(6, 6))
    with pytest.raises(qvcompile.VerificationError, match="no coupler"):
        qvcompile.verify(compiled, cirq.Circuit(stray) + compiled.circuit)


def test_a_reopened_program_is_told_to_compile_again():
    with pytest.raises(qvcompile.QVCompileError, match="Compile it again"):
        qvcompile.verify(dataclasses.replace(compiled_for(5), source=None, lowered=None))


def test_a_loop_that_is_moved_to_other_qubits_is_caught():
    compiled = qvcompile.compile(problem_of(4), iterations=9, omega=0.4)
    first, second = compiled.measured_qubits[:2]

    def crossed(operation):
        is_loop = isinstance(operation, cirq.CircuitOperation)
        return (
            operation.with_qubit_mapping({first: second, second: first}) if is_loop else operation
        )

    with pytest.raises(qvcompile.VerificationError):
        qvcompile.verify(compiled, compiled.rolled.map_operations(crossed))


def test_what_is_no_program_or_circuit_is_refused():
    with pytest.raises(qvcompile.QVCompileError, match="what compile"):
        qvcompile.verify(problem_of(5))
    with pytest.raises(qvcompile.QVCompileError, match="not a str"):
        qvcompile.verify(compiled_for(5), "circuit.json")


@pytest.mark.parametrize("omega", [0.3, [0.3, 0.5, 0.2, 0.7, 0.1]])
def test_a_wide_bound_template_is_checked_against_its_word(omega):
    options = {"iterations": 5, "effort": 0, "omega_per_iteration": omega != 0.3}
    template = qvcompile.compile_template(problem_of(18), "willow", **options)
    bound, other = (template.bind(problem_of(18, seed=seed), omega) for seed in (1, 2))
    assert "every parity" in qvcompile.verify(bound)
    with pytest.raises(qvcompile.VerificationError):
        qvcompile.verify(bound, other.rolled)


A, B, C = cirq.LineQubit.range(3)
BRIDGE = [cirq.CNOT(A, B), cirq.CZ(B, C)] * 2
SWAPPED = [cirq.SWAP(A, B), cirq.CZ(B, C)]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (Segment(BRIDGE, 2), Segment(BRIDGE[:3], 2)),
        (Segment(BRIDGE), Segment([*BRIDGE, cirq.X(A)])),
        (Segment(SWAPPED), Segment([cirq.SWAP(B, C), cirq.CZ(B, C)])),
        (Segment([*SWAPPED, cirq.SWAP(A, B)], 2), Segment(SWAPPED, 2)),
    ],
)
def test_a_faulty_route_is_caught(right, wrong):
    logical, start = [Segment([cirq.CZ(A, C)], right.repetitions)], {A: A, B: B, C: C}
    check_routing([right], logical, start)
    with pytest.raises(qvcompile.VerificationError):
        check_routing([wrong], logical, start)


def test_a_reflection_with_no_spare_qubit_keeps_its_smallest_angles():
    compiled = qvcompile.compile(problem_of(21), nx.complete_graph(21), iterations=1, effort=0)
    assert "every parity" in qvcompile.verify(compiled)


def test_a_block_that_does_almost_nothing_still_matches_its_gates():
    circuit = cirq.Circuit(cirq.CNOT(A, B), cirq.Z(B) ** 1e-7, cirq.CNOT(A, B), cirq.CZ(B, C))
    check_equivalent(circuit, circuit)
    with pytest.raises(qvcompile.VerificationError):
        check_equivalent(circuit[1:], circuit)


@pytest.mark.parametrize("seed", range(6))
def test_gates_that_cancel_around_erasures_raise_no_false_alarm(seed):
    llr = np.random.default_rng(seed).choice([1, -1, 0], 24)
    llr[:8] = llr[-4:] = 0
    problem = qvcompile.CodeProblem(CODE, llr=llr)
    device = ["willow", "weber", nx.hexagonal_lattice_graph(4, 4)][seed % 3]
    compiled = qvcompile.compile(problem, device, iterations=4 + seed, effort=0)
    template = qvcompile.compile_template(problem, device, iterations=4 + seed, effort=0)
    for program in (compiled, template.bind(problem)):
        assert "every parity" in qvcompile.verify(program)
        assert "every parity" in qvcompile.verify(program, program.circuit)
