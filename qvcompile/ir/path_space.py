"""An encoding of a trellis's paths in qubits, from which programs are put together."""

from collections.abc import Sequence
from dataclasses import dataclass

from qvcompile.ir.operations import (
    Cost,
    Lookup,
    Measure,
    Operation,
    PhaseOracle,
    Reflect,
    Register,
    Repeat,
)
from qvcompile.ir.program import Program
from qvcompile.ir.readout import Readout
from qvcompile.ir.schedule import Schedule


@dataclass(frozen=True)
class PathSpace:
    """Registers, how to fill them with paths, and what each path costs.

    Attributes:
        encoding: "branch" or "state".
        registers: All registers, in qubit order.
        preparation: The operator A.
        costs: Terms that sum to a path's cost, less `cost_offset`.
        cost_offset: The constant that the terms leave out.
        readout: How the measured registers spell a path.
    """

    encoding: str
    registers: tuple[Register, ...]
    preparation: tuple[Operation, ...]
    costs: tuple[Cost, ...]
    cost_offset: float
    readout: Readout

    @property
    def measured(self) -> tuple[Register, ...]:
        """The registers that are measured and reflected: all but the workspace."""
        return tuple(register for register in self.registers if register.role != "work")

    def reflection(self, angle: float, local_bits: int | None = None) -> Reflect:
        return Reflect(self.preparation, self.measured, angle, local_bits)

    def program(self, middle: Sequence[Operation]) -> Program:
        """Prepares the paths, applies `middle`, clears the workspace and measures."""
        clearing = [step for step in reversed(self.preparation) if isinstance(step, Lookup)]
        body = (*self.preparation, *middle, *clearing, Measure(self.measured))
        return Program(self.registers, body, self.readout)

    def amplified(self, schedule: Schedule) -> Program:
        """Returns the paper's run: the phase oracle and the reflection, in turn."""
        reflections = {
            angle: self.reflection(angle, schedule.local_bits) for angle in schedule.angle
        }
        return self.program(
            [
                Repeat(count, (PhaseOracle(self.costs, omega), reflections[angle]))
                for count, omega, angle in schedule.runs()
            ]
        )
