"""ANDs of up to four bits, exact but for phases that their uncomputation cancels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq

from qvcompile.passes.synthesis.gates import cnot, on

# What the target undergoes: gates, and CNOTs from the input with each number.
_Word: TypeAlias = tuple[cirq.Gate | int, ...]

_T, _T_DAGGER, _UP, _DOWN = cirq.T, cirq.T**-1, cirq.Y**0.25, cirq.Y**-0.25


def _nested(outer: _Word, first: int, second: int) -> _Word:
    """Maslov's construction (Phys. Rev. A 93, 022311).

    Two inputs make a half turn about Z, which is a flip only where `outer` has tilted the axis.
    """
    tilt = (cirq.H, _T, *outer, _T_DAGGER, cirq.H)
    return (*tilt, *(first, _T, second, _T_DAGGER) * 2, *tilt)


_WORDS: tuple[_Word, ...] = (
    (),
    (0,),
    (_UP, 0, _UP, 1, _DOWN, 0, _DOWN),
    _nested((0,), 1, 2),
    _nested((cirq.H, _T, 0, _T_DAGGER, 1, _T, 0, _T_DAGGER, cirq.H), 2, 3),
)

# CNOTs by the number of inputs, and the extra ones for an input that hangs on another.
AND_CNOTS = tuple(sum(isinstance(letter, int) for letter in word) for word in _WORDS)
HANGING_CNOTS = 2


@dataclass(frozen=True)
class Input:
    """A qubit beside the target or, with `hanging`, its sum with one that only it can reach."""

    qubit: int
    hanging: int | None = None


def conjunction(inputs: Sequence[Input], target: int) -> list[cirq.Operation]:
    """Flips `target` where all inputs are 1. Later inputs are needed later.

    A qubit that is given both alone and with another hanging on it comes in the first half of
    `inputs` alone, and in the second half with the other.
    """
    gates = []
    summed: dict[int, int | None] = {}
    for letter in _WORDS[len(inputs)]:
        if not isinstance(letter, int):
            gates.append(on(letter, target))
            continue
        source = inputs[letter]
        if (present := summed.get(source.qubit)) != source.hanging:
            other = source.hanging if present is None else present
            assert other is not None
            gates.append(cnot(other, source.qubit))
            summed[source.qubit] = source.hanging
        gates.append(cnot(source.qubit, target))
    return gates


def relative_and(early: int, late: int, target: int) -> list[cirq.Operation]:
    """A Toffoli up to signs, in three CNOTs. Only the middle one waits for `late`."""
    return conjunction([Input(early), Input(late)], target)


def finish_time(arrivals: Sequence[int]) -> int:
    """Returns the CNOT layer at which an AND ends, given when each input is ready."""
    time = 0
    for letter in _WORDS[len(arrivals)]:
        if isinstance(letter, int):
            time = max(time, arrivals[letter]) + 1
    return time
