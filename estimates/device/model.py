"""Decides which runs to compile, and models the others by scaling a smaller compiled one."""

import dataclasses
import functools
import math
from fractions import Fraction

from qvcompile import limits
from qvcompile.errors import DoesNotFitError, LimitError
from qvcompile.estimates.bloqs.style import Style
from qvcompile.estimates.device.counts import LOOPED_ITERATIONS, DeviceCost, count_run
from qvcompile.estimates.runs.strategy_run import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.shape import Layer, Shape, register_size
from qvcompile.estimates.workloads.variant import Variant
from qvcompile.estimates.workloads.workload import Workload

# Allowances of `_compile_work`, which is roughly in milliseconds: for each row of a short report,
# for each row of a long one, and for a run that stands for larger ones.
FEW_ROWS, SHORT_REPORT_WORK, LONG_REPORT_WORK = 24, 1500, 200
_ANCHOR_WORK = 1500
# For a single problem that must go on a grid, since it does not fit its device.
_GRID_WORK = 10_000
_WIDEST_AWAITED = 128

_ADDER_GATES_PER_BIT = 32


def device_cost(run: StrategyRun, allowance: float) -> DeviceCost:
    """Counts the run if compiling it takes no more than `allowance`, and otherwise models it."""
    shape, variant = run.workload.shape, run.variant
    is_possible = run.workload.is_given or circuit_size(shape, variant) < limits.MAX_UNROLLED_GATES
    is_wanted = allowance >= SHORT_REPORT_WORK and _has_chain(run)
    if is_wanted or (is_possible and _compile_work(shape, variant) <= allowance):
        try:
            return _counted(run)
        except LimitError:
            pass
    return _modelled(run)


def is_worth_counting(run: StrategyRun) -> bool:
    """Whether `compile` would make this circuit, or else a larger grid takes it in some seconds."""
    target = run.settings.target
    if target.num_qubits is None or _width(run) < target.num_qubits:
        return True
    if _compile_work(run.workload.shape, run.variant) <= _GRID_WORK:
        return True
    try:
        run.compiled(target)  # The width is only a guess, and a refusal is quick.
    except (DoesNotFitError, LimitError):
        return False
    return True


def _has_chain(run: StrategyRun) -> bool:
    """Whether this is a code's phase oracle that fits the real device, which is worth a wait."""
    variant, room = run.variant, run.settings.target.num_qubits
    is_phased = variant.uses_parities(run.workload.shape) and not variant.has_threshold
    return is_phased and room is not None and _width(run) < min(room, _WIDEST_AWAITED)


def circuit_size(shape: Shape, variant: Variant) -> int:
    """Returns about how many two-qubit gates an iteration has, or a run that has none.

    Only its growth matters: a compiled circuit supplies the constant.
    """
    if variant.uses_parities(shape):
        return _parity_size(shape, variant)
    sizes = (int(layer.times) * _layer_size(layer, shape, variant) for layer in shape.layers())
    return sum(sizes)


def _parity_size(shape: Shape, variant: Variant) -> int:
    memory = min(register_size(shape.states), shape.message_bits / 2.4)
    # Near the ends of the frame a parity has fewer taps.
    each = 0.3 + 0.8 * memory * (1 - 1.2 * memory / shape.message_bits)
    if variant.has_threshold:
        each = 8 * each + (60 if shape.is_hard else _ADDER_GATES_PER_BIT * shape.cost_bits)
    return math.ceil(float(shape.code_bits * each + 6 * shape.message_bits))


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
    return int(size + 6 * register_size(layer.fanout))


def _compile_work(shape: Shape, variant: Variant) -> int:
    size = circuit_size(shape, variant)
    if variant.uses_parities(shape) and not variant.has_threshold:
        # Placing a code's qubits and finding its network are searches.
        return int(size * shape.message_bits // 8)
    return size if variant.has_threshold else 2 * size


@functools.lru_cache(32)
def _counted(run: StrategyRun) -> DeviceCost:
    iterations = run.iterations if run.variant.iterates else None
    return count_run(run.compiled, run.settings.target, _width(run), iterations)


def _modelled(run: StrategyRun) -> DeviceCost:
    anchor, target = _anchor(run), run.settings.target
    measured, width = _counted(anchor), _width(run)
    ratio = Fraction(*(circuit_size(r.workload.shape, run.variant) for r in (run, anchor)))
    iteration = measured.iteration * ratio
    has_parities = run.variant.uses_parities(run.workload.shape)
    # Preparing a code's paths takes one layer of gates, however many there are.
    ends = measured.ends * (1 if has_parities else ratio)
    qubits = math.ceil(Fraction(measured.qubits * width, _width(anchor)))
    name, fits = target.name, None
    if target.num_qubits is not None:
        # A code's ancillas only save gates, so it can do with one.
        fits = (width + 1 if has_parities else qubits) <= target.num_qubits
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
    if variant.is_loaded and variant.iterates and not variant.has_threshold:
        # Any ω asks for the phase oracle.
        compiler["omega"] = 1.0
    return dataclasses.replace(settings, encoding=variant.encoding, compiler=compiler)


def _width(run: StrategyRun) -> int:
    """The qubits that the run cannot do without."""
    width = int(run.bloqs(Style(run.variant.is_paper)).preparation.width)
    return width + run.variant.has_threshold * 2 * int(run.workload.shape.cost_bits)
