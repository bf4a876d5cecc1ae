"""Checks that a program is well formed. The pipeline runs it after every pass."""

import math
from collections.abc import Iterator, Sequence

import cirq

from qvcompile.errors import VerificationError
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.ir.readout import ParityReadout
from qvcompile.trellis import gf2


def verify(program: Program, known_good: dict[int, object] | None = None) -> None:
    """Raises VerificationError, naming the position and the fault, unless `program` is valid.

    Args:
        program: The program.
        known_good: Operations, by id, that were checked before and are skipped. The operations
            checked by this call are added to it.
    """
    start = 0
    for register in program.registers:
        if register.start != start or register.size < 1:
            raise VerificationError(
                f"Register {register.name} covers {register.indices}, but should be non-empty "
                f"and start at qubit {start}."
            )
        start += register.size
    if len({register.name for register in program.registers}) != len(program.registers):
        raise VerificationError("Two registers share a name.")
    if not program.body or not isinstance(last := program.body[-1], ops.Measure):
        raise VerificationError("A program must end in a measurement.")
    checker = _Checker(program, {} if known_good is None else known_good)
    checker.block(program.body[:-1], "body")
    for fault in checker.measurement_faults(last):
        raise VerificationError(f"body[{len(program.body) - 1}] (Measure): {fault}.")


class _Checker:
    def __init__(self, program: Program, known_good: dict[int, object]) -> None:
        self._declared = set(program.registers)
        self._readout = program.readout
        self._known_good = known_good

    def block(self, operations: Sequence[ops.Operation], where: str) -> None:
        for index, operation in enumerate(operations):
            if id(operation) in self._known_good:
                continue
            position = f"{where}[{index}]"
            for fault in self._faults(operation):
                raise VerificationError(f"{position} ({type(operation).__name__}): {fault}.")
            if isinstance(operation, ops.Repeat):
                self.block(operation.body, f"{position}.body")
            elif isinstance(operation, ops.Reflect):
                self.block(operation.preparation, f"{position}.preparation")
            self._known_good[id(operation)] = operation

    def measurement_faults(self, measure: ops.Measure) -> Iterator[str]:
        yield from self._register_faults(measure.registers)
        if isinstance(self._readout, ParityReadout):
            used = max(self._readout.parities).bit_length()
        else:
            fields = [*self._readout.fields, self._readout.heralds]
            used = max((position + 1 for field in fields for position in field), default=0)
        if used > (width := len(ops.indices_of(measure.registers))):
            yield f"the readout uses {used} bits, but {width} are measured"

    def _faults(self, operation: ops.Operation) -> Iterator[str]:
        match operation:
            case ops.Superpose(register):
                yield from self._register_faults([register])
            case ops.Prepare(controls, targets, rows):
                yield from self._register_faults([*controls, *targets])
                yield from _address_faults([address for address, _ in rows], controls)
                for address, row in rows:
                    yield from _address_faults([value for value, _ in row], targets)
                    norm = sum(amplitude**2 for _, amplitude in row)
                    if not math.isclose(norm, 1, abs_tol=1e-8):
                        yield f"row {address} has squared norm {norm:.9g}, expected 1"
            case ops.DrawParities(register, draws):
                yield from self._register_faults([register])
                yield from _address_faults([draw.parity for draw in draws], [register])
                yield from _draw_faults(draws, register.size)
            case ops.Lookup(controls, target, entries):
                yield from self._register_faults([*controls, target])
                yield from _address_faults([address for address, _ in entries], controls)
                yield from _address_faults(list({value for _, value in entries}), [target])
            case ops.PhaseOracle(costs) | ops.ThresholdOracle(costs):
                for cost in costs:
                    yield from self._cost_faults(cost)
            case ops.Reflect(_, registers):
                yield from self._register_faults(registers)
            case ops.Repeat(count, body):
                if count < 0:
                    yield f"the count is {count}, expected 0 or more"
                if any(isinstance(inner, ops.Repeat) for inner in body):
                    yield "loops may not nest"
            case ops.Gates(_, gates):
                for gate in {id(gate): gate for gate in gates}.values():
                    qubits = gate.qubits
                    if len(qubits) > 2 or not all(isinstance(q, cirq.LineQubit) for q in qubits):
                        yield f"{gate} must act on one or two LineQubits"
            case ops.Measure():
                yield "only the last operation may measure"

    def _cost_faults(self, cost: ops.Cost) -> Iterator[str]:
        match cost:
            case ops.ParityCost(register, terms):
                yield from self._register_faults([register])
                yield from _address_faults(list({mask for mask, _ in terms}), [register])
            case ops.TableCost(registers, entries):
                yield from self._register_faults(registers)
                yield from _address_faults([address for address, _ in entries], registers)

    def _register_faults(self, registers: Sequence[ops.Register]) -> Iterator[str]:
        for register in registers:
            if register not in self._declared:
                yield f"register {register.name} is not declared"
        if len(set(registers)) != len(registers):
            yield "a register is used twice"


def _draw_faults(draws: Sequence[ops.Draw], size: int) -> Iterator[str]:
    drawn = gf2.Span()
    for index, draw in enumerate(draws):
        if len(draw.angles) != 1 << len(draw.controls):
            yield f"draw {index} has {len(draw.angles)} angles, expected {1 << len(draw.controls)}"
        if any(drawn.add(control) for control in draw.controls):
            yield f"draw {index} has a control that is not drawn yet"
        drawn.add(draw.parity)
    if not len(draws) == len(drawn.basis) == size:
        yield f"{len(drawn.basis)} of {len(draws)} parities are independent, expected {size}"


def _address_faults(values: Sequence[int], registers: Sequence[ops.Register]) -> Iterator[str]:
    size = sum(register.size for register in registers)
    if len(set(values)) != len(values):
        yield "a value is listed twice"
    for value in values:
        if value < 0 or value >> size:
            yield f"value {value} does not fit {size} bits"
