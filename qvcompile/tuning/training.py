"""Made-up frames for blind tuning: like the real one in all but what was received."""

import contextlib

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.hmms.hmm import HMM
from qvcompile.trellis.hmms.hmm_problem import HMMProblem
from qvcompile.trellis.problem import Problem

_FRAMES = 32
_TRIES_PER_FRAME = 20


def training_frames(
    problem: Problem, crossover: float | None, rng: np.random.Generator
) -> list[Problem]:
    """Draws frames of the same length from the problem's code and channel, or from its model."""
    if isinstance(problem, CodeProblem):
        is_clean = not crossover and not problem.is_soft
        # All codewords of a linear code have the same spectrum.
        count = 1 if is_clean and isinstance(problem.code, ConvolutionalCode) else _FRAMES
        return [_sent_again(problem, crossover or 0.0, rng) for _ in range(count)]
    assert isinstance(problem, HMMProblem)
    frames: list[Problem] = []
    for _ in range(_FRAMES * _TRIES_PER_FRAME):
        with contextlib.suppress(QVCompileError):  # No path fits the draw.
            frames.append(_observed_again(problem, rng))
        if len(frames) == _FRAMES:
            break
    if not frames:
        raise QVCompileError(
            "Frames like this one seldom have a path, so there are none to tune on blindly. "
            "Ask for informed tuning."
        )
    return frames


def _sent_again(problem: CodeProblem, crossover: float, rng: np.random.Generator) -> CodeProblem:
    """Sends a random message. Erasures and the sizes of LLRs describe the channel, and stay."""
    sizes = np.abs(problem.llr)
    flip_rates = np.exp(-np.logaddexp(0, sizes)) if problem.is_soft else crossover
    sent = np.array(problem.code.encode(rng.integers(0, 2, problem.message_length)))
    received = sent ^ (rng.random(len(sent)) < flip_rates)
    llr = sizes * (1 - 2 * received)
    return CodeProblem(problem.code, llr=llr, llr_positive=0, steps=problem.steps)


def _observed_again(problem: HMMProblem, rng: np.random.Generator) -> HMMProblem:
    """Missing observations describe the channel, and stay where they are."""
    hmm, logs = problem.hmm, problem.own_log_likelihoods
    if logs is None:
        pairs = zip(problem.observations, _emitted(hmm, problem.steps, rng), strict=True)
        return HMMProblem(hmm, [None if own is None else hmm.symbols[new] for own, new in pairs])
    # The model cannot emit, so deal the same likelihoods out to other steps and states.
    dealt = logs.copy()
    seen = logs.any(axis=1)
    dealt[seen] = rng.permuted(rng.permutation(dealt[seen]), axis=1)
    return HMMProblem(hmm, log_likelihoods=dealt)


def _emitted(hmm: HMM, steps: int, rng: np.random.Generator) -> list[int]:
    """Draws the symbols of a chain, given that it lasts for so many steps and then may end."""

    def pick(weights: np.ndarray) -> int:
        return int(rng.choice(len(weights), p=weights / weights.sum()))

    assert hmm.emission is not None
    # The weight of finishing from each state, with 0, 1, ... transitions to go.
    ahead = [np.ones(len(hmm.states)) if hmm.end is None else hmm.end]
    for _ in range(steps - (not hmm.emits_on_transitions)):
        onward = np.bincount(hmm.source, hmm.probability * ahead[-1][hmm.target], len(hmm.states))
        ahead.append(onward / onward.max())
    state = pick(hmm.start * ahead.pop())
    symbols = [] if hmm.emits_on_transitions else [pick(hmm.emission[state])]
    while ahead:
        edge = pick(hmm.probability * (hmm.source == state) * ahead.pop()[hmm.target])
        state = int(hmm.target[edge])
        symbols.append(pick(hmm.emission[edge if hmm.emits_on_transitions else state]))
    return symbols
