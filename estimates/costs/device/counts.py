"""Device-level counts of a compiled circuit, on its device or on a grid that is large enough."""

import dataclasses
import math
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import cirq
import networkx as nx

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.counts import count, duration_ns, estimated_fidelity
from qvcompile.errors import DoesNotFitError
from qvcompile.ir.rolled import from_runs, moment_runs
from qvcompile.targets.calibration import ErrorRates
from qvcompile.targets.resolve import resolve_target
from qvcompile.targets.target import Target

# From here up, a circuit's longest loop holds nearly all of its iterations.
LOOPED_ITERATIONS = 32

# A loss (−ln fidelity) this large gives a fidelity of 0 as a float.
LOSS_OF_NO_FIDELITY = Fraction(1000)

# Room for ancillas and for ways around, as a multiple of the program's own qubits.
_GRID_ROOM = 2.5

# Compiles the run for a target, or a longer one like a given program.
Compiler: TypeAlias = Callable[[Target, CompiledProgram | None], CompiledProgram]


@dataclass(frozen=True)
class Tally:
    """Figures that add up over the parts of a circuit. `loss` is −ln of its fidelity."""

    two_qubit_gates: Fraction = Fraction()
    single_qubit_gates: Fraction = Fraction()
    depth: Fraction = Fraction()
    two_qubit_depth: Fraction = Fraction()
    nanoseconds: Fraction = Fraction()
    loss: Fraction = Fraction()

    def __add__(self, other: "Tally") -> "Tally":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Tally(*(max(mine + theirs, Fraction()) for mine, theirs in pairs))

    def __mul__(self, times: int | Fraction) -> "Tally":
        return Tally(*(value * times for value in vars(self).values()))


@dataclass(frozen=True)
class DeviceCost:
    """What a run costs on a device.

    Attributes:
        name: The device, or the grid that stands in for it.
        fits: Whether it fits the device that was asked for. None for all-to-all.
        basis: "counted" or "modelled".
        qubits: The qubits that it touches.
        iteration: One iteration.
        ends: The rest of a run: preparing, clearing and measuring.
        run: The run that was compiled.
        compiled: Its circuit, where it was counted.
    """

    name: str
    fits: bool | None
    basis: str
    qubits: int
    iteration: Tally
    ends: Tally
    run: Tally
    compiled: CompiledProgram | None = None


def count_run(
    compiler: Compiler, target: Target, width: int, iterations: int | None, on_grid: bool
) -> DeviceCost:
    """Compiles a run and counts it, without unrolling it.

    Args:
        compiler: Compiles the run.
        target: Where it should run.
        width: About how many qubits it needs.
        iterations: How many it has, or None for a kind of run that never has any.
        on_grid: Whether to go to a grid even if it would fit.
    """
    place, side = target, math.isqrt(math.ceil(_GRID_ROOM * width)) + 2
    if on_grid:
        place = _grid(side, target.gateset)
    while True:
        try:
            compiled = compiler(place, None)
            break
        except DoesNotFitError:
            place, side = _grid(side, target.gateset), side + side // 2
    rates = target.rates if place is target else _typical_rates(target, place)
    run = _tally(compiled.rolled, rates)
    iteration = Tally()
    if iterations is not None:
        looped, length = compiled, iterations
        if iterations < LOOPED_ITERATIONS or _longest_loop(compiled)[1] == 1:
            looped, length = compiler(place, compiled), LOOPED_ITERATIONS
        body, repetitions = _longest_loop(looped)
        iteration = _tally(body, rates) * Fraction(1, round(Fraction(length, repetitions)))
    fits = None if target.graph is None else place is target
    ends = run + iteration * -(iterations or 0)
    qubits = compiled.counts.qubits
    return DeviceCost(place.name, fits, "counted", qubits, iteration, ends, run, compiled)


def _longest_loop(compiled: CompiledProgram) -> tuple[cirq.Circuit, int]:
    moments, repetitions = max(moment_runs(compiled.rolled), key=lambda run: run[1])
    return from_runs([(moments, 1)]), repetitions


def _tally(circuit: cirq.Circuit, rates: ErrorRates | None) -> Tally:
    counts = count(circuit)
    sizes = (counts.two_qubit_gates, counts.single_qubit_gates, counts.depth)
    tally = Tally(*map(Fraction, (*sizes, counts.two_qubit_depth)))
    if rates is None:
        return tally
    # Summed loop by loop, since a float cannot hold the total of a long run.
    runs = [(from_runs([(moments, 1)]), times) for moments, times in moment_runs(circuit)]
    nanoseconds = sum((Fraction(duration_ns(part, rates)) * n for part, n in runs), Fraction())
    fidelity = estimated_fidelity(circuit, rates) if rates.two_qubit else 1.0
    loss = (
        Fraction(-math.log(fidelity)) if fidelity else tally.two_qubit_gates + LOSS_OF_NO_FIDELITY
    )
    return dataclasses.replace(tally, nanoseconds=nanoseconds, loss=loss)


def _grid(side: int, gateset: str) -> Target:
    graph = nx.grid_2d_graph(side, side)
    graph.name = f"{side}×{side} grid"
    return resolve_target(graph, gateset)


def _typical_rates(target: Target, grid: Target) -> ErrorRates | None:
    """Gives every qubit and coupler of the grid the device's median error."""
    if (rates := target.rates) is None:
        return None
    assert grid.graph is not None
    qubits, pairs = list(grid.graph), list(map(frozenset, grid.graph.edges))

    def spread(errors: Mapping[cirq.Qid, float]) -> dict[cirq.Qid, float]:
        return dict.fromkeys(qubits, statistics.median(errors.values())) if errors else {}

    return dataclasses.replace(
        rates,
        two_qubit=dict.fromkeys(pairs if rates.two_qubit else [], rates.median_two_qubit),
        single_qubit=spread(rates.single_qubit),
        readout=spread(rates.readout),
        idle_per_ns=spread(rates.idle_per_ns),
    )
