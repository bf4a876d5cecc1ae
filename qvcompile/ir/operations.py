"""The IR's operations: frozen, hashable and free of any device.

Qubit i of a program is `cirq.LineQubit(i)`. A register's first qubit is its lowest bit. An
*address* is the value of several registers read as one number, the first register lowest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import cirq

from qvcompile.display import short_repr

Scalar: TypeAlias = cirq.TParamVal


@dataclass(frozen=True)
class Register:
    """Consecutive qubits. A "work" register holds a function of the other registers."""

    name: str
    start: int
    size: int
    role: Literal["path", "work", "herald"] = "path"

    @property
    def indices(self) -> range:
        return range(self.start, self.start + self.size)


def indices_of(registers: Sequence[Register]) -> list[int]:
    """Returns the qubits of an address, lowest bit first."""
    return [index for register in registers for index in register.indices]


@short_repr
@dataclass(frozen=True)
class ParityCost:
    """Σ weight·parity(mask & register), over the (mask, weight) terms. A mask may repeat."""

    register: Register
    terms: tuple[tuple[int, Scalar], ...]

    @property
    def qubit_terms(self) -> list[tuple[int, Scalar]]:
        """The terms with masks over all of the program's qubits."""
        return [(mask << self.register.start, weight) for mask, weight in self.terms]


@short_repr
@dataclass(frozen=True)
class TableCost:
    """A cost looked up in (address, cost) entries. No path has an address that is not listed."""

    registers: tuple[Register, ...]
    entries: tuple[tuple[int, float], ...]


Cost: TypeAlias = ParityCost | TableCost


@dataclass(frozen=True)
class Superpose:
    """A Hadamard on each qubit: the preparation of a register whose values are all admissible."""

    register: Register


@short_repr
@dataclass(frozen=True)
class Prepare:
    """Controlled state preparation, the paper's V_y: |c⟩|0⟩ → |c⟩ Σ amplitude·|value⟩.

    `rows` pairs each address c that occurs with its (value, amplitude) list. Amplitudes are
    real and positive. `targets` is read as one address too.
    """

    controls: tuple[Register, ...]
    targets: tuple[Register, ...]
    rows: tuple[tuple[int, tuple[tuple[int, float], ...]], ...]


@short_repr
@dataclass(frozen=True)
class Draw:
    """One parity of a register, which is 1 with probability sin²(θ/2).

    θ is the sum of ±angles[s] over the subsets s of `controls`, negative where the subset's
    parities sum to 1. Controls are sums of parities that were drawn before.

    `sign` is −1 if the parity was received as 1. It changes no amplitude, but tells a lowering
    which value to keep in a qubit's ground state.
    """

    parity: int
    controls: tuple[int, ...]
    angles: tuple[Scalar, ...]
    sign: Scalar = 1


@short_repr
@dataclass(frozen=True)
class DrawParities:
    """Prepares a register by drawing as many independent parities as it has qubits.

    Only probabilities are fixed. A lowering may give each value any phase.
    """

    register: Register
    draws: tuple[Draw, ...]


@short_repr
@dataclass(frozen=True)
class Lookup:
    """|c⟩|t⟩ → |c⟩|t ⊕ value⟩, over the (address, value) entries that occur."""

    controls: tuple[Register, ...]
    target: Register
    entries: tuple[tuple[int, int], ...]


@short_repr
@dataclass(frozen=True)
class PhaseOracle:
    """Multiplies each path by exp(i·omega·Σ costs)."""

    costs: tuple[Cost, ...]
    omega: Scalar


@short_repr
@dataclass(frozen=True)
class ThresholdOracle:
    """Flips the sign of each path whose cost is below `threshold`.

    Every weight and table entry is first rounded to a multiple of `resolution`. Where weights and
    threshold are symbols, they stand for whole numbers, and any cost fits in `cost_bits` bits.
    """

    costs: tuple[Cost, ...]
    threshold: Scalar
    resolution: float = 1.0
    cost_bits: int | None = None


@short_repr
@dataclass(frozen=True)
class Reflect:
    """(1 − exp(i·angle))·|s⟩⟨s| − I, where |s⟩ = preparation|0⟩.

    `registers` are those that can be non-zero once the preparation is undone.

    With `local_bits`, it is the local reflection instead. The preparation must then be one
    `DrawParities`, in which each draw rotates one qubit about Y. The local reflection undoes the
    preparation, applies the phase exp(i·angle) to |0⟩ on each of the last `local_bits` of those
    qubits separately, and prepares again.
    """

    preparation: tuple["Operation", ...]
    registers: tuple[Register, ...]
    angle: float = math.pi
    local_bits: int | None = None


@short_repr
@dataclass(frozen=True)
class Repeat:
    """`body`, `count` times. It stays rolled up through every pass."""

    count: int
    body: tuple["Operation", ...]


@short_repr
@dataclass(frozen=True)
class Gates:
    """A piece that is already lowered to one- and two-qubit gates.

    Qubits past the program's registers are scratch: 0 before and after each Gates.

    Attributes:
        label: What the gates stand for, such as "oracle".
        operations: The gates, in order.
        pivot: The index of a gate that depends on every earlier gate, and on which every later gate
            depends. If a loop's body is cut at that gate, joining its rounds adds no depth.
    """

    label: str
    operations: tuple[cirq.Operation, ...]
    pivot: int | None = None


@dataclass(frozen=True)
class Measure:
    """The final measurement. Bit i of a measured row is bit i of the registers' address."""

    registers: tuple[Register, ...]


Operation: TypeAlias = (
    Superpose
    | Prepare
    | DrawParities
    | Lookup
    | PhaseOracle
    | ThresholdOracle
    | Reflect
    | Repeat
    | Gates
    | Measure
)
