"""Chooses the check that a circuit's size allows, and runs it."""

import dataclasses

import cirq

from qvcompile import limits
from qvcompile.compiler.compiled import CompiledProgram, check_compiled
from qvcompile.compiler.template import bound_lowering
from qvcompile.errors import LimitError, QVCompileError, VerificationError
from qvcompile.ir import meaning
from qvcompile.ir.operations import DrawParities, Operation, ParityCost, PhaseOracle
from qvcompile.ir.program import Program
from qvcompile.ir.readout import MEASUREMENT_KEY
from qvcompile.ir.rolled import join, split, with_plain_loops
from qvcompile.passes.assemble import assemble
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.find_parities import find_parities
from qvcompile.passes.fit_steps import fitted_steps
from qvcompile.passes.parity.recognition import (
    MOST_QUBITS_WITHOUT_ANCILLAS,
    uniform_parities,
)
from qvcompile.passes.place_and_route import place_and_route, route_segments
from qvcompile.passes.sweep_threshold import searched_oracle
from qvcompile.simulation.gates.circuits import path_probabilities
from qvcompile.targets.gatesets import CLIFFORD_T_GATES
from qvcompile.verification.equivalence import check_equivalent, check_routing
from qvcompile.verification.parities import check_parity_program
from qvcompile.verification.probes import check_probes
from qvcompile.verification.reach import check_reach
from qvcompile.verification.steps import check_steps, only_prepares

# qsim works in single precision, and its rounding grows with the gates.
_TOLERANCE, _TOLERANCE_PER_GATE = 2e-5, 2e-8
_QUICK_QUBITS, _QUICK_GATES = 16, 20_000


def verify(compiled: CompiledProgram, circuit: cirq.AbstractCircuit | None = None) -> str:
    """Checks that a compiled circuit does what its problem asks.

    A small circuit is simulated. A linear code's circuit of any width is instead matched, gate by
    gate, with the intermediate form that it was lowered from. That form is then checked by
    following parities through the oracles, and basis states through the reflections.

    Args:
        compiled: The result of a compilation.
        circuit: A circuit to check in place of the program's own, such as an edited copy.

    Returns:
        A sentence that says what was checked. A wrong circuit raises an error instead.

    Raises:
        VerificationError: If the circuit is wrong.
        QVCompileError: If it is too large to check, or was reopened from a file, which holds no IR.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> print(qvcompile.verify(qvcompile.compile(problem, "willow")))
        Simulated every gate on ...
    """
    check_compiled(compiled)
    if (source := compiled.source) is None:
        raise QVCompileError("A stored program holds no IR to verify it by. Compile it again.")
    if circuit is not None:
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise QVCompileError(f"Expected a cirq.Circuit, not a {type(circuit).__name__}.")
        compiled = dataclasses.replace(compiled, rolled=with_plain_loops(circuit))
    _check_runnable(compiled)
    if compiled.target.is_clifford_t:
        return _clifford_t(compiled, source)
    if compiled.schedule is not None and compiled.schedule.local_bits:
        return _with_local_rounds(compiled, source)
    counts = compiled.counts
    is_quick = counts.qubits <= _QUICK_QUBITS and counts.two_qubit_gates <= _QUICK_GATES
    if compiled.lowered is not None and _needs_steps(compiled, source, compiled.lowered):
        return _by_steps(compiled, source, compiled.lowered)
    lowered = None if is_quick else bound_lowering(compiled)
    if lowered is None or not _is_parity_program(source, lowered):
        check_reach(compiled.problem, by_parities=False)
        return _by_simulation(compiled, source)
    check_equivalent(compiled.rolled, _placed(lowered))
    program = dataclasses.replace(lowered.program, readout=compiled.readout)
    probes = check_parity_program(program, source)
    reflections = f", and {probes:,} of the 2^{source.width} basis states through each reflection"
    return (
        "Matched every native gate with the lowered IR, followed every parity through its "
        f"networks and readout{reflections if len(source.body) > 2 else ''}."
    )


def _needs_steps(compiled: CompiledProgram, source: Program, lowered: Compilation) -> bool:
    """Whether to check the preparation one trellis step at a time.

    Fitted steps always are, since qsim's single precision would hide their errors. Other
    preparations are if they have too many paths to simulate.
    """
    is_long = compiled.problem.num_paths > limits.MAX_VERIFIED_PATHS
    is_plain = lowered.options.lowering != "paper" and only_prepares(source)
    return (is_long and is_plain) or bool(fitted_steps(lowered.program))


def _by_steps(compiled: CompiledProgram, source: Program, lowered: Compilation) -> str:
    error = check_steps(dataclasses.replace(lowered.program, readout=compiled.readout), source)
    steps = f"In double precision, the preparation's steps are within {error:.0e} in all."
    if not only_prepares(source):
        check_reach(compiled.problem, by_parities=False)
        return f"{_by_simulation(compiled, source)} {steps}"
    try:
        check_equivalent(compiled.rolled, _placed(lowered))
    except VerificationError:
        if compiled.problem.num_paths > limits.MAX_VERIFIED_PATHS:
            raise
        return _by_simulation(compiled, source)  # Other gates may still give the same paths.
    return f"Matched every native gate with the lowered IR. {steps}"


def _clifford_t(compiled: CompiledProgram, source: Program) -> str:
    counts, lowered = compiled.counts, compiled.lowered
    gates = counts.two_qubit_gates + counts.t_gates
    if lowered is None or (counts.qubits <= _QUICK_QUBITS and gates <= _QUICK_GATES):
        return _by_simulation(compiled, source)
    check_equivalent(compiled.rolled, _placed(lowered))
    paths = check_probes(lowered.program, source, compiled.target.error_budget)
    return (
        f"Matched every gate with the lowered IR, and followed {paths} paths through each of its "
        "pieces. All are within the error budget."
    )


def _placed(lowered: Compilation) -> cirq.Circuit:
    """Puts the lowered IR on the device again. Where that takes the router, it is checked too."""
    logical = assemble(lowered)
    if lowered.layout is not None or lowered.target.graph is None:
        return place_and_route(logical).assembled("verify")
    segments = split(logical.assembled("verify"))
    routed, start = route_segments(segments, lowered)
    check_routing(routed, segments, start)
    return join(routed)


def _check_runnable(compiled: CompiledProgram) -> None:
    circuit, graph = compiled.rolled, compiled.target.graph
    last = circuit[-1].operations if len(circuit) else ()
    if len(last) != 1 or last[0] != cirq.measure(*last[0].qubits, key=MEASUREMENT_KEY):
        raise VerificationError(f'The circuit does not end in one measurement "{MEASUREMENT_KEY}".')
    for gate in {id(op): op for part in split(circuit[:-1]) for op in part.operations}.values():
        if len(gate.qubits) > 2 or not cirq.has_unitary(gate):
            raise VerificationError(f"{gate} is not a fixed gate on one or two qubits.")
        if compiled.target.is_clifford_t and gate.gate not in CLIFFORD_T_GATES:
            raise VerificationError(f"{gate} is not a Clifford or T gate.")
        if len(gate.qubits) == 2 and graph is not None and not graph.has_edge(*gate.qubits):
            raise VerificationError(f"{compiled.target.name} has no coupler for {gate}.")


def _is_parity_program(source: Program, lowered: Compilation) -> bool:
    program = find_parities(lowered.replace(program=source)).program
    return MOST_QUBITS_WITHOUT_ANCILLAS < source.width <= limits.MAX_VERIFIED_PATH_QUBITS and (
        isinstance(source.body[0], DrawParities)
        or uniform_parities(program) is not None
        or searched_oracle(program) is not None
    )


def _with_local_rounds(compiled: CompiledProgram, source: Program) -> str:
    """Simulates the circuit, against a model that leaves out the same terms of the oracle."""
    if compiled.problem.num_paths > limits.MAX_SPARSE_PATHS:
        raise LimitError(
            f"The local reflection is verified by simulation, on up to "
            f"{limits.MAX_SPARSE_PATHS:,} paths. Verify a shorter frame of the same code."
        )
    dropped = compiled.lowered.dropped_terms if compiled.lowered else ()

    def without_dropped(step: Operation) -> list[Operation] | None:
        if not isinstance(step, PhaseOracle) or not isinstance(cost := step.costs[0], ParityCost):
            return None
        terms = tuple(term for term in cost.terms if term[0] not in dropped)
        return [PhaseOracle((ParityCost(cost.register, terms),), step.omega)]

    note = f" Both leave {len(dropped)} of the cost's parities out of the oracle." * bool(dropped)
    return _by_simulation(compiled, source.rewritten(without_dropped)) + note


def _by_simulation(compiled: CompiledProgram, source: Program) -> str:
    simulated = path_probabilities(compiled)
    found, expected = simulated.probabilities, meaning.path_probabilities(source, compiled.problem)
    distance = sum(abs(found.get(p, 0.0) - expected.get(p, 0.0)) for p in {*found, *expected}) / 2
    allowed = compiled.target.is_clifford_t * compiled.target.error_budget
    if distance > allowed + _TOLERANCE + _TOLERANCE_PER_GATE * compiled.counts.two_qubit_gates:
        raise VerificationError(
            f"The circuit's distribution is {distance:.3g} from the model's, in total variation."
        )
    return (
        f"Simulated every gate on {simulated.simulator}. The distribution is within "
        f"{distance:.0e} of the model's, in total variation."
    )
