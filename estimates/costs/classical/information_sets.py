"""Information-set decoding of any linear code, allowed to fail as often as the quantum decoder.

An information set is k places of the received word that determine a codeword. In each round, the
decoder of Lee and Brickell draws one, solves for it by Gaussian elimination, and tries every way
to flip a few of its bits. A round finds a codeword if no more of that codeword's errors lie in the
set than are flipped. So, like the quantum decoder, it can stop once any cheaper codeword would
have come up, but for the failure rate.

The model takes every set of places to be an information set, so it needs only the code's sizes.
benchmarks/rivals.py runs the decoder on real generator matrices, and sets it beside the model.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from qvcompile.estimates.workloads.channel import Frames
from qvcompile.strategies.parts.budgets import ceil_exp, shots_to_see
from qvcompile.trellis.arrays import Floats

_WORD_BITS = 64
_MOST_FLIPS = 3


@dataclass(frozen=True)
class InformationSets:
    """One way to set the decoder up.

    Attributes:
        length: n, the received bits that are not erased.
        dimension: k, the rank of the generator matrix.
        flips: The most bits of a set that are flipped together.
        errors_per_cost: The errors that one unit of cost is worth. It is 1 for hard decisions.
    """

    length: int
    dimension: int
    flips: int
    errors_per_cost: float = 1.0

    @classmethod
    def cheapest(
        cls, reliabilities: Floats, dimension: int, frames: Frames, failure_rate: float
    ) -> "InformationSets":
        """Returns the decoder that does the least work on these frames.

        Args:
            reliabilities: The size of each received LLR: 1 for a hard decision, 0 if erased.
            dimension: The rows of the generator matrix.
            frames: The costs of the best codewords.
            failure_rate: The accepted chance of missing the best codeword.
        """
        received = reliabilities[reliabilities > 0]
        sizes = len(received), min(dimension, len(received))
        worth = _errors_per_cost(received, dimension)
        choices = (cls(*sizes, flips, worth) for flips in range(_MOST_FLIPS + 1))
        return min(choices, key=lambda choice: choice.operations(frames, failure_rate))

    def operations(self, frames: Frames, failure_rate: float) -> int:
        """Returns the mean work of a decode, in additions of 64-bit words."""
        rounds = functools.cache(lambda errors: self._mean_rounds(errors, failure_rate))
        counts = [round(cost * self.errors_per_cost) for cost in frames.excesses]
        return frames.mean([rounds(errors) * self.operations_per_round for errors in counts])

    @functools.cached_property
    def operations_per_round(self) -> int:
        """Elimination adds each row to half of the others, and each try of flips adds one row."""
        tries = sum(math.comb(self.dimension, count) for count in range(self.flips + 1))
        return (self.dimension**2 // 2 + tries) * max(math.ceil(self.length / _WORD_BITS), 1)

    def rounds_to_prove(self, errors: int, failure_rate: float) -> int:
        """Returns the rounds after which a codeword with fewer errors would have come up."""
        return shots_to_see(self._log_success(max(errors - 1, 0)), failure_rate)

    def _mean_rounds(self, errors: int, failure_rate: float) -> int:
        """Returns the rounds to find the best codeword or to prove it best, whichever is more."""
        to_find = ceil_exp(-self._log_success(errors) - 1e-9)
        to_prove = self.rounds_to_prove(errors, failure_rate)
        return max(to_find, to_prove)

    def _log_success(self, errors: int) -> float:
        """Returns ln of the chance that at most `flips` of so many errors lie in a random set."""
        inside, outside = self.dimension, self.length - self.dimension
        errors = min(errors, outside)  # No best codeword has more errors than n − k.
        ways = [
            _log_choose(inside, hits) + _log_choose(outside, errors - hits)
            for hits in range(min(self.flips, errors, inside) + 1)
        ]
        return min(float(np.logaddexp.reduce(ways)) - _log_choose(self.length, errors), 0.0)


def _errors_per_cost(reliabilities: Floats, dimension: int) -> float:
    """Returns how many errors in hard decisions spoil a set as often as one unit of cost does.

    Places are drawn in proportion to their reliability r. One is then left out of the set with
    chance exp(−s·r), where s is such that k places are in. So the set misses all the errors of a
    codeword with chance exp(−s·cost), as it misses e errors of hard decisions with (1 − k/n)^e.
    """
    if not 0 < dimension < len(reliabilities):
        return 0.0
    left_out = 1 - dimension / len(reliabilities)

    def surplus(log_s: float) -> float:
        return float(np.exp(-np.exp(np.minimum(log_s + logs, 100))).mean()) - left_out

    logs, even = np.log(reliabilities), math.log(-math.log(left_out))
    return math.exp(min(brentq(surplus, even - logs.max() - 1, even - logs.min() + 1) - even, 400))


def _log_choose(total: int, chosen: int) -> float:
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)
