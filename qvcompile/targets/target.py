"""What a circuit is compiled for."""

import functools
from dataclasses import dataclass

import cirq
import cirq_google
import networkx as nx

from qvcompile.errors import DoesNotFitError
from qvcompile.options import CLIFFORD_T, DEFAULT_ERROR_BUDGET
from qvcompile.targets.calibration import ErrorRates, GateTimes


@dataclass(frozen=True, eq=False)
class Target:
    """A coupling graph and a native gate, with calibration where there is some.

    Attributes:
        name: A name for reports.
        gateset: "cz", "sycamore", "sqrt-iswap" or "clifford-t".
        graph: The usable qubits and their couplers, all connected. None is all-to-all.
        device: The device that validates results, if there is one.
        processor_id: Google's name for a bundled device.
        noise: The calibration, as Google's noise properties.
        gate_times: The nanoseconds of each kind of gate, for a device with no calibration.
        error_budget: For Clifford+T, the error that all synthesised rotations of a shot may share.
    """

    name: str
    gateset: str
    graph: nx.Graph | None = None
    device: cirq.Device | None = None
    processor_id: str | None = None
    noise: cirq_google.GoogleNoiseProperties | None = None
    gate_times: GateTimes | None = None
    error_budget: float = DEFAULT_ERROR_BUDGET

    def __repr__(self) -> str:
        size = "" if self.num_qubits is None else f"{self.num_qubits} qubits, "
        return f"<Target {self.name}: {size}{self.gateset} gates>"

    @property
    def is_clifford_t(self) -> bool:
        """Whether it is an error-corrected machine, which has no couplers to keep to."""
        return self.gateset == CLIFFORD_T

    @property
    def num_qubits(self) -> int | None:
        """The number of usable qubits, or None where there is no bound."""
        return None if self.graph is None else len(self.graph)

    @property
    def is_fully_connected(self) -> bool:
        """Whether any two qubits can share a gate."""
        return self.graph is None or nx.density(self.graph) == 1

    @functools.cached_property
    def rates(self) -> ErrorRates | None:
        """Error rates and durations, or None where not even the durations are known."""
        if self.noise is not None:
            return ErrorRates.of(self.noise, self.gateset)
        return ErrorRates.of_times(self.gate_times, self.gateset) if self.gate_times else None

    @property
    def is_calibrated(self) -> bool:
        """Whether the native two-qubit gate has measured error rates."""
        return self.rates is not None and bool(self.rates.two_qubit)

    def require(self, num_qubits: int) -> None:
        """Refuses a circuit of more qubits than the target has."""
        if self.num_qubits is not None and num_qubits > self.num_qubits:
            raise DoesNotFitError(
                f"The problem needs {num_qubits} qubits, but {self.name} has {self.num_qubits} "
                "that are usable and connected. Use a shorter frame, a larger device or no "
                "device (all-to-all).",
                num_qubits,
            )
