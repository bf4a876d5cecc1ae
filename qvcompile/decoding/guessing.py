"""The chance that coin flips in place of a decode's shots would have done as well."""

import math

import numpy as np

from qvcompile.trellis.problem import Path, Problem

_COST_BINS, _MOST_BRANCHES = 256, 2**18


def chance_of_a_hit(hits: int, paths: int, tries: int) -> float:
    """Returns 1 − (1 − hits/paths)^tries, at any size."""
    if not tries or hits >= paths:
        return float(tries > 0)
    share = hits / paths
    log_rate = math.log(-math.log1p(-share)) if share > 1e-300 else math.log(hits) - math.log(paths)
    return -math.expm1(-math.exp(min(math.log(tries) + log_rate, 700)))


def chance_of_the_same_start(window: Problem, path: Path, stride: int, tries: int) -> float:
    """Returns the chance that the cheapest of so many random paths begins as `path` does.

    Only the first `stride` steps of a window are kept, so only they must match. For a window too
    large to list, this returns an upper bound: the chance that any of the paths matches.
    """
    kept = stride + len(path.states) - window.steps
    if not tries or window.steps * min(window.num_states, window.num_paths) > _MOST_BRANCHES:
        return chance_of_a_hit(1, window.fanout**stride, tries)
    sections, shares = window.lattice.sections, window.lattice.branch_shares
    spread = sum(float(np.ptp(section.cost)) for section in sections)
    unit = 2.0 ** math.ceil(math.log2(spread / _COST_BINS)) if spread else 1.0
    # By node and cost: the share of all paths, and of those that begin so.
    mass = np.ones((1, 2, 1))
    for step, (section, share) in enumerate(zip(sections, shares, strict=True)):
        bins = np.rint((section.cost - section.cost.min()) / unit).astype(np.int64)
        flow = mass[section.source] * share[:, None, None]
        if step < kept:
            flow[section.states[section.target] != path.states[step], 1] = 0
        mass = np.zeros((len(section.states), 2, flow.shape[2] + bins.max()))
        for shift in np.unique(bins).tolist():
            some = bins == shift
            np.add.at(mass[:, :, shift : shift + flow.shape[2]], section.target[some], flow[some])
    everything, alike = mass.sum(axis=0)
    misses = np.log1p(-np.minimum(everything.cumsum(), 1 - 1e-16))
    cheapest = np.diff(-np.expm1(min(tries, 1e300) * misses), prepend=0)
    return float(cheapest @ (alike / np.maximum(everything, 1e-300)))
