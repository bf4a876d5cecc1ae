"""Encodes the paths of any lattice, one section at a time."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.ir.operations import Lookup, Operation, Prepare, Register, TableCost
from qvcompile.ir.path_space import PathSpace
from qvcompile.ir.readout import BranchReadout
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.lattice import NO_INPUT, Lattice, Section

_NEGLIGIBLE_WEIGHT = 1e-12


def lattice_space(
    lattice: Lattice,
    encoding: str,
    weights: Sequence[Floats] | None = None,
    *,
    num_states: int | None = None,
) -> PathSpace:
    """Builds the registers, preparation and cost tables of a lattice.

    Args:
        lattice: The admissible paths.
        encoding: "branch" or "state".
        weights: For each section, the probability of each branch given its source. Where those
            of a node sum to less than 1, the rest goes to a herald qubit. The default gives
            every path the same amplitude.
        num_states: |Q|, for state registers that hold the state's own number, as in the paper.
            By default they number only the states that a path can be in at that time.
    """
    _check_size(lattice)
    builder = _Builder()
    sections = zip(lattice.sections, weights or lattice.branch_shares, strict=True)
    for step, (section, weight) in enumerate(sections):
        if encoding == "state":
            builder.add_states(section, weight, num_states)
        else:
            builder.add_branches(section, weight, is_last=step == len(lattice.sections) - 1)
    return builder.space(encoding)


def _check_size(lattice: Lattice) -> None:
    branches = sum(len(section.source) for section in lattice.sections)
    for size, limit, unit in (
        (branches, limits.MAX_COMPILED_BRANCHES, "branches"),
        (len(lattice.sections) - 1, limits.MAX_COMPILED_PATH_QUBITS, "steps"),
    ):
        if size > limit:
            raise LimitError(
                f"The trellis has {size:,} {unit}; circuits are built for up to {limit:,}. Use a "
                "shorter frame or fewer states. A logical estimate has no such limit."
            )


class _Builder:
    """Adds one section after another.

    `_holder` is the register that tells the latest layer's nodes apart, unless there is only one
    node, and `_labels` is its value at each node.
    """

    def __init__(self) -> None:
        self._registers: list[Register] = []
        self._preparation: list[Operation] = []
        self._costs: list[TableCost] = []
        self._fields: list[tuple[Register, ...]] = []
        self._values: list[tuple[int, ...]] = []
        self._holder: tuple[Register, ...] = ()
        self._labels: Ints = np.zeros(1, np.int64)
        self._step = 0

    def add_states(self, section: Section, weight: Floats, num_states: int | None) -> None:
        """Encodes each branch by its target node, and by its number among any parallel ones."""
        labels = np.arange(len(section.states))
        if num_states is not None:
            # A tail-biting lattice has a node for each state and start state.
            labels = section.states | _rank_within(section.states) << (num_states - 1).bit_length()
        holder = self._allot("state", max(int(labels.max()), (num_states or 1) - 1), "path")
        twins = _rank_within(section.source * len(labels) + section.target)
        field = (*holder, *self._allot("twin", int(twins.max()), "path"))
        self._choose(section, weight, field, labels[section.target] | twins << _size(holder))
        self._advance(holder, labels)

    def add_branches(self, section: Section, weight: Floats, *, is_last: bool) -> None:
        """Encodes each branch by its number among the branches that leave its source."""
        numbers = branch_numbers(section)
        field = self._allot("branch", int(numbers.max()), "path")
        addresses = self._choose(section, weight, field, numbers)
        if is_last or len(section.states) == 1:
            return self._advance((), np.zeros(1, np.int64))
        for holder, held in ((field, numbers), (self._holder, self._labels[section.source])):
            if (labels := _labels_if_telling(section, held)) is not None:
                return self._advance(holder, labels)
        (register,) = self._allot("node", len(section.states) - 1, "work")
        entries = tuple(zip(addresses, section.target.tolist(), strict=True))
        self._preparation.append(Lookup((*self._holder, *field), register, entries))
        return self._advance((register,), np.arange(len(section.states)))

    def space(self, encoding: str) -> PathSpace:
        if not self._registers:
            # A lone path needs no qubit, but a circuit must measure one.
            self._allot("spare", 1, "path")
        measured = (index for r in self._registers if r.role != "work" for index in r.indices)
        position = {index: place for place, index in enumerate(measured)}

        def positions(registers: Sequence[Register]) -> tuple[int, ...]:
            return tuple(position[index] for register in registers for index in register.indices)

        heralds = positions([r for r in self._registers if r.role == "herald"])
        readout = BranchReadout(tuple(map(positions, self._fields)), tuple(self._values), heralds)
        registers, preparation = tuple(self._registers), tuple(self._preparation)
        return PathSpace(encoding, registers, preparation, tuple(self._costs), 0.0, readout)

    def _choose(
        self, section: Section, weight: Floats, field: tuple[Register, ...], values: Ints
    ) -> list[int]:
        """Adds the preparation and cost table of the branches in `field`. Returns addresses."""
        missing = 1 - np.bincount(section.source, weight)
        herald = self._allot("herald", int(missing.max() > _NEGLIGIBLE_WEIGHT), "herald")
        rows: list[list[tuple[int, float]]] = [[] for _ in missing]
        branches = zip(values.tolist(), np.sqrt(weight).tolist(), strict=True)
        for node, branch in zip(section.source.tolist(), branches, strict=True):
            rows[node].append(branch)
        for node in np.flatnonzero(missing > _NEGLIGIBLE_WEIGHT):
            rows[node].append((rows[node][0][0] | 1 << _size(field), float(np.sqrt(missing[node]))))
        if field or herald:
            # Sorted, so that rows which prepare the same state are equal.
            ordered = (tuple(sorted(row)) for row in rows)
            listed = tuple(zip(self._labels.tolist(), ordered, strict=True))
            self._preparation.append(Prepare(self._holder, (*field, *herald), listed))
        addresses: list[int] = (
            self._labels[section.source] | values << _size(self._holder)
        ).tolist()
        entries = tuple(zip(addresses, section.cost.tolist(), strict=True))
        self._costs.append(TableCost((*self._holder, *field), entries))
        self._fields.append(field)
        self._values.append(tuple(values.tolist()))
        return addresses

    def _advance(self, holder: tuple[Register, ...], labels: Ints) -> None:
        self._holder, self._labels, self._step = holder, labels, self._step + 1

    def _allot(
        self, name: str, largest: int, role: Literal["path", "work", "herald"]
    ) -> tuple[Register, ...]:
        """Returns a new register for values up to `largest`, or none if it would always be 0."""
        if not largest:
            return ()
        start = self._registers[-1].indices.stop if self._registers else 0
        self._registers.append(Register(f"{name}{self._step}", start, largest.bit_length(), role))
        return (self._registers[-1],)


def branch_numbers(section: Section) -> Ints:
    """Numbers the branches that leave each node, from 0.

    A code's branches keep their order, as do those of a section that joins every pair of nodes.
    Other branches are sorted by their targets' bits, lowest bit first. If the model counts or
    shifts modulo a power of two, each bit of the target then depends on few bits of the source,
    even where it wraps round, and that makes the look-ups cheap.
    """
    is_complete = len(section.source) == len(section.first_branch) * len(section.states)
    if is_complete or section.inputs[0] != NO_INPUT:
        return _rank_within(section.source)
    bits = [section.target >> place & 1 for place in range(len(section.states).bit_length())]
    order, numbers = np.lexsort([*bits[::-1], section.source]), np.empty_like(section.source)
    numbers[order] = _rank_within(section.source)
    return numbers


def _labels_if_telling(section: Section, held: Ints) -> Ints | None:
    """Checks whether an existing register, which has the value `held` on each branch, will do.

    If its values correspond one to one to the target nodes, returns its value at each node, and no
    new register is needed. Otherwise returns None.
    """
    labels = np.zeros(len(section.states), np.int64)
    labels[section.target] = held
    is_telling = (labels[section.target] == held).all() and len(np.unique(labels)) == len(labels)
    return labels if is_telling else None


def _size(registers: Sequence[Register]) -> int:
    return sum(register.size for register in registers)


def _rank_within(groups: Ints) -> Ints:
    """Numbers the members of each group from 0."""
    order = np.argsort(groups, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return rank
