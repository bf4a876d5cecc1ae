"""How a circuit grows with its trellis. A compiled anchor supplies every constant factor."""

import math
from fractions import Fraction

from qvcompile.estimates.bloqs.core.style import Style
from qvcompile.estimates.costs.classical.trellises import full_trellis
from qvcompile.estimates.rows.strategy_run import StrategyRun
from qvcompile.estimates.workloads.shape import Layer, Shape, register_size
from qvcompile.estimates.workloads.variant import Variant

_REFLECTION_GATES_PER_BIT = 6
_SUM_GATES_PER_BIT = 6
_ADDER_GATES_PER_BIT = 32


def circuit_size(run: StrategyRun) -> int:
    """Returns about how many two-qubit gates an iteration has, or a run that has none."""
    shape, variant = run.shape, run.variant
    if variant.uses_parities(shape):
        return _parity_size(shape, variant, run.workload.is_soft)
    size = sum(int(layer.times) * _layer_size(layer, shape, variant) for layer in shape.layers())
    # A shape gives every state the greatest fanout.
    return math.ceil(
        size * min(Fraction(full_trellis(run.workload)[0], shape.branches), Fraction(1))
    )


def compile_work(run: StrategyRun) -> int:
    """Returns roughly the milliseconds that compiling takes."""
    is_searched = run.variant.uses_parities(run.shape) and not run.variant.has_threshold
    return circuit_size(run) * (1 + is_searched)


def width(run: StrategyRun) -> int:
    """Returns the qubits that the run takes before any is spent, or saved, on fewer gates."""
    shape, variant = run.shape, run.variant
    if variant.uses_parities(shape):
        spare = shape.cost_bits - 1 if variant.has_threshold else variant.iterates
        return int(shape.message_bits + spare)
    width = run.bloqs(Style(variant.is_paper)).preparation.width
    return int(width + variant.has_threshold * 2 * shape.cost_bits)


def _parity_size(shape: Shape, variant: Variant, is_soft: bool) -> int:
    memory = min(register_size(shape.states), shape.message_bits / 2.4)
    # One visit to every parity. Near the ends of the frame a parity has fewer taps.
    size = network = shape.code_bits * (
        0.3 + 0.8 * memory * (1 - 1.2 * memory / shape.message_bits)
    )
    if variant.has_threshold:
        bits = shape.cost_bits if is_soft else math.log2(shape.code_bits + 1)
        size += network * (1 + 2 * variant.is_guided) + shape.code_bits * _SUM_GATES_PER_BIT * bits
    return int(size + variant.iterates * _REFLECTION_GATES_PER_BIT * shape.message_bits) + 1


def _layer_size(layer: Layer, shape: Shape, variant: Variant) -> int:
    bits = register_size(shape.states if variant.has_full_registers else layer.targets) + 1
    if variant.is_paper:
        size = 3 * layer.branches * bits**2
    else:
        size = layer.branches * (1 + 3 * variant.is_loaded)
        if layer.sources != 1 and not (layer.is_last and variant.encoding == "branch"):
            size += layer.sources * bits * (layer.fanout + 4) // 3
    if variant.has_threshold:
        size += shape.cost_bits * (_ADDER_GATES_PER_BIT + 4 * layer.branches)
    return int(size + _REFLECTION_GATES_PER_BIT * register_size(layer.fanout))
