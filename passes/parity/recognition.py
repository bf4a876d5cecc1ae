"""Recognises the programs that need no routing: parity oracles on a uniform register."""

from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.trellis.linear_form import merged_parities

# Up to here a reflection is cheapest as one rotation for each parity, with no ancilla.
MOST_QUBITS_WITHOUT_ANCILLAS = 4


def parity_weights(oracle: ops.PhaseOracle) -> dict[int, ops.Scalar] | None:
    """Returns the weight of each parity of the program's qubits, if the oracle is their sum."""
    costs = [cost for cost in oracle.costs if isinstance(cost, ops.ParityCost)]
    if len(costs) < len(oracle.costs):
        return None
    return merged_parities(term for cost in costs for term in cost.qubit_terms)


def uniform_parities(program: Program) -> tuple[int, ...] | None:
    """Returns the oracles' parities if any CNOT network commutes with the rest of the program."""
    if len(program.registers) != 1:
        return None
    uniform = (ops.Superpose(program.registers[0]),)
    if program.body[:1] != uniform:
        return None
    parities: dict[int, ops.Scalar] = {}
    for step in program.body[1:-1]:
        for operation in step.body if isinstance(step, ops.Repeat) else [step]:
            if isinstance(operation, ops.Reflect) and operation.preparation == uniform:
                continue
            weights = parity_weights(operation) if isinstance(operation, ops.PhaseOracle) else None
            if weights is None:
                return None
            parities |= weights
    return tuple(parities)
