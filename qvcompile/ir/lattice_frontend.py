"""Encodes the paths of any lattice, one section at a time."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from qvcompile.ir.operations import Lookup, Operation, Prepare, Register, TableCost
from qvcompile.ir.path_space import PathSpace
from qvcompile.ir.readout import BranchReadout
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.lattice import Lattice


def lattice_space(
    lattice: Lattice, encoding: str, weights: Sequence[Floats] | None = None
) -> PathSpace:
    """Builds the registers, preparation and cost tables of a lattice.

    Args:
        lattice: The admissible paths.
        encoding: "branch" or "state".
        weights: For each section, the probability of each branch given its source. Where those
            of a node sum to less than 1, the rest goes to a herald qubit. The default gives
            every path the same amplitude.
    """
    registers: list[Register] = []
    preparation: list[Operation] = []
    costs, fields, values = [], [], []
    heralds: list[int] = []

    def allot(name: str, largest: int, role: Literal["path", "work", "herald"]) -> list[Register]:
        if not largest:
            return []
        registers.append(Register(name, sum(r.size for r in registers), largest.bit_length(), role))
        return registers[-1:]

    def positions(chosen: Sequence[Register]) -> tuple[int, ...]:
        measured = [index for r in registers if r.role != "work" for index in r.indices]
        return tuple(measured.index(index) for r in chosen for index in r.indices)

    before: list[Register] = []
    sections = zip(lattice.sections, weights or lattice.branch_shares, strict=True)
    for step, (section, weight) in enumerate(sections):
        if encoding == "state":
            twin = _rank_within(section.source * len(section.states) + section.target)
            after = allot(f"state{step}", len(section.states) - 1, "path")
            value = section.target | twin << _size(after)
            field = after + allot(f"twin{step}", int(twin.max()), "path")
        else:
            value = _rank_within(section.source)
            field = allot(f"branch{step}", int(value.max()), "path")
        missing = 1 - np.bincount(section.source, weight)
        herald = allot(f"herald{step}", int(missing.max() > 1e-12), "herald")
        rows: list[list[tuple[int, float]]] = [[] for _ in missing]
        for node, choice, share in zip(section.source, value, weight, strict=True):
            rows[node].append((int(choice), float(np.sqrt(share))))
        for node in np.flatnonzero(missing > 1e-12):
            rows[node].append((rows[node][0][0] | 1 << _size(field), float(np.sqrt(missing[node]))))
        if field or herald:
            listed = tuple(enumerate(map(tuple, rows)))
            preparation.append(Prepare(tuple(before), (*field, *herald), listed))
        addresses = (section.source | value << _size(before)).tolist()
        controls = (*before, *field)
        costs.append(TableCost(controls, tuple(zip(addresses, section.cost.tolist(), strict=True))))
        if encoding == "branch":
            is_last = step == len(lattice.sections) - 1
            after = allot(f"node{step}", 0 if is_last else len(section.states) - 1, "work")
            entries = tuple(zip(addresses, section.target.tolist(), strict=True))
            preparation += [Lookup(controls, register, entries) for register in after]
        fields.append(positions(field))
        values.append(tuple(value.tolist()))
        heralds += positions(herald)
        before = after
    if not registers:
        # A lone path needs no qubit, but a circuit must measure one.
        allot("spare", 1, "path")
    readout = BranchReadout(tuple(fields), tuple(values), tuple(heralds))
    return PathSpace(encoding, tuple(registers), tuple(preparation), tuple(costs), 0.0, readout)


def _size(registers: Sequence[Register]) -> int:
    return sum(register.size for register in registers)


def _rank_within(groups: Ints) -> Ints:
    """Numbers the members of each group from 0."""
    order = np.argsort(groups, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return rank
