"""Compiles the same code problems with qvcompile, Cirq, Qiskit and tket, and compares them.

Each peer is given a textbook circuit, which measures the whole compiler, and qvcompile's own
all-to-all circuit, which measures only placement and routing.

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
from collections.abc import Callable, Iterable, Iterator, Sequence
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

    def entry(self, cells: Sequence[object], peers: Sequence[str] = NAMES) -> "Entry":
        unplaced = qvcompile.compile(self.problem(), omega=OMEGA, iterations=self.iterations)
        return Entry(cells, self.compiled(), self.forms(), unplaced, peers)


@dataclass(frozen=True)
class Entry:
    """One row of a comparison.

    Attributes:
        cells: What names the row.
        ours: qvcompile's circuit on the device.
        textbook: The forms of the textbook circuit.
        unplaced: qvcompile's circuit for all-to-all qubits.
        peers: The peers that are run on it.
    """

    cells: Sequence[object]
    ours: qvcompile.CompiledProgram
    textbook: Sequence[list[circuits.Gate]]
    unplaced: qvcompile.CompiledProgram
    peers: Sequence[str] = NAMES

    def row(self, peers: Peers, given: str) -> list[object]:
        """Returns each peer's result, ours, and the ratios of count and depth to the best."""
        forms = self.textbook if given == "textbook" else [circuits.logical_circuit(self.unplaced)]
        target, counts = self.ours.target, self.ours.counts
        request = forms, self.ours.problem.message_length, target.name, target.gateset
        theirs = {name: peers.best(name, *request) for name in self.peers}
        ours = Result(counts.two_qubit_gates, counts.two_qubit_depth)
        finished = [result for result in theirs.values() if result]
        ratios = [ours[i] / min((run[i] for run in finished), default=math.nan) for i in (0, 1)]
        return [*self.cells, *(theirs.get(name, "not run") for name in NAMES), ours, *ratios]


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
INPUTS = {"textbook": "a textbook circuit", "logical": "qvcompile's all-to-all circuit"}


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


def figure(name: str, value: float) -> None:
    print(f"- {name}: {value:.3g}")


def compare(
    title: str, header: Sequence[str], entries: Iterable[Entry], peers: Peers
) -> dict[str, list[list[object]]]:
    """Prints a table for each input that the peers are given, and returns the tables' rows."""
    tables: dict[str, list[list[object]]] = {given: [] for given in peers.inputs}
    for entry in entries:
        qvcompile.verify(entry.ours)
        for given, rows in tables.items():
            rows.append(entry.row(peers, given))
    for given, rows in tables.items():
        print(f"{title}, two-qubit count / depth. The peers are given {INPUTS[given]}.")
        table([*header, *NAMES, "qvcompile", "Count ratio", "Depth ratio"], rows)
        figure("Count ratio, geometric mean", mean(rows, -2))
        figure("Count ratio, worst case", max(row[-2] for row in rows))
        figure("Depth ratio, geometric mean", mean(rows, -1))
        print()
    return tables


def mean(rows: Sequence[Sequence[object]], column: int) -> float:
    return statistics.geometric_mean(row[column] for row in rows)


def phase_oracle(peers: Peers) -> None:
    entries = [case.entry(case.cells) for case in WILLOW]
    # Cirq and tket each take many minutes here.
    entries.append(FULL_LENGTH.entry(FULL_LENGTH.cells, ["Qiskit"]))
    compare("The phase oracle on Willow", ["Code", "N", "Iterations"], entries, peers)


def threshold_oracle(peers: Peers) -> None:
    def entries() -> Iterator[Entry]:
        for is_soft, case in itertools.product((False, True), (WILLOW[1], WILLOW[4])):
            problem = _received(case, is_soft)
            run = {"iterations": 1, "threshold": 4, "precision": 0.5 if is_soft else None}
            ours, unplaced = _placed_and_unplaced(problem, "minimum", **run)
            steps = ours.source.walk()
            (unit,) = {step.resolution for step in steps if isinstance(step, ThresholdOracle)}
            oracle = circuits.threshold_oracle(problem, run["threshold"], unit)
            forms = circuits.amplified(oracle, problem.message_length, run["iterations"])
            yield Entry([*case.cells[:2], "soft" if is_soft else "hard"], ours, forms, unplaced)

    compare("One iteration of `minimum` on Willow", ["Code", "N", "Decisions"], entries(), peers)


def guided_loading(peers: Peers) -> None:
    compare("The circuit of `guided` on Willow", ["Code", "N"], map(guided_entry, GUIDED), peers)


def guided_entry(case: Case) -> Entry:
    problem = _received(case, is_soft=False)
    ours, unplaced = _placed_and_unplaced(problem, "guided", crossover=0.05)
    return Entry(case.cells[:2], ours, [circuits.guided_loading(problem, math.log(19))], unplaced)


def _placed_and_unplaced(
    problem: qvcompile.CodeProblem, strategy: str, **run: float | None
) -> Iterator[qvcompile.CompiledProgram]:
    for device in ("willow", None):
        yield qvcompile.compile_strategy(problem, strategy, device, **run)


def _received(case: Case, is_soft: bool) -> qvcompile.CodeProblem:
    """Sends a random message with crossover 0.05, or with Gaussian noise of deviation 0.8."""
    rng = np.random.default_rng(case.steps)
    sent = np.array(case.code.encode(rng.integers(0, 2, case.steps * case.code.num_inputs)))
    if is_soft:
        return qvcompile.CodeProblem(case.code, llr=2 / 0.8**2 * rng.normal(1 - 2 * sent, 0.8))
    return qvcompile.CodeProblem(case.code, sent ^ (rng.random(len(sent)) < 0.05))


def other_gates(peers: Peers) -> None:
    for gateset, cases in itertools.groupby(OTHER_GATES, lambda case: case.gateset):
        entries = (case.entry([case.device, *case.cells], ["Cirq"]) for case in cases)
        header = ["Device", "Code", "N", "Iterations"]
        compare(f"The phase oracle in {gateset} gates", header, entries, peers)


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
    figure("Time over Qiskit's, geometric mean without the last row", mean(rows[:-1], -1))
    figure("Time over Qiskit's, worst case", max(row[-1] for row in rows))
    figure("Speed-up on Cirq, geometric mean", statistics.geometric_mean(speedups))
    figure("Speed-up of binding, worst case", min(bindings))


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


def _first_calls(case: Case) -> tuple[float, float, int]:
    return _seconds(case.compiled), _seconds(case.compiled), round(peak_megabytes())


def noise(_: Peers) -> None:
    problem = qvcompile.CodeProblem(_K3, "0" * 8)
    compiled = qvcompile.compile(problem, "willow", iterations=3, omega=0.68)
    shots = sample(compiled, 6000, seed=1, noise=True)
    success = compiled.tally(shots.rows)[qvcompile.viterbi(problem)] / 6000
    figure(f"Success of the paper's example, 6,000 shots on {shots.simulator}", success)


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
    parser.add_argument("--given", choices=INPUTS, help="give the peers only this input")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"there is no section {min(unknown)}")
    peers = Peers(
        arguments.timeout, arguments.keep, [arguments.given] if arguments.given else INPUTS
    )
    for name in arguments.sections or SECTIONS:
        SECTIONS[name](peers)


if __name__ == "__main__":
    main()
