"""Uniformly controlled rotations, for tables of amplitudes, bits and phases."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from qvcompile.ir import operations as ops
from qvcompile.passes.synthesis.gates import cnot, cz, on, phase
from qvcompile.passes.tables import walsh
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats, Ints

_DIGITS = 14


@dataclass(frozen=True, eq=False)
class PhaseTable:
    """An angle for each address that occurs on `qubits`."""

    qubits: Sequence[int]
    addresses: Ints
    angles: Floats

    def at(self, addresses: Ints) -> Floats:
        """Returns the angles of addresses that occur."""
        order = np.argsort(self.addresses)
        return self.angles[order[np.searchsorted(self.addresses, addresses, sorter=order)]]

    def peeled(self) -> tuple[list[cirq.Operation], "PhaseTable"]:
        """Returns Z rotations of the last qubit, and what is left as a table of the others.

        Only addresses that occur with both values of that qubit constrain the rotations.
        """
        *controls, target = self.qubits
        signs = 1 - 2 * (self.addresses >> len(controls))
        rest, group = np.unique(self.addresses % (1 << len(controls)), return_inverse=True)
        members = np.bincount(group)
        is_paired = members == 2
        gates, left = [], np.bincount(group, self.angles) / members
        if is_paired.any():
            halves = np.bincount(group, signs * self.angles)[is_paired] / 2
            walk = walsh.fit(rest[is_paired], halves, closed=True)
            gates = list(_z_rotations(controls, target, walk))
            # An address without a partner is turned too, so what is left must make up for that.
            left[~is_paired] -= np.bincount(group, signs)[~is_paired] * walk.at(rest[~is_paired])
        return gates, PhaseTable(controls, rest, walsh.wrapped(left))


def preparation(operation: ops.Prepare) -> list[list[cirq.Operation]]:
    """Returns the gates for each target qubit in turn, given the controls and those before it."""
    controls = ops.indices_of(operation.controls)
    shift = len(controls)
    branches = np.array([a | value << shift for a, row in operation.rows for value, _ in row])
    weights = np.array([amplitude for _, row in operation.rows for _, amplitude in row]) ** 2
    pieces = []
    for target in ops.indices_of(operation.targets):
        addresses, group = np.unique(branches % (1 << len(controls)), return_inverse=True)
        bits = branches >> len(controls) & 1
        zero, one = (np.sqrt(np.bincount(group, weights * (bits == bit))) for bit in (0, 1))
        walk = walsh.fit(addresses, 2 * np.arctan2(one, zero), closed=False)
        pieces.append(y_rotations(controls, target, walk))
        controls.append(target)
    return pieces


def bit_walks(addresses: Ints, words: Ints, size: int) -> list[walsh.Walk]:
    """Returns, for each bit of the words, the half turns that write it."""
    return [walsh.fit(addresses, np.pi * (words >> bit & 1), closed=False) for bit in range(size)]


def y_rotations(controls: Sequence[int], target: int, walk: walsh.Walk) -> list[cirq.Operation]:
    """Turns a target that is 0 by the walk's angle.

    Each CZ negates the angle so far. CZs do nothing while the target is still |0⟩, so the walk is
    run backwards and its first CZs are left out. That saves the gates that would close it.
    """
    gates = []
    for weight, flips in reversed(list(_legs(walk))):
        gates += [cz(controls[bit], target) for bit in flips]
        if turns := round(weight / math.pi, _DIGITS):
            gates.append(on(cirq.YPowGate(exponent=turns), target))
    return gates[int(walk.masks[-1]).bit_count() :]


def _z_rotations(
    controls: Sequence[int], target: int, walk: walsh.Walk
) -> Iterator[cirq.Operation]:
    for weight, flips in _legs(walk):
        if weight:
            yield phase(target, -2 * weight)
        yield from (cnot(controls[bit], target) for bit in flips)


def _legs(walk: walsh.Walk) -> Iterator[tuple[float, Iterator[int]]]:
    """Yields each weight, with the bits to flip from there to the next mask or back to 0."""
    changes = walk.masks ^ np.roll(walk.masks, -1)
    return zip(walk.weights.tolist(), map(gf2.support, changes.tolist()), strict=True)
