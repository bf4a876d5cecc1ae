"""The two kinds of run that strategies ask for. Circuits and exact simulators both take them."""

from dataclasses import dataclass
from typing import TypeAlias

from qvcompile.ir.schedule import Schedule
from qvcompile.strategies.parts.preparations import EQUAL, Preparation

NO_ITERATIONS = Schedule(0, (0.0,))


@dataclass(frozen=True)
class PhaseRun:
    """Prepare, iterate the phase oracle and the reflection, and measure."""

    schedule: Schedule
    preparation: Preparation = EQUAL

    @property
    def iterations(self) -> int:
        return self.schedule.iterations


@dataclass(frozen=True)
class ThresholdRun:
    """Prepare, iterate the threshold oracle and the reflection, and measure.

    Attributes:
        threshold: The oracle marks the unheralded paths whose rounded cost is below this.
        iterations: How often the oracle and the reflection run.
        resolution: The unit that costs are rounded to, a power of two.
    """

    threshold: float
    iterations: int
    resolution: float = 1.0
    preparation: Preparation = EQUAL


Run: TypeAlias = PhaseRun | ThresholdRun
