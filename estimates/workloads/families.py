"""The trellis that stands for each family at given N, |Q| and F."""

import functools
import math
import random
import warnings

import numpy as np

from qvcompile import limits
from qvcompile.errors import (
    LimitError,
    QVCompileError,
    QVCompileWarning,
    unknown_name,
    whole_number,
)
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.hmms.hmm import HMM
from qvcompile.trellis.hmms.hmm_problem import HMMProblem
from qvcompile.trellis.problem import Problem

FAMILIES = ("code", "hmm")

# The standard rate-1/2 codes of greatest free distance, by |Q|.
_STANDARD_CODES = {
    2: ("3", "2"),
    4: ("5", "7"),
    8: ("15", "17"),
    16: ("23", "35"),
    32: ("53", "75"),
    64: ("171", "133"),
    128: ("247", "371"),
    256: ("561", "753"),
}

_SYMBOLS = 4
_LEAST_WEIGHT = 0.1

# Two probabilities of one kind differ by at most this factor squared, and a cost has two kinds.
HMM_COST_SPREAD = -4 * math.log(_LEAST_WEIGHT)


def check_sizes(family: str, steps: int, states: int, fanout: int) -> None:
    """Refuses sizes at which the family has no trellis."""
    if family not in FAMILIES:
        raise unknown_name("family", family, FAMILIES)
    for name, size, most in (
        ("states", states, limits.MAX_ESTIMATED_STATES),
        ("fanout", fanout, limits.MAX_ESTIMATED_FANOUT),
    ):
        if whole_number(name, size, 2) > most:
            spelt = f"2^{most.bit_length() - 1}"
            raise LimitError(f"Estimates take {name} up to {spelt}. Past that, use the formulas.")
        if family == "code" and size & size - 1:
            raise QVCompileError(
                f"For a code, {name} must be a power of two, not {size}. An HMM takes any number."
            )
    if family == "hmm" and fanout > states:
        raise QVCompileError(f"An HMM with {states} states cannot have a fanout of {fanout}.")
    check_length(steps, fanout)


def check_length(steps: int, fanout: int) -> None:
    """Refuses a frame whose number of paths takes too long to work with."""
    most = limits.MAX_ESTIMATED_PATH_BITS // max((fanout - 1).bit_length(), 1)
    if whole_number("steps", steps, 1) > most:
        raise LimitError(
            f"At a fanout of {fanout}, estimates take up to {most:,} steps. Past that, use the "
            "formulas."
        )


@functools.lru_cache(32)
def representative(family: str, steps: int, states: int, fanout: int) -> Problem:
    """Returns the family's problem of these sizes. docs/estimates.md defines it."""
    if family == "code":
        code = _code(states, fanout)
        return CodeProblem(code, [0] * (steps * code.num_outputs), steps=steps)
    return HMMProblem(_hmm(states, fanout), np.random.default_rng(0).integers(_SYMBOLS, size=steps))


def register_sizes(states: int, fanout: int) -> list[int]:
    """Returns the memory of each input of the family's code."""
    inputs, memory = fanout.bit_length() - 1, states.bit_length() - 1
    return [(memory + index) // inputs for index in range(inputs)]


@functools.lru_cache(32)
def _code(states: int, fanout: int) -> ConvolutionalCode:
    if fanout == 2 and states in _STANDARD_CODES:
        return ConvolutionalCode(states.bit_length(), _STANDARD_CODES[states])
    memories, draw = register_sizes(states, fanout), random.Random(0)
    inputs = len(memories)

    def generator(index: int, output: int) -> str:
        is_shared = output == inputs
        current = (is_shared or output == index) << memories[index]
        return f"{current | draw.getrandbits(memories[index]) | is_shared:o}"

    with warnings.catch_warnings(action="ignore", category=QVCompileWarning):
        while True:
            rows = [[generator(i, output) for output in range(inputs + 1)] for i in range(inputs)]
            code = ConvolutionalCode([size + 1 for size in memories], rows)
            if not code.is_catastrophic:
                return code


def _hmm(states: int, fanout: int) -> HMM:
    rng = np.random.default_rng(0)

    def distributions(columns: int) -> Floats:
        weights = rng.uniform(_LEAST_WEIGHT, 1, (states, columns))
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    branches = np.arange(states * fanout)
    targets = rng.permutation(states)[branches % states]
    probabilities = distributions(fanout).ravel()
    edges = zip((branches // fanout).tolist(), targets.tolist(), probabilities, strict=True)
    return HMM.from_edges(np.full(states, 1 / states), edges, distributions(_SYMBOLS))
