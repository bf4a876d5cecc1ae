"""Decides which runs to compile, and models the others by scaling a smaller compiled one."""

import dataclasses
import functools
import math
from fractions import Fraction

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.estimates.bloqs.style import Style
from qvcompile.estimates.device import LOOPED_ITERATIONS, DeviceCost, count_run
from qvcompile.estimates.runs import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.shape import Shape, register_size
from qvcompile.estimates.variant import Variant
from qvcompile.estimates.workload import Workload

# Allowances of `_compile_work`, which is roughly in milliseconds: for each row of a short report,
# for each row of a long one, and for a run that stands for larger ones.
FEW_ROWS, SHORT_REPORT_WORK, LONG_REPORT_WORK = 24, 1500, 200
_ANCHOR_WORK = 1500


def device_cost(run: StrategyRun, allowance: float) -> DeviceCost:
    """Counts the run if compiling it takes no more than `allowance`, and otherwise models it."""
    shape, variant = run.workload.shape, run.variant
    is_possible = run.workload.is_given or circuit_size(shape, variant) < limits.MAX_UNROLLED_GATES
    if is_possible and _compile_work(shape, variant) <= allowance:
        try:
            return _counted(run)
        except LimitError:
            pass
    return _modelled(run)


def circuit_size(shape: Shape, variant: Variant) -> int:
    """Returns about how many two-qubit gates an iteration has, or a run that has none.

    Only its growth matters: a compiled circuit supplies the constant.
    """
    adder = 32 * shape.cost_bits * variant.has_threshold
    if variant.uses_parities(shape):
        taps = 3 + min(register_size(shape.states), shape.message_bits)
        oracle = shape.code_bits * taps // 3
        if variant.has_threshold:
            oracle = 4 * oracle + shape.code_bits * (60 if shape.is_hard else adder)
        return int(oracle + 6 * shape.message_bits)
    size = 0
    for layer in shape.layers():
        state, branch = register_size(layer.targets), register_size(layer.fanout)
        if variant.is_paper:
            each = 6 * (state + 1) ** 2
        else:
            each = (state + 1) * (2 if variant.encoding == "state" else 1) + 2 * variant.is_loaded
        each = each * (1 + variant.iterates) + adder // 8
        size += layer.times * (layer.branches * each + 6 * branch + adder)
    return int(size)


def _compile_work(shape: Shape, variant: Variant) -> int:
    size = circuit_size(shape, variant)
    if variant.has_threshold:
        return 3 * size // 2
    # Placing a code's qubits and finding its network are searches.
    return int(size * shape.message_bits // 8 if variant.uses_parities(shape) else size // 2)


@functools.lru_cache(64)
def _counted(run: StrategyRun) -> DeviceCost:
    iterations = run.iterations if run.variant.iterates else None
    return count_run(run.compiled, run.settings.target, _width(run), iterations)


def _modelled(run: StrategyRun) -> DeviceCost:
    anchor, target = _anchor(run), run.settings.target
    measured, width = _counted(anchor), _width(run)
    ratio = Fraction(*(circuit_size(r.workload.shape, run.variant) for r in (run, anchor)))
    iteration = measured.iteration * ratio
    # Preparing a code's paths takes one layer of gates, however many there are.
    ends = measured.ends * (1 if run.variant.uses_parities(run.workload.shape) else ratio)
    qubits = math.ceil(Fraction(measured.qubits * width, _width(anchor)))
    name, fits = target.name, None
    if target.num_qubits is not None:
        fits = width < target.num_qubits
        name, qubits = (name, min(qubits, target.num_qubits)) if fits else ("grid", qubits)
    total = ends + iteration * run.iterations
    return DeviceCost(name, fits, "modelled", qubits, iteration, ends, total)


def _anchor(run: StrategyRun) -> StrategyRun:
    """Returns a run of the family that is quick to compile. Many sizes share each one."""
    family, variant = run.workload.family, run.variant
    states = 64 if run.workload.states > 8 and not variant.has_threshold else 4
    fanout = 4 if run.workload.fanout > 2 and not variant.has_threshold else 2
    steps = 16
    while steps > 2:
        if _compile_work(Workload(family, steps, states, fanout).shape, variant) <= _ANCHOR_WORK:
            break
        opening = register_size(states) // register_size(fanout) if family == "code" else 0
        if steps > opening + 4 or states == 4:
            steps -= 1
        else:
            states //= 2
    settings = _anchor_settings(run.settings.usual_run, variant)
    return StrategyRun(Workload(family, steps, states, fanout), settings)


@functools.lru_cache(16)
def _anchor_settings(settings: Settings, variant: Variant) -> Settings:
    compiler = dict(settings.compiler)
    if variant.iterates:
        compiler["iterations"] = LOOPED_ITERATIONS
    return dataclasses.replace(settings, encoding=variant.encoding, compiler=compiler)


def _width(run: StrategyRun) -> int:
    """The qubits that the run cannot do without."""
    width = int(run.bloqs(Style(run.variant.is_paper)).preparation.width)
    return width + run.variant.has_threshold * 2 * int(run.workload.shape.cost_bits)
