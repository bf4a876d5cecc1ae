"""What every decoding problem offers, and its answer type."""

import abc
import copy
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.trellis.lattice import Lattice

# Far from overflow, even when a whole frame's costs are added and squared.
LARGEST_COST = 1e100


@dataclass(frozen=True)
class Path:
    """One way through a trellis.

    Attributes:
        message: For a code, the message bits in time order without the tail. Empty for an HMM.
        states: State indices. A code's path holds the start state and one for each step.
        cost: Hamming distance, summed |LLR| of the disagreeing bits, or −ln probability.
        ties: How many other paths have this cost. Only classical Viterbi fills it in.
    """

    message: tuple[int, ...]
    states: tuple[int, ...]
    cost: float = field(compare=False)
    ties: int | None = field(default=None, compare=False)


def cost_tolerance(cost: float) -> float:
    """Costs closer than this count as equal, since their sums round differently."""
    return 1e-11 * abs(cost) + 1e-13


def check_steps(steps: int) -> None:
    """Refuses a frame that is too long."""
    if steps > limits.MAX_STEPS:
        raise LimitError(
            f"The frame has {steps:,} steps; the limit is {limits.MAX_STEPS:,}. "
            "Split it into shorter frames."
        )


class Problem(abc.ABC):
    """A trellis together with what was received."""

    @property
    @abc.abstractmethod
    def steps(self) -> int:
        """N, the number of trellis steps, a code's tail included."""

    @property
    @abc.abstractmethod
    def num_states(self) -> int:
        """|Q|."""

    @property
    @abc.abstractmethod
    def fanout(self) -> int:
        """F, the most branches that leave one state."""

    @property
    @abc.abstractmethod
    def lattice(self) -> Lattice:
        """The reachable states and branches, enumerated on first use."""

    @property
    def num_paths(self) -> int:
        """L, the number of admissible paths."""
        return self.lattice.num_paths

    @property
    def mean_cost(self) -> float:
        """The mean cost over all paths, which blind tuning may use."""
        return self.lattice.mean_cost

    @functools.cached_property
    def cost_floor(self) -> float:
        """A cost that no path is below, found without decoding."""
        return sum(float(section.cost.min()) for section in self.lattice.sections)

    def on_lattice(self, lattice: Lattice) -> Self:
        """Returns a copy whose paths and costs are those of another lattice."""
        twin = copy.copy(self)
        vars(twin).pop("cost_floor", None)
        vars(twin)["lattice"] = lattice
        return twin

    @abc.abstractmethod
    def label(self, path: Path) -> str:
        """Spells a path for people: its message, or the names of its states."""

    def path_along(self, branches: Sequence[int], lattice: Lattice | None = None) -> Path:
        """Returns the path that takes the given branch in each section of the lattice."""
        taken = list(zip((lattice or self.lattice).sections, branches, strict=True))
        return Path(
            self._message_of([int(section.inputs[branch]) for section, branch in taken]),
            tuple(int(section.states[section.target[branch]]) for section, branch in taken),
            self._typed_cost(sum(float(s.cost_table[s.cost_index[b]]) for s, b in taken)),
        )

    def _message_of(self, inputs: Sequence[int]) -> tuple[int, ...]:
        return ()

    def _typed_cost(self, cost: float) -> float:
        return cost


def check_problem(problem: object) -> None:
    """Refuses anything but a problem."""
    if not isinstance(problem, Problem):
        raise QVCompileError(f"Expected a problem, such as load() returns, not {problem!r}.")
