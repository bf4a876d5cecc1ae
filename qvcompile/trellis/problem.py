"""What every decoding problem offers, and its answer type."""

import abc
import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from qvcompile import limits
from qvcompile.display import Pictured, short_repr
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.lattice import NO_INPUT, Lattice, Section
from qvcompile.trellis.linear_form import LinearForm
from qvcompile.trellis.walk import LatticeWalk, Walk

# Far from overflow, even when a whole frame's costs are added and squared.
LARGEST_COST = 1e100


@short_repr
@dataclass(frozen=True)
class Path:
    """One way through a trellis.

    Attributes:
        message: For a code, the message bits in time order without the tail. Empty for an HMM.
        states: State indices. A code's path holds the start state and one for each step.
        cost: Hamming distance, summed |LLR| of the disagreeing bits, or −ln probability.
        ties: How many other paths have this cost. Only classical Viterbi fills it in.

    Example:
        >>> qvcompile.viterbi(qvcompile.CodeProblem("5,7", "11 11 00 10"))
        Path(message=(1, 0, 1, 1), states=(0, 2, 1, 2, 3), cost=1, ties=0)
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


class Problem(Pictured, abc.ABC):
    """A trellis together with what was received.

    A new kind of problem needs only `lattice`. Every other member has a default that follows from
    it, and a kind replaces those that it can do better. The later stages ask a problem what it
    can do, and never what class it has.

    Attributes:
        kind: What reports call such a problem: "code", "hmm" or "trellis".
        may_have_twins: Whether two branches of one step may join the same two states.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> problem.label(qvcompile.viterbi(problem))
        '1011'
    """

    kind: ClassVar[str] = "trellis"
    may_have_twins: ClassVar[bool] = True

    # The trellis and its sizes

    @property
    @abc.abstractmethod
    def lattice(self) -> Lattice:
        """The reachable states and branches, enumerated on first use."""

    @property
    def steps(self) -> int:
        """N, the number of trellis steps, a code's tail included."""
        return len(self.lattice.sections)

    @property
    def num_sections(self) -> int:
        """The sections of the lattice: one for each step, and perhaps one to choose the start."""
        return len(self.lattice.sections)

    @property
    def num_states(self) -> int:
        """|Q|."""
        return 1 + max(int(section.states.max()) for section in self.lattice.sections)

    @property
    def fanout(self) -> int:
        """F, the most branches that leave one state."""
        sections = self.lattice.sections
        return max(int(np.bincount(s.source).max()) for s in sections[1:] or sections)

    @property
    def num_paths(self) -> int:
        """L, the number of admissible paths."""
        return self.lattice.num_paths

    @property
    def is_listable(self) -> bool:
        """Whether the `lattice` is small enough to build. If not, `walk` must do without it."""
        return True

    @property
    def unpruned(self) -> "Problem":
        """The whole problem, where this one leaves out paths that cannot be best. Else itself."""
        return self

    def walk(self) -> Walk:
        """Returns a way to step through the trellis, as guided loading does."""
        return LatticeWalk(self.lattice)

    # Costs that are parities

    @property
    def linear_form(self) -> LinearForm | None:
        """The cost as weighted parities, or None where it has to be looked up in tables."""
        return None

    @property
    def is_linear(self) -> bool:
        """Whether there is a `linear_form`. It answers quickly even for a very long frame."""
        return self.linear_form is not None

    @property
    def message_sums(self) -> tuple[int, ...] | None:
        """Each message bit as a parity of the branches' inputs, or None if they are the message.

        A block code has these, since its message does not enter its trellis bit by bit.
        """
        return None

    @property
    def num_free_bits(self) -> int:
        """The number of bits needed to identify a path."""
        return (self.num_paths - 1).bit_length()

    # What a decoder may know of the costs without solving the problem

    @property
    def mean_cost(self) -> float:
        """The mean cost over all paths, which blind tuning may use."""
        return self.lattice.mean_cost

    @functools.cached_property
    def cost_floor(self) -> float:
        """A lower bound on the cost of any path, found without decoding."""
        return sum(float(section.cost.min()) for section in self.lattice.sections)

    @property
    def cost_ceiling(self) -> float:
        """An upper bound on the absolute cost of any path, found without decoding."""
        return sum(float(np.abs(section.cost).max()) for section in self.lattice.sections)

    @property
    def cost_terms(self) -> Floats:
        """Every number that can be added into a path's cost."""
        return np.concatenate([section.cost for section in self.lattice.sections])

    @property
    def terms_per_path(self) -> int:
        """The greatest number of `cost_terms` that one path adds up."""
        return self.steps + 1

    @property
    def term_spread(self) -> float:
        """The most by which two paths can differ in one cost term, at any frame length."""
        if (form := self.linear_form) is not None:
            return float(np.abs(form.llr).max())
        return max(float(np.ptp(section.cost)) for section in self.lattice.sections)

    @property
    def hard_bits(self) -> int | None:
        """How many hard decisions were received, or None where costs are real numbers."""
        return None

    def likely_cost(self, crossover: float) -> float:
        """Returns a cost that the best path seldom exceeds. With no channel model, a guess."""
        return self.cost_floor + (self.mean_cost - self.cost_floor) / 3

    def usual_cost(self, crossover: float) -> float:
        """Returns a low guess: in about half of all frames or more, no path is cheaper."""
        return self.cost_floor

    def clean_costs(self) -> Floats | None:
        """Returns all paths' costs for an error-free word, or None if the message matters."""
        return None

    # Problems like this one

    def rounded(self, rounding: Callable[[Floats], Floats]) -> "Problem":
        """Returns the same paths, with `rounding` applied to each of the `cost_terms`."""
        return self.on_sections([s.with_costs(rounding(s.cost_table)) for s in self._sections])

    def resized(self, steps: int) -> "Problem":
        """Returns a frame of another length, in which what was received is cut or repeated."""
        sections = self._sections
        wanted = len(sections) + steps - self.steps
        # If two layers have the same states, the steps between them can be repeated.
        first_seen: dict[bytes, int] = {}
        loops = [(first_seen.setdefault(s.states.tobytes(), i), i) for i, s in enumerate(sections)]
        first, last = max(loops, key=lambda loop: loop[1] - loop[0])
        if wanted <= len(sections):
            return self.on_sections(sections[:wanted])
        if first == last:
            raise QVCompileError(
                f"No two steps of this trellis have the same states, so it cannot be made longer "
                f"than its {self.steps} steps."
            )
        again = itertools.cycle(sections[first + 1 : last + 1])
        return self.on_sections(
            [*sections[: last + 1], *itertools.islice(again, wanted - last - 1)]
        )

    def redrawn(self, crossover: float | None, rng: np.random.Generator) -> "Problem":
        """Returns a made-up frame, like this one in all but what was received.

        This default knows no model of the source, so it shuffles each step's costs among its
        branches.
        """
        dealt = [replace(s, cost_index=rng.permutation(s.cost_index)) for s in self._sections]
        return self.on_sections(dealt)

    def is_always_alike(self, crossover: float | None) -> bool:
        """Whether all `redrawn` frames have the same set of costs, so that one is enough."""
        return False

    def with_received(self, received: Any) -> "Problem":
        """Returns the same frame with something else received, which a template can then bind."""
        raise QVCompileError(f"Give a whole {type(self).__name__}, not only what was received.")

    def on_sections(self, sections: Sequence[Section]) -> "Problem":
        """Returns a problem that spells its paths as this one does, on other branches."""
        return _OnOtherBranches(self, Lattice(tuple(sections)))

    # Paths, and how they are spelt

    def path_along(self, branches: Sequence[int], lattice: Lattice | None = None) -> Path:
        """Returns the path that takes the given branch in each section of the lattice."""
        taken = list(zip((lattice or self.lattice).sections, branches, strict=True))
        return Path(
            self.message_from([int(section.inputs[branch]) for section, branch in taken]),
            tuple(int(section.states[section.target[branch]]) for section, branch in taken),
            self._typed_cost(sum(float(s.cost_table[s.cost_index[b]]) for s, b in taken)),
        )

    def message_from(self, inputs: Sequence[int]) -> tuple[int, ...]:
        """Returns the message of the path whose branches have these inputs."""
        bits = self._message_of(inputs)
        if self.message_sums is None:
            return bits
        packed = gf2.pack(bits)
        return tuple(gf2.dot(parity, packed) for parity in self.message_sums)

    def path_walked(self, labels: Sequence[int]) -> Path:
        """Returns the path whose branches have these labels in the `walk`."""
        return self.path_along(labels)

    def paths_of(self, messages: NDArray[np.uint8]) -> list[Path]:
        """Returns a path for each row of bits, which are those of the linear form's `message`."""
        return [self.path_along(self._branches_taking(row)) for row in messages.tolist()]

    def repriced(self, path: Path) -> Path:
        """Takes a path of the `rounded` problem, and returns it with its unrounded cost."""
        return self.path_along(self.branches_of(path))

    def branches_of(self, path: Path) -> list[int]:
        """Returns the branch that a path takes in each section of the lattice."""
        return self._branches_taking(path.message, path.states)

    def agreement(self, path: Path) -> Floats:
        """Returns each |llr| of the linear form, negated where the path disagrees with its sign."""
        form = self.linear_form
        assert form is not None
        message = gf2.Span(form.frame.message)
        bits = gf2.pack(path.message)
        sent = [gf2.dot(message.express(output), bits) for output in form.frame.outputs]
        return np.asarray(form.llr * (1 - 2 * np.array(sent)))

    def state_name(self, state: int) -> str:
        """Returns the name of a state of the lattice."""
        return str(state)

    def received_at(self, step: int) -> str:
        """Spells what was received at one step, counted from 0, for a picture. It may be empty."""
        return ""

    def spell(self, path: Path) -> dict[str, Any]:
        """Returns a path as JSON reports it: its "message", or else its "states" by name."""
        if path.message:
            return {"message": "".join(map(str, path.message))}
        return {"states": [self.state_name(state) for state in path.states]}

    def branch_symbols(self, index: int) -> NDArray[np.int64]:
        """Returns what each branch of a section chooses: its input, or else the state reached."""
        section = self._sections[index]
        return section.states[section.target] if section.inputs[0] == NO_INPUT else section.inputs

    def label(self, path: Path) -> str:
        """Spells a path for people.

        Args:
            path: A path of this problem.

        Returns:
            Its message bits, or else the names of its states.
        """
        spelt = self.spell(path)
        return str(spelt["message"]) if "message" in spelt else " ".join(spelt["states"])

    def branch_labels(self, section: Section) -> list[str]:
        """Returns what each branch adds to its path's `label`."""
        if any(own.inputs[0] != NO_INPUT for own in self._sections):
            return ["".join(map(str, self._message_of([bits]))) for bits in section.inputs.tolist()]
        return [self.state_name(state) for state in section.states[section.target].tolist()]

    def to_dict(self) -> dict[str, Any] | None:
        """Returns the keys of its problem file, for strict JSON, or None if it has no such file."""
        return None

    @property
    def _sections(self) -> tuple[Section, ...]:
        return self.lattice.sections

    def _branches_taking(self, message: Sequence[int], states: Sequence[int] = ()) -> list[int]:
        """Follows a message, and any states given. Of parallel branches the cheapest wins."""
        if self.message_sums is not None:
            sums, packed = gf2.Span(self.message_sums), gf2.pack(message)
            message = [gf2.dot(sums.express(1 << bit), packed) for bit in range(len(message))]
        bits, symbol_size = iter(message), len(self._message_of([0]))
        node, branches = 0, []
        for index, section in enumerate(self._sections):
            fits = section.source == node
            if section.inputs[0] != NO_INPUT:
                fits &= section.inputs == gf2.pack([*itertools.islice(bits, symbol_size)][::-1])
            if states:
                fits &= section.states[section.target] == states[index]
            branches.append(int(np.argmin(np.where(fits, section.cost, np.inf))))
            node = int(section.target[branches[-1]])
        if list(bits):
            raise QVCompileError(
                "The message has more bits than the branches carry. A problem with a linear_form "
                "must give each branch its message bit, in Section.inputs."
            )
        return branches

    def _message_of(self, inputs: Sequence[int]) -> tuple[int, ...]:
        return tuple(bit for bit in inputs if bit != NO_INPUT)

    def _typed_cost(self, cost: float) -> float:
        return cost


class _OnOtherBranches(Problem):
    """A problem whose lattice was rounded, resized, redrawn or cut."""

    def __init__(self, original: Problem, lattice: Lattice) -> None:
        self._original, self._lattice = original, lattice

    @property
    def lattice(self) -> Lattice:
        return self._lattice

    @property
    def steps(self) -> int:
        return self._original.steps + len(self._sections) - len(self._original._sections)

    @property
    def num_states(self) -> int:
        return self._original.num_states

    @property
    def fanout(self) -> int:
        return self._original.fanout

    def state_name(self, state: int) -> str:
        return self._original.state_name(state)


def check_problem(problem: object) -> None:
    """Refuses anything but a problem."""
    if not isinstance(problem, Problem):
        raise QVCompileError(f"Expected a problem, such as load() returns, not {problem!r}.")
