"""The sign of a weighted sum of parities, from an accumulator in the Fourier basis.

Adding: for an odd sum f, bit k of the accumulator is rotated about Z by f / 2^(k+1) half turns. A
CNOT onto the bit negates its angle. So a rotation that is applied between two CNOTs from a parity
adds a weight whose sign depends on that parity.

Reading the sign: f is odd, so bit 0 is a quarter turn forwards if f is 1 modulo 4, and backwards if
it is 3. Bit 0 is read, and if it is backwards the other bits are negated. The sum is then 1 modulo
4, and adding 1 and halving gives an odd sum in one bit fewer. This repeats until the sum is 1. So f
was negative exactly if it was negated an odd number of times. For example, −5 → 5 → 3 → −3 → −1 → 1
takes three negations.
"""

import cirq

from qvcompile.ir.operations import Scalar
from qvcompile.passes.synthesis.gates import cnot, inverse, on
from qvcompile.passes.synthesis.odd_sums import OddSum
from qvcompile.passes.synthesis.sweeps import Chain, Itinerary
from qvcompile.trellis import gf2

# Takes a quarter turn forwards to |0⟩, and one back to |1⟩.
READING = cirq.X**0.5


def sign_of(total: OddSum, itinerary: Itinerary, chain: Chain) -> list[cirq.Operation]:
    """Flips the sign where `total` is negative."""
    qubits = chain.qubits
    wires = qubits[chain.bits :]
    # The bit that leads the last sweep is free soonest, so it is the first to be read.
    order = range(chain.bits)[:: 1 if len(itinerary.sweeps) % 2 else -1]
    accumulator = _Accumulator(dict(zip(order, qubits[chain.bits - 1 :: -1], strict=True)), chain)
    accumulator.turn(2 * total.constant + sum(total.weights.values()))
    for sweep in itinerary.sweeps:
        accumulator.gates += [cnot(wires[c], wires[t]) for c, t in sweep.cnots]
        wires = wires[: len(sweep.parities)]
        for index, parity in enumerate(sweep.parities):
            wires[index] = accumulator.add(wires[index])
            accumulator.turn(-total.weights[parity])
        wires.reverse()
        accumulator.reverse()
    accumulator.reverse()
    folds = [accumulator.fold() for _ in range(chain.bits)]
    # The sweeps end on a parity that has negated the sum too.
    latest = gf2.Span(itinerary.start).express(itinerary.sweeps[-1].parities[-1])
    signs = [on(cirq.Z, wire) for wire in gf2.support(latest)]
    there = accumulator.gates
    return [*signs, *there, *(on(cirq.Z, fold) for fold in folds), *inverse(there)]


class _Accumulator:
    """The qubit of each bit that is not read yet, in the order in which a wire meets them."""

    def __init__(self, qubits: dict[int, int], chain: Chain) -> None:
        self._qubits, self._moves = qubits, chain.coupling is not None
        self.gates = [on(cirq.H, qubit) for qubit in qubits.values()]

    def reverse(self) -> None:
        self._qubits = dict(reversed(self._qubits.items()))

    def add(self, wire: int) -> int:
        """Adds a wire to every bit, and returns where the wire is afterwards."""
        for bit, qubit in self._qubits.items():
            if self._moves:
                self.gates += [cnot(qubit, wire), cnot(wire, qubit)]
                self._qubits[bit], wire = wire, qubit
            else:
                self.gates.append(cnot(wire, qubit))
        return wire

    def turn(self, halves: Scalar) -> None:
        """Adds half of a whole number to the sum."""
        for bit, qubit in self._qubits.items():
            unit = 4 << bit
            # Whole turns go before the division, which is then exact.
            rest = (halves + unit) % (2 * unit) - unit if isinstance(halves, int) else halves
            if rest != 0:
                self.gates.append(on(cirq.ZPowGate(exponent=rest / unit), qubit))

    def fold(self) -> int:
        """Reads the lowest bit, folds the rest by it, and returns where the reading is."""
        bit = min(self._qubits)
        self.gates.append(on(READING, qubit := self._qubits.pop(bit)))
        qubit = self.add(qubit)
        self.turn(2 << bit)
        return qubit
