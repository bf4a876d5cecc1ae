"""A device as the layout search sees it: numbered cells, with prices for using them."""

import statistics
from dataclasses import dataclass

import cirq

from qvcompile.targets.calibration import ErrorRates
from qvcompile.targets.target import Target

# Calibration drifts, so a typical difference in error counts for only _TRUST of its size. Only the
# part of an error above _OUTLIER times the median counts in full.
_TRUST, _OUTLIER = 0.1, 4.0
# The idle time, rotations and share of a readout that one qubit has in one iteration of a short
# frame.
_IDLE_NS, _ROTATIONS, _READOUTS = 1200.0, 8.0, 0.4
_MOST_NEIGHBOURS = 6


@dataclass(frozen=True)
class ErrorMap:
    """Prices are in two-qubit gates, above or below the device's median.

    Attributes:
        qubits: The qubit of each cell.
        couplers: For each cell, its best neighbours and the price of one gate with each.
        prices: The price of occupying each cell.
    """

    qubits: tuple[cirq.Qid, ...]
    couplers: tuple[tuple[tuple[int, float], ...], ...]
    prices: tuple[float, ...]

    @classmethod
    def of(cls, target: Target) -> "ErrorMap":
        graph, rates = target.graph, target.rates
        assert graph is not None
        qubits = tuple(graph)
        cell = {qubit: index for index, qubit in enumerate(qubits)}
        errors = rates.two_qubit if rates else {}
        unit = statistics.median(errors.values()) if errors else 0.0
        unit = unit or 0.01

        def coupler(qubit: cirq.Qid, other: cirq.Qid) -> tuple[int, float]:
            error = errors.get(frozenset((qubit, other)), unit) if errors else unit
            return cell[other], _excess(error, unit) / unit

        couplers = tuple(
            tuple(sorted((coupler(q, n) for n in graph[q]), key=_by_price)[:_MOST_NEIGHBOURS])
            for q in qubits
        )
        own = [_qubit_error(qubit, rates) if rates else 0.0 for qubit in qubits]
        typical = statistics.median(own)
        return cls(qubits, couplers, tuple(_excess(error, typical) / unit for error in own))


def _excess(error: float, typical: float) -> float:
    return _TRUST * (error - typical) + (1 - _TRUST) * max(error - _OUTLIER * typical, 0.0)


def _by_price(coupler: tuple[int, float]) -> float:
    return coupler[1]


def _qubit_error(qubit: cirq.Qid, rates: ErrorRates) -> float:
    return (
        _IDLE_NS * rates.idle_per_ns.get(qubit, 0.0)
        + _ROTATIONS * rates.single_qubit.get(qubit, 0.0)
        + _READOUTS * rates.readout.get(qubit, 0.0)
    )
