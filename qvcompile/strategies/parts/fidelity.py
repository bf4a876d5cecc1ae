"""How a device's errors wear down a run as it grows longer."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qvcompile.strategies.parts.runs import PhaseRun
from qvcompile.trellis.arrays import Floats


@dataclass(frozen=True)
class Fidelity:
    """A model: a shot is free of errors with probability fixed · per_iteration^iterations."""

    fixed: float = 1.0
    per_iteration: float = 1.0

    @classmethod
    def of(cls, model: Callable[[PhaseRun], float], like: PhaseRun) -> "Fidelity":
        """Fits the model to the fidelity of two short runs."""
        first = dataclasses.replace(
            like.schedule, omega=like.schedule.omega[:1], angle=like.schedule.angle[:1]
        )
        schedules = (dataclasses.replace(first, iterations=count) for count in (1, 3))
        short, long = (model(PhaseRun(schedule, like.preparation)) for schedule in schedules)
        per_iteration = min(1.0, math.sqrt(long / short)) if long else 1e-300
        return cls(min(1.0, short / per_iteration), per_iteration)

    def at(self, iterations: Sequence[int]) -> Floats:
        """Returns the chance of an error-free shot for each number of iterations."""
        return self.fixed * self.per_iteration ** np.array(iterations, dtype=np.float64)

    def applied(self, ideal: Floats, iterations: Sequence[int], guessing: float) -> Floats:
        """Returns the success under noise, where a spoilt shot succeeds only by `guessing`."""
        return guessing + self.at(iterations) * (ideal - guessing)

    def useful_iterations(self, most: int) -> int:
        """Returns the iterations, up to `most`, beyond which noise outweighs the amplification."""
        if self.per_iteration == 1:
            return most
        # Success grows at most as the square of the iterations.
        return min(most, math.ceil(-2 / math.log(self.per_iteration)))
