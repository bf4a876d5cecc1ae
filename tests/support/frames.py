"""Seeded frames sent through a channel, and an independent model of each strategy's run."""

import itertools

import numpy as np

import qvcompile


def hard_frame(generators, steps, crossover, seed):
    rng = np.random.default_rng(seed)
    code = qvcompile.ConvolutionalCode(None, generators)
    sent = np.array(code.encode(rng.integers(0, 2, steps)))
    return qvcompile.CodeProblem(code, sent ^ (rng.random(len(sent)) < crossover))


def soft_frame(generators, steps, sigma, seed):
    rng = np.random.default_rng(seed)
    code = qvcompile.ConvolutionalCode(None, generators)
    sent = 1 - 2 * np.array(code.encode(rng.integers(0, 2, steps)))
    return qvcompile.CodeProblem(code, llr=2 / sigma**2 * rng.normal(sent, sigma))


def dense_hmm(states, steps, seed):
    rng = np.random.default_rng(seed)
    start, transition = rng.dirichlet(np.ones(states)), rng.dirichlet(np.ones(states), states)
    model = qvcompile.HMM(start, transition, rng.dirichlet(np.ones(3), states))
    return qvcompile.HMMProblem(model, rng.integers(0, 3, steps).tolist())


def zero_word(steps):
    return qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, [5, 7]), "00" * steps)


def searched(prepared, costs, threshold, iterations):
    """Grover's iteration on {path: probability}. The rest of 1 is heralded, and never marked."""
    start = np.sqrt([*prepared.values(), max(0.0, 1 - sum(prepared.values()))])
    signs = np.array([-1 if costs[path] < threshold else 1 for path in prepared] + [1])
    state = start
    for _ in range(iterations):
        state = 2 * (start @ (signs * state)) * start - signs * state
    return dict(zip([*prepared, None], state**2, strict=True))


def threshold_between(costs, rank):
    """A threshold in a gap between costs, wide enough that rounding moves no path across it."""
    pairs = itertools.pairwise(sorted(costs.values()))
    middles = [(low + high) / 2 for low, high in pairs if high - low > 0.01]
    return middles[min(rank, len(middles) - 1)] if middles else min(costs.values()) + 1
