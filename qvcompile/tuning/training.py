"""Made-up frames for blind tuning: like the real one in all but what was received."""

import contextlib

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.convolutional import ConvolutionalCode
from qvcompile.trellis.hmm import HMM
from qvcompile.trellis.hmm_problem import HMMProblem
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
        with contextlib.suppress(QVCompileError):  # The draw ran into a dead end.
            frames.append(_observed_again(problem, rng))
        if len(frames) == _FRAMES:
            break
    if not frames:
        raise QVCompileError(
            f"The model seldom runs for {problem.steps} steps, so there are no frames to tune on "
            "blindly. Ask for informed tuning."
        )
    return frames


def _sent_again(problem: CodeProblem, crossover: float, rng: np.random.Generator) -> CodeProblem:
    """Sends a random message. Erasures and the sizes of LLRs describe the channel, and stay."""
    sizes = np.abs(problem.llr)
    flip_rates = np.exp(-np.logaddexp(0, sizes)) if problem.is_soft else crossover
    sent = np.array(problem.code.encode(rng.integers(0, 2, problem.message_length)))
    received = sent ^ (rng.random(len(sent)) < flip_rates)
    return CodeProblem(problem.code, llr=sizes * (1 - 2 * received), steps=problem.steps)


def _observed_again(problem: HMMProblem, rng: np.random.Generator) -> HMMProblem:
    if problem.log_likelihoods is None:
        return HMMProblem(problem.hmm, _emitted(problem.hmm, problem.steps, rng))
    # The model cannot emit, so deal the same likelihoods out to other steps and states.
    dealt = rng.permuted(rng.permutation(problem.log_likelihoods), axis=1)
    return HMMProblem(problem.hmm, log_likelihoods=dealt)


def _emitted(hmm: HMM, steps: int, rng: np.random.Generator) -> list[int]:
    def pick(weights: np.ndarray) -> int:
        if not weights.any():
            raise QVCompileError("The chain has ended.")
        return int(rng.choice(len(weights), p=weights / weights.sum()))

    assert hmm.emission is not None
    state = pick(hmm.start)
    symbols = [] if hmm.emits_on_transitions else [pick(hmm.emission[state])]
    while len(symbols) < steps:
        edge = pick(hmm.probability * (hmm.source == state))
        state = int(hmm.target[edge])
        symbols.append(pick(hmm.emission[edge if hmm.emits_on_transitions else state]))
    return symbols
