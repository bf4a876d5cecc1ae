"""The ω that amplifies a path, chosen without knowing which path is best."""

import math
from collections.abc import Sequence

import numpy as np

from qvcompile.trellis.problem import LARGEST_COST, Problem

# ω is scanned only for tiny frames and short runs. Beyond these sizes, the formula in `resonance`
# is as good as a scan.
_MOST_SCANNED_BITS, _MOST_SCANNED_ITERATIONS = 7, 32
_DETUNINGS = np.linspace(0.6, 1.2, 301)


def resonance(mean_cost: float, best_cost: float, angle: float = math.pi) -> float:
    """Returns the ω that amplifies paths of `best_cost`: π / (mean − best) if `angle` is π.

    Most paths cost about the mean, so the oracle gives them the phase ω·(mean − best) relative to
    the best path. Amplitude builds up only if that phase cancels the reflection's `angle`.
    """
    gap = mean_cost - best_cost
    turn = math.pi if angle == math.pi else math.remainder(-angle, math.tau)
    return turn / gap if gap > max(1e-12 * abs(mean_cost), 10 / LARGEST_COST) else 0.0


def blind_omega(problem: Problem, iterations: int, angles: Sequence[float]) -> float:
    """Chooses ω without decoding, on the assumption that the channel made no error."""
    omega = resonance(problem.mean_cost, problem.cost_floor, angles[0])
    is_tiny = problem.num_free_bits <= _MOST_SCANNED_BITS and problem.is_linear
    is_scanned = is_tiny and 0 < iterations <= _MOST_SCANNED_ITERATIONS
    if not is_scanned or (clean := problem.clean_costs()) is None:
        return omega
    # In a tiny frame the costs spread widely, which shifts the resonance.
    costs, counts = np.unique(clean, return_counts=True)
    uniform = np.sqrt(counts / problem.num_paths)
    turns = np.exp(1j * np.outer(omega * _DETUNINGS, costs))
    state = np.broadcast_to(uniform, turns.shape)
    for index in range(iterations):
        state = state * turns
        weight = 1 - np.exp(1j * angles[index % len(angles)])
        state = weight * np.outer(state @ uniform, uniform) - state
    return omega * float(_DETUNINGS[np.abs(state[:, 0]).argmax()])
