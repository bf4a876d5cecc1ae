"""Decides which runs to compile, and models the others.

A modelled run takes the counts of its *anchor*, a smaller run like it that is quick to compile, and
scales them by a formula for how such circuits grow.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from qvcompile import limits
from qvcompile.errors import DoesNotFitError, LimitError, QVCompileError
from qvcompile.estimates.bloqs.core.style import Style
from qvcompile.estimates.costs.classical.trellises import full_trellis
from qvcompile.estimates.costs.device.counts import LOOPED_ITERATIONS, DeviceCost, count_run
from qvcompile.estimates.rows.strategy_run import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.shape import Layer, Shape, register_size
from qvcompile.estimates.workloads.variant import Variant
from qvcompile.estimates.workloads.workload import Workload

_FEW_ROWS, _FEW_TRELLISES = 32, 4
# The `compile_work` that is spent on an anchor, and on a single problem that must go on a grid.
_ANCHOR_WORK, _GRID_WORK = 6000, 10_000
# The lower allowance for an anchor with a threshold oracle, where a report has so many trellises
# that they share their anchors.
_SHARED_THRESHOLD_WORK = 2500
# A code's gate count rises unevenly as it fills a device, so there is an anchor at every multiple
# of this many path qubits.
_RUNG = 8
# The most path qubits that an anchor has. Wider runs are scaled from it.
_WIDEST_ANCHOR = 112
# A table's first and last steps are cheap, so its anchor needs some between them.
_FEWEST_TABLE_STEPS, _MOST_TABLE_STEPS = 8, 32
# The allowance for a trellis with fitted steps, whose anchor is a shorter frame of itself. It is
# higher because `compile_work` overstates the time of such a circuit.
_FITTED_ANCHOR_WORK = 12_000

_REFLECTION_GATES_PER_BIT = 6
_SUM_GATES_PER_BIT = 6
_ADDER_GATES_PER_BIT = 32


@dataclass(frozen=True)
class Patience:
    """How much compiling a report can spend on each row.

    Attributes:
        work: The most `compile_work` to spend on any row.
        fitting_work: The most to spend on a row that may fit its device.
        has_own_anchors: Whether a family's trellis may have anchors that no other shares.
    """

    work: float = 0
    fitting_work: float = 0
    has_own_anchors: bool = True

    @classmethod
    def of(cls, rows: int, trellises: int) -> "Patience":
        work = (1500, 10_000) if rows <= _FEW_ROWS else (200, 200)
        return cls(*work, trellises <= _FEW_TRELLISES)


def device_cost(run: StrategyRun, patience: Patience) -> DeviceCost:
    """Counts the run if there is patience to compile it, and otherwise models it."""
    allowance = patience.fitting_work if _may_fit(run) else patience.work
    is_possible = run.workload.is_given or circuit_size(run) < limits.MAX_UNROLLED_GATES
    if is_possible and compile_work(run) <= allowance:
        try:
            return _counted(run)
        except LimitError:
            pass
    return _modelled(run, patience.has_own_anchors)


def is_worth_counting(run: StrategyRun) -> bool:
    """Whether to compile the run: it fits the device, or is quick to put on a larger grid."""
    target = run.settings.target
    if width(run) <= (target.num_qubits or math.inf) or compile_work(run) <= _GRID_WORK:
        return True
    try:
        run.compiled(target)  # The width is only a guess, and a refusal is quick.
    except (DoesNotFitError, LimitError):
        return False
    return True


def _may_fit(run: StrategyRun) -> bool:
    """Whether it might fit. A table needs only its path qubits, if its states are inlined."""
    has_parities = run.variant.uses_parities(run.shape)
    least = width(run) if has_parities else run.workload.num_paths.bit_length()
    return least <= (run.settings.target.num_qubits or 0)


@functools.lru_cache(64)
def _counted(run: StrategyRun, on_grid: bool = False) -> DeviceCost:
    iterations = run.iterations if run.variant.iterates else None
    return count_run(run.compiled, run.settings.target, width(run), iterations, on_grid)


def _modelled(run: StrategyRun, has_own_anchor: bool) -> DeviceCost:
    target, has_parities = run.settings.target, run.variant.uses_parities(run.shape)
    on_grid = has_parities and target.num_qubits is not None and not _may_fit(run)
    for anchor in _anchors(run, has_own_anchor):
        try:
            measured = _counted(anchor, on_grid)
            break
        except QVCompileError:  # The user's trellis may have no frame of that length.
            if anchor.workload.own is None:
                raise
    ratio = Fraction(circuit_size(run), circuit_size(anchor))
    # Preparing a code's paths alike takes one layer of gates, however many there are.
    ends = measured.ends * (1 if has_parities and not run.variant.is_guided else ratio)
    qubits = math.ceil(Fraction(measured.qubits * width(run), width(anchor)))
    name, fits = target.name, None
    if target.num_qubits is not None:
        # A code's further ancillas only save gates.
        fits = not on_grid if has_parities else qubits <= target.num_qubits
        name, qubits = (name, min(qubits, target.num_qubits)) if fits else ("grid", qubits)
    iteration = measured.iteration * ratio
    total = ends + iteration * run.iterations
    return DeviceCost(name, fits, "modelled", qubits, iteration, ends, total)


def _anchors(run: StrategyRun, has_own_anchor: bool) -> Iterator[StrategyRun]:
    """Yields possible anchors for a run, the most similar first. Many sizes share each one."""
    settings = _anchor_settings(run.settings.usual_run, run.variant)
    workload = run.workload
    is_own = workload.own is not None or (has_own_anchor and workload.is_buildable)
    if workload.fixed_branches:  # A block code has no other length.
        is_own = False
        if run.variant.uses_parities(run.shape):
            yield StrategyRun(workload.smaller_block_code, settings)
    most = _ANCHOR_WORK if is_own or not run.variant.has_threshold else _SHARED_THRESHOLD_WORK
    can_resize = not workload.fixed_branches and (workload.own is not None or workload.is_buildable)
    if run.has_fitted_steps and can_resize:
        # Fitted steps follow no formula that larger trellises share, and may change the encoding.
        own_settings = dataclasses.replace(settings, encoding=run.settings.encoding)
        for steps in _anchor_lengths(run, workload, is_last=False):
            anchor = StrategyRun(dataclasses.replace(workload, steps=steps), own_settings)
            if compile_work(anchor) <= _FITTED_ANCHOR_WORK:
                yield anchor
    fanout = 4 if workload.fanout > 2 else 2
    sizes = [states for states in (64, 16, 4) if states == 4 or states < 8 * workload.states]
    family = [Workload(workload.family, 0, states, fanout) for states in sizes]
    for trellis in [workload] * is_own + family:
        for steps in _anchor_lengths(run, trellis, is_last=trellis is family[-1]):
            anchor = StrategyRun(dataclasses.replace(trellis, steps=steps), settings)
            if compile_work(anchor) <= most or (trellis is family[-1] and steps == 2):
                yield anchor


def _anchor_lengths(run: StrategyRun, trellis: Workload, is_last: bool) -> list[int]:
    """Returns the lengths to try, from the one nearest to the run's own down."""
    tail = trellis.tail_steps
    if run.variant.uses_parities(run.shape):
        room = run.settings.target.num_qubits or 0
        bits = min(run.shape.message_bits, _WIDEST_ANCHOR)
        rung = 2 * _RUNG if run.variant.has_threshold or trellis.fanout > 2 else _RUNG
        nearest = rung * max(round(bits / rung), 1)
        if _may_fit(run) and nearest - bits + width(run) > room:
            nearest = bits
        inputs = max(register_size(trellis.fanout), 1)
        lengths = [tail + max(size // inputs, 1) for size in range(nearest, 0, -rung)]
    else:
        longest = min(1 << (run.workload.steps - 1).bit_length(), _MOST_TABLE_STEPS)
        fewest = 2 if is_last else min(_FEWEST_TABLE_STEPS, longest)
        lengths = [
            tail + steps for steps in (32, 24, 16, 12, 8, 6, 4, 2) if fewest <= steps <= longest
        ]
    return lengths + [2] * is_last


@functools.lru_cache(16)
def _anchor_settings(settings: Settings, variant: Variant) -> Settings:
    compiler = dict(settings.compiler)
    if variant.iterates:
        compiler["iterations"] = LOOPED_ITERATIONS
    if variant.is_loaded and variant.iterates and not variant.has_threshold:
        # Any ω asks for the phase oracle.
        compiler["omega"] = 1.0
    return dataclasses.replace(settings, encoding=variant.encoding, compiler=compiler)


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
    """Returns the run's qubits, before any pass trades qubits for gates or gates for qubits."""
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
