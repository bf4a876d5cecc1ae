"""Renumbers the nodes in the branch encoding's state registers, so that look-ups are cheaper."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from qvcompile.ir import operations as ops
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.tables.entries import columns
from qvcompile.passes.tables.numbering import Numberings

# In a larger table, random numberings differ too little to be worth their time.
_MOST_ENTRIES = 256

_Numbers: TypeAlias = Mapping[ops.Register, Mapping[int, int]]
_T = TypeVar("_T")


def renumber_nodes(compilation: Compilation) -> Compilation:
    """Changes which value of each work register stands for which node, from the first step on.

    A model whose own numbers follow a pattern keeps them, since they are cheaper in all.
    """
    program, saved = compilation.program, 0
    if compilation.options.lowering == "paper":
        return compilation
    numbers: dict[ops.Register, dict[int, int]] = {}
    lookups = {step.target: step for step in program.body if isinstance(step, ops.Lookup)}
    for register, lookup in lookups.items():
        if register.role != "work" or len(lookup.entries) > _MOST_ENTRIES:
            continue
        addresses, words = columns(lookup.entries)
        given, nodes = np.unique(words, return_inverse=True)
        moved = np.array([_moved(address, lookup.controls, numbers) for address in addresses])
        before, after = (Numberings(some, nodes, register.size) for some in (addresses, moved))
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
