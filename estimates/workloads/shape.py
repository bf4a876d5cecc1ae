"""A trellis known only by its sizes, so that nothing is ever listed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy

from qvcompile.estimates.bloqs.core.sizes import Size, each, is_symbolic


def register_size(values: Size) -> Size:
    """Returns the qubits that hold so many values. A symbolic number must be a power of two."""
    if is_symbolic(values):
        return sympy.expand(sympy.expand_log(sympy.log(values), force=True) / sympy.log(2))
    return (values - 1).bit_length()


@dataclass(frozen=True)
class Layer:
    """A step from `sources` states to `targets` states, which occurs `times` times."""

    sources: Size
    fanout: Size
    targets: Size
    times: Size = 1
    is_last: bool = False

    @property
    def branches(self) -> Size:
        return self.sources * self.fanout


@dataclass(frozen=True)
class Shape:
    """The sizes that decide a trellis's cost.

    Attributes:
        steps: N.
        states: |Q|.
        fanout: F.
        has_one_start: Whether paths spread from one state, as a code's do. Otherwise the first
            step chooses among all states.
        is_regular: Whether every state has F branches that fill their registers evenly. Counts
            are then exact, and otherwise upper bounds.
        message_bits: For a linear code, its path qubits. 0 for any other trellis.
        code_bits: For a linear code, the parities in its cost.
        is_hard: Whether those parities have equal weights.
        cost_bits: The size of a register that holds any path's cost, with a sign.
        may_have_twins: Whether any number of a state's branches may lead to one state.
        has_guide: For a linear code, whether guided loading can draw its parities.
        controls: The most parities on which the draw of one depends.
    """

    steps: Size
    states: Size
    fanout: Size
    has_one_start: bool
    is_regular: bool
    message_bits: Size = 0
    code_bits: Size = 0
    is_hard: bool = False
    cost_bits: Size = 2
    may_have_twins: bool = False
    has_guide: bool = True
    controls: int = 1

    def layers(self) -> list[Layer]:
        """Returns the steps, like ones together. Only states that can be reached are counted."""
        opening = list(self._opening())
        full = Layer(self.states, self.fanout, self.states)
        if is_symbolic(self.steps):
            opened = register_size(self.states) / register_size(self.fanout)
            left = self.steps - (opened if self.has_one_start else 1)
        else:
            opening, left = opening[: self.steps], max(self.steps - len(opening), 0)
        if left == 0:
            return [*opening[:-1], replace(opening[-1], is_last=True)]
        middle = [] if left == 1 else [replace(full, times=left - 1)]
        return [*opening, *middle, replace(full, is_last=True)]

    @property
    def branches(self) -> Size:
        """The branches of all steps: the most that classical Viterbi looks at."""
        return sum(layer.branches * layer.times for layer in self.layers())

    def _opening(self) -> Iterator[Layer]:
        states, fanout = self.states, self.fanout
        if not self.has_one_start:
            yield Layer(1, states, states)
        elif is_symbolic(states):
            yield Layer(1, fanout, fanout)
            for step, times in each("t", 1, register_size(states) / register_size(fanout)):
                yield Layer(fanout**step, fanout, fanout ** (step + 1), times)
        else:
            sources = 1
            while sources < states and fanout > 1:
                yield Layer(sources, fanout, min(sources * fanout, states))
                sources *= fanout
