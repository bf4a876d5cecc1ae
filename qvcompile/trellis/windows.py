"""A long frame as overlapping windows, each of which starts from the state decided so far."""

import abc
import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError, whole_number
from qvcompile.trellis.arrays import Ints
from qvcompile.trellis.channel_problem import ChannelProblem
from qvcompile.trellis.codes.code import UNKNOWN, Code
from qvcompile.trellis.codes.code_problem import CodeProblem, with_word
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.codes.foreign_codes import reframed
from qvcompile.trellis.lattice import Lattice, Section
from qvcompile.trellis.problem import Path, Problem


@dataclass(frozen=True)
class Windows:
    """`size` steps go into a circuit, and the first `stride` of them are kept."""

    size: int
    stride: int

    @classmethod
    def of(cls, window: int | None, stride: int | None) -> "Windows | None":
        """Checks the arguments of `decode`. By default a quarter of each window is kept."""
        if window is None:
            if stride is not None:
                raise QVCompileError("stride needs a window.")
            return None
        size = whole_number("window", window, 1)
        kept = max(size // 4, 1) if stride is None else whole_number("stride", stride, 1)
        if kept > size:
            raise QVCompileError(f"A stride of {kept} would skip steps: the window is {size}.")
        return cls(size, kept)

    def count(self, steps: int) -> int:
        """Returns how many windows cover `steps` steps. All of the last window is kept."""
        return 1 + max(-(-(steps - self.size) // self.stride), 0)

    @staticmethod
    def apply_to(problem: Problem) -> bool:
        """Whether a problem's steps follow each other in time. A block code's do not."""
        return problem.message_sums is None

    def check(self, problem: Problem) -> None:
        """Refuses a problem that cannot be cut."""
        if not self.apply_to(problem):
            raise QVCompileError(
                "Windows do not apply to a block code, whose checks span the whole word."
            )

    def slider(self, problem: Problem) -> "Slider":
        self.check(problem)
        if isinstance(problem, CodeProblem) and isinstance(problem.code, ConvolutionalCode):
            return _CodeSlider(problem, self)
        if isinstance(problem, ChannelProblem):
            return _ChannelSlider(problem, self)
        return _LatticeSlider(problem, self)


class Slider(abc.ABC):
    """Hands out one window after another. Each must be answered before the next is known.

    Attributes:
        total: The number of windows. With one, that window is the problem itself.
        done: The number of windows answered so far.
    """

    def __init__(self, windows: Windows, steps: int) -> None:
        self._windows, self.total, self.done = windows, windows.count(steps), 0

    @property
    def _is_last(self) -> bool:
        return self.done == self.total - 1

    @property
    def _start(self) -> int:
        return self.done * self._windows.stride

    @abc.abstractmethod
    def window(self) -> Problem:
        """Returns the next window."""

    @abc.abstractmethod
    def keep(self, path: Path) -> None:
        """Takes the first steps of that window's answer, and moves on."""

    @abc.abstractmethod
    def path(self) -> Path:
        """Returns the frame's path. While windows remain, it is the part decided, at cost NaN."""


class _CodeSlider(Slider):
    """Makes each window a frame of the same code. No state is listed, and one template serves."""

    def __init__(self, problem: CodeProblem, windows: Windows) -> None:
        self._problem, code = problem, problem.code
        llr = problem.unpunctured(problem.llr)
        # A tail-biting frame is unrolled: its last steps are repeated before it, and its first
        # steps after it.
        is_ring = code.termination == "tail-biting"
        self._lead = (windows.size - windows.stride) * is_ring
        rows = np.arange(-self._lead, problem.steps + self._lead) % problem.steps
        self._llr = llr.reshape(problem.steps, -1)[rows]
        # If the puncturing pattern would shift from one window to the next, the punctured bits are
        # passed on as erasures.
        is_steady = not is_ring and windows.stride * code.num_outputs % len(code.puncture) == 0
        self._puncture = code.puncture if is_steady else None
        self._ending = "truncated" if is_ring else code.termination
        self._state = UNKNOWN if is_ring else code.initial_state
        self._message, self._states = list[int](), list[int]()
        is_whole = problem.message_steps <= windows.size
        super().__init__(windows, problem.message_steps + 2 * self._lead * (not is_whole))

    def window(self) -> Problem:
        if self.total == 1:
            return self._problem
        llr = self._llr[self._start : None if self._is_last else self._start + self._windows.size]
        ending = self._ending if self._is_last else "truncated"
        code = _framed(self._problem.code, ending, self._puncture, self._state)
        sent = llr.ravel()[code.sent_places(len(llr))]
        return with_word(code, sent, len(llr), self._problem.is_soft)

    def keep(self, path: Path) -> None:
        steps = len(path.states) if self._is_last else self._windows.stride
        self._message += path.message[: steps * self._problem.code.num_inputs]
        self._states += path.states[:steps]
        self._state, self.done = path.states[min(steps, len(path.states) - 1)], self.done + 1

    def path(self) -> Path:
        problem, lead = self._problem, self._lead * (self.total > 1)
        message = self._message[lead * problem.code.num_inputs :][: problem.message_length]
        if self.done < self.total:
            return Path(tuple(message), tuple(self._states[lead:]), np.nan)
        return problem.path(message, self._states[0])


@functools.lru_cache(1024)
def _framed(code: Code, ending: str, puncture: tuple[int, ...] | None, start: int | str) -> Code:
    return reframed(code, termination=ending, puncture=puncture, initial_state=start)


class _ChannelSlider(Slider):
    """Makes each window a channel problem, by subtracting the echo of the bits decided so far."""

    def __init__(self, problem: ChannelProblem, windows: Windows) -> None:
        super().__init__(windows, problem.steps)
        self._problem, self._message = problem, list[int]()

    def window(self) -> Problem:
        channel, past = self._problem, self._message[-len(self._problem.taps) :]
        samples = channel.samples[self._start :][: self._windows.size]
        # A channel problem assumes that all earlier bits were 0, so subtract what the decided bits
        # add to that.
        echo = channel.outputs(past + [0] * len(samples))[len(past) :] - channel.taps.sum()
        return channel if self.total == 1 else channel.with_received(samples - echo)

    def keep(self, path: Path) -> None:
        self._message += path.message[: None if self._is_last else self._windows.stride]
        self.done += 1

    def path(self) -> Path:
        decided = self._problem.resized(len(self._message))
        (path,) = decided.paths_of(np.array([self._message], np.uint8))
        return path if self.done == self.total else dataclasses.replace(path, cost=np.nan)


class _LatticeSlider(Slider):
    """Cuts each window from the lattice. That has no dead ends, so every window has a path."""

    def __init__(self, problem: Problem, windows: Windows) -> None:
        super().__init__(windows, problem.steps)
        self._problem, self._sections = problem, problem.lattice.sections
        self._branches = list[int]()
        self._node = 0
        self._latest = Path((), (), np.nan)

    def window(self) -> Problem:
        if self.total == 1:
            return self._problem
        nodes, sections = np.array([self._node]), []
        for section in self._stretch(self._windows.size):
            kept = np.flatnonzero(np.isin(section.source, nodes))
            source = np.searchsorted(nodes, section.source[kept])
            nodes, target = np.unique(section.target[kept], return_inverse=True)
            costs = section.cost_table, section.cost_index[kept]
            # A branch's input is its number in the whole lattice.
            sections.append(Section(source, target, kept, section.states[nodes], *costs))
        return _Stretch(self._problem, Lattice(tuple(sections)), len(self._branches))

    def keep(self, path: Path) -> None:
        self._latest, stretch = path, self._stretch(self._windows.stride)
        if self.total > 1:
            self._branches += path.message[: len(stretch)]
            self._node = int(stretch[-1].target[self._branches[-1]])
        self.done += 1

    def path(self) -> Path:
        if self.total == self.done == 1:
            return self._latest
        decided = Lattice(self._sections[: len(self._branches)])
        path = self._problem.path_along(self._branches, decided)
        return path if self.done == self.total else dataclasses.replace(path, cost=np.nan)

    def _stretch(self, steps: int) -> Sequence[Section]:
        """The next steps. A section that only chooses the start state goes with the first."""
        end = self._start + steps + len(self._sections) - self._problem.steps
        return self._sections[len(self._branches) : None if self._is_last else end]


class _Stretch(Problem):
    """Some steps of a problem. A path's message is its branches in the whole lattice."""

    def __init__(self, whole: Problem, lattice: Lattice, first_section: int) -> None:
        self._whole, self._lattice, self._first_section = whole, lattice, first_section

    @property
    def num_states(self) -> int:
        return self._whole.num_states

    @property
    def fanout(self) -> int:
        return self._whole.fanout

    @property
    def lattice(self) -> Lattice:
        return self._lattice

    def branch_symbols(self, index: int) -> Ints:
        symbols = self._whole.branch_symbols(self._first_section + index)
        return symbols[self._lattice.sections[index].inputs]

    def spell(self, path: Path) -> dict[str, Any]:
        return {"states": [self._whole.state_name(state) for state in path.states]}
