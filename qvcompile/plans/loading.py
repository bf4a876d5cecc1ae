"""Path probabilities loaded into amplitudes.

Normalising each state's branches by their own sum would change which path is the most probable.
So all branches of a step share one divisor, the largest sum, and the rest goes to a herald.
"""

import numpy as np

from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.lattice import Lattice, Section

# Keeps the weight of a hopeless branch above 0, so that it stays a branch.
_LEAST_LOG_WEIGHT = -600.0


def loaded_weights(lattice: Lattice, sharpness: float) -> list[Floats]:
    """Returns each branch's probability given its source. A node's may sum to less than 1."""
    logs = (-sharpness * s.cost - _log_divisor(s, sharpness) for s in lattice.sections)
    return [np.exp(np.maximum(values, _LEAST_LOG_WEIGHT)) for values in logs]


def log_normaliser(lattice: Lattice, sharpness: float) -> float:
    """Returns ln Z, where a shot is a given path with probability exp(−sharpness·cost) / Z.

    Each step is looked at alone, so this says nothing about which paths exist or are good.
    """
    return sum(_log_divisor(section, sharpness) for section in lattice.sections)


def _log_divisor(section: Section, sharpness: float) -> float:
    return float(np.logaddexp.reduceat(-sharpness * section.cost, section.first_branch).max())
