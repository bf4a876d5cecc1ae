"""Made-up frames for blind tuning: like the real one in all but what was received."""

import contextlib

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.problem import Problem

_FRAMES = 32
_TRIES_PER_FRAME = 20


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
