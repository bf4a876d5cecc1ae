"""Searches a landscape for the ω, iterations and per-iteration angles that do best."""

import math
from collections.abc import Sequence

import numpy as np

from qvcompile.strategies.parts.fidelity import Fidelity
from qvcompile.trellis.arrays import Floats
from qvcompile.tuning.landscape import Landscape

# The first scan covers every ω, with runs this short: their resonances are wide.
_SCAN_ITERATIONS = 48
_SCAN_POINTS_PER_ITERATION = 16
_ZOOM, _PEAKS, _FINAL_ZOOMS = 4, 3, 4
_MOST_LENGTHS = 64
_STARTS = 12


def omega_range(landscape: Landscape) -> float:
    """Returns the largest ω worth trying: a few times the resonance, within one period."""
    reach = 3 * math.pi / landscape.gap if landscape.gap > 1e-12 else math.pi
    return min(reach, math.pi) if np.all(landscape.costs % 1 == 0) else reach


def run_lengths(most: int) -> list[int]:
    """Returns evenly spaced numbers of iterations from 0 to about `most`."""
    return list(range(0, most + 1, most // _MOST_LENGTHS + 1))


def best_constant(
    landscape: Landscape, most: int, angle: float, fidelity: Fidelity, *, exactly: bool
) -> tuple[float, int]:
    """Returns the best single ω and number of iterations, which is `most` if `exactly`.

    A resonance narrows as its run grows. So short runs find the peaks, and each longer run
    only zooms in on them.
    """

    def scored(omegas: Floats, length: int) -> tuple[Floats, list[int]]:
        lengths = [0, length] if exactly and length == most else run_lengths(length)
        ideal = landscape.success(omegas, lengths, angle)
        scores = fidelity.applied(ideal, lengths, ideal[0, 0])
        if exactly and length == most:
            return scores[:, 1], [most] * len(omegas)
        # Of runs that do equally well, the shortest wins.
        columns = np.argmax(scores.round(12), axis=1)
        return scores.max(axis=1), [lengths[column] for column in columns]

    length, reach = min(most, _SCAN_ITERATIONS), omega_range(landscape)
    spacing = reach / (_SCAN_POINTS_PER_ITERATION * (length + 8))
    # With a reflection by π, ω and −ω do equally well, so only positive values are scanned.
    omegas = np.arange(spacing if angle == math.pi else -reach, reach + spacing / 2, spacing)
    peaks = omegas[_peaks(scored(omegas, length)[0])]
    window, zooms_left = np.arange(-_ZOOM - 1, _ZOOM + 2), _FINAL_ZOOMS
    while zooms_left:
        zooms_left -= length == most
        length, spacing = min(most, length * _ZOOM), spacing / _ZOOM
        omegas = np.add.outer(peaks, window * spacing)
        scores, lengths = scored(omegas.ravel(), length)
        by_peak = scores.reshape(omegas.shape)
        is_promising = by_peak.max(axis=1) >= scores.max() / 2
        peaks = omegas[np.arange(len(peaks)), by_peak.argmax(axis=1)][is_promising]
    winner = int(np.argmax(scores))
    return float(omegas.ravel()[winner]), lengths[winner]


def best_angles(
    landscape: Landscape,
    start: tuple[Floats, Floats],
    rng: np.random.Generator,
    *,
    per_iteration: bool,
    free_reflection: bool,
) -> tuple[Floats, Floats]:
    """Climbs from the given ω and angle of each iteration, and from random points near them."""
    from scipy.optimize import minimize

    iterations, scale = len(start[0]), landscape.gap or 1.0
    size = iterations if per_iteration else 1

    def moved(shifts: Floats) -> tuple[Floats, Floats]:
        # Both kinds of shift are in radians, so that one step size suits them.
        return start[0] + shifts[:size] / scale, start[1] + (
            shifts[size:] if free_reflection else 0
        )

    def loss(shifts: Floats) -> tuple[float, Floats]:
        success, by_omega, by_angle = landscape.gradient(*moved(shifts))
        slopes = np.array([by_omega / scale, by_angle][: 1 + free_reflection])
        return -success, -(slopes if per_iteration else slopes.sum(axis=1)).ravel()

    spreads = np.linspace(0, 1.5, _STARTS if iterations <= 64 else 2) / math.sqrt(
        1 + iterations / 8
    )
    starts = (rng.normal(0, spread, size * (1 + free_reflection)) for spread in spreads)
    options = {"maxiter": 150, "ftol": 1e-7}
    climbs = [minimize(loss, at, jac=True, method="L-BFGS-B", options=options) for at in starts]
    return moved(min(climbs, key=lambda climb: climb.fun).x)


def _peaks(scores: Floats) -> Sequence[int]:
    """Returns the places of the highest local maxima, highest first."""
    padded = np.pad(scores, 1, constant_values=-1)
    places = np.flatnonzero((scores >= padded[:-2]) & (scores >= padded[2:]))
    return list(places[np.argsort(-scores[places].round(12), kind="stable")[:_PEAKS]])
