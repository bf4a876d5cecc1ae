"""Finds the angles with which a fixed pattern of CZs prepares a table's probabilities.

The controls lie in one row of a grid and the targets in the next, so the pattern needs no routing.
For four states it begins as follows, with a rotation of each target after every CZ that touches it:

    control 0 ──@──────────────
    control 1 ──┼───────@──────
    target 0  ──@───@───┼───@──
    target 1  ──────@───@───@──

A CZ from a control adds two angles, and one between targets adds four. Each probability takes one
angle, since its phase is free. Each zero takes two, since a complex amplitude must vanish. A fit
usually succeeds as soon as there are as many angles as that.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import cirq
import numpy as np
from numpy.typing import NDArray

from qvcompile.ir import operations as ops
from qvcompile.trellis.arrays import Floats

# A gate, and its qubits as places among the controls and then the targets.
Step: TypeAlias = tuple[cirq.Gate, tuple[int, ...]]
_Complex: TypeAlias = NDArray[np.complex128]

# The largest error allowed in an amplitude. It is tiny because the errors of a loop's rounds add
# up.
_TOLERANCE = 1e-11
# The CZs by which each try lengthens the shortest pattern. A long pattern, whose tries are slow,
# starts further on and takes larger steps.
_LENGTHENINGS, _LONG_PATTERN = (0, 0, 1, 1, 2, 3, 5, 8), 32
# An amplitude below this is about as hard to fit as a zero.
_SMALL = 0.04
_MOST_EVALUATIONS = 120
# An evaluation's fixed cost, in the multiplications that the solver would do meanwhile.
_OVERHEAD = 500_000


@dataclass(frozen=True)
class Table:
    """A `Prepare` without its registers, so that equal steps compare equal.

    Attributes:
        controls: The number of control qubits.
        addresses: The values of the controls that occur.
        amplitudes: For each of those, the size of the amplitude of every value of the targets.
    """

    controls: int
    addresses: tuple[int, ...]
    amplitudes: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, step: ops.Prepare) -> "Table":
        values = range(1 << len(ops.indices_of(step.targets)))
        rows = {address: dict(row) for address, row in step.rows}
        dense = (tuple(round(row.get(value, 0.0), 14) for value in values) for row in rows.values())
        return cls(len(ops.indices_of(step.controls)), tuple(rows), tuple(dense))

    @property
    def targets(self) -> int:
        return len(self.amplitudes[0]).bit_length() - 1

    def pattern(self) -> Iterator[tuple[int, int]]:
        """Yields CZs without end: one from a control, and then a few along the targets."""
        targets = range(self.controls, self.controls + self.targets)
        along = itertools.cycle(itertools.pairwise(targets))
        if not self.controls:
            yield from along
        for control in itertools.cycle([*range(0, self.controls, 2), *range(1, self.controls, 2)]):
            yield control, targets[min(control, self.targets - 1)]
            yield from itertools.islice(along, math.comb(self.targets, 2))

    @property
    def fewest_gates(self) -> int:
        """The length of the shortest pattern that has enough angles and touches every qubit."""
        needed = sum(len(row) - 1 + sum(a < _SMALL for a in row) for row in self.amplitudes)
        angles, touched, length = self.targets, {self.controls}, 0
        for pair in self.pattern():
            if angles >= needed and len(touched) == self.controls + self.targets:
                break
            angles += 2 * sum(qubit >= self.controls for qubit in pair)
            touched, length = touched | {*pair}, length + 1
        return length


class Fit(NamedTuple):
    """The gates, if any pattern served, and the solver's multiplications, as a measure of time."""

    steps: Sequence[Step] | None
    work: float


@functools.lru_cache(1024)
def fit(table: Table, most_gates: int, most_work: float, seed: int) -> Fit:
    """Tries ever longer patterns from random angles, until one is exact or a limit is passed."""
    import scipy.optimize

    rng, fewest, work = np.random.default_rng(seed), table.fewest_gates, 0.0
    for lengthening in _LENGTHENINGS:
        length = fewest + lengthening + fewest // _LONG_PATTERN * (lengthening + 2)
        if length > most_gates or work > most_work:
            break
        model = _Model(table, list(itertools.islice(table.pattern(), length)))
        start = rng.uniform(-math.pi, math.pi, len(model.generators))
        found = scipy.optimize.least_squares(
            model.errors,
            start,
            model.jacobian,
            method="lm",
            x_scale=1.0,
            ftol=1e-4,  # Gives up where progress stalls.
            xtol=1e-14,
            gtol=1e-14,
            max_nfev=_MOST_EVALUATIONS,
        )
        work += found.nfev * (_OVERHEAD + len(found.fun) * len(start) ** 2)
        if np.abs(found.fun).max() < _TOLERANCE:
            return Fit(model.steps_at(found.x), work)
    return Fit(None, work)


class _Model:
    """A pattern's amplitudes as a function of its angles, for all of a table's addresses at once.

    The controls never change, so for one address the circuit is a product of small matrices on the
    targets. There is one for each angle: the signs of the CZ before it, if any, and its rotation.
    """

    def __init__(self, table: Table, pattern: Sequence[tuple[int, int]]) -> None:
        self._meant = np.array(table.amplitudes)
        targets = range(table.controls, table.controls + table.targets)
        self._steps: list[Step] = [(cirq.Y, (target,)) for target in targets]
        for pair in pattern:
            turns = [(axis, (q,)) for q in pair if q in targets for axis in (cirq.Z, cirq.Y)]
            self._steps += [(cirq.CZ, pair), *turns]
        values = np.arange(1 << len(targets))
        states = np.array(table.addresses)[:, None] | values << table.controls
        generators, signs, waiting = [], [], np.ones(states.shape)
        for gate, (qubit, *other) in self._steps:
            if other:
                waiting = 1 - 2 * (states >> qubit & states >> other[0] & 1)
                continue
            below, above = np.eye(1 << qubit - targets[0]), np.eye(1 << targets[-1] - qubit)
            generators.append(np.kron(np.kron(above, cirq.unitary(gate)), below))
            signs.append(waiting)
            waiting = np.ones(states.shape)
        self.generators, self._signs = np.array(generators), np.array(signs)
        # The solver wants at least as many errors as angles. The second half of them are all 0.
        self._padding = max(len(generators) - 2 * self._meant.size, 0)
        self._products = functools.lru_cache(1)(self._multiplied)

    def steps_at(self, angles: Floats) -> list[Step]:
        powers = iter((angles / math.pi % 2).tolist())
        return [(g if g is cirq.CZ else g ** next(powers), places) for g, places in self._steps]

    def errors(self, angles: Floats) -> Floats:
        sizes = np.abs(self._products(angles.tobytes())[-1, :, :, 0])
        return np.pad((sizes - self._meant).ravel(), (0, sizes.size + self._padding))

    def jacobian(self, angles: Floats) -> Floats:
        """Returns how each amplitude moves outwards in the complex plane, and then how sideways.

        A move sideways changes an amplitude's size only to second order, but that rules where the
        amplitude must be small. Without those rows, the solver stalls on a table with zeros.
        """
        products = self._products(angles.tobytes())
        amplitudes = products[-1, :, :, 0]
        # Apply each generator in its place, go back to the start, and run the whole circuit.
        turned = -0.5j * products[..., 0] @ self.generators.swapaxes(1, 2)
        at_start = (turned[:, :, None] @ products.conj())[:, :, 0]
        moves = products[-1] @ at_start.transpose(1, 2, 0)
        moves = moves.reshape(-1, len(angles)) * np.exp(-1j * np.angle(amplitudes)).reshape(-1, 1)
        excess = 1 - self._meant / np.maximum(np.abs(amplitudes), 1e-300)
        sideways = np.sqrt(excess.clip(0)).reshape(-1, 1) * moves.imag
        return np.vstack([moves.real, sideways, np.zeros((self._padding, len(angles)))])

    def _multiplied(self, angles: bytes) -> _Complex:
        """Returns the circuit's unitary up to each angle, for each address."""
        halves = np.frombuffer(angles)[:, None, None] / 2
        identity = np.eye(self._meant.shape[1])
        rotations = np.cos(halves) * identity - 1j * np.sin(halves) * self.generators
        products: _Complex = rotations[:, None] * self._signs[:, :, None]
        for index in range(1, len(products)):
            products[index] = products[index] @ products[index - 1]
        return products
