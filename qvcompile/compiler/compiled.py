"""A compiled program: the circuit, and how to read its shots."""

import collections
import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import cirq
import numpy as np
from numpy.typing import ArrayLike

from qvcompile.compiler.counts import Counts, count, duration_ns, estimated_fidelity
from qvcompile.display import Pictured
from qvcompile.errors import QVCompileError
from qvcompile.files.hardware.shots import count_shots
from qvcompile.ir.program import Program
from qvcompile.ir.readout import Readout
from qvcompile.ir.rolled import unroll
from qvcompile.ir.schedule import Schedule
from qvcompile.options import has_cheap_angles
from qvcompile.passes.compilation import Compilation
from qvcompile.strategies.catalogue import plan_for
from qvcompile.strategies.parts.strategy import Plan
from qvcompile.targets.service import why_not_runnable
from qvcompile.targets.target import Target
from qvcompile.trellis.codes.code import parse_bits
from qvcompile.trellis.problem import Path, Problem


@dataclass(frozen=True, eq=False, repr=False)
class CompiledProgram(Pictured):
    """A circuit for one problem and one target.

    Attributes:
        problem: What the circuit decodes.
        target: The device and native gate.
        rolled: The circuit with each loop as one `cirq.CircuitOperation`. Devices and noise
            models do not look inside those, so run `circuit` instead.
        readout: The map from measured bits to paths.
        encoding: "branch" or "state".
        schedule: The iterations and angles, or None for a circuit without phase oracles.
        source: The front end's IR. Files do not keep it.
        lowered: What the passes made of that IR. In a bound template it keeps its symbols.
            Files do not keep it.
        lowering: "optimized" or "paper".
        strategy: The strategy that `compile_strategy` was given, or None.
        strategy_options: The arguments with which `compile_strategy` makes this run again.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> compiled = qvcompile.compile(problem, iterations=1)
        >>> compiled.read("0000").message
        (0, 0, 0, 0)
    """

    problem: Problem
    target: Target
    rolled: cirq.Circuit
    readout: Readout
    encoding: str
    schedule: Schedule | None = None
    source: Program | None = None
    lowered: Compilation | None = None
    lowering: str = "optimized"
    strategy: str | None = None
    strategy_options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.lowered is not None:
            object.__setattr__(self, "lowering", self.lowered.options.lowering)

    def __repr__(self) -> str:
        counts, gates = self.counts, f"{self.counts.two_qubit_gates} {self.target.gateset}"
        gates = f"{counts.t_gates} T" if self.target.is_clifford_t else gates
        return (
            f"<CompiledProgram for {self.target.name}: {counts.qubits} qubits, "
            f"{gates} gates, depth {counts.depth}>"
        )

    @functools.cached_property
    def circuit(self) -> cirq.Circuit:
        """The flat, fully bound circuit. It ends in one measurement with the key "path"."""
        return unroll(self.rolled)

    @functools.cached_property
    def counts(self) -> Counts:
        """Qubits, gates and depth, counted without unrolling."""
        return count(self.rolled)

    @functools.cached_property
    def plan(self) -> Plan | None:
        """The plan of the program's strategy, or None if it has no strategy."""
        name, options = self.strategy, self.strategy_options
        cheap = has_cheap_angles(self.target.gateset, self.encoding, self.lowering)
        return None if name is None else plan_for(self.problem, name, cheap_angles=cheap, **options)

    @property
    def iterations(self) -> int | None:
        """The oracle calls in one shot, or None for a circuit made from IR of your own."""
        if self.schedule is None:
            return self.strategy_options.get("iterations")
        return self.schedule.iterations

    @property
    def duration_ns(self) -> float | None:
        """The time of one shot, or None where the target has no gate times."""
        rates = self.target.rates
        return None if rates is None else duration_ns(self.rolled, rates)

    @property
    def estimated_fidelity(self) -> float | None:
        """The modelled chance that no error changes a shot's path, or None without calibration."""
        rates = self.target.rates
        if rates is None or not self.target.is_calibrated:
            return None
        return estimated_fidelity(self.rolled, rates)

    @property
    def runnable(self) -> bool | None:
        """Whether Google's service would take it, or None where the target has no gate times."""
        return None if self.target.rates is None else self.why_not is None

    @property
    def why_not(self) -> str | None:
        """A sentence on the limits of Google's service that the circuit exceeds, or None."""
        duration = self.duration_ns
        return None if duration is None else why_not_runnable(duration, self.counts.depth)

    @property
    def measured_qubits(self) -> tuple[cirq.Qid, ...]:
        """The qubits of the final measurement, in the order of a row's bits."""
        return next(op.qubits for op in self.rolled[-1] if cirq.is_measurement(op))

    def read(self, bits: str | ArrayLike) -> Path:
        """Turns one measured row into a path.

        Args:
            bits: The row, in the order of `measured_qubits`.

        Returns:
            The path, with its cost.

        Raises:
            QVCompileError: If the row is heralded, or noise made it spell no admissible path.
                `tally` counts such rows instead.
        """
        row, width = parse_bits("The measured row", bits), len(self.measured_qubits)
        if len(row) != width:
            raise QVCompileError(f"The row has {len(row)} bits, but the circuit measures {width}.")
        (path,) = self.readout.paths(self.problem, row[None].astype(np.uint8))
        if path is None:
            raise QVCompileError("This shot is heralded, or spells no admissible path.")
        return path

    def tally(self, rows: Any) -> collections.Counter[Path | None]:
        """Counts the paths in many shots.

        Args:
            rows: Rows of bits, counts by bit string, a `cirq.Result` or a list of results.

        Returns:
            The shots that gave each path. None stands for shots that spell no path.
        """
        paths: collections.Counter[Path | None] = collections.Counter()
        counts = count_shots(rows, list(map(str, self.measured_qubits)))
        distinct = np.array(list(counts), np.uint8).reshape(-1, len(self.measured_qubits))
        read = self.readout.paths(self.problem, distinct)
        for path, shots in zip(read, counts.values(), strict=True):
            paths[path] += shots
        return paths


def check_compiled(compiled: object) -> None:
    """Refuses anything but a compiled program."""
    if not isinstance(compiled, CompiledProgram):
        raise QVCompileError(f"Expected what compile() returns, not a {type(compiled).__name__}.")
