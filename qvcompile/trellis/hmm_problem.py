"""A hidden Markov model together with what was observed."""

import functools
from collections.abc import Sequence

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.hmm import HMM
from qvcompile.trellis.lattice import NO_INPUT, Lattice, Section
from qvcompile.trellis.problem import Path, Problem


class HMMProblem(Problem):
    """The search for the most probable state sequence.

    With emissions on states a path has one state per observation. With emissions on
    transitions it has one more, the state that it starts in.
    """

    def __init__(self, hmm: HMM, observations: Sequence[str | int]) -> None:
        self.hmm = hmm
        self.observations = tuple(
            hmm.symbols.index(item) if isinstance(item, str) else int(item) for item in observations
        )

    @property
    def steps(self) -> int:
        return len(self.observations)

    @property
    def num_states(self) -> int:
        return len(self.hmm.states)

    @property
    def fanout(self) -> int:
        return int(np.bincount(self.hmm.source).max())

    @property
    def cost_floor(self) -> float:
        return sum(float(section.cost.min()) for section in self.lattice.sections)

    def label(self, path: Path) -> str:
        return " ".join(self.hmm.states[state] for state in path.states)

    @functools.cached_property
    def lattice(self) -> Lattice:
        hmm = self.hmm
        assert hmm.emission is not None
        everywhere = np.arange(self.num_states)
        with np.errstate(divide="ignore"):
            emitting = [-np.log(hmm.emission[:, symbol]) for symbol in self.observations]
            first = -np.log(hmm.start) + (0 if hmm.emits_on_transitions else emitting.pop(0))
        sections = [_section(0, np.zeros_like(everywhere), everywhere, first)]
        for step, emitted in enumerate(emitting, start=self.steps - len(emitting)):
            cost = emitted if hmm.emits_on_transitions else emitted[hmm.target]
            reached = sections[-1].states
            leaving = np.isin(hmm.source, reached)
            source = np.searchsorted(reached, hmm.source[leaving])
            cost = (cost - np.log(hmm.probability))[leaving]
            sections.append(_section(step, source, hmm.target[leaving], cost))
        return Lattice.pruned(sections)


def _section(step: int, source: Ints, following: Ints, cost: Floats) -> Section:
    possible = np.flatnonzero(np.isfinite(cost))
    if not possible.size:
        raise QVCompileError(f"No path can produce the observations up to step {step}.")
    states, target = np.unique(following[possible], return_inverse=True)
    inputs = np.full_like(target, NO_INPUT)
    return Section(source[possible], target, inputs, states, cost[possible], np.arange(len(target)))
