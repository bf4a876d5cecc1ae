"""Sends a random message through a noisy channel."""

import numbers

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import Ints
from qvcompile.trellis.codes.channel import random_transmission
from qvcompile.trellis.codes.code import Code
from qvcompile.trellis.codes.code_problem import CodeProblem

# The name of each channel's one parameter.
LEVELS = {"bsc": "crossover", "awgn": "ebn0"}
_MOST_DECIBELS = 60


def checked_level(channel: str, level: object) -> float:
    """Returns a crossover probability, or Eb/N0 in decibels, or says why `level` is neither."""
    value = float(level) + 0.0 if isinstance(level, numbers.Real) else np.nan
    if channel == "bsc" and not 0 <= value < 0.5:
        raise QVCompileError(f"crossover must be at least 0 and below 0.5, not {level!r}.")
    if not abs(value) <= _MOST_DECIBELS:
        raise QVCompileError(f"ebn0 is in decibels, within ±{_MOST_DECIBELS}, not {level!r}.")
    return value


def random_frame(
    code: Code, steps: int, channel: str, level: float, rng: np.random.Generator
) -> tuple[Ints, CodeProblem]:
    """Returns a message, and the problem of decoding it from what the channel delivers.

    "awgn" sends BPSK and delivers LLRs. The energy of the whole frame, tail included, is charged
    to the message bits.
    """
    if channel == "bsc":
        message, received = random_transmission(code, steps, rng, level)
        return message, CodeProblem(code, received, steps=steps)
    message, sent = random_transmission(code, steps, rng)
    variance = len(sent) / (2 * len(message) * 10 ** (level / 10))
    samples = 1 - 2 * sent + rng.normal(scale=variance**0.5, size=len(sent))
    return message, CodeProblem(code, llr=2 * samples / variance, llr_positive=0, steps=steps)
