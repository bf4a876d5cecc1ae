"""Follows paths through a trellis step by step, listing only the branches that they can take."""

import abc
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.lattice import Lattice


class Branches(NamedTuple):
    """The branches that leave some nodes, sorted by parent.

    Attributes:
        parents: The place of each branch's source among those nodes.
        labels: The number by which `Problem.path_walked` identifies each branch.
        targets: The node that each branch leads to.
        costs: Each branch's cost.
    """

    parents: Ints
    labels: Ints
    targets: Ints
    costs: Floats

    def log_shares(self, sharpness: float) -> Floats:
        """Returns ln of each weight exp(−sharpness·cost) over the sum of its node's weights."""
        firsts = np.flatnonzero(np.diff(self.parents, prepend=-1))
        logs = -sharpness * (self.costs - np.minimum.reduceat(self.costs, firsts)[self.parents])
        return np.asarray(logs - np.logaddexp.reduceat(logs, firsts)[self.parents])


class Walk(abc.ABC):
    """A trellis that is listed only where paths go. Each path starts at node 0.

    Attributes:
        num_steps: The number of branches on one path.
        is_listed: Whether the whole trellis is in memory, so that `least_to_go` is exact.
    """

    num_steps: int
    is_listed = False

    @abc.abstractmethod
    def branches(self, step: int, nodes: Ints) -> Branches:
        """Returns each branch that leaves the nodes."""

    def least_to_go(self, step: int, nodes: Ints) -> Floats:
        """Returns a lower bound on the remaining cost from each of these nodes after `step`."""
        return np.zeros(len(nodes))

    def draw(
        self,
        shots: int,
        shares: Callable[[int, Branches], Floats],
        rng: np.random.Generator,
        steps: range | None = None,
        start: int = 0,
    ) -> tuple[Ints, Floats]:
        """Draws independent paths, and returns a row of labels and a cost for each.

        Args:
            shots: How many paths to draw.
            shares: Gives each branch of a step its probability among those of its parent.
            rng: The source of randomness.
            steps: The steps to take. By default all.
            start: The node before the first of those.
        """
        nodes, costs, taken = np.full(shots, start), np.zeros(shots), []
        for step in range(self.num_steps) if steps is None else steps:
            distinct, place = np.unique(nodes, return_inverse=True)
            onward = self.branches(step, distinct)
            # Node i's branches divide the interval from i to i + 1 by their probabilities.
            ends = shares(step, onward).cumsum()
            chosen = ends.searchsorted(place + rng.uniform(1e-9, 1 - 1e-9, shots))
            first, end = (onward.parents.searchsorted(place, side) for side in ("left", "right"))
            chosen = chosen.clip(first, end - 1)  # The sum's rounding must not change the node.
            nodes, costs = onward.targets[chosen], costs + onward.costs[chosen]
            taken.append(onward.labels[chosen])
        return np.stack(taken, axis=1), costs


class LatticeWalk(Walk):
    """Walks a lattice. A branch's label is its place in its section."""

    is_listed = True

    def __init__(self, lattice: Lattice) -> None:
        self._lattice, self.num_steps = lattice, len(lattice.sections)

    def branches(self, step: int, nodes: Ints) -> Branches:
        section = self._lattice.sections[step]
        firsts = section.first_branch[nodes]
        fanouts = section.source.searchsorted(nodes, "right") - firsts
        parents = np.arange(len(nodes)).repeat(fanouts)
        taken = (firsts - fanouts.cumsum() + fanouts)[parents] + np.arange(len(parents))
        costs = section.cost_table[section.cost_index[taken]]
        return Branches(parents, taken, section.target[taken], costs)

    def least_to_go(self, step: int, nodes: Ints) -> Floats:
        return self._to_go[step + 1][nodes]

    @functools.cached_property
    def _to_go(self) -> list[Floats]:
        return self._lattice.costs_to_go()
