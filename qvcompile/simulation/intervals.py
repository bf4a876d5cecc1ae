"""Confidence intervals for rates that were measured by counting."""

import math
import statistics

CONFIDENCE = 0.95
_Z = statistics.NormalDist().inv_cdf((1 + CONFIDENCE) / 2)


def wilson_interval(hits: float, trials: float) -> tuple[float, float]:
    """Returns the 95% Wilson score interval of a proportion. It holds at 0 hits too."""
    centre = hits + _Z**2 / 2
    margin = _Z * math.sqrt(hits * (trials - hits) / trials + _Z**2 / 4)
    low, high = ((centre + sign * margin) / (trials + _Z**2) for sign in (-1, 1))
    return (low if hits else 0.0), (high if hits < trials else 1.0)


def bit_error_interval(errors: int, squares: int, frames: int, bits: int) -> tuple[float, float]:
    """Returns a 95% interval for the bit error rate of `frames` frames of `bits` bits.

    A decoder's errors come in bursts, so a frame's bits are not independent trials. This is
    Wilson's interval for as many independent bits as would vary the way these frames do. Where
    the frames show no variation, each counts as a single trial.

    Args:
        errors: The wrong bits in all frames.
        squares: The sum over frames of the squared number of wrong bits.
        frames: The number of frames.
        bits: The message bits in one frame.
    """
    rate = errors / (frames * bits)
    spread = frames * squares - errors**2
    trials = float(frames)
    if spread:
        variance = spread / (frames**2 * (frames - 1) * bits**2)
        trials = min(max(rate * (1 - rate) / variance, frames), frames * bits)
    return wilson_interval(rate * trials, trials)
