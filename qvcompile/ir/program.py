"""A whole IR program, and ways to walk and rewrite it."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from qvcompile.display import short_repr
from qvcompile.ir.operations import Operation, Reflect, Register, Repeat
from qvcompile.ir.printer import format_program
from qvcompile.ir.readout import Readout

Rewrite = Callable[[Operation], Sequence[Operation] | None]


@short_repr
@dataclass(frozen=True)
class Program:
    """Operations on registers that start at 0, ending in one measurement."""

    registers: tuple[Register, ...]
    body: tuple[Operation, ...]
    readout: Readout

    def __str__(self) -> str:
        return format_program(self.registers, self.body)

    @property
    def width(self) -> int:
        """The number of qubits in registers, which is also the first scratch qubit."""
        return sum(register.size for register in self.registers)

    def walk(self) -> Iterator[Operation]:
        """Yields every operation, those inside loops and reflections included."""
        return _walk(self.body)

    def rewritten(self, rewrite: Rewrite) -> "Program":
        """Replaces operations from the inside out. `rewrite` returns None to keep one.

        An object that stands in several places is rewritten once, so a preparation and its
        copies inside reflections stay the same gates.
        """
        done: dict[int, Sequence[Operation]] = {}

        def each(operations: Sequence[Operation]) -> tuple[Operation, ...]:
            for operation in operations:
                if id(operation) not in done:
                    done[id(operation)] = one(operation)
            return tuple(new for operation in operations for new in done[id(operation)])

        def one(operation: Operation) -> Sequence[Operation]:
            if isinstance(operation, Repeat):
                operation = Repeat(operation.count, each(operation.body))
            elif isinstance(operation, Reflect):
                operation = dataclasses.replace(operation, preparation=each(operation.preparation))
            replacement = rewrite(operation)
            return [operation] if replacement is None else replacement

        return dataclasses.replace(self, body=each(self.body))


def _walk(operations: Sequence[Operation]) -> Iterator[Operation]:
    for operation in operations:
        yield operation
        if isinstance(operation, Repeat):
            yield from _walk(operation.body)
        elif isinstance(operation, Reflect):
            yield from _walk(operation.preparation)
