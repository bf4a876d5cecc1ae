"""Compiles the same code problems with qvcompile, Cirq, Qiskit and tket, and compares them.

Every compilation runs in a process of its own, so caches are cold. Imports are not timed.
"""

import argparse
import dataclasses
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import peer_compilers as peers

import qvcompile
from qvcompile import ConvolutionalCode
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
    FULL_LENGTH,
]
OTHER_GATES = [
    dataclasses.replace(case, device=device, gateset=gateset)
    for device, gateset in (("weber", "sycamore"), ("rainbow", "sqrt-iswap"))
    for case in (
        WILLOW[0],
        Case("5,7", _K3, 8, 4),
        Case("13,15 recursive", _RECURSIVE, 10, 4),
        WILLOW[4],
    )
]


@dataclass(frozen=True)
class Result:
    count: int
    depth: int
    seconds: float
    megabytes: float
    binding_seconds: float | None = None

    def __str__(self) -> str:
        return f"{self.count} / {self.depth}"


def _measure(case: Case, compiler: str, seed: int) -> Result:
    problem = case.problem()
    if compiler == "qvcompile":
        return _measure_ours(case, problem)
    gates = peers.textbook_circuit(problem, case.iterations, OMEGA)
    given = gates, problem.message_length, resolve_target(case.device).graph
    if compiler == "cirq":
        job = peers.cirq_job(*given, case.gateset)
    else:
        job = peers.qiskit_job(*given, seed) if compiler == "qiskit" else peers.tket_job(*given)
    pairs, seconds = _timed(job)
    return Result(*_count_and_depth(pairs()), seconds, peak_megabytes())


def _measure_ours(case: Case, problem: qvcompile.CodeProblem) -> Result:
    options = {"device": case.device, "gateset": case.gateset, "iterations": case.iterations}
    compile_problem, compile_template = qvcompile.compile, qvcompile.compile_template

    def run() -> qvcompile.CompiledProgram:
        compiled = compile_problem(problem, omega=OMEGA, **options)
        assert compiled.circuit  # The peers make a flat circuit, so unrolling is timed too.
        return compiled

    compiled, seconds = _timed(run)
    megabytes, counts = peak_megabytes(), compiled.counts
    qvcompile.verify(compiled)
    template, words = compile_template(problem, **options), map(case.problem, range(1, 10))
    bindings = [_timed(lambda w=word: template.bind(w, OMEGA).circuit)[1] for word in words]
    binding = statistics.median(bindings)
    return Result(counts.two_qubit_gates, counts.two_qubit_depth, seconds, megabytes, binding)


def _timed(work: Callable[[], object]) -> tuple:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def peak_megabytes() -> float:
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def _count_and_depth(pairs: Iterable[Sequence[object]]) -> tuple[int, int]:
    layers: dict[object, int] = {}
    count = 0
    for pair in pairs:
        layers |= dict.fromkeys(pair, max(layers.get(qubit, 0) for qubit in pair) + 1)
        count += 1
    return count, max(layers.values())


def measure(case: Case, compiler: str, timeout: float, seed: int = 0) -> Result | None:
    """Returns None if the compiler does not finish in time."""
    print(*case.cells, case.device, compiler, file=sys.stderr, flush=True)
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        try:
            return pool.apply_async(_measure, (case, compiler, seed)).get(timeout)
        except multiprocessing.TimeoutError:
            return None


def best_of_seeds(case: Case, timeout: float) -> Result | None:
    """Qiskit's least count and least depth over its seeds, with the time of its quickest run."""
    runs = [run for seed in peers.QISKIT_SEEDS if (run := measure(case, "qiskit", timeout, seed))]
    fields = ("count", "depth", "seconds", "megabytes")
    return Result(*(min(getattr(run, name) for run in runs) for name in fields)) if runs else None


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


def compare_on_willow(cases: Sequence[Case], timeout: float) -> None:
    sizes, times, counts, depths, speedups, bindings, peaks = [], [], [], [], [], [], []
    for case in cases:
        ours, stock, tket = (measure(case, name, timeout) for name in ("qvcompile", "cirq", "tket"))
        qiskit = best_of_seeds(case, timeout)
        others = [stock, qiskit, tket]
        counts.append(ours.count / min(other.count for other in others if other))
        depths.append(ours.depth / min(other.depth for other in others if other))
        # A run that timed out took at least the limit.
        speedups.append((stock.seconds if stock else timeout) / ours.seconds)
        bindings.append(ours.seconds / ours.binding_seconds)
        peaks.append(ours.megabytes)
        sizes.append([*case.cells, *others, ours, counts[-1], depths[-1]])
        seconds = [run and run.seconds for run in (*others, ours)]
        times.append([*case.cells, *seconds, f"{speedups[-1]:.0f}", f"{bindings[-1]:.0f}"])
        if case is FULL_LENGTH:
            against_qiskit = (qiskit.seconds if qiskit else timeout) / ours.seconds
    header = ["Code", "N", "Iterations", "Cirq", "Qiskit", "tket", "qvcompile"]
    print("Willow, CZ count / two-qubit depth. Ratios are against the best peer.")
    table([*header, "Count ratio", "Depth ratio"], sizes)
    print("Seconds to compile.")
    table([*header, "Cirq / qvcompile", "Compile / bind"], times)
    verdict("Count ratio, geometric mean", statistics.geometric_mean(counts), 0.55)
    verdict("Count ratio, worst case", max(counts), 0.8)
    verdict("Depth ratio, geometric mean", statistics.geometric_mean(depths), 0.65)
    verdict(
        "Speed-up on Cirq, geometric mean", statistics.geometric_mean(speedups), 10, at_least=True
    )
    if FULL_LENGTH in cases:
        verdict("Speed-up on one Qiskit run at full length", against_qiskit, 1, at_least=True)
    verdict("Speed-up of binding, worst case", min(bindings), 10, at_least=True)
    verdict("Peak memory in MB, imports included", max(peaks), 1000)


def compare_other_gates(timeout: float) -> None:
    rows = []
    for case in OTHER_GATES:
        ours, stock = measure(case, "qvcompile", timeout), measure(case, "cirq", timeout)
        ratio = stock and ours.count / stock.count
        rows.append([case.device, case.gateset, *case.cells, stock, ours, ratio])
    table(["Device", "Gate", "Code", "N", "Iterations", "Cirq", "qvcompile", "Count ratio"], rows)
    verdict("Count ratio on other gates, worst case", max(row[-1] or 0 for row in rows), 0.6)


def survive_noise() -> None:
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only frames of up to 12 steps")
    parser.add_argument("--timeout", type=float, default=300, help="seconds for one compilation")
    arguments = parser.parse_args()
    multiprocessing.set_forkserver_preload(["cirq", "cirq_google"])
    cases = [case for case in WILLOW if case.steps <= 12 or not arguments.quick]
    compare_on_willow(cases, arguments.timeout)
    compare_other_gates(arguments.timeout)
    survive_noise()


if __name__ == "__main__":
    main()
