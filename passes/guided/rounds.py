"""The gates of guided loading with rounds of the phase oracle and the local reflection.

With A for the loading, O for the oracle and R for a phase on each qubit, one round is A·R·A†·O·A. O
is merged into the first A: whenever a wire holds the parity of one of O's terms, a Z rotation
applies that term.

Such a circuit is three times as deep as A, and most of its qubits are waiting at any time. A qubit
that waits in |0⟩ neither decays nor dephases, so two things keep them near it. Neither changes what
an ideal run measures.

- Each wire holds its parity plus the value that was received for it, which makes 0 unless the path
  disagrees with the word. X rotations just before the measurement take those values out again.
- Before a long wait a wire finishes its one-qubit gates, instead of merging them with later ones.
"""

import collections
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import cirq

from qvcompile.ir.operations import Draw, Gates, Operation, Repeat, Scalar
from qvcompile.passes.guided.network import Network, shown_after_each, x_rotation
from qvcompile.passes.synthesis.gates import REST, cnot, cz, index_of, inverse, on, phase
from qvcompile.trellis import gf2

# A wait is long if it takes more than so many layers of two-qubit gates.
_SHORT_WAIT = 1
# More rounds than this become a loop, whose seams cost some depth.
_MOST_UNROLLED = 3


class Rounds:
    """Writes a run's gates. A parity is a mask over the draws, so wire i starts with 1 << i.

    Attributes:
        measured: The parity that each wire holds at the end, once `body` has run.
    """

    def __init__(self, network: Network, draws: Sequence[Draw], first: int) -> None:
        """The reflection acts on the draws from `first` on. The earlier ones are made only once."""
        self._draws, self._first = draws, first
        cut = next(index for index, move in enumerate(network) if move.wire == first)
        self._once, self._repeated = network[:cut], network[cut:]
        self.measured: list[int] = []

    def body(
        self, weights: Mapping[int, Scalar], rounds: Sequence[tuple[int, Scalar, float]]
    ) -> list[Operation]:
        """Returns the run, given each term's weight, and each stretch's (count, ω, angle)."""
        held = self.measured = [1 << wire for wire in range(len(self._draws))]
        gates, body = [*self._loading(self._once, held, {})], list[Operation]()
        undoing = [*_echoed(inverse([*self._loading(self._repeated, held.copy(), {})]))]
        for count, omega, angle in rounds:
            phases = {parity: omega * weight for parity, weight in weights.items()}
            one = [*self._loading(self._repeated, held.copy(), phases), *undoing]
            # A phase on 0 is the opposite phase on 1.
            one += [phase(wire, -angle) for wire in range(self._first, len(held))]
            if count <= _MOST_UNROLLED:
                gates += one * count
            else:
                body += [_piece(gates), Repeat(count, (_piece(one),))]
                gates = []
        gates += self._loading(_without_unread_cnots(self._repeated), held, {})
        flips = (x_rotation(wire, self._flip(parity)) for wire, parity in enumerate(held))
        return [*body, _piece([*gates, *itertools.chain(*flips)])]

    def _sign(self, parity: int) -> Scalar:
        """Returns −1 if the parity was received as 1, and otherwise 1."""
        return math.prod(self._draws[index].sign for index in gf2.support(parity))

    def _flip(self, parity: int) -> Scalar:
        """Returns the angle that adds the parity's received value to a wire."""
        return math.pi / 2 * (1 - self._sign(parity))

    def _loading(
        self, network: Network, held: list[int], phases: dict[int, Scalar]
    ) -> Iterator[cirq.Operation]:
        """Yields a network's gates and the phases that it shows. It updates `held` and `phases`."""
        met = 0  # The sum of what the fresh wire's CZs have come from.
        for (kind, source, wire), is_shown in zip(network, shown_after_each(network), strict=True):
            angles = self._draws[wire].angles
            if kind == "rotate" and not source:
                met = 0
                yield from (_rest(wire), *x_rotation(wire, angles[0] - self._flip(1 << wire)))
            elif kind == "rotate":
                yield from x_rotation(wire, self._sign(met) * angles[source])
            elif kind == "cz":
                met ^= held[source]
                yield from (cz(source, wire), _rest(source))
            else:
                held[wire] ^= held[source]
                yield from (cnot(source, wire), _rest(source))
            if is_shown and held[wire] in phases:
                yield phase(wire, self._sign(held[wire]) * phases.pop(held[wire]))
            if is_shown:
                yield _rest(wire)


def _without_unread_cnots(network: Network) -> Network:
    """Drops the CNOTs that only serve the oracle, since the last loading has no oracle."""
    read, kept = set[int](), []
    for move in reversed(network):
        if move.kind != "cnot" or move.wire in read:
            kept.append(move)
            read |= set() if move.kind == "rotate" else {move.source}
    return tuple(reversed(kept))


def _echoed(gates: Sequence[cirq.Operation]) -> Iterator[cirq.Operation]:
    """Yields the same unitary, with each two-qubit gate's target flipped around it.

    That reverses a coupler's steady phase error, so the undoing cancels the error of the loading
    instead of doubling it. The flips merge with one-qubit gates that are there anyway.
    """
    for gate in gates:
        if len(gate.qubits) == 1:
            yield gate
            continue
        source, wire = map(index_of, gate.qubits)
        flip = on(cirq.Z if gate.gate == cirq.CNOT else cirq.X, wire)
        yield from (flip, gate, flip, on(cirq.Z, source))


def _rest(wire: int) -> cirq.Operation:
    """Marks a time at which the wire holds a parity, or nothing yet, and so is near |0⟩."""
    return on(cirq.I, wire)


def _piece(gates: Sequence[cirq.Operation]) -> Gates:
    """Keeps only the `_rest` marks before long waits, if each gate runs as late as it can."""
    # Each wire's next two-qubit gate, and its layer, counting back from the measurement.
    following: dict[int, cirq.Operation] = {}
    layers: dict[int, int] = collections.defaultdict(int)
    marks, kept = dict[int, int](), set[int]()
    for index, gate in reversed(list(enumerate(gates))):
        wires = list(map(index_of, gate.qubits))
        if gate.gate == cirq.I:
            marks[wires[0]] = index
        elif len(wires) == 2:
            first, second = map(following.get, wires)
            is_merged = first is not None and first is second and first.gate != gate.gate
            layer = max(layers[wire] for wire in wires) + (not is_merged)
            for wire in wires:
                if (mark := marks.pop(wire, None)) and layer - layers[wire] > _SHORT_WAIT:
                    kept.add(mark)
                layers[wire], following[wire] = layer, gate
    tagged = (gate.with_tags(REST) if index in kept else gate for index, gate in enumerate(gates))
    return Gates(
        "guided rounds", tuple(gate for gate in tagged if gate.tags or gate.gate != cirq.I)
    )
