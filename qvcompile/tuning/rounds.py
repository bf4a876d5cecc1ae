"""What `tune` shows of rounds after guided loading, whose strategy tunes their angles itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qvcompile.ir.schedule import Schedule
from qvcompile.strategies.parts.fidelity import Fidelity
from qvcompile.strategies.parts.pilots import Pilot
from qvcompile.trellis.arrays import Floats

# Success varies slowly with ω, so a curve is drawn through only so many simulated points.
_KNOTS = 21


@dataclass(frozen=True)
class RoundsLandscape:
    """The success of loading, times the gain of rounds: a geometric mean over made-up frames.

    Attributes:
        pilot: The frames for the reflection in use.
        log_loaded: ln of the success with no round.
        local_bits: As in `Schedule`.
    """

    pilot: Pilot
    log_loaded: float
    local_bits: int | None

    def success(self, omegas: Floats, lengths: Sequence[int], angle: float) -> Floats:
        """Returns the success for each ω (rows) and each number of rounds."""
        from scipy.interpolate import CubicSpline

        knots = np.linspace(omegas.min(), omegas.max(), min(len(omegas), _KNOTS))
        schedules = [[Schedule(n, (w,), (angle,), self.local_bits) for n in lengths] for w in knots]
        logs = np.array([list(map(self.pilot.log_gain, row)) for row in schedules])
        logs = CubicSpline(knots, logs)(omegas) if len(knots) > 1 else logs
        return np.asarray(np.exp(np.minimum(self.log_loaded + logs, 0)))


class Survival(Fidelity):
    """A noise model in which a spoilt shot never succeeds, where `Fidelity` lets it guess."""

    @classmethod
    def of_losses(cls, loading: float, with_rounds: float, rounds: int) -> "Survival":
        """Takes the `modelled_loss` of runs with no round and with some."""
        return cls(math.exp(-loading), math.exp(min(loading - with_rounds, 0) / rounds))

    def applied(self, ideal: Floats, iterations: Sequence[int], guessing: float) -> Floats:
        return self.at(iterations) * ideal
