"""A trellis written out in time, with a cost on every branch."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvcompile import limits
from qvcompile.display import short_repr
from qvcompile.errors import LimitError, QVCompileError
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


@short_repr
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


@short_repr
@dataclass(frozen=True, eq=False)
class Lattice:
    """All admissible paths. Every node lies on one.

    The first section leads from a single root to the start states, so a path is one branch
    from each section and has as many states as there are sections. Parallel branches are told
    apart by their inputs. If they have none they spell the same path, and the cheapest counts.

    Raises:
        QVCompileError: If a section's branches do not leave each node of the layer before in turn.
    """

    sections: tuple[Section, ...]

    def __post_init__(self) -> None:
        nodes, has_twins, shapes = 1, False, set[tuple[int, ...]]()
        for step, section in enumerate(self.sections):
            # Steps of one shape share their arrays, and are checked once.
            shape = nodes, id(section.source), id(section.target), id(section.inputs)
            if shape not in shapes:
                shapes.add(shape)
                if not np.array_equal(section.source[section.first_branch], np.arange(nodes)):
                    raise QVCompileError(
                        f"The branches of section {step} must be sorted by source, and leave each "
                        f"of the {nodes} nodes before it. `Lattice.pruned` drops dead ends."
                    )
                has_twins |= _without_twins(section) is not section
            nodes = len(section.states)
        if has_twins:
            object.__setattr__(self, "sections", tuple(map(_without_twins, self.sections)))

    @classmethod
    def of_costs(cls, steps: Sequence[ArrayLike]) -> "Lattice":
        """Builds a lattice from a matrix of costs for each step, in which inf is no branch.

        Entry [i, j] is the cost of going from state i to state j. The first matrix has one row,
        for the root. Dead ends are dropped.

        Raises:
            QVCompileError: If the matrices do not fit together, or no path gets through.
        """
        sections, reached, rows = [], np.zeros(1, np.int64), 1
        for step, matrix in enumerate(steps):
            costs = np.atleast_2d(np.asarray(matrix, np.float64))
            if len(costs) != rows or not (costs > -np.inf).all():
                raise QVCompileError(
                    f"Step {step} (counting from 0) needs {rows} row{'s' * (rows > 1)} of costs, "
                    "one for each state before it, with no NaN or -inf."
                )
            costs, rows = costs[reached], costs.shape[1]
            source, state = np.nonzero(np.isfinite(costs))
            if not source.size:
                raise QVCompileError(f"No path gets as far as step {step} (counting from 0).")
            reached, target = np.unique(state, return_inverse=True)
            inputs, places = np.full_like(source, NO_INPUT), np.arange(len(source))
            sections.append(Section(source, target, inputs, reached, costs[source, state], places))
        return cls.pruned(sections)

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

    def backward(
        self,
        last: NDArray[Any],
        join: np.ufunc,
        extend: Callable[[Section, NDArray[Any]], NDArray[Any]] | None = None,
    ) -> Iterator[NDArray[Any]]:
        """Yields a value for each node, from the last layer back to the root.

        A node's value joins those of its branches. With `np.minimum` as the join, and an `extend`
        that adds the branch's cost, this is Viterbi's recursion. With `np.add` it counts paths.

        Args:
            last: The values of the last layer.
            join: Combines the branches of one node.
            extend: Works out the value of each branch of a section from the value of its target
                node. By default a branch has its target's value.
        """
        yield (values := last)
        for section in reversed(self.sections):
            onward = values[section.target]
            onward = onward if extend is None else extend(section, onward)
            yield (values := join.reduceat(onward, section.first_branch))

    @property
    def num_ends(self) -> int:
        """The number of nodes in the last layer."""
        return len(self.sections[-1].states)

    @functools.cached_property
    def num_paths(self) -> int:
        """L, the exact number of paths."""
        ways = self.backward(np.ones(self.num_ends, dtype=object), np.add)
        return int(next(itertools.islice(ways, len(self.sections), None))[0])

    @functools.cached_property
    def branch_shares(self) -> tuple[Floats, ...]:
        """For each branch, the share of the paths through its source that take it."""
        return self.tilted_shares(0.0)[0]

    def tilted_shares(self, sharpness: float) -> tuple[tuple[Floats, ...], float]:
        """Returns `branch_shares` for paths weighted by exp(−sharpness·cost), and ln Σ weight."""

        def weighed(section: Section, onward: Floats) -> Floats:
            return onward - sharpness * section.cost

        layers = list(self.backward(np.zeros(self.num_ends), np.logaddexp, weighed))[::-1]
        shares = (
            np.exp(weighed(section, after[section.target]) - before[section.source])
            for section, before, after in zip(self.sections, layers, layers[1:], strict=False)
        )
        return tuple(shares), float(layers[0][0])

    def costs_to_go(self, end_costs: Floats | None = None) -> list[Floats]:
        """Returns the least that the rest of a path can cost: from the root, then from each layer.

        That reveals the best cost, so it is for simulators and classical decoders.
        """
        last = np.zeros(self.num_ends) if end_costs is None else end_costs
        return list(self.backward(last, np.minimum, with_branch_costs))[::-1]

    @functools.cached_property
    def mean_cost(self) -> float:
        """The mean cost over all paths."""
        mass, mean = np.ones(1), 0.0
        for section, share in zip(self.sections, self.branch_shares, strict=True):
            flow = mass[section.source] * share
            mean += float(flow @ section.cost)
            mass = np.bincount(section.target, flow, len(section.states)).astype(np.float64)
        return mean


def with_branch_costs(section: Section, onward: Floats) -> Floats:
    """Adds each branch's cost to the remaining cost from its target node."""
    return section.cost + onward


def _without_twins(section: Section) -> Section:
    """Keeps the cheapest of the branches that have no input and join the same two nodes."""
    ends = section.source * len(section.states) + section.target
    if section.inputs[0] != NO_INPUT or (np.diff(np.sort(ends)) > 0).all():
        return section
    by_cost = np.argsort(section.cost, kind="stable")
    keep = by_cost[np.unique(ends[by_cost], return_index=True)[1]]
    branches = section.source[keep], section.target[keep], section.inputs[keep]
    return Section(*branches, section.states, section.cost_table, section.cost_index[keep])


def _leading_to(section: Section, alive: Ints) -> tuple[Section, Ints]:
    """Keeps the branches into the nodes that are alive, and says which nodes they leave."""
    keep = np.flatnonzero(np.isin(section.target, alive))
    before, source = np.unique(section.source[keep], return_inverse=True)
    target = np.searchsorted(alive, section.target[keep])
    inputs, cost_index = section.inputs[keep], section.cost_index[keep]
    states = section.states[alive]
    return Section(source, target, inputs, states, section.cost_table, cost_index), before
