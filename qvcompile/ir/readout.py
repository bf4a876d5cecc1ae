"""Readout maps: how a measured row becomes a path."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qvcompile.display import short_repr
from qvcompile.trellis import gf2
from qvcompile.trellis.problem import Path, Problem

MEASUREMENT_KEY = "path"


@short_repr
@dataclass(frozen=True)
class ParityReadout:
    """Message bit j is the parity of the measured bits that `parities[j]` selects.

    Where the start state is unknown its bits follow the message's, lowest first. A 1 at a
    position in `heralds` marks a shot to discard.
    """

    parities: tuple[int, ...]
    heralds: tuple[int, ...] = ()

    def paths(self, problem: Problem, rows: NDArray[np.uint8]) -> list[Path | None]:
        """Returns the path of each row of measured bits, or None where it is heralded."""
        sums = [rows[:, list(gf2.support(parity))].sum(axis=1) & 1 for parity in self.parities]
        paths = problem.paths_of(np.stack(sums, axis=1).astype(np.uint8))
        heralded = rows[:, list(self.heralds)].sum(axis=1)
        return [None if is_lost else path for path, is_lost in zip(paths, heralded, strict=True)]


@short_repr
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

    def paths(self, problem: Problem, rows: NDArray[np.uint8]) -> list[Path | None]:
        """Returns each row's path, or None where it is heralded or spells no admissible path."""
        return [self._path(problem, row) for row in rows.tolist()]

    def _path(self, problem: Problem, row: list[int]) -> Path | None:
        if any(row[position] for position in self.heralds):
            return None
        node, branches = 0, []
        sections = problem.lattice.sections
        for section, positions, values in zip(sections, self.fields, self.values, strict=True):
            value = gf2.pack(row[position] for position in positions)
            first, end = section.source.searchsorted([node, node + 1]).tolist()
            if value not in values[first:end]:
                return None
            branches.append(values.index(value, first, end))
            node = int(section.target[branches[-1]])
        return problem.path_along(branches)


Readout: TypeAlias = ParityReadout | BranchReadout
