"""Readout maps: how a measured row becomes a path."""

from dataclasses import dataclass
from typing import TypeAlias

from qvcompile.trellis import gf2
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.problem import Path, Problem

MEASUREMENT_KEY = "path"


@dataclass(frozen=True)
class ParityReadout:
    """Message bit j is the parity of the measured bits that `parities[j]` selects.

    Where the start state is unknown its bits follow the message's, lowest first. A 1 at a
    position in `heralds` marks a shot to discard.
    """

    parities: tuple[int, ...]
    heralds: tuple[int, ...] = ()

    def path(self, problem: Problem, row: int) -> Path | None:
        """Returns the path of a row whose bit i is measured bit i."""
        assert isinstance(problem, CodeProblem)
        if any(row >> position & 1 for position in self.heralds):
            return None
        bits, size = [gf2.dot(parity, row) for parity in self.parities], problem.message_length
        return problem.path(bits[:size], gf2.pack(bits[size:]))


@dataclass(frozen=True)
class BranchReadout:
    """Walks the problem's lattice, letting a few measured bits choose each branch.

    Attributes:
        fields: For each section, the positions of its measured bits, lowest first.
        values: For each section and branch, the value of the field that chooses it.
        heralds: Positions of bits that mark a shot to discard.
    """

    fields: tuple[tuple[int, ...], ...]
    values: tuple[tuple[int, ...], ...]
    heralds: tuple[int, ...] = ()

    def path(self, problem: Problem, row: int) -> Path | None:
        """Returns the row's path, or None if it is heralded or spells no admissible path."""
        if any(row >> position & 1 for position in self.heralds):
            return None
        node, branches = 0, []
        sections = problem.lattice.sections
        for section, positions, values in zip(sections, self.fields, self.values, strict=True):
            value = gf2.pack(row >> position & 1 for position in positions)
            first, end = section.source.searchsorted([node, node + 1]).tolist()
            if value not in values[first:end]:
                return None
            branches.append(values.index(value, first, end))
            node = int(section.target[branches[-1]])
        return problem.path_along(branches)


Readout: TypeAlias = ParityReadout | BranchReadout
