"""The bloqs of a trellis that is known only by its sizes. They can be counted, not decomposed.

This mirrors the front end and `from_ir`, and the tests hold the three to equal counts.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from qualtran import Bloq

from qvcompile.estimates.bloqs.core.sizes import Size, is_symbolic, summed
from qvcompile.estimates.bloqs.core.stage import (
    Stage,
    Step,
    ThresholdOracle,
    ThresholdOracleViaHammingWeight,
)
from qvcompile.estimates.bloqs.core.style import Bloqs, Style, reflection
from qvcompile.estimates.bloqs.parts.addresses import Addresses
from qvcompile.estimates.bloqs.parts.draws import DrawParities
from qvcompile.estimates.bloqs.parts.gates import PhaseOnZero, Superpose
from qvcompile.estimates.bloqs.parts.parities import (
    AddParities,
    CountParities,
    Parities,
    ParityPhases,
)
from qvcompile.estimates.bloqs.parts.prepare import PrepareAmplitudes, PrepareViaTwoLevels, Relabel
from qvcompile.estimates.bloqs.parts.tables import AddLookup, Lookup, TablePhases
from qvcompile.estimates.workloads.shape import Layer, Shape, register_size
from qvcompile.estimates.workloads.variant import Variant


def shape_bloqs(shape: Shape, variant: Variant, style: Style, angle: float = math.pi) -> Bloqs:
    """Returns the parts of a run, for any sizes, symbolic ones included."""
    if variant.uses_parities(shape):
        width = reflected = shape.message_bits
        drawn = DrawParities.sized(width, shape.controls, style.cheap_angles)
        preparation, clearing = [Step(drawn if variant.is_guided else Superpose(width))], []
        oracle = [Step(_parity_oracle(shape, variant, style))]
    else:
        sections = [_Section(layer, shape, variant, style) for layer in shape.layers()]
        reflected = summed(sum(s.measured_bits * s.layer.times for s in sections))
        if variant.has_full_registers and shape.has_one_start:
            reflected += register_size(shape.states)
        # A lone path needs no qubit, but a circuit must measure one.
        reflected = 1 if reflected == 0 else reflected
        width = reflected + summed(sum(s.work_bits * s.layer.times for s in sections))
        preparation = [Step(b, times=s.layer.times) for s in sections for b in s.preparation()]
        clearing = [Step(b, times=s.layer.times) for s in sections for b in s.workspace_lookups()]
        oracle = [Step(b, times=s.layer.times) for s in sections for b in s.oracle()]
        if variant.has_threshold:
            oracle = [Step(ThresholdOracle(width, oracle, _total_bits(shape, variant)))]
    prepared = Stage("Preparation", width, preparation, style.gradient_bits)
    return Bloqs(
        preparation=prepared,
        oracle=Stage("Oracle", width, oracle, style.gradient_bits),
        reflection=reflection(prepared, PhaseOnZero(reflected, angle), None),
        clearing=Stage("Clearing", width, clearing, style.gradient_bits),
    )


def _parity_oracle(shape: Shape, variant: Variant, style: Style) -> Bloq:
    parities = Parities(shape.message_bits, shape.code_bits)
    if not variant.has_threshold:
        return style.equal_phases(parities) if shape.is_hard else ParityPhases(parities)
    if shape.is_hard and shape.code_bits != 1:
        return ThresholdOracleViaHammingWeight(CountParities(parities))
    addition = Step(AddParities(parities, shape.cost_bits))
    return ThresholdOracle(shape.message_bits, [addition], shape.cost_bits)


def _total_bits(shape: Shape, variant: Variant) -> Size:
    if is_symbolic(shape.cost_bits) or not variant.is_heralded:
        return shape.cost_bits
    # Each herald adds up to the whole range of costs.
    return shape.cost_bits + register_size(shape.steps + 1)


@dataclass(frozen=True)
class _Section:
    layer: Layer
    shape: Shape
    variant: Variant
    style: Style

    @property
    def measured_bits(self) -> Size:
        return self._value_bits + self._heralds

    @property
    def work_bits(self) -> Size:
        layer = self.layer
        # Where a branch's number tells its target, the branch register serves as the state.
        is_first = layer.sources == 1 and not self.shape.may_have_twins
        is_telling = layer.targets == layer.fanout and (is_first or self.shape.is_regular)
        if self.variant.encoding == "state" or layer.is_last or is_telling:
            return 0
        return register_size(layer.targets)

    def preparation(self) -> Iterator[Bloq]:
        layer, bits = self.layer, self.measured_bits
        sources = self._addresses(0, 1)
        outcomes = layer.fanout + self._heralds
        number_bits = register_size(layer.fanout) + self._heralds
        if bits == 0:
            pass
        elif self.style.paper:
            yield PrepareViaTwoLevels(sources, bits, layer.sources * outcomes)
        elif number_bits == 0:
            yield Lookup(sources, bits)
        else:
            if self.shape.is_regular and not self.variant.is_loaded:
                yield Superpose(number_bits)
            else:
                yield PrepareAmplitudes(sources, number_bits, self.style.gradient_bits)
            may_be_sparse = self.variant.encoding == "state" and not self.shape.is_regular
            if bits != number_bits or may_be_sparse:
                load = Lookup(self._addresses(number_bits, outcomes), bits)
                yield Relabel(load, Lookup(self._addresses(bits, outcomes), number_bits))
        yield from self.workspace_lookups()

    def workspace_lookups(self) -> Iterator[Bloq]:
        if self.work_bits != 0:
            yield Lookup(self._branches, self.work_bits)

    def oracle(self) -> Iterator[Bloq]:
        if self.layer.branches == 1:
            return
        if not self.variant.has_threshold:
            yield self.style.table_phases(TablePhases(self._branches))
            return
        total_bits = _total_bits(self.shape, self.variant)
        yield AddLookup(Lookup(self._branches, total_bits))
        if self._heralds:
            yield AddLookup(Lookup(Addresses(1, 2, 1, self.style.paper), total_bits))

    @property
    def _heralds(self) -> int:
        return int(self.variant.is_heralded and self.layer.sources != 1)

    @property
    def _value_bits(self) -> Size:
        branch, state = register_size(self.layer.fanout), self._state_bits(self.layer.targets)
        if self.variant.encoding == "branch":
            return branch
        if self.shape.may_have_twins:
            return state + branch
        return state if is_symbolic(state) else max(state, branch)

    @property
    def _branches(self) -> Addresses:
        return self._addresses(self._value_bits, self.layer.fanout)

    def _state_bits(self, states: Size) -> Size:
        has_register = states != 1 or self.shape.has_one_start
        is_full = self.variant.has_full_registers and has_register
        return register_size(self.shape.states if is_full else states)

    def _addresses(self, bits: Size, each_source: Size) -> Addresses:
        """The addresses made of a source state and `each_source` values of `bits` more bits."""
        source_bits = self._state_bits(self.layer.sources)
        if self.shape.may_have_twins and source_bits != 0:
            # The branch register of the step before may stand in for a narrower state.
            source_bits = max(source_bits, register_size(self.shape.fanout))
        is_even = self.shape.is_regular and not self.variant.is_heralded
        depth = source_bits + (register_size(each_source) if is_even else bits)
        count = self.layer.sources * each_source
        return Addresses(source_bits + bits, count, depth, self.style.paper, self.style.qroam)
