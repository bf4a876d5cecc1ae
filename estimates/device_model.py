"""Decides which runs to compile, and models the others by scaling a smaller compiled one."""

import dataclasses
import functools
import math
from fractions import Fraction

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.estimates.bloqs.style import Style
from qvcompile.estimates.device import DeviceCost, count_run
from qvcompile.estimates.runs import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.shape import Shape, register_size
from qvcompile.estimates.variant import Variant
from qvcompile.estimates.workload import Workload

# The most `circuit_size` that is compiled unasked, in under a second.
_QUICK_SIZE = 2_000

# The most that is compiled to stand for larger runs.
_ANCHOR_SIZE = 2_000
_FEWEST_ANCHOR_STEPS = 4


def device_cost(run: StrategyRun, *, must_count: bool, quick: bool = True) -> DeviceCost:
    """Counts the run if it is small or `must_count`, and otherwise models it."""
    size = circuit_size(run.workload.shape, run.variant)
    if (quick and size <= _QUICK_SIZE) or (must_count and size <= limits.MAX_UNROLLED_GATES):
        try:
            return _counted(run)
        except LimitError:
            pass
    return _modelled(run)


def circuit_size(shape: Shape, variant: Variant) -> int:
    """Returns about how many two-qubit gates one iteration has before routing.

    Only its growth matters: a compiled circuit supplies the constant.
    """
    if variant.uses_parities(shape):
        taps = 1 + min(register_size(shape.states), shape.message_bits) / 3
        adding = (14 if shape.is_hard else 24 * shape.cost_bits) * variant.has_threshold
        return math.ceil(
            shape.code_bits * taps * (1 + variant.has_threshold)
            + shape.code_bits * adding
            + 6 * shape.message_bits
        )
    size = 0
    for layer in shape.layers():
        state, branch = register_size(layer.targets), register_size(layer.fanout)
        if variant.is_paper:
            each = 12 * (state + 1) ** 2
        else:
            each = 2 * (state + 1) * (2 if variant.encoding == "state" else 1)
        each = (each + 4 * variant.is_loaded) * (2 if variant.iterates else 1) // 2
        each += variant.has_threshold * 4 * shape.cost_bits
        size += layer.times * (
            layer.branches * each + 6 * branch + variant.has_threshold * 24 * shape.cost_bits
        )
    return size


@functools.lru_cache(256)
def _counted(run: StrategyRun) -> DeviceCost:
    iterations = run.iterations if run.variant.iterates else None
    return count_run(run.compiled, run.settings.target, _width(run), iterations)


def _modelled(run: StrategyRun) -> DeviceCost:
    anchor = _anchor(run)
    measured, target = _counted(anchor), run.settings.target
    ratio = Fraction(*(circuit_size(r.workload.shape, run.variant) for r in (run, anchor)))
    iteration = measured.iteration * ratio
    is_plain = run.variant.uses_parities(run.workload.shape)
    widths = Fraction(_width(run), _width(anchor))
    # Preparing a code's paths takes one layer of gates, however many there are.
    ends = measured.ends * (1 if is_plain else ratio)
    qubits, name, fits = math.ceil(measured.qubits * widths), target.name, None
    if target.num_qubits is not None:
        fits = _width(run) < target.num_qubits
        qubits = min(qubits, target.num_qubits) if fits else qubits
        name = name if fits else "grid"
    total = ends + iteration * run.iterations
    return DeviceCost(name, fits, "modelled", qubits, iteration, ends, total)


def _anchor(run: StrategyRun) -> StrategyRun:
    """Returns the nearest run of the family that is quick to compile."""
    workload = run.workload
    sizes = [workload.steps, max(workload.states, 2), max(workload.fanout, 2)]
    # Powers of two, so that many points share one anchor.
    steps, states, fanout = (1 << size.bit_length() - 1 for size in sizes)
    states = min(states, 2**16)
    while True:
        fanout = min(fanout, states) if workload.family == "hmm" else fanout
        nearest = Workload(workload.family, steps, states, fanout)
        if circuit_size(nearest.shape, run.variant) <= _ANCHOR_SIZE or steps * states * fanout == 4:
            return StrategyRun(nearest, _fixed(run.settings.usual_run, run.variant.encoding))
        opening = register_size(states) // register_size(fanout) * (workload.family == "code")
        if steps // 2 >= _FEWEST_ANCHOR_STEPS + opening or states * fanout == 4:
            steps //= 2
        elif states > max(fanout, 4) or fanout == 2:
            states //= 2
        else:
            fanout //= 2


@functools.lru_cache(16)
def _fixed(settings: Settings, encoding: str) -> Settings:
    return dataclasses.replace(settings, encoding=encoding)


def _width(run: StrategyRun) -> int:
    """The qubits that the run cannot do without."""
    width = int(run.bloqs(Style(run.variant.is_paper)).preparation.width)
    return width + run.variant.has_threshold * 2 * int(run.workload.shape.cost_bits)
