"""Lower bounds on the chance that one shot of a preparation gives a cheap path.

Such a bound is called a *floor*. It tells a decoder when it has taken enough shots. A floor is
worked out from each step's costs alone, so finding it does not decode the word.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from qvcompile.trellis.arrays import Floats, Ints

# Real costs are rounded so that the knapsack's table has from one to two times this many columns.
_PLACES = 1024
# The candidates for the sharpness β form a geometric series with this ratio. β times a typical
# branch cost runs from _SOFTEST to _SHARPEST.
_SHARPNESS_RATIO, _SOFTEST, _SHARPEST = 2 ** (1 / 3), 0.1, 4.0


@dataclass(frozen=True)
class ExponentialFloor:
    """A path's chance is exp(−sharpness·cost) / Z, exactly."""

    sharpness: float = 0.0
    log_normaliser: float = 0.0

    def log_chance(self, cost: float, is_open: bool, sharpness: float) -> float:
        """Returns ln of the least chance of a path below `cost` or, unless `is_open`, at it."""
        return -sharpness * cost - self.log_normaliser

    def best_sharpness(self, cost: float, is_open: bool, log_effort: float) -> float:
        return self.sharpness

    def stretched(self, ratio: float, log_starts: float) -> "ExponentialFloor":
        return ExponentialFloor(self.sharpness, self.log_normaliser * ratio + log_starts)


@dataclass(frozen=True)
class KnapsackFloor:
    """The floor of guided loading, found as a knapsack problem.

    It picks one branch from each step, whether or not they join up into a path, so that their total
    cost is within a limit and the product of their probabilities is least. No real path within that
    limit can be less probable.

    Attributes:
        sharpness: The sharpness with which the preparation was made.
        is_fixed: Whether no other sharpness may be chosen.
        steps: Each step's branch costs, and where each state's branches begin among them.
        log_even: ln of the chance of the fair coin flips, which no cost guides.
        ratio: For a model of a longer frame, how many times as long that is.
        log_starts: For that longer frame, ln of how many times as many start states it has.
        log_shares: Gives ln of each step's branch probabilities at a sharpness, where those are
            not the weights exp(−sharpness·cost) over their sum.
    """

    sharpness: float
    is_fixed: bool
    steps: Sequence[tuple[Floats, Ints]] = field(repr=False, compare=False)
    log_even: float = 0.0
    ratio: float = 1.0
    log_starts: float = 0.0
    log_shares: Callable[[float], Sequence[Floats]] | None = field(default=None, repr=False)
    # A field, so that stretched copies share it.
    _tables: dict[float, Floats] = field(default_factory=dict, repr=False, compare=False)

    def log_chance(self, cost: float, is_open: bool, sharpness: float) -> float:
        """Returns ln of the least chance of a path below `cost` or, unless `is_open`, at it."""
        return float(self._floors(cost, is_open)[self._sharpnesses.index(sharpness), -1])

    def best_sharpness(self, cost: float, is_open: bool, log_effort: float) -> float:
        """Returns the sharpness for a search that is spending exp(`log_effort`) shots.

        It finds the highest cost, up to `cost`, that so many shots could prove best, and takes the
        sharpness with the highest floor at that cost. So a search starts sharp, which finds a path
        with few errors fastest, and softens only as far as it must.
        """
        floors = self._floors(cost, is_open)
        provable = max(int((floors.max(axis=0) >= -log_effort).sum()) - 1, 0)
        return self._sharpnesses[int(floors[:, provable].argmax())]

    def stretched(self, ratio: float, log_starts: float) -> "KnapsackFloor":
        log_starts += self.log_starts * ratio
        return dataclasses.replace(self, ratio=self.ratio * ratio, log_starts=log_starts)

    def _floors(self, cost: float, is_open: bool) -> Floats:
        """Returns the floor of each sharpness (rows), for rising costs up to this one."""
        room = max(cost / self.ratio - self._least_cost, 0.0)
        unit = max(2.0 ** math.floor(math.log2(max(room, 1e-300) / _PLACES)), self._whole_unit)
        # Branch costs are rounded down, which can only let more paths in.
        places = math.ceil(room / unit * (1 + 1e-12 * (not self._whole_unit)))
        places += not is_open and (room / unit).is_integer()
        return self._table(unit)[:, : max(places, 1)] * self.ratio - self.log_starts

    def _table(self, unit: float) -> Floats:
        if unit not in self._tables:
            betas = np.array(self._sharpnesses)[:, None]
            size = int(min(2 * _PLACES, sum(float(np.ptp(c)) for c, _ in self.steps) / unit)) + 2
            table = np.full((len(betas), size), self.log_even)
            for step, (costs, firsts) in enumerate(self.steps):
                if self.log_shares is None:
                    sums = np.logaddexp.reduceat(-betas * costs, firsts, axis=1)
                    logs = -betas * costs - sums.repeat(np.diff(firsts, append=len(costs)), axis=1)
                else:
                    logs = np.array([self.log_shares(beta)[step] for beta in self._sharpnesses])
                places = (np.minimum(costs - costs.min(), size * unit) / unit).astype(np.int64)
                table = _with_step(table, places, logs)
            self._tables[unit] = table
        return self._tables[unit]

    @functools.cached_property
    def _least_cost(self) -> float:
        return sum(float(costs.min()) for costs, _ in self.steps)

    @functools.cached_property
    def _whole_unit(self) -> float:
        return float(all((costs % 1 == 0).all() for costs, _ in self.steps))

    @functools.cached_property
    def _sharpnesses(self) -> list[float]:
        """The sharpnesses to try. They scale with the costs, so the LLRs' unit is irrelevant."""
        spreads = [spread for costs, _ in self.steps if (spread := float(np.ptp(costs)))]
        if self.is_fixed or not spreads:
            return [self.sharpness]
        # Logarithms, since the two may be too far apart to multiply.
        own = math.log(float(np.median(spreads)) / 2) + math.log(self.sharpness)
        low, high = (
            (math.log(b) - own) / math.log(_SHARPNESS_RATIO) for b in (_SOFTEST, _SHARPEST)
        )
        powers = sorted({0, *range(math.ceil(low), math.floor(high) + 1)}, key=abs)
        return [self.sharpness * _SHARPNESS_RATIO**power for power in powers]


def _with_step(table: Floats, places: Ints, logs: Floats) -> Floats:
    """Extends by one step the table of the least ln chance within each total cost."""
    order = np.argsort(places, kind="stable")
    shifts, firsts = np.unique(places[order], return_index=True)
    least = np.minimum.accumulate(np.minimum.reduceat(logs[:, order], firsts, axis=1), axis=1)
    result: Floats = table + least[:, :1]
    # A dearer branch matters only if it is less probable too.
    for column in np.flatnonzero((np.diff(least, axis=1) < 0).any(axis=0)) + 1:
        if (shift := shifts[column]) < table.shape[1]:
            moved = table[:, :-shift] + least[:, column, None]
            np.minimum(result[:, shift:], moved, out=result[:, shift:])
    return result


Floor = ExponentialFloor | KnapsackFloor
