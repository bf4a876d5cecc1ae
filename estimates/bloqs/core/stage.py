"""Bloqs in sequence on one register, and the threshold oracle that is built on that."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import attrs
from qualtran import AddControlledT, Bloq, CtrlSpec, QUInt
from qualtran.bloqs.arithmetic import Add
from qualtran.bloqs.basic_gates import ZGate

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.estimates.bloqs.core.base import (
    Calls,
    Port,
    Ports,
    WiredBloq,
    Wires,
    both_ways,
    workspace_of,
)
from qvcompile.estimates.bloqs.core.sizes import Size, is_symbolic, largest
from qvcompile.estimates.bloqs.parts.data import Data, as_data, given
from qvcompile.estimates.bloqs.parts.gates import XorWord
from qvcompile.estimates.bloqs.parts.parities import CountParities
from qvcompile.trellis import gf2


class Step(NamedTuple):
    """A bloq, the qubits that its registers take in order, and how often it runs.

    A step with no `qubits` can only be counted. It may stand for like steps on other qubits.
    """

    bloq: Bloq
    qubits: Sequence[int] | None = None
    times: Size = 1

    def wire(self, wires: Wires, port: Port, **shared: Port) -> None:
        remaining = [port[index] for index in given(self.qubits)]
        for register in self.bloq.signature:
            if register.name not in ("gradient", "total"):
                size = register.total_bits()
                shared[register.name], remaining = remaining[:size], remaining[size:]
        if self.times > limits.MAX_DECOMPOSED_REPEATS:
            raise LimitError(
                f"A loop of over {limits.MAX_DECOMPOSED_REPEATS:,} iterations is too long to "
                "decompose. Count it through its call graph, or decompose one iteration."
            )
        for _ in range(self.times):
            wires.add(self.bloq, **shared)


def _as_steps(steps: Iterable[Any]) -> Data:
    return Data(map(Step._make, given(as_data(steps))))


@attrs.frozen(cache_hash=True)
class Stage(WiredBloq):
    """Steps in turn. Qubit i of the IR is bit i of the register `qubits`."""

    title: str
    width: Size
    steps: Data = attrs.field(converter=_as_steps)
    gradient_bits: Size = 0

    @property
    def sizes(self) -> dict[str, Size]:
        return {"qubits": self.width, "gradient": self.gradient_bits}

    @property
    def workspace(self) -> Size:
        return largest(*(workspace_of(bloq) for bloq in self.build_call_graph(None)))

    def calls(self) -> Calls:
        return [(step.bloq, step.times) for step in self.steps]

    def wire(self, wires: Wires, ports: Ports) -> None:
        for step in self.steps:
            step.wire(wires, ports["qubits"])

    def whole(self, times: Size = 1) -> Step:
        """Returns the step that runs this stage inside another of its width."""
        return Step(self, None if is_symbolic(self.width) else range(self.width), times)

    def joined(self, title: str, parts: Iterable[tuple["Stage", Size]]) -> "Stage":
        """Returns a stage with these registers that runs each part so many times."""
        steps = [part.whole(times) for part, times in parts if part.steps and times != 0]
        return attrs.evolve(self, title=title, steps=steps)

    def adjoint(self) -> "Stage":
        title = self.title[:-1] if self.title.endswith("†") else f"{self.title}†"
        steps = [step._replace(bloq=step.bloq.adjoint()) for step in reversed(self.steps)]
        return attrs.evolve(self, title=title, steps=steps)

    def get_ctrl_system(self, ctrl_spec: CtrlSpec) -> tuple[Bloq, AddControlledT]:
        """Controls each step, so that a loop of any length still has a call graph."""
        controlled, add = Bloq.get_ctrl_system(self, ctrl_spec)
        return controlled, add

    def __str__(self) -> str:
        return self.title


@attrs.frozen(cache_hash=True)
class ThresholdOracle(WiredBloq):
    """Flips the sign where a sum is below `threshold`: adds it to −threshold and reads the sign.

    Attributes:
        additions: Steps that add a non-negative term into their register `total`.
        total_bits: The size of that register, its sign included.
    """

    width: Size
    additions: Data = attrs.field(converter=_as_steps)
    total_bits: Size
    threshold: int | None = None

    @property
    def sizes(self) -> dict[str, Size]:
        return {"qubits": self.width}

    @property
    def workspace(self) -> Size:
        return self.total_bits + largest(*(workspace_of(step.bloq) for step in self.additions))

    def calls(self) -> Calls:
        yield from [(XorWord(self.total_bits, has_control=False), 2), (ZGate(), 1)]
        for step in self.additions:
            yield from both_ways(step.bloq, step.times)

    def wire(self, wires: Wires, ports: Ports) -> None:
        start = _negative(self.threshold, self.total_bits)
        with wires.scratch(self.total_bits) as total, wires.computed(start, x=total):
            for step in self.additions:
                step.wire(wires, ports["qubits"], total=total)
            wires.gate(ZGate(), total[-1])
            for step in reversed(self.additions):
                undo = Step(step.bloq.adjoint(), step.qubits)
                undo.wire(wires, ports["qubits"], total=total)


@attrs.frozen
class ThresholdOracleViaHammingWeight(WiredBloq):
    """Flips the sign where fewer than `threshold` parities are 1."""

    counter: CountParities
    threshold: int | None = None

    @property
    def sizes(self) -> dict[str, Size]:
        return {"address": self.counter.parities.bits}

    @property
    def workspace(self) -> Size:
        return self.counter.created + 2 * self._total_bits

    def calls(self) -> Calls:
        yield from both_ways(self.counter)
        yield from both_ways(Add(QUInt(self._total_bits)))
        yield from [(XorWord(self._total_bits, has_control=False), 2), (ZGate(), 1)]

    def wire(self, wires: Wires, ports: Ports) -> None:
        bits = self._total_bits
        with (
            wires.computed(self.counter, address=ports["address"]) as counted,
            wires.scratch(1) as sign,
            wires.scratch(bits) as total,
            wires.computed(_negative(self.threshold, bits), x=total),
            wires.computed(Add(QUInt(bits)), a=counted["out"] + sign, b=total),
        ):
            wires.gate(ZGate(), total[-1])

    @property
    def _total_bits(self) -> Size:
        return self.counter.sizes["out"] + 1


def _negative(threshold: int | None, bits: int) -> XorWord:
    """Loads −threshold, once it is moved into the range that the sum can take."""
    clipped = min(max(given(threshold), 0), 1 << bits - 1)
    return XorWord(bits, False, gf2.support(-clipped % (1 << bits)))
