"""Notices a decoded path that fits the received word no better than it would fit pure noise.

A word with the wrong sign, order or offset still decodes, to a message that means nothing. Only the
cost shows it. Suppose that the received signs are random, and that each of the L paths then costs
at most c with the chance p. On average L·p paths are that cheap. Unless L·p is far below 1, a path
of cost c is no evidence of a real message.
"""

import math

import numpy as np

from qvcompile.trellis.arrays import Floats, warn
from qvcompile.trellis.problem import Problem

# With fewer received values than this beyond the free bits, ordinary noise looks random too.
_LEAST_REDUNDANCY = 24
# A random word escapes the warning with at most about this chance: 1/2 in the shortest frame, and
# less in a longer one, where ordinary noise leaves the cost further from a random word's.
_LEAST_ESCAPE = 0.01


def fits_badly(problem: Problem, cost: float) -> bool:
    """Whether noise alone would often give a code a path this cheap. No decoder is run."""
    return problem.kind == "code" and fits_like_noise(
        problem.cost_terms, problem.num_free_bits, cost
    )


def warn_if_random(problem: Problem, cost: float) -> None:
    """Warns, and names the usual causes, if noise alone would often give a path this cheap."""
    if fits_badly(problem, cost):
        warn(
            "A decoded path fits its word about as badly as it would fit a random one, so its "
            "message is probably wrong. Unless the noise is that heavy or the shots too few, check "
            "the code and the word's sign (--llr-positive), bit order, offset (a value lost or "
            "added at the start) and QPSK rotation, and whether it has one stream after another "
            "(--streams)."
        )


def fits_like_noise(llr: Floats, free_bits: int, cost: float) -> bool:
    """Whether one of 2^free_bits codewords would often come this near to random signs."""
    sizes = np.abs(llr[llr != 0])
    if (redundancy := len(sizes) - free_bits) < _LEAST_REDUNDANCY or not cost > 0:
        return False
    sizes, cost = sizes / sizes.mean(), cost / sizes.mean()
    # Chernoff's bound holds for any tilt. The best one is the saddle point.
    tilts = np.geomspace(0.01, 100, 96)
    bounds = [np.logaddexp(0, -tilt * sizes).sum() + tilt * cost for tilt in tilts]
    tilt = tilts[np.argmin(bounds)]
    flips = np.exp(-np.logaddexp(0, tilt * sizes))
    # The bound is too high by about this factor, as the saddle-point expansion shows.
    excess = 1 + tilt * math.sqrt(2 * math.pi * (sizes**2 * flips * (1 - flips)).sum())
    log_paths = min(bounds) - redundancy * math.log(2) - math.log(excess)
    return bool(log_paths > math.log(max(0.5 ** (redundancy / _LEAST_REDUNDANCY), _LEAST_ESCAPE)))
