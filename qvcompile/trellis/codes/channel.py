"""Sends random messages through a noisy channel."""

import numpy as np

from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.codes.code import Code


def flip_rates(llr: Floats, crossover: float | None) -> Floats:
    """Returns the chance that each sign is wrong: `crossover`, or with None, what the LLR says."""
    if crossover is None:
        return np.exp(-np.logaddexp(0, np.abs(llr)))
    return np.full(len(llr), crossover)


def random_transmission(
    code: Code, steps: int, rng: np.random.Generator, flips: Floats | float | None = None
) -> tuple[Ints, Ints]:
    """Returns a random message, and its codeword with bit i flipped with the chance `flips[i]`."""
    message = rng.integers(0, 2, (steps - code.tail_steps) * code.num_inputs)
    _, sent = code.trace(message)
    return message, sent if flips is None else sent ^ (rng.random(len(sent)) < flips)
