"""Rewrites a threshold on parities as the sign of an odd sum, in as few bits as it can."""

import functools
import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass

from qvcompile.ir import operations as ops
from qvcompile.trellis.linear_form import merged_parities


@dataclass(frozen=True)
class OddSum:
    """constant + Σ weight·parity, which is always odd, and smaller in size than 2^bits.

    The parities are in time order, but for those in `timeless`.
    """

    constant: ops.Scalar
    weights: Mapping[int, ops.Scalar]
    bits: int
    timeless: tuple[int, ...] = ()


def odd_sum(oracle: ops.ThresholdOracle) -> OddSum | None:
    """Returns a sum that is negative just on the marked paths, or None if all are alike."""
    costs = [cost for cost in oracle.costs if isinstance(cost, ops.ParityCost)]
    terms = [term for cost in costs for term in cost.qubit_terms]
    if oracle.cost_bits is not None:
        doubled = merged_parities((parity, 2 * weight) for parity, weight in terms)
        return OddSum(1 - 2 * oracle.threshold, doubled, oracle.cost_bits + 1)
    units = merged_parities(
        (parity, round(float(weight) / oracle.resolution)) for parity, weight in terms
    )
    slack = math.ceil(oracle.threshold / oracle.resolution - 1e-9) - _floor(units)
    if not 0 < slack <= sum(map(abs, units.values())):
        return None
    # Clip each weight that is enough to reach the threshold by itself.
    weights = {parity: max(-slack, min(weight, slack)) for parity, weight in units.items()}
    bound, reach = slack + _floor(weights), sum(map(abs, weights.values()))
    # The lowest bit of cost − bound is itself a parity, so it can be forced to 1. That makes the
    # sum odd without doubling it, which saves the accumulator a bit.
    lowest = functools.reduce(operator.xor, (p for p, w in weights.items() if w & 1), 0)
    timeless = (lowest,) if lowest and lowest not in weights else ()
    weights[lowest] = weights.get(lowest, 0) + (1 if bound & 1 else -1)
    bits = max((-slack | 1).bit_length(), (reach - slack).bit_length())
    return OddSum(-bound | 1, {p: w for p, w in weights.items() if p and w}, bits, timeless)


def _floor(weights: Mapping[int, int]) -> int:
    return sum(min(weight, 0) for weight in weights.values())
