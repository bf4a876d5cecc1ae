"""What the surface-code models take and give."""

from dataclasses import dataclass

# Distances are searched up to here, as in Microsoft's estimator.
DISTANCES = range(3, 50, 2)


@dataclass(frozen=True)
class Job:
    """Logical counts to run within an error budget.

    Attributes:
        qubits: Logical qubits, routing space aside.
        toffoli: Toffolis and ANDs.
        t: T gates, those that synthesise rotations included.
        measurements: Logical measurements.
        rotations: Rotations. Each takes a time step of its own, besides its T gates.
        rotation_depth: Their layers. The T gates of one layer run side by side.
        synthesis_error: The part of the budget that approximate rotations have used.
        lone_t: The T gates among `t` that belong to no rotation. They are taken to run in turn.
    """

    qubits: int
    toffoli: int = 0
    t: int = 0
    measurements: int = 0
    rotations: int = 0
    rotation_depth: int = 0
    synthesis_error: float = 0.0
    lone_t: int = 0

    @property
    def steps(self) -> int:
        """Its time steps in the layout of Beverland et al., by their equation D3."""
        t_depth = self.t
        if self.rotations:
            t_depth = self.lone_t + (self.t - self.lone_t) * self.rotation_depth // self.rotations
        return self.measurements + self.rotations + 3 * self.toffoli + t_depth

    @property
    def is_astronomical(self) -> bool:
        """Whether it is so far past every configuration that floats should not be tried."""
        return self.qubits + self.toffoli + self.t + self.measurements > 10**100


@dataclass(frozen=True)
class PhysicalCost:
    """A surface-code configuration that meets the budget, and what it costs.

    Attributes:
        qubits: Physical qubits, factories included.
        seconds: The run time.
        failure: The modelled chance of a wrong result, from data, magic states and synthesis.
        distance: The code distance of the data.
        factories: How many magic-state factories run side by side.
        factory_qubits: Their physical qubits together.
        factory: The factory's protocol and code distances.
    """

    qubits: int
    seconds: float
    failure: float
    distance: int
    factories: int = 0
    factory_qubits: int = 0
    factory: str | None = None
