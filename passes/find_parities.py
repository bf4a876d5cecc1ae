"""Rewrites a code's cost as a weighted sum of parities."""

import dataclasses

from qvcompile.ir import operations as ops
from qvcompile.ir.meaning import parity_terms
from qvcompile.passes.compilation import Compilation


def find_parities(compilation: Compilation) -> Compilation:
    """Replaces each CodeCost by a ParityCost.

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
            _as_parities(cost, resolution) if isinstance(cost, ops.CodeCost) else cost
            for cost in operation.costs
        )
        return [dataclasses.replace(operation, costs=costs)]

    return compilation.replace(program=compilation.program.rewritten(rewrite))


def _as_parities(cost: ops.CodeCost, resolution: float | None) -> ops.ParityCost:
    weights: dict[int, ops.Scalar] = {}
    for mask, weight in parity_terms(cost):
        if resolution is not None:
            weight = round(weight / resolution) * resolution
        weights[mask] = weights.get(mask, 0.0) + weight
    terms = tuple((mask, weight) for mask, weight in weights.items() if mask and weight != 0)
    return ops.ParityCost(cost.register, terms)
