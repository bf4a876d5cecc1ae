"""ANDs of up to four bits, exact but for phases that their uncomputation cancels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq

from qvcompile.passes.synthesis.gates import cnot, cz, on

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
    """An input beside the target. The `hanging` inputs reach the target only through it."""

    qubit: int
    hanging: tuple[int, ...] = ()


def conjunction(inputs: Sequence[Input], target: int, gateset: str = "cz") -> list[cirq.Operation]:
    """Flips `target` where all inputs are 1 and all that hang on them are 0.

    List first the inputs that are ready first. With √iSWAP the result holds only for a target at 0,
    and the inputs keep their values only where the target flips.
    """
    slots = _in_slots(inputs)
    if gateset == "sqrt-iswap" and len(slots) == 2:
        return _controlled_swap(slots[0].qubit, slots[1], target)
    gates = []
    summed: dict[int, tuple[int, ...]] = {}
    for letter in _WORDS[len(slots)]:
        if not isinstance(letter, int):
            gates.append(on(letter, target))
            continue
        qubit, wanted = slots[letter].qubit, slots[letter].hanging
        gates += [cnot(other, qubit) for other in sorted({*summed.get(qubit, ())} ^ {*wanted})]
        gates.append(cnot(qubit, target))
        summed[qubit] = wanted
    return gates


def _in_slots(inputs: Sequence[Input]) -> list[Input]:
    """Returns what each letter of the word reads: a qubit, plus some of those that hang on it.

    A word ends with its first letters, so hosts come first and are left as they were.
    """
    hosts = [source for source in inputs if source.hanging]
    plain = [source for source in inputs if not source.hanging]
    sums = [Input(h.qubit, h.hanging[: n + 1]) for h in hosts for n in range(len(h.hanging))]
    early = (len(inputs) + len(sums)) // 2 - len(hosts)
    return [*(Input(host.qubit) for host in hosts), *plain[:early], *sums, *plain[early:]]


def _controlled_swap(first: int, second: Input, target: int) -> list[cirq.Operation]:
    """An AND in four √iSWAPs, where three CNOTs would take six.

    One splits the first input's 1 between it and the target. A CZ, which takes two, lets the
    second input set the phase between the halves. The last joins them on one side or the other.
    """
    split = on(cirq.SQRT_ISWAP, first, target)
    if second.hanging:
        return [split, cz(*second.hanging, first), split, on(cirq.X, first)]
    undo = on(cirq.SQRT_ISWAP_INV, first, target)
    return [split, cz(second.qubit, target), undo, on(cirq.X, first)]


def relative_and(early: int, late: int, target: int) -> list[cirq.Operation]:
    """A Toffoli up to signs, in three CNOTs. Only the middle one waits for `late`."""
    return conjunction([Input(early), Input(late)], target)
