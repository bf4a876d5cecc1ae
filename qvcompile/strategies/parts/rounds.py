"""What rounds of the phase oracle and a reflection do to guided loading, without a circuit.

Blind tuning runs these models on made-up frames. The exact simulator runs them on the real one.
"""

import cmath
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qvcompile.ir.guide import Choice
from qvcompile.ir.schedule import Schedule
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats

Complexes = NDArray[np.complex128]


def whole_gains(costs: Floats, schedule: Schedule) -> Floats:
    """Returns the factor by which rounds with the whole reflection change each path's chance.

    Each row of `costs` holds the costs of guided shots of one frame. The mean over the row stands
    in for the overlap with the prepared state.
    """
    factors = np.ones(costs.shape, np.complex128)
    for count, omega, angle in schedule.runs():
        for _ in range(count):
            factors *= np.exp(1j * float(omega) * costs)
            factors += (cmath.exp(1j * angle) - 1) * factors.mean(axis=-1, keepdims=True)
    return np.abs(factors) ** 2


class LocalRounds:
    """The state vector of the last `size` draws of a linear code, for several words at once.

    Bit i of an index is the value of the i-th of those draws. Any earlier draws are taken as 0.

    Attributes:
        costs: For each word, the cost of each index, less a constant.
    """

    def __init__(
        self,
        choices: Sequence[Choice],
        outputs: Sequence[int],
        words: Floats,
        sharpness: float,
        size: int,
    ) -> None:
        """`words` has a row of LLRs for each word, and a column for each of the `outputs`."""
        drawn, skipped = gf2.Span(choice.parity for choice in choices), len(choices) - size

        def values(parity: int, bits: int) -> NDArray[np.uint8]:
            mask = drawn.express(parity) >> skipped
            return np.asarray(np.bitwise_count(np.arange(1 << bits) & mask) & 1)

        self.costs = np.zeros((len(words), 1 << size))
        for parity, weights in zip(outputs, words.T, strict=True):
            self.costs += np.outer(weights, values(parity, size))
        # The cosine and sine of each draw's half angle, by word and by the draws before it.
        self._turns: list[tuple[Floats, Floats]] = []
        for bits, choice in enumerate(choices[skipped:]):
            subsets = (gf2.combine(s, choice.controls) for s in range(1 << len(choice.controls)))
            signs = np.array([1.0 - 2 * values(subset, bits) for subset in subsets])
            half = np.array([choice.angles(llr, sharpness) for llr in words]) @ signs / 2
            self._turns.append((np.cos(half)[:, None], np.sin(half)[:, None]))
        zero = np.zeros(self.costs.shape, np.complex128)
        zero[:, 0] = 1
        self._loaded = self._drawn(zero, range(size))

    def chances(self, schedule: Schedule) -> Floats:
        """Returns, for each word, the chance of each index after a run."""
        size, state = len(self._turns), self._loaded
        reflected = range(max(size - (schedule.local_bits or size), 0), size)
        ones = np.bitwise_count(np.arange(1 << size) >> reflected.start)
        for count, omega, angle in schedule.runs():
            for _ in range(count):
                state = state * np.exp(1j * float(omega) * self.costs)
                state = self._drawn(state, reflected[::-1], -1) * np.exp(-1j * angle * ones)
                state = self._drawn(state, reflected)
        return np.asarray(np.abs(state) ** 2)

    def _drawn(self, state: Complexes, bits: range, direction: int = 1) -> Complexes:
        """Makes some draws in place, or with `direction` −1 undoes them."""
        for bit in bits:
            cosine, sine = self._turns[bit][0], direction * self._turns[bit][1]
            halves = state.reshape(len(state), -1, 2, 1 << bit)
            zero, one = halves[:, :, 0], halves[:, :, 1]
            zero[:], one[:] = cosine * zero - sine * one, sine * zero + cosine * one
        return state
