"""The mean success of phase runs over some frames, for many settings at once."""

import cmath
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qvcompile.simulation.exact.matrix_power import Complexes
from qvcompile.simulation.exact.spectrum import num_best_classes, phase_spectrum, prepared_classes
from qvcompile.strategies.parts.preparations import Preparation
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.problem import Problem

# A frame with more than _MOST_CLASSES costs has them merged into bins. Its cheapest _EXACT_CLASSES
# stay apart, because each has a resonance of its own.
_MOST_CLASSES, _EXACT_CLASSES = 256, 32


@dataclass(frozen=True, eq=False)
class Landscape:
    """Cost classes side by side: one row per frame, padded with empty classes.

    Attributes:
        costs: Each class's cost above the frame's best.
        prepared: Its amplitude in the prepared state.
        is_best: 1 for a class of best paths, otherwise 0.
        simulator: Where the classes come from.
    """

    costs: Floats
    prepared: Floats
    is_best: Floats
    simulator: str

    @classmethod
    def of(cls, frames: Sequence[Problem], preparation: Preparation, gap: float) -> "Landscape":
        """Reads the frames' spectra, each scaled to put its mean cost `gap` above its floor."""
        rows, names = [], set()
        for frame in frames:
            spectrum = phase_spectrum(frame, preparation)
            costs, weights = prepared_classes(frame, spectrum, preparation)
            own_gap = frame.mean_cost - frame.cost_floor
            costs = (costs - costs[0]) * (gap / own_gap if own_gap > 1e-12 else 1.0)
            is_best = np.arange(len(costs)) < num_best_classes(spectrum)
            if len(costs) > _MOST_CLASSES:
                costs, weights, is_best = _binned(costs, weights, num_best_classes(spectrum))
                names.add(f"{spectrum.name}, costs binned")
            names.add(spectrum.name)
            rows.append(np.array([costs, np.sqrt(weights), is_best]))
        width = max(row.shape[1] for row in rows)
        table = np.array([np.pad(row, ((0, 0), (0, width - row.shape[1]))) for row in rows])
        return cls(table[:, 0], table[:, 1], table[:, 2], max(sorted(names), key=len))

    @functools.cached_property
    def gap(self) -> float:
        """How far the prepared state's mean cost lies above the best, in a typical frame."""
        return float(np.median((self.costs * self.prepared**2).sum(axis=1)))

    def success(self, omegas: Floats, lengths: Sequence[int], angle: float) -> Floats:
        """Returns the success for each ω (rows) and each rising number of iterations."""
        total = np.zeros((len(omegas), len(lengths)))
        strides = np.diff(lengths, prepend=0).tolist()
        for costs, prepared, is_best in zip(self.costs, self.prepared, self.is_best, strict=True):
            phases = np.exp(1j * np.outer(omegas, costs))
            mirror = (1 - cmath.exp(1j * angle)) * prepared
            states, best = np.tile(prepared + 0j, (len(omegas), 1)), np.flatnonzero(is_best)
            powers: dict[int, Complexes] = {}
            for column, stride in enumerate(strides):
                if 8 * stride < len(costs) ** 2:
                    for _ in range(stride):
                        states *= phases
                        states = np.outer(states @ prepared, mirror) - states
                else:
                    if stride not in powers:
                        step = (np.outer(mirror, prepared) - np.eye(len(costs))) * phases[:, None]
                        powers[stride] = np.linalg.matrix_power(step, stride)
                    states = (powers[stride] @ states[..., None])[..., 0]
                total[:, column] += (np.abs(states[:, best]) ** 2).sum(axis=1)
        return total / len(self.costs)

    def gradient(self, omegas: Floats, angles: Floats) -> tuple[float, Floats, Floats]:
        """Returns one run's success, and its slope in each iteration's ω and angle."""

        def overlap(states: Complexes) -> Complexes:
            return np.asarray((self.prepared * states).sum(axis=1, keepdims=True))

        phases = np.exp(1j * omegas[:, None, None] * self.costs)
        turns = np.exp(1j * angles)
        state, marked = self.prepared.astype(np.complex128), []
        for phase, turn in zip(phases, turns, strict=True):
            marked.append(state * phase)
            state = (1 - turn) * overlap(marked[-1]) * self.prepared - marked[-1]
        # The bra of the best paths' amplitudes runs backwards through the same steps.
        bra = state.conj() * self.is_best / len(self.costs)
        success = float((bra * state).sum().real)
        by_omega, by_angle = np.zeros(len(omegas)), np.zeros(len(omegas))
        for index in reversed(range(len(omegas))):
            seen = overlap(bra)
            by_angle[index] = 2 * (turns[index] * seen * overlap(marked[index])).sum().imag
            bra = (1 - turns[index]) * seen * self.prepared - bra
            by_omega[index] = -2 * (bra * self.costs * marked[index]).sum().imag
            bra = bra * phases[index]
        return success, by_omega, by_angle


def _binned(costs: Floats, weights: Floats, best: int) -> tuple[Floats, Floats, np.ndarray]:
    """Merges the best classes into one, keeps the next few, and bins the rest by cost."""
    exact = min(best + _EXACT_CLASSES, len(costs))
    bins = 1 + _EXACT_CLASSES + np.rint(costs / (costs.max() or math.inf) * 3 * _EXACT_CLASSES)
    bins[:exact] = np.maximum(np.arange(exact) - best + 1, 0)
    merged = np.bincount(bins.astype(np.int64), weights).astype(np.float64)
    means = np.bincount(bins.astype(np.int64), weights * costs) / np.maximum(merged, 1e-300)
    return means, merged, np.arange(len(merged)) == 0
