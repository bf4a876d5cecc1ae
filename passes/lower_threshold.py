"""Lowers a threshold oracle of tables: add up the cost, compare it, and undo the sum.

The adder and the comparator are Qualtran's. It uncomputes an AND by measuring it, which needs
classical control that devices refuse, so here the AND's own gates run backwards instead. Registers
list their lowest bit first.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import cirq
import numpy as np

from qvcompile.errors import DoesNotFitError, QVCompileError
from qvcompile.ir import operations as ops
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis.ands import relative_and
from qvcompile.passes.synthesis.gates import cnot, inverse, on
from qvcompile.targets.target import Target
from qvcompile.trellis import gf2

THRESHOLD = "threshold oracle"
_Entries: TypeAlias = Sequence[tuple[int, int]]
if TYPE_CHECKING:
    from qualtran import GateWithRegisters

# Each gate's name, and its qubits' places among the bloq's registers and then its ancillas.
_Netlist = tuple[tuple[str, tuple[int, ...]], ...]


@dataclass(frozen=True)
class Summand:
    """A table of whole numbers of 0 or more, by address. Unlisted addresses never occur."""

    address: tuple[int, ...]
    entries: tuple[tuple[int, int], ...]

    @property
    def largest(self) -> int:
        return max(value for _, value in self.entries)

    @property
    def ancillas(self) -> int:
        return max(len(self.address) - 1, 0)

    def write(self, target: Sequence[int], clean: Sequence[int]) -> list[cirq.Operation]:
        return list(self._select(None, self.entries, 0, target, clean))

    def _select(
        self,
        control: int | None,
        entries: _Entries,
        written: int,
        target: Sequence[int],
        clean: Sequence[int],
    ) -> Iterator[cirq.Operation]:
        """Unary iteration that splits only where values differ, and writes only the differences."""
        some_address, value = entries[0]
        for bit in gf2.support(value ^ written):
            yield on(cirq.X, target[bit]) if control is None else cnot(control, target[bit])
        if all(other == value for _, other in entries):
            return
        place = max(address ^ some_address for address, _ in entries).bit_length() - 1
        low, high = ([e for e in entries if e[0] >> place & 1 == side] for side in (0, 1))
        selector = self.address[place]
        if control is None:
            choose, flip = [], on(cirq.X, selector)
        else:
            choose, flip = relative_and(control, selector, clean[0]), cnot(control, clean[0])
            selector, clean = clean[0], clean[1:]
        yield from choose
        yield from self._select(selector, high, value, target, clean)
        if zero_side := list(self._select(selector, low, value, target, clean)):
            yield from (flip, *zero_side, flip)
        yield from inverse(choose)


def lower_threshold(compilation: Compilation) -> Compilation:
    """Replaces each ThresholdOracle by Qualtran's arithmetic on scratch qubits.

    Each summand is written, added into an accumulator and erased.
    """
    width = compilation.program.width

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        if not isinstance(operation, ops.ThresholdOracle):
            return None
        summands, constant = _summands_of(operation.costs, operation.resolution)
        bound = math.ceil(operation.threshold / operation.resolution - 1e-9) - constant
        if not 0 < bound <= sum(summand.largest for summand in summands):
            return []  # It marks no path, or all alike.
        scratch = range(width, width + _scratch_needed(summands))
        require_room(compilation.target, scratch.stop, _accumulator_size(summands))
        return [ops.Gates(THRESHOLD, tuple(_sign_below(summands, bound, scratch)))]

    return compilation.replace(program=compilation.program.rewritten(rewrite))


def require_room(target: Target, needed: int, cost_bits: int) -> None:
    """Refuses a threshold oracle that the target has too few qubits for."""
    if target.num_qubits is not None and needed > target.num_qubits:
        raise DoesNotFitError(
            f"The threshold oracle needs {needed} qubits, {cost_bits} of them for the cost, but "
            f"{target.name} has {target.num_qubits} that are usable and connected. Use a shorter "
            "frame, a coarser precision for real costs, or no device (all-to-all).",
            needed,
        )


def _sign_below(
    summands: Sequence[Summand], bound: int, scratch: Sequence[int]
) -> list[cirq.Operation]:
    first, size = summands[0], _accumulator_size(summands)
    total, clean = scratch[:size], scratch[size:]
    largest = first.largest
    summing = first.write(total[: largest.bit_length()], clean)
    for summand in summands[1:]:
        largest += summand.largest
        addend, rest = clean[: summand.largest.bit_length()], clean[summand.largest.bit_length() :]
        writing = summand.write(addend, rest)
        adding = add(addend, total[: largest.bit_length()], rest)
        summing += [*writing, *adding, *inverse(writing)]
    # Flipping a qubit in |−⟩ is a sign.
    minus = [on(cirq.X, clean[0]), on(cirq.H, clean[0])]
    comparing = less_than(total, bound, clean[0], clean[1:])
    return [*summing, *minus, *comparing, *inverse(minus), *inverse(summing)]


def _accumulator_size(summands: Sequence[Summand]) -> int:
    return sum(summand.largest for summand in summands).bit_length()


def _scratch_needed(summands: Sequence[Summand]) -> int:
    first, size = summands[0], _accumulator_size(summands)
    adding = (s.largest.bit_length() + max(s.ancillas, size - 1) for s in summands[1:])
    comparing = size + 2
    return size + max(first.ancillas, comparing, *adding)


def _summands_of(costs: Sequence[ops.Cost], resolution: float) -> tuple[list[Summand], int]:
    """Returns the costs in units of `resolution`: summands, the smallest first, and a constant."""
    summands, constant = [], 0
    for cost in costs:
        if not isinstance(cost, ops.TableCost):
            raise QVCompileError("Adders sum only tables of costs. sweep_threshold sums parities.")
        units = [(address, round(value / resolution)) for address, value in cost.entries]
        least = min(value for _, value in units)
        entries = tuple(sorted((address, value - least) for address, value in units))
        summands.append(Summand(tuple(ops.indices_of(cost.registers)), entries))
        constant += least
    return sorted((s for s in summands if s.largest), key=lambda s: s.largest), constant


def add(addend: Sequence[int], total: Sequence[int], clean: Sequence[int]) -> list[cirq.Operation]:
    """Adds `addend` into `total`, which is no shorter. It borrows len(total) − 1 clean qubits."""
    from qualtran import QUInt
    from qualtran.bloqs.arithmetic import Add

    return _placed(netlist(Add(QUInt(len(addend)), QUInt(len(total)))), [*addend, *total, *clean])


def less_than(
    value: Sequence[int], bound: int, target: int, clean: Sequence[int]
) -> list[cirq.Operation]:
    """Flips `target` where value < bound. It borrows len(value) + 1 clean qubits."""
    from qualtran.bloqs.arithmetic import LessThanConstant

    return _placed(netlist(LessThanConstant(len(value), bound)), [*value, target, *clean])


@functools.lru_cache(512)
def netlist(bloq: "GateWithRegisters") -> _Netlist:
    """Returns the gates of one of Qualtran's arithmetic bloqs: "x", "cnot", "and" and "unand"."""
    from qualtran.bloqs.basic_gates import CNOT, XGate
    from qualtran.bloqs.mcmt import And

    plain: dict[object, str] = {cirq.X: "x", XGate(): "x", cirq.CNOT: "cnot", CNOT(): "cnot"}
    places: dict[cirq.Qid, int] = {}
    registers = {}
    for register in bloq.signature:
        qubits = cirq.LineQubit.range(len(places), len(places) + register.total_bits())
        places |= {qubit: qubit.x for qubit in qubits}
        registers[register.name] = np.array(qubits[::-1])  # Qualtran puts the highest bit first.
    context = cirq.DecompositionContext(cirq.ops.SimpleQubitManager())

    def gates() -> Iterator[tuple[str, tuple[int, ...]]]:
        for operation in cirq.flatten_to_ops(
            bloq.decompose_from_registers(context=context, **registers)
        ):
            gate = operation.gate
            if isinstance(gate, And) and (gate.cv1, gate.cv2) == (1, 1):
                name = "unand" if gate.uncompute else "and"
            else:
                name = plain[getattr(gate, "bloq", gate)]
            yield name, tuple(places.setdefault(qubit, len(places)) for qubit in operation.qubits)

    return tuple(gates())


def _placed(netlist: _Netlist, qubits: Sequence[int]) -> list[cirq.Operation]:
    gates = []
    for name, places in netlist:
        where = [qubits[place] for place in places]
        if name == "x":
            gates.append(on(cirq.X, *where))
        elif name == "cnot":
            gates.append(cnot(*where))
        else:
            gates += _and(*where, undo=name == "unand")
    return gates


@functools.lru_cache(1 << 14)
def _and(first: int, second: int, target: int, undo: bool) -> list[cirq.Operation]:
    gates = relative_and(first, second, target)
    return inverse(gates) if undo else gates
