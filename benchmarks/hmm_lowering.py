"""The lowering of HMMs against the paper's construction, Qiskit and Cirq's router, and at scale.

Run `python benchmarks/hmm_lowering.py [PART ...]`. The qiskit part needs the `peers` extra.
"""

import argparse
import functools
import itertools
import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterator

import cirq
import numpy as np
from peers import peak_megabytes, table, verdict

import qvcompile
from qvcompile.compiler.counts import Counts, count
from qvcompile.ir.rolled import unroll
from qvcompile.passes import Compilation, Options, default_passes
from qvcompile.passes.place_and_route import place_and_route
from qvcompile.targets.resolve import resolve_target

SIZES = list(itertools.product((4, 8, 16), (2, 3, 4)))
LENGTHS = (4, 8)
RUN = {"iterations": 2, "omega": 0.7}
SYMBOLS = 4
QISKIT_SEEDS = range(5)


def sparse_problem(states: int, fanout: int, steps: int) -> qvcompile.HMMProblem:
    """Any state can start, and each has `fanout` random successors. All weights are random."""
    rng = np.random.default_rng([states, fanout])
    edges = [
        (source, int(target), float(probability))
        for source in range(states)
        for target, probability in zip(
            rng.choice(states, fanout, replace=False), rng.dirichlet([4] * fanout), strict=True
        )
    ]
    start, emission = rng.dirichlet([4] * states), rng.dirichlet([4] * SYMBOLS, states)
    model = qvcompile.HMM.from_edges(start, edges, emission)
    return qvcompile.HMMProblem(model, rng.integers(SYMBOLS, size=steps))


def against_the_paper() -> None:
    rows = []
    for steps, (states, fanout) in itertools.product(LENGTHS, SIZES):
        problem = sparse_problem(states, fanout, steps)
        ours = qvcompile.compile(problem, **RUN)
        paper = qvcompile.compile(problem, lowering="paper", **RUN).counts.two_qubit_gates
        gates = ours.counts.two_qubit_gates
        rows.append([steps, states, fanout, paper, gates, ours.encoding, gates / paper])
    print(f"All-to-all, CZ gates in a run of {RUN['iterations']} iterations.")
    table(["N", "States", "F", "Paper", "Default", "Encoding", "Ratio"], rows)
    _verdicts("Default / paper", rows, 0.25)


def against_qiskit() -> None:
    import qiskit_hmm

    graph, rows = resolve_target("willow", None).graph, []
    qiskit_hmm.check(sparse_problem(5, 3, 3), **RUN)
    for steps, (states, fanout) in itertools.product(LENGTHS, SIZES):
        problem = sparse_problem(states, fanout, steps)
        theirs = qiskit_hmm.fewest_gates(problem, graph, QISKIT_SEEDS, **RUN)
        ours = qvcompile.compile(problem, "willow", **RUN).counts
        gates = ours.two_qubit_gates
        rows.append([steps, states, fanout, theirs, gates, ours.qubits, gates / theirs])
    print(f"Willow, CZ gates. Qiskit has its best of {len(QISKIT_SEEDS)} seeds and both encodings.")
    table(["N", "States", "F", "Qiskit level 3", "qvcompile", "Its qubits", "Ratio"], rows)
    verdict("qvcompile / Qiskit, worst model", max(row[-1] for row in rows), 0.6)
    _verdicts("qvcompile / Qiskit", rows, 0.35)


def _verdicts(name: str, rows: list[list], bound: float) -> None:
    for steps in LENGTHS:
        mean = statistics.geometric_mean(row[-1] for row in rows if row[0] == steps)
        verdict(f"{name} at N = {steps}, geometric mean", mean, bound)
    print()


def against_route_cqc() -> None:
    code = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, [5, 7]), "1101001011")
    compile_run = functools.partial(qvcompile.compile, **RUN)
    jobs: dict[str, Callable[..., qvcompile.CompiledProgram]] = {
        f"{states} states, F = {fanout}, N = {steps}, {encoding}": functools.partial(
            compile_run, sparse_problem(states, fanout, steps), encoding=encoding
        )
        for states, fanout, steps in [(2, 2, 9), (4, 2, 16), (4, 3, 6), (8, 3, 5), (16, 2, 6)]
        for encoding in ("branch", "state")[states == fanout :]
    }
    jobs["(5,7), N = 5, paper"] = functools.partial(compile_run, code, lowering="paper")
    jobs["(5,7), N = 5, preloaded"] = functools.partial(
        qvcompile.compile_strategy, code, "preloaded", iterations=RUN["iterations"]
    )
    rows, gates, depths = [], [], []
    for name, job in jobs.items():
        (theirs, their_time), (ours, our_time) = _both_routers(job)
        gates.append(ours.two_qubit_gates / theirs.two_qubit_gates)
        depths.append(ours.two_qubit_depth / theirs.two_qubit_depth)
        sizes = (f"{c.two_qubit_gates} / {c.two_qubit_depth}" for c in (theirs, ours))
        rows.append([name, *sizes, gates[-1], depths[-1], their_time, our_time])
    print("Willow, CZ count / two-qubit depth. Only the router differs, and only it is timed.")
    names = ["RouteCQC", "qvcompile"]
    table(["Circuit", *names, "Count ratio", "Depth ratio", *(f"{n}, s" for n in names)], rows)
    verdict("Count / RouteCQC's, geometric mean", statistics.geometric_mean(gates), 1)
    verdict("Count / RouteCQC's, worst case", max(gates), 1)
    verdict("Depth / RouteCQC's, geometric mean", statistics.geometric_mean(depths), 1)
    print()


def _both_routers(job: Callable[..., qvcompile.CompiledProgram]) -> Iterator[tuple[Counts, float]]:
    target, stages = resolve_target("willow", None), dict[str, Compilation]()
    job(device=target, effort=0, observer=stages.__setitem__)
    logical, passes = stages["assemble"].replace(options=Options()), default_passes()

    def route_cqc(compilation: Compilation) -> Compilation:
        flat = unroll(compilation.circuit)[:-1]
        return compilation.replace(circuit=cirq.RouteCQC(target.graph)(flat))

    for router in (route_cqc, place_and_route):
        start = time.process_time()
        compilation, seconds = router(logical), time.process_time() - start
        for step in passes[passes.index(place_and_route) + 1 :]:
            compilation = step(compilation)
        yield count(compilation.circuit), seconds


def at_scale() -> None:
    sizes = [(256, 4, 8), (512, 4, 8), (1024, 2, 8), (1024, 4, 8), (2048, 4, 8), (1024, 4, 16)]
    results = {}
    for size in sizes:
        # A process each, so that the peak memory is that compilation's own.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            results[size] = pool.apply(_large, size)
    rows = [
        [*size, gates, gates / float(np.prod(size)), *rest]
        for size, (gates, *rest) in results.items()
    ]
    print("All-to-all, one iteration, the flat circuit included.")
    table(["States", "F", "N", "CZ gates", "Per branch and step", "Seconds", "MB"], rows)
    _, seconds, megabytes = results[1024, 4, 8]
    verdict("Seconds for 1024 states, F = 4, N = 8", seconds, 60)
    verdict("Megabytes for the same", megabytes, 2000)
    work = np.log(np.prod(sizes, axis=1))
    for name, column in (("gates", 0), ("compile time", 1)):
        power = np.polyfit(work, np.log([results[size][column] for size in sizes]), 1)[0]
        verdict(f"Growth of {name}, as a power of N·|Q|·F", power, 1.25)
    print()


def _large(states: int, fanout: int, steps: int) -> tuple[int, float, float]:
    problem, start = sparse_problem(states, fanout, steps), time.perf_counter()
    compiled = qvcompile.compile(problem, iterations=1, omega=RUN["omega"])
    assert len(compiled.circuit) > 0
    return compiled.counts.two_qubit_gates, time.perf_counter() - start, peak_megabytes()


PARTS = {
    "paper": against_the_paper,
    "qiskit": against_qiskit,
    "router": against_route_cqc,
    "scale": at_scale,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    for name in parser.parse_args().parts or PARTS:
        if name not in PARTS:
            parser.error(f"unknown part {name!r}; choose from {', '.join(PARTS)}")
        PARTS[name]()


if __name__ == "__main__":
    main()
