"""Renumbers the nodes in the branch encoding's state registers, so that look-ups are cheaper."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from qvcompile.ir import operations as ops
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.tables import walsh
from qvcompile.passes.tables.entries import columns
from qvcompile.trellis.arrays import Ints

# In a larger table, random numberings differ too little to be worth their time.
_MOST_ENTRIES = 256

_Numbers: TypeAlias = Mapping[ops.Register, Mapping[int, int]]
_T = TypeVar("_T")
_CANDIDATES, _TRIES = 512, 4


def renumber_nodes(compilation: Compilation) -> Compilation:
    """Changes which value of each work register stands for which node, from the first step on.

    If the model's own numbers are cheaper in total, as when they follow a pattern, they are kept.
    """
    program, saved = compilation.program, 0
    numbers: dict[ops.Register, dict[int, int]] = {}
    lookups = {step.target: step for step in program.body if isinstance(step, ops.Lookup)}
    for register, lookup in lookups.items():
        if register.role != "work" or len(lookup.entries) > _MOST_ENTRIES:
            continue
        addresses, words = columns(lookup.entries)
        given, nodes = np.unique(words, return_inverse=True)
        moved = np.array([_moved(address, lookup.controls, numbers) for address in addresses])
        before, after = (_Numberings(some, nodes, register.size) for some in (addresses, moved))
        found = after.cheapest(given)
        saved += before.price(given) - after.price(found)
        numbers[register] = dict(zip(given.tolist(), found.tolist(), strict=True))
    if saved <= 0:
        return compilation
    return compilation.replace(program=program.rewritten(lambda step: _renumbered(step, numbers)))


def _moved(address: int, registers: Sequence[ops.Register], numbers: _Numbers) -> int:
    moved = place = 0
    for register in registers:
        value = address >> place & (1 << register.size) - 1
        moved |= (numbers[register][value] if register in numbers else value) << place
        place += register.size
    return moved


def _renumbered(step: ops.Operation, numbers: _Numbers) -> list[ops.Operation] | None:
    def listed(
        entries: Sequence[tuple[int, _T]], registers: Sequence[ops.Register]
    ) -> tuple[tuple[int, _T], ...]:
        return tuple((_moved(address, registers, numbers), value) for address, value in entries)

    match step:
        case ops.Prepare(controls, targets, rows):
            return [ops.Prepare(controls, targets, listed(rows, controls))]
        case ops.Lookup(controls, target, entries):
            words = [(address, _moved(word, [target], numbers)) for address, word in entries]
            return [ops.Lookup(controls, target, listed(words, controls))]
        case ops.PhaseOracle(costs) | ops.ThresholdOracle(costs):
            costs = tuple(
                ops.TableCost(cost.registers, listed(cost.entries, cost.registers))
                for cost in costs
                if isinstance(cost, ops.TableCost)
            )
            return [dataclasses.replace(step, costs=costs)]
    return None


class _Numberings:
    """The ways to number the nodes that some addresses lead to, in `size` bits.

    Each bit of a number is a table of half turns, and costs less the more of its parities cancel.
    """

    def __init__(self, addresses: Ints, nodes: Ints, size: int) -> None:
        self._count, self._size = int(nodes.max()) + 1, size
        self._lengths = walsh.length_estimator(addresses, np.eye(self._count)[:, nodes])

    def price(self, numbers: Ints) -> int:
        """Estimates the two-qubit gates of the look-up."""
        return int(self._lengths(numbers >> np.arange(self._size)[:, None] & 1).sum())

    def cheapest(self, given: Ints) -> Ints:
        """Returns `given`, unless a short search finds something cheaper."""
        rng = np.random.default_rng(0)
        return min([given, *(self._greedy(rng) for _ in range(_TRIES))], key=self.price)

    def _greedy(self, rng: np.random.Generator) -> Ints:
        """Picks each bit in turn from random ones."""
        numbers = np.zeros(self._count, np.int64)
        for bit in range(self._size):
            room, bits = 1 << self._size - bit - 1, np.empty((_CANDIDATES, self._count), np.int64)
            # The nodes that are alike so far must fit into the bits that are left.
            for alike in np.unique(numbers)[:, None] == numbers:
                places = rng.random((_CANDIDATES, 2 * room)).argsort(axis=1)
                bits[:, alike] = places[:, : alike.sum()] >= room
            numbers |= bits[self._lengths(bits).argmin()] << bit
        return numbers
