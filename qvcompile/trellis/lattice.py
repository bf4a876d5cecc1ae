"""A trellis written out in time, with a cost on every branch."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.trellis.arrays import Floats, Ints

NO_INPUT = -1


def check_branches(count: int, *, in_one_step: bool = False) -> None:
    """Refuses a trellis that is too large to list."""
    limit = limits.MAX_BRANCHES_PER_STEP if in_one_step else limits.MAX_BRANCHES
    if count > limit:
        raise LimitError(
            f"Listing this trellis takes {count:,} branches{' in one step' * in_one_step}; the "
            f"limit is {limit:,}. Use a shorter frame or fewer states. Logical estimates, and "
            "compiling a code that is given by generators, list no states and still work."
        )


@dataclass(frozen=True, eq=False)
class Section:
    """The branches between two layers of nodes, sorted by source.

    Attributes:
        source: Each branch's node in the layer before.
        target: Each branch's node in the layer after.
        inputs: The message symbol on each branch (first bit highest), or NO_INPUT.
        states: The trellis state of each node in the layer after.
        cost_table: The costs that occur in this step.
        cost_index: Each branch's place in `cost_table`. Steps of one shape share this array
            and the four above, so a long frame needs little more memory than a short one.
    """

    source: Ints
    target: Ints
    inputs: Ints
    states: Ints
    cost_table: Floats
    cost_index: Ints

    @property
    def cost(self) -> Floats:
        """The cost of each branch."""
        return self.cost_table[self.cost_index]

    def with_costs(self, cost_table: Floats) -> "Section":
        """Returns the same branches at other costs."""
        shared = (self.source, self.target, self.inputs, self.states)
        twin = Section(*shared, cost_table, self.cost_index)
        vars(twin)["first_branch"] = self.first_branch
        return twin

    @functools.cached_property
    def first_branch(self) -> Ints:
        """For each source node, the index of its first branch."""
        return np.flatnonzero(np.diff(self.source, prepend=-1))


@dataclass(frozen=True, eq=False)
class Lattice:
    """All admissible paths. Every node lies on one.

    The first section leads from a single root to the start states, so a path is one branch
    from each section and has as many states as there are sections.
    """

    sections: tuple[Section, ...]

    @classmethod
    def pruned(cls, sections: Sequence[Section], may_end: Ints | None = None) -> "Lattice":
        """Drops dead ends, given the last layer's nodes that may end a path (default: all)."""
        alive = np.arange(len(sections[-1].states)) if may_end is None else may_end
        kept = []
        # Steps of one shape are pruned once, and go on sharing their arrays.
        done: dict[tuple[int, bytes], tuple[Section, Ints]] = {}
        for section in reversed(sections):
            key = (id(section.target), alive.tobytes())
            if key not in done:
                done[key] = _leading_to(section, alive)
            shape, alive = done[key]
            kept.append(shape.with_costs(section.cost_table))
        return cls(tuple(reversed(kept)))

    @functools.cached_property
    def num_paths(self) -> int:
        """L, exactly."""
        ways = np.ones(len(self.sections[-1].states), dtype=object)
        for section in reversed(self.sections):
            ways = np.add.reduceat(ways[section.target], section.first_branch)
        return int(ways[0])

    @functools.cached_property
    def branch_shares(self) -> tuple[Floats, ...]:
        """For each branch, the share of the paths through its source that take it."""
        log_ways = np.zeros(len(self.sections[-1].states))
        shares = []
        for section in reversed(self.sections):
            onward = log_ways[section.target]
            log_ways = np.logaddexp.reduceat(onward, section.first_branch)
            shares.append(np.exp(onward - log_ways[section.source]))
        return tuple(reversed(shares))

    def costs_to_go(self) -> list[Floats]:
        """Returns the least that the rest of a path can cost: from the root, then from each layer.

        That reveals the best cost, so it is for simulators.
        """
        layers = [np.zeros(len(self.sections[-1].states))]
        for section in reversed(self.sections):
            onward = section.cost + layers[-1][section.target]
            layers.append(np.minimum.reduceat(onward, section.first_branch))
        return layers[::-1]

    @functools.cached_property
    def mean_cost(self) -> float:
        """The mean cost over all paths."""
        mass, mean = np.ones(1), 0.0
        for section, share in zip(self.sections, self.branch_shares, strict=True):
            flow = mass[section.source] * share
            mean += float(flow @ section.cost)
            mass = np.bincount(section.target, flow, len(section.states)).astype(np.float64)
        return mean


def _leading_to(section: Section, alive: Ints) -> tuple[Section, Ints]:
    """Keeps the branches into the nodes that are alive, and says which nodes they leave."""
    keep = np.flatnonzero(np.isin(section.target, alive))
    before, source = np.unique(section.source[keep], return_inverse=True)
    target = np.searchsorted(alive, section.target[keep])
    inputs, cost_index = section.inputs[keep], section.cost_index[keep]
    states = section.states[alive]
    return Section(source, target, inputs, states, section.cost_table, cost_index), before
