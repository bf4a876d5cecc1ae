"""Runs a rolled circuit on a sparse state, in which clean ancillas cost next to nothing."""

import collections
import dataclasses
from collections.abc import Sequence

import cirq
import numpy as np

from qvcompile import limits
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.ir.rolled import moment_runs
from qvcompile.simulation.gates.couplings import IDENTITY, Matrix, Stretch, to_couplings
from qvcompile.simulation.gates.framed_state import FramedState, NotSparseError
from qvcompile.simulation.gates.loop_operator import LoopOperator
from qvcompile.trellis.arrays import Floats, Ints

NAME = "sparse state vector"
MOST_QUBITS = 63

# A replay that loses more probability than this has left the states that were recorded.
_LEAK = 1e-11
# Work is measured in amplitude updates. Each gate has the fixed cost _OVERHEAD, and replaying a
# recorded loop is _REPLAY_SPEED times as fast as running its gates.
_OVERHEAD = 2**10
_REPLAY_SPEED = 64
# Recorded entries take 20 bytes each. A loop that would need more runs gate by gate.
_MOST_RECORDED_ENTRIES = 2**27


def may_finish(compiled: CompiledProgram, budget: int) -> bool:
    """Whether the circuit keeps to the limits if it needs only one amplitude per path."""
    paths = compiled.problem.num_paths
    if compiled.counts.qubits > MOST_QUBITS or paths > limits.MAX_SPARSE_PATHS:
        return False
    work = 0
    for moments, times in moment_runs(compiled.rolled[:-1]):
        sizes = collections.Counter(len(op.qubits) for moment in moments for op in moment)
        if sizes.keys() - {1, 2}:
            return False
        once = (sizes[2] + 1) * (paths + _OVERHEAD)
        replays = once <= _MOST_RECORDED_ENTRIES
        work += once * (min(times, 2) + times // _REPLAY_SPEED if replays else times)
    return work <= budget


def measured_probabilities(
    gates: cirq.Circuit, measured: Sequence[cirq.Qid], others: Sequence[cirq.Qid], budget: int
) -> tuple[Ints, Floats]:
    """Returns the values that `measured` can take, the first qubit lowest, and their chances.

    Args:
        gates: One- and two-qubit gates, with loops rolled up.
        measured: The qubits to report on.
        others: The circuit's other qubits.
        budget: The most amplitudes to mix.

    Raises:
        NotSparseError: If the state grows too large, or the budget runs out.
    """
    numbers = {qubit: index for index, qubit in enumerate([*measured, *others])}
    stretches = [(to_couplings(moments, numbers), times) for moments, times in moment_runs(gates)]
    run = _Run(FramedState.zero(len(numbers)), budget)
    for stretch, times in stretches:
        run.repeat(stretch, times)
    state = run.state
    for qubit in range(len(measured)):
        state.reframe(qubit, IDENTITY)
        run.check()
    values, rank = np.unique(state.keys & (1 << len(measured)) - 1, return_inverse=True)
    return values, np.bincount(rank, np.abs(state.amplitudes) ** 2).astype(np.float64)


class _Run:
    """A state on its way through a circuit, within a budget of work."""

    def __init__(self, state: FramedState, budget: int) -> None:
        self.state = state
        self._budget = budget

    def check(self) -> None:
        """Gives up past a limit, and stops a recording that has grown too long."""
        state = self.state
        if state.work > self._budget:
            raise NotSparseError
        if state.recording is not None and state.recording.entries > _MOST_RECORDED_ENTRIES:
            state.recording = None

    def repeat(self, stretch: Stretch, times: int) -> None:
        """Repeats a stretch. One round is recorded, and replayed for as long as that is exact."""
        while times > 2:
            for qubit in list(self.state.loose):
                self.state.reframe(qubit, self.state.frames[qubit])
            start = self.state.copy()
            self.state.recording = LoopOperator(len(start.keys))
            self._once(stretch)
            times -= 1
            if (recording := self.state.recording) is None:
                break
            if self._close(recording, start):
                times -= self._replay(recording, times)
        for _ in range(times):
            self._once(stretch)

    def _once(self, stretch: Stretch) -> None:
        for coupling in stretch.couplings:
            self.state.apply(coupling)
            self.state.work += _OVERHEAD
            self.check()
        for qubit, matrix in stretch.rotations.items():
            self.state.rotate(qubit, matrix)

    def _close(self, recording: LoopOperator, start: FramedState) -> bool:
        """Ends a recording in the bases and keys of `start`, if the state fits them."""
        ended = self.state.copy()
        self.state.recording = None
        for qubit, frame in enumerate(start.frames):
            ended.reframe(qubit, frame)
            if len(ended.keys) > 8 * max(len(start.keys), len(self.state.keys)):
                return False
        order = np.argsort(ended.keys)
        found = order[np.searchsorted(ended.keys[order], start.keys) % len(order)]
        present = ended.keys[found] == start.keys
        amplitudes = ended.amplitudes[found] * present
        if _leaks(ended.amplitudes, amplitudes):
            return False
        recording.combine(found[:, None], present[:, None].astype(np.complex128))
        self.state = dataclasses.replace(
            ended, keys=start.keys, amplitudes=amplitudes, recording=None
        )
        return True

    def _replay(self, recording: LoopOperator, times: int) -> int:
        """Replays up to `times` repetitions, and returns how many held."""
        for done in range(times):
            following = recording.replay(self.state.amplitudes)
            if _leaks(self.state.amplitudes, following):
                return done
            self.state.amplitudes = following
            self.state.work += recording.entries // _REPLAY_SPEED
            self.check()
        return times


def _leaks(before: Matrix, after: Matrix) -> bool:
    return bool(abs(np.vdot(before, before) - np.vdot(after, after)) > _LEAK)
