"""The model of Beverland et al.: a fast data block fed by 15-to-1 factories.

Qualtran supplies the layout and the error rates. Its own 15-to-1 factory has one
round, whose error never falls below 35·p³, so the paper's rounds are chained here.
"""

import functools
import itertools
import math
from dataclasses import dataclass

from qualtran import surface_code as sc
from qualtran.resource_counting import GateCounts
from scipy.special import bdtrc

from qvcompile.estimates.costs.physical.job import DISTANCES, Job, PhysicalCost

_SCHEME = sc.QECScheme.make_beverland_et_al()
_CYCLE_SECONDS = sc.PhysicalParameters.make_beverland_et_al().cycle_time_us * 1e-6

# The tiles and time steps of a 15-to-1 unit: space-efficient, and with Reed–Muller preparation.
_UNITS = ((20, 13), (31, 11))
_MOST_ROUNDS = 3

# A factory has spare units, so that it fails to deliver in no more than this share of its runs.
_EMPTY_RUNS = 0.01


@dataclass(frozen=True)
class _Factory:
    qubits: int
    cycles: int
    error: float
    distances: tuple[int, ...]


def beverland_cost(job: Job, error_budget: float, physical_error: float) -> PhysicalCost | None:
    """Returns the fastest configuration, or None if none meets the budget.

    Data, magic states and synthesis share the budget equally, among those that the job has.
    """
    states = GateCounts(toffoli=job.toffoli, t=job.t).total_t_count()
    tiles = sc.FastDataBlock.get_n_tiles(job.qubits)
    share = error_budget / (1 + bool(states) + bool(job.synthesis_error))
    factory = _best_factory(share / states, physical_error) if states else _Factory(0, 1, 0.0, ())
    if factory is None:
        return None
    for distance in DISTANCES:
        # A very short job waits for one run of its factories.
        cycles = max(job.steps, math.ceil(factory.cycles / distance)) * distance
        error = tiles * cycles / distance * _SCHEME.logical_error_rate(distance, physical_error)
        if error <= share:
            copies = -(-states // (cycles // factory.cycles))
            rounds = " and ".join(map(str, factory.distances))
            return PhysicalCost(
                qubits=tiles * _SCHEME.physical_qubits(distance) + copies * factory.qubits,
                seconds=cycles * _CYCLE_SECONDS,
                failure=error + states * factory.error + job.synthesis_error,
                distance=distance,
                factories=copies,
                factory_qubits=copies * factory.qubits,
                factory=f"15-to-1, d = {rounds}" if states else None,
            )
    return None


def _best_factory(state_error: float, physical_error: float) -> _Factory | None:
    """The factory of least qubits × time that is good enough, with no more rounds than needed."""
    if physical_error <= state_error:
        return _Factory(_SCHEME.physical_qubits(3), 3, physical_error, (3,))
    for rounds in range(1, _MOST_ROUNDS + 1):
        for factory in _factories(rounds, physical_error):
            if factory.error <= state_error:
                return factory
    return None


@functools.cache
def _factories(rounds: int, physical_error: float) -> list[_Factory]:
    """The factories that no cheaper one beats in error, from the cheapest."""
    found = []
    fewer = _factories(rounds - 1, physical_error) if rounds > 1 else []
    reachable = fewer[-1].error if fewer else physical_error
    for distances in itertools.combinations_with_replacement(DISTANCES, rounds):
        error, rejections = physical_error, []
        for distance in distances:
            clifford = _SCHEME.logical_error_rate(distance, physical_error)
            rejections.append(15 * error + 356 * clifford)
            error = 35 * error**3 + 7.1 * clifford
        if error >= reachable or max(rejections) > 0.5:
            continue
        units = [_units_for(1, round(rejections[-1], 6), rounds)]
        for rejection in reversed(rejections[:-1]):
            units.insert(0, _units_for(15 * units[0], round(rejection, 6), rounds))
        for kinds in itertools.product(_UNITS, repeat=rounds):
            layers = list(zip(units, kinds, distances, strict=True))
            qubits = max(count * tiles * 2 * d**2 for count, (tiles, _), d in layers)
            cycles = sum(steps * d for _, (_, steps), d in layers)
            found.append(_Factory(qubits, cycles, error, distances))
    frontier: list[_Factory] = []
    for factory in sorted(found, key=lambda f: (f.qubits * f.cycles, f.error)):
        if not frontier or factory.error < frontier[-1].error:
            frontier.append(factory)
    return frontier


@functools.cache
def _units_for(states: int, rejection: float, rounds: int) -> int:
    """Returns the fewest units that deliver `states` states in nearly every run."""
    # bdtrc is the chance that more than `spare` of the units reject their state.
    return next(
        states + spare
        for spare in itertools.count()
        if bdtrc(spare, states + spare, rejection) < _EMPTY_RUNS / rounds
    )
