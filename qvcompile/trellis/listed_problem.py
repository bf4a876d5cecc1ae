"""A problem that is nothing but a lattice. Any kind of problem can be stored as one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qvcompile.trellis.lattice import Lattice, Section
from qvcompile.trellis.problem import LARGEST_COST, Problem

_INDEX_COLUMNS = ("source", "target", "inputs", "states")


class ListedProblem(Problem):
    """A lattice of so many steps, with a name for each state."""

    def __init__(self, lattice: Lattice, names: Sequence[str], steps: int | None = None) -> None:
        self._lattice, self._names = lattice, tuple(names)
        self._steps = len(lattice.sections) if steps is None else steps

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with {self.steps} steps and {self.num_states} states>"

    @property
    def lattice(self) -> Lattice:
        return self._lattice

    @property
    def steps(self) -> int:
        return self._steps

    @property
    def num_states(self) -> int:
        return len(self._names)

    def state_name(self, state: int) -> str:
        return self._names[state]


def lattice_to_dict(problem: Problem) -> dict[str, Any]:
    """Returns every branch of a problem, for strict JSON."""
    return {
        "steps": problem.steps,
        "states": [problem.state_name(state) for state in range(problem.num_states)],
        "sections": [
            {name: getattr(section, name).tolist() for name in (*_INDEX_COLUMNS, "cost")}
            for section in problem.lattice.sections
        ],
    }


def lattice_from_dict(data: Mapping[str, Any]) -> ListedProblem:
    """The inverse of `lattice_to_dict`. Raises ValueError if the branches make no lattice."""
    names, sections = list(map(str, data["states"])), list[Section]()
    for stored in data["sections"]:
        source, target, inputs, states = (np.array(stored[n], np.int64) for n in _INDEX_COLUMNS)
        cost = np.array(stored["cost"], np.float64)
        is_sound = (
            source.shape == target.shape == inputs.shape == cost.shape == (len(cost),)
            and np.array_equal(np.unique(target), np.arange(len(states)))
            and 0 <= states.min() <= states.max() < len(names)
            and (np.abs(cost) < LARGEST_COST).all()
        )
        if not is_sound:
            raise ValueError(f"section {len(sections)} of its trellis is damaged")
        sections.append(Section(source, target, inputs, states, cost, np.arange(len(cost))))
    if data["steps"] not in range(max(len(sections) - 1, 1), len(sections) + 1):
        raise ValueError("its trellis has another number of steps than it says")
    return ListedProblem(Lattice(tuple(sections)), names, data["steps"])
