"""Lowers parity oracles."""

from qvcompile.ir import operations as ops
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis.gates import cnot, phase
from qvcompile.trellis import gf2


def synthesize_network(compilation: Compilation) -> Compilation:
    """Lowers each phase oracle that is a sum of parities."""

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        if not isinstance(operation, ops.PhaseOracle):
            return None
        if not all(isinstance(cost, ops.ParityCost) for cost in operation.costs):
            return None
        gates = []
        for cost in operation.costs:
            assert isinstance(cost, ops.ParityCost)
            for mask, weight in cost.terms:
                first, *rest = gf2.support(mask << cost.register.start)
                fan = [cnot(other, first) for other in rest]
                gates += [*fan, phase(first, operation.omega * weight), *fan]
        return [ops.Gates("oracle", tuple(gates))]

    return compilation.replace(program=compilation.program.rewritten(rewrite))
