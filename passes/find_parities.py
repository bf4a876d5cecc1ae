"""Finds the distinct parities that a cost depends on."""

import dataclasses

from qvcompile.ir import operations as ops
from qvcompile.passes.compilation import Compilation
from qvcompile.trellis.linear_form import merged_parities


def find_parities(compilation: Compilation) -> Compilation:
    """Leaves each ParityCost with one term for each parity.

    Output bits with the same parity share one term. Constant bits, erasures and terms that
    cancel are dropped. In a threshold oracle, weights are rounded before they are merged.
    """

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        if not isinstance(operation, ops.PhaseOracle | ops.ThresholdOracle):
            return None
        resolution = None
        if isinstance(operation, ops.ThresholdOracle) and operation.cost_bits is None:
            resolution = operation.resolution
        costs = tuple(
            _distinct(cost, resolution) if isinstance(cost, ops.ParityCost) else cost
            for cost in operation.costs
        )
        return [dataclasses.replace(operation, costs=costs)]

    return compilation.replace(program=compilation.program.rewritten(rewrite))


def _distinct(cost: ops.ParityCost, resolution: float | None) -> ops.ParityCost:
    weights = merged_parities(
        (parity, weight if resolution is None else round(weight / resolution) * resolution)
        for parity, weight in cost.terms
    )
    return ops.ParityCost(cost.register, tuple(term for term in weights.items() if term[1] != 0))
