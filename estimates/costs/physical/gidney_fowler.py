"""Gidney and Fowler's model: CCZ factories beside a plain block of data."""

import functools
import math

from qualtran import surface_code as sc
from qualtran.resource_counting import GateCounts

from qvcompile.estimates.costs.physical.job import DISTANCES, Job, PhysicalCost

_SCHEME = sc.QECScheme.make_gidney_fowler()
_CYCLE_US = sc.PhysicalParameters.make_gidney_fowler().cycle_time_us

# Each magic state waits for the classical correction of the one before, about 10 µs.
_REACTION_CYCLES = 10


def gidney_fowler_cost(job: Job, error_budget: float, physical_error: float) -> PhysicalCost | None:
    """Returns the configuration of least qubits × time, or None if none meets the budget.

    Factories are added as long as they take no more room than the data, and make states no faster
    than the classical corrections can follow.
    """
    budget = error_budget - job.synthesis_error
    # Qualtran's model takes no time for Cliffords, so a job must wait for one state at least.
    gates = GateCounts(toffoli=job.toffoli or int(not job.t), t=job.t)
    states = int(gates.toffoli) + (job.t + 1) // 2
    errors = sc.LogicalErrorModel(physical_error, _SCHEME)
    tiles = sc.SimpleDataBlock(3).n_tiles(job.qubits)
    best: tuple[float, sc.CCZ2TFactory, int, int] | None = None
    for factory, area, state_error in _factories(physical_error):
        if (left := budget - states * state_error) <= 0:
            continue
        cycles = factory.n_cycles(gates, errors)
        distance = _SCHEME.code_distance_from_budget(physical_error, left / (tiles * cycles))
        most = min(2 * distance**2 * tiles // area, cycles // (states * _REACTION_CYCLES))
        copies = max(most, 1)
        cycles = math.ceil(cycles / copies)
        distance = _SCHEME.code_distance_from_budget(physical_error, left / (tiles * cycles))
        volume = (2 * distance**2 * tiles + copies * area) * cycles
        if distance in DISTANCES and (best is None or volume < best[0]):
            best = volume, factory, copies, distance
    if best is None:
        return None
    _, factory, copies, distance = best
    model = sc.PhysicalCostModel(
        sc.PhysicalParameters(physical_error, _CYCLE_US),
        sc.SimpleDataBlock(distance),
        sc.MultiFactory(factory, copies),
        _SCHEME,
    )
    summary = sc.AlgorithmSummary(n_algo_qubits=job.qubits, n_logical_gates=gates)
    return PhysicalCost(
        qubits=model.n_phys_qubits(summary),
        seconds=model.duration_hr(summary) * 3600,
        failure=model.error(summary) + job.synthesis_error,
        distance=distance,
        factories=copies,
        factory_qubits=model.factory.n_physical_qubits(),
        factory=f"CCZ, d = {factory.distillation_l1_d} and {factory.distillation_l2_d}",
    )


@functools.cache
def _factories(physical_error: float) -> list[tuple[sc.CCZ2TFactory, int, float]]:
    """Each factory, with its qubits and the error of one of its states."""
    errors = sc.LogicalErrorModel(physical_error, _SCHEME)
    pairs = [(one, two) for one in DISTANCES for two in DISTANCES if 5 <= one < two]
    factories = [sc.CCZ2TFactory(*pair) for pair in pairs]
    return [(f, f.n_physical_qubits(), f.l2_error(errors)) for f in factories]
