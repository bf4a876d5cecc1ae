"""Compiles the same code problems with qvcompile, Cirq, Qiskit and tket, and compares them.

With `--keep FILE` the peers' results are stored, and a later run compiles only qvcompile's side.
"""

import argparse
import dataclasses
import functools
import itertools
import math
import multiprocessing
import os
import pathlib
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import peer_circuits as circuits
from peer_compilers import NAMES, Peers, Result, qiskit_job

import qvcompile
from qvcompile import ConvolutionalCode
from qvcompile.ir.operations import ThresholdOracle
from qvcompile.simulation.gates.circuits import sample
from qvcompile.targets.resolve import resolve_target

OMEGA = 0.3


@dataclass(frozen=True)
class Case:
    name: str
    code: ConvolutionalCode
    steps: int
    iterations: int
    device: str = "willow"
    gateset: str = "cz"

    @property
    def cells(self) -> list[object]:
        return [self.name, self.steps, self.iterations]

    def problem(self, seed: int = 0) -> qvcompile.CodeProblem:
        size = self.steps * self.code.num_outputs
        word = np.random.default_rng([seed, size]).integers(0, 2, size)
        return qvcompile.CodeProblem(self.code, word)

    def forms(self) -> list[list[circuits.Gate]]:
        oracle = circuits.phase_oracle(problem := self.problem(), OMEGA)
        return circuits.amplified(oracle, problem.message_length, self.iterations)

    @property
    def options(self) -> dict[str, object]:
        return {"device": self.device, "gateset": self.gateset, "iterations": self.iterations}

    def compiled(self) -> qvcompile.CompiledProgram:
        compiled = qvcompile.compile(self.problem(), omega=OMEGA, **self.options)
        assert compiled.circuit  # The peers make a flat circuit, so unrolling is timed too.
        return compiled


_K3, _K7 = ConvolutionalCode(3, [5, 7]), ConvolutionalCode(7, [171, 133])
_RECURSIVE = ConvolutionalCode(4, [13, 15], feedback=13)
FULL_LENGTH = Case("5,7", _K3, 16, 201)
WILLOW = [
    Case("5,7", _K3, 4, 3),
    Case("5,7", _K3, 8, 13),
    Case("5,7", _K3, 16, 4),
    Case("5,7", _K3, 32, 4),
    Case("171,133", _K7, 12, 4),
    Case("171,133", _K7, 24, 4),
    Case("133,171,165", ConvolutionalCode(7, [133, 171, 165]), 16, 4),
    Case("13,15 recursive", _RECURSIVE, 16, 4),
    Case("23,35 tail-biting", ConvolutionalCode(5, [23, 35], termination="tail-biting"), 12, 4),
    Case("rate 2/3", ConvolutionalCode([5, 4], [[23, 35, 0], [0, 5, 13]]), 8, 4),
]
_LTE = ConvolutionalCode(7, [133, 171, 165], termination="tail-biting")
HEAVY = [Case("171,133", _K7, 40, 4), Case("LTE tail-biting", _LTE, 40, 4)]
GUIDED = [
    Case("5,7", _K3, 16, 0),
    Case("23,35", ConvolutionalCode(5, [23, 35]), 32, 0),
    Case("Wi-Fi SIGNAL field", ConvolutionalCode(7, [133, 171], termination="terminated"), 18, 0),
    *(Case("171,133", _K7, steps, 0) for steps in (12, 24, 48)),
]
OTHER_GATES = [
    dataclasses.replace(case, device=device, gateset=gateset)
    for device, gateset in (("weber", "sycamore"), ("rainbow", "sqrt-iswap"))
    for case in (
        *(Case("5,7", _K3, steps, 3) for steps in (4, 5, 6)),
        Case("5,7", _K3, 8, 4),
        Case("171,133", _K7, 5, 3),
        Case("13,15 recursive", _RECURSIVE, 10, 4),
        WILLOW[4],
    )
]
_RATIOS = ["qvcompile", "Count ratio", "Depth ratio"]


def peak_megabytes() -> float:
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> str:
        if value is None:
            return "timed out"
        return f"{value:.2f}" if isinstance(value, float) else str(value)

    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(cell, row)) + " |")
    print(flush=True)


def verdict(name: str, value: float, bound: float, *, at_least: bool = False) -> None:
    is_met = value >= bound if at_least else value <= bound
    side = "at least" if at_least else "at most"
    print(f"- {name}: {value:.3g} (target {side} {bound:g}): {'met' if is_met else 'MISSED'}")


def compared(
    compiled: qvcompile.CompiledProgram,
    forms: Sequence[list[circuits.Gate]],
    peers: Peers,
    names: Sequence[str] = NAMES,
) -> list[object]:
    """Returns each peer's result, ours, and the ratios of count and depth to the best peer's."""
    qvcompile.verify(compiled)
    given = forms, compiled.problem.message_length, compiled.target.name, compiled.target.gateset
    others = [peers.best(name, *given) for name in names]
    ours = Result(compiled.counts.two_qubit_gates, compiled.counts.two_qubit_depth)
    ratios = [ours[i] / min((run[i] for run in others if run), default=math.nan) for i in (0, 1)]
    return [*others, ours, *ratios]


def mean(rows: Sequence[Sequence[object]], column: int) -> float:
    return statistics.geometric_mean(row[column] for row in rows)


def phase_oracle(peers: Peers) -> None:
    rows = [[*case.cells, *compared(case.compiled(), case.forms(), peers)] for case in WILLOW]
    # Cirq and tket each take many minutes here.
    qiskit, *rest = compared(FULL_LENGTH.compiled(), FULL_LENGTH.forms(), peers, ["Qiskit"])
    rows.append([*FULL_LENGTH.cells, "not run", qiskit, "not run", *rest])
    print("The phase oracle on Willow, CZ count / two-qubit depth.")
    table(["Code", "N", "Iterations", *NAMES, *_RATIOS], rows)
    verdict("Count ratio, geometric mean", mean(rows, -2), 0.55)
    verdict("Count ratio, worst case", max(row[-2] for row in rows), 0.8)
    verdict("Depth ratio, geometric mean", mean(rows, -1), 0.65)


def threshold_oracle(peers: Peers) -> None:
    rows, run = [], {"iterations": 1, "threshold": 4}
    for is_soft, case in itertools.product((False, True), (WILLOW[1], WILLOW[4])):
        problem = _received(case, is_soft)
        ours, unplaced = (
            qvcompile.compile_strategy(
                problem, "minimum", device, precision=0.5 if is_soft else None, **run
            )
            for device in ("willow", None)
        )
        (unit,) = {op.resolution for op in ours.source.walk() if isinstance(op, ThresholdOracle)}
        oracle = circuits.threshold_oracle(problem, run["threshold"], unit)
        forms = circuits.amplified(oracle, problem.message_length, run["iterations"])
        forms.append(circuits.logical_circuit(unplaced))
        rows.append([*case.cells[:2], "soft" if is_soft else "hard", *compared(ours, forms, peers)])
    print("One iteration of `minimum` on Willow, CZ count / two-qubit depth.")
    table(["Code", "N", "Decisions", *NAMES, *_RATIOS], rows)
    verdict("Count ratio, geometric mean", mean(rows, -2), 1)
    verdict("Depth ratio, geometric mean", mean(rows, -1), 1)


def guided_loading(peers: Peers) -> None:
    rows = []
    for case in GUIDED:
        problem = _received(case, is_soft=False)
        ours = qvcompile.compile_strategy(problem, "guided", "willow", crossover=0.05)
        forms = [circuits.guided_loading(problem, math.log(19))]
        rows.append([*case.cells[:2], *compared(ours, forms, peers)])
    print("The circuit of `guided` on Willow, CZ count / two-qubit depth.")
    table(["Code", "N", *NAMES, *_RATIOS], rows)
    verdict("Count ratio, geometric mean", mean(rows, -2), 1)
    verdict("Depth ratio, geometric mean", mean(rows, -1), 1)


def _received(case: Case, is_soft: bool) -> qvcompile.CodeProblem:
    """Sends a random message with crossover 0.05, or with Gaussian noise of deviation 0.8."""
    rng = np.random.default_rng(case.steps)
    sent = np.array(case.code.encode(rng.integers(0, 2, case.steps * case.code.num_inputs)))
    if is_soft:
        return qvcompile.CodeProblem(case.code, llr=2 / 0.8**2 * rng.normal(1 - 2 * sent, 0.8))
    return qvcompile.CodeProblem(case.code, sent ^ (rng.random(len(sent)) < 0.05))


def other_gates(peers: Peers) -> None:
    rows = []
    for case in OTHER_GATES:
        results = compared(case.compiled(), case.forms(), peers, ["Cirq"])
        rows.append([case.device, case.gateset, *case.cells, *results])
    table(["Device", "Gate", "Code", "N", "Iterations", "Cirq", *_RATIOS], rows)
    for gateset in ("sycamore", "sqrt-iswap"):
        worst = max(row[-2] for row in rows if row[1] == gateset)
        verdict(f"Count ratio with {gateset}, worst case", worst, 0.6)


def long_frames(_: Peers) -> None:
    cases = [Case("5,7", _K3, steps, 4) for steps in (48, 56, 64, 80, 96)]
    rows = []
    for case in [*cases, Case("171,133", _K7, 64, 4)]:
        qvcompile.verify(compiled := case.compiled())
        totals = compiled.counts.two_qubit_gates, compiled.counts.depth
        each = [round(total / case.iterations) for total in totals]
        rows.append([*case.cells[:2], compiled.counts.qubits, *each])
    print("Long frames on Willow, for each of four iterations.")
    table(["Code", "N", "Qubits", "CZ gates", "Moments"], rows)
    verdict("Moments at N = 64", rows[2][-1], 507)
    verdict("Moments at N = 96", rows[4][-1], 762)


def compile_time(peers: Peers) -> None:
    rows, bindings, speedups, graph = [], [], [], resolve_target("willow").graph
    Case("5,7", _K3, 7, 2).compiled()
    for case in [*WILLOW, *HEAVY, FULL_LENGTH]:
        forms, size = case.forms(), case.problem().message_length
        jobs = [case.compiled, *(qiskit_job(gates, size, graph, 0) for gates in forms)]
        rounds = [[_seconds(job) for job in jobs] for _ in range(1 if case is FULL_LENGTH else 3)]
        ours, *qiskit = map(min, zip(*rounds, strict=True))
        rows.append([*case.cells, f"{min(qiskit):.3f}", f"{ours:.3f}", ours / min(qiskit)])
        template = qvcompile.compile_template(case.problem(), **case.options)
        binds = [functools.partial(_bound, template, case.problem(seed)) for seed in range(1, 6)]
        bindings.append(ours / statistics.median(map(_seconds, binds)))
        if case in WILLOW and (stock := peers.best("Cirq", forms, size, "willow", "cz")):
            speedups.append(stock.seconds / ours)
    print("Seconds to compile in one warm process, with qvcompile's caches emptied each time.")
    table(["Code", "N", "Iterations", "Qiskit", "qvcompile", "Ratio"], rows)
    verdict("Time over Qiskit's, geometric mean without the last row", mean(rows[:-1], -1), 1)
    verdict("Time over Qiskit's, worst case", max(row[-1] for row in rows), 3)
    speedup = statistics.geometric_mean(speedups)
    verdict("Speed-up on Cirq, geometric mean", speedup, 10, at_least=True)
    verdict("Speed-up of binding, worst case", min(bindings), 10, at_least=True)


def _bound(template: qvcompile.Template, problem: qvcompile.CodeProblem) -> object:
    return template.bind(problem, OMEGA).circuit


def _seconds(work: Callable[[], object]) -> float:
    """Times work with empty caches, though with the devices loaded.

    The clock credits Qiskit's threads, and the processor's time leaves out a busy machine's other
    work, so the lesser counts.
    """
    for name, module in list(sys.modules.items()):
        if name.startswith("qvcompile.") and not name.startswith("qvcompile.targets"):
            for value in vars(module).values():
                if getattr(value, "__module__", None) == name and hasattr(value, "cache_clear"):
                    value.cache_clear()
    clock, processor = time.perf_counter(), time.process_time()
    work()
    return min(time.perf_counter() - clock, time.process_time() - processor)


def first_call(_: Peers) -> None:
    rows, case = [], WILLOW[4]
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        for moment in ("After installing", "In a later process"):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                rows.append([moment, *pool.apply(_first_calls, [case])])
        del os.environ["NUMBA_CACHE_DIR"]
    print(f"Seconds to compile ({case.name}) at N = {case.steps}, once Cirq is imported.")
    table(["When", "First call", "Second call", "Peak MB"], rows)
    verdict("Peak memory in MB, imports included", max(row[-1] for row in rows), 1000)


def _first_calls(case: Case) -> tuple[float, float, int]:
    return _seconds(case.compiled), _seconds(case.compiled), round(peak_megabytes())


def noise(_: Peers) -> None:
    problem = qvcompile.CodeProblem(_K3, "0" * 8)
    compiled = qvcompile.compile(problem, "willow", iterations=3, omega=0.68)
    shots = sample(compiled, 6000, seed=1, noise=True)
    success = compiled.tally(shots.rows)[qvcompile.viterbi(problem)] / 6000
    verdict(
        f"Success of the paper's example, 6,000 shots on {shots.simulator}",
        success,
        0.52,
        at_least=True,
    )


SECTIONS = {
    "phase": phase_oracle,
    "threshold": threshold_oracle,
    "guided": guided_loading,
    "gates": other_gates,
    "long": long_frames,
    "time": compile_time,
    "first-call": first_call,
    "noise": noise,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--keep", type=pathlib.Path, help="a file for the peers' results")
    parser.add_argument("--timeout", type=float, default=300, help="seconds for one peer's run")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"there is no section {min(unknown)}")
    peers = Peers(arguments.timeout, arguments.keep)
    for name in arguments.sections or SECTIONS:
        SECTIONS[name](peers)


if __name__ == "__main__":
    main()
