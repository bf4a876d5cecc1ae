"""Made-up frames on which to tune angles, so that tuning never decodes the real word.

They have the real frame's code, length and channel, but other received values.
"""

import abc
import contextlib
import dataclasses
import functools
import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.ir.guide import Choice, linear_guide
from qvcompile.ir.schedule import Schedule
from qvcompile.strategies.parts.rounds import LocalRounds, whole_gains
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.codes.channel import flip_rates
from qvcompile.trellis.problem import Problem

_FRAMES, _TRIES_PER_FRAME = 32, 20
# The local reflection is tried on so many words. Its angles are tuned on their last few bits, and
# its gain is simulated on a few more.
_WORDS, _TUNED_BITS, _SIMULATED_BITS = 96, 8, 11
# The shots of guided loading that stand for a frame under the whole reflection.
_SAMPLE = 128
# Where the search for angles starts: ω times the spread of the costs, and the angle of the local
# and of the whole reflection.
_FIRST_OMEGA, _FIRST_LOCAL_ANGLE, _FIRST_WHOLE_ANGLE = 0.7, -0.95, -2.0
_UNCHANGED = Schedule(0, (0.0,))


def training_frames(
    problem: Problem, crossover: float | None, rng: np.random.Generator
) -> list[Problem]:
    """Draws frames of the same length from the problem's code and channel, or from its model."""
    wanted = 1 if problem.is_always_alike(crossover) else _FRAMES
    frames: list[Problem] = []
    for _ in range(_FRAMES * _TRIES_PER_FRAME):
        with contextlib.suppress(QVCompileError):  # No path fits the draw.
            frames.append(problem.redrawn(crossover, rng))
        if len(frames) == wanted:
            break
    if not frames:
        raise QVCompileError(
            "Frames like this one seldom have a path, so there are none to tune on blindly. "
            "Ask for informed tuning."
        )
    return frames


class Pilot(abc.ABC):
    """Frames on which to try rounds after guided loading. Equal pilots give equal results."""

    @property
    @abc.abstractmethod
    def costs(self) -> Floats:
        """A row for each frame, with the costs of some of its paths."""

    @abc.abstractmethod
    def chances(self, schedule: Schedule) -> Floats:
        """Returns the chance of each of those paths after a run."""

    def log_success(self, schedule: Schedule) -> float:
        """Returns the mean over the frames of ln of the chance of a cheapest path."""
        is_best = np.isclose(self.costs, self.costs.min(axis=1, keepdims=True), 1e-12, 1e-9)
        return float(np.log((self.chances(schedule) * is_best).sum(axis=1) + 1e-12).mean())

    def log_gain(self, schedule: Schedule) -> float:
        """Returns ln of the factor by which a run's rounds raise that chance."""
        return self.log_success(schedule) - self.log_success(_UNCHANGED)

    def shortened(self) -> "Pilot":
        """Returns a pilot that is quick enough to search on."""
        return self


@dataclass(frozen=True)
class _WholePilot(Pilot):
    """Represents each frame by a sample of guided shots. The cheapest counts as its best path."""

    key: Hashable
    crossover: float | None
    sharpness: float
    problem: Problem = field(compare=False)

    @functools.cached_property
    def costs(self) -> Floats:
        rng = np.random.default_rng(0)
        walks = (frame.walk() for frame in training_frames(self.problem, self.crossover, rng))
        drawn = (
            walk.draw(_SAMPLE, lambda _, onward: np.exp(onward.log_shares(self.sharpness)), rng)
            for walk in walks
        )
        return np.array([costs for _, costs in drawn])

    def chances(self, schedule: Schedule) -> Floats:
        return whole_gains(self.costs, schedule) / _SAMPLE


@dataclass(frozen=True)
class _LocalPilot(Pilot):
    """Simulates the last `bits` bits of noisy words. The code is linear, so all zeros are sent."""

    choices: tuple[Choice, ...]
    outputs: tuple[int, ...]
    reliabilities: tuple[float, ...]
    crossover: float | None
    sharpness: float
    bits: int

    @functools.cached_property
    def _model(self) -> LocalRounds:
        sizes, rng = np.array(self.reliabilities), np.random.default_rng(0)
        is_flipped = rng.random((_WORDS, len(sizes))) < flip_rates(sizes, self.crossover)
        words = np.where(is_flipped, -sizes, sizes)
        return LocalRounds(self.choices, self.outputs, words, self.sharpness, self.bits)

    @property
    def costs(self) -> Floats:
        return self._model.costs

    def chances(self, schedule: Schedule) -> Floats:
        return self._model.chances(schedule)

    def log_gain(self, schedule: Schedule) -> float:
        if self.bits <= _SIMULATED_BITS:
            return super().log_gain(schedule)
        # Too many bits to simulate, so extrapolate. The errors grow in proportion to the bits, and
        # a round wins back about the same for each error, so ln of the gain grows linearly.
        short, long = (
            remembered_gain(self._last(n), schedule) for n in (_TUNED_BITS, _SIMULATED_BITS)
        )
        return long + (long - short) * (self.bits - _SIMULATED_BITS) / (
            _SIMULATED_BITS - _TUNED_BITS
        )

    def shortened(self) -> Pilot:
        return self._last(min(self.bits, _TUNED_BITS))

    def _last(self, bits: int) -> "_LocalPilot":
        return dataclasses.replace(self, bits=bits)


def pilot_for(
    problem: Problem, crossover: float | None, sharpness: float, local_bits: int | None
) -> Pilot:
    """Returns frames for the local reflection on some bits, or with None for the whole one."""
    if (form := problem.linear_form) is None:
        return _WholePilot(object(), crossover, sharpness, problem)
    if local_bits is None:
        # Redrawing gives the same frames for any word of one code and channel, so the first of them
        # serves as a key for caching.
        first = problem.redrawn(crossover, np.random.default_rng(0))
        return _WholePilot((form.frame, first.cost_terms.tobytes()), crossover, sharpness, problem)
    choices, sizes = linear_guide(problem), tuple(np.abs(form.llr).tolist())
    assert choices is not None
    return _LocalPilot(choices, form.frame.outputs, sizes, crossover, sharpness, local_bits)


@functools.lru_cache(64)
def tuned_angles(
    pilot: Pilot, given: Schedule, *, tunes_omega: bool, tunes_angle: bool
) -> Schedule:
    """Returns the schedule with the one ω, the one angle, or both, that do best on the pilot."""
    from scipy.optimize import minimize

    chances = pilot.chances(_UNCHANGED)
    excess = pilot.costs - (chances * pilot.costs).sum(axis=1, keepdims=True)
    spread = math.sqrt((chances * excess**2).sum(axis=1).mean())
    omega = _FIRST_OMEGA / spread if spread > 1e-9 * np.abs(pilot.costs).max() else 0.0
    angle = _FIRST_WHOLE_ANGLE if given.local_bits is None else _FIRST_LOCAL_ANGLE
    # A path of low cost gains only where ω and the angle have opposite signs.
    omega *= -1 if not tunes_angle and math.sin(given.angle[0]) > 0 else 1
    angle *= -1 if not tunes_omega and given.omega[0] < 0 else 1

    def scaled(factors: Floats) -> Schedule:
        omegas = (round(omega * float(factors[0]), 12),) if tunes_omega else given.omega
        angles = (round(angle * float(factors[1]), 12),) if tunes_angle else given.angle
        return dataclasses.replace(given, omega=omegas, angle=angles)

    limits = {"initial_simplex": [[1, 1], [1.3, 1], [1, 1.2]], "xatol": 0.03, "maxfev": 40}
    best = minimize(
        lambda x: -pilot.log_success(scaled(x)), [1, 1], method="Nelder-Mead", options=limits
    )
    return scaled(best.x)


@functools.lru_cache(64)
def remembered_gain(pilot: Pilot, schedule: Schedule) -> float:
    """Caches `pilot.log_gain`, since every frame of a sweep asks for the same value."""
    return pilot.log_gain(schedule)
