"""The lowering of HMMs against the paper's construction, Qiskit and Cirq's router, and at scale.

Run `python benchmarks/hmm_lowering.py [PART ...]`. The parts guided, qiskit and logical need the
`peers` extra.
"""

import argparse
import functools
import itertools
import math
import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterator

import cirq
import numpy as np
from peer_circuits import logical_circuit
from peer_compilers import qiskit_job
from peers import figure, peak_megabytes, table

import qvcompile
from qvcompile.compiler.counts import Counts, count
from qvcompile.decoding.controls import log_chances
from qvcompile.ir.rolled import unroll
from qvcompile.passes import Compilation, Options, default_passes
from qvcompile.passes.fit_steps import fit_steps, fitted_steps
from qvcompile.passes.place_and_route import place_and_route
from qvcompile.passes.synthesis.gates import cnot_count
from qvcompile.passes.tables.fitting import fit
from qvcompile.simulation.gates.circuits import sample
from qvcompile.strategies.catalogue import plan_for
from qvcompile.strategies.parts.preparations import Guided
from qvcompile.targets.resolve import resolve_target

SIZES = list(itertools.product((4, 8, 16), (2, 3, 4)))
LENGTHS = (4, 8)
RUN = {"iterations": 2, "omega": 0.7}
SYMBOLS = 4
QISKIT_SEEDS = range(5)
# The states, successors and steps of the models that are loaded: six dense ones, and eleven sparse.
GUIDED = [
    *((states, states, 6 + states % 3) for states in range(3, 9)),
    *((s, f, 6 + (s + f) % 3) for s in range(3, 9) for f in (2, 3) if f < s),
]
NOISY_MODELS, NOISY_SHOTS = 3, 4000
MULTIPLEXORS_ONLY = [step for step in default_passes() if step is not fit_steps]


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
    _ratios("Default / paper", rows)


def against_qiskit() -> None:
    import qiskit_hmm

    graph, rows = resolve_target("willow", None).graph, []
    qiskit_hmm.check(sparse_problem(5, 3, 3), **RUN)
    for steps, (states, fanout) in itertools.product(LENGTHS, SIZES):
        problem = sparse_problem(states, fanout, steps)
        theirs = qiskit_hmm.fewest_gates(problem, graph, QISKIT_SEEDS, **RUN)
        ours, seconds = _timed(qvcompile.compile, problem, "willow", **RUN)
        gates = ours.counts.two_qubit_gates
        # Before routing, a reflection takes 6n − 12 gates. The preparation runs 2k + 1 times.
        reflections = RUN["iterations"] * (6 * len(ours.measured_qubits) - 12)
        fitted = (2 * RUN["iterations"] + 1) * _fitted_gates(ours)
        row = [theirs, gates, ours.encoding, reflections, fitted, seconds, gates / theirs]
        rows.append([steps, states, fanout, *row])
    print(f"Willow, CZ gates. Qiskit has its best of {len(QISKIT_SEEDS)} seeds and both encodings.")
    parts = ["Encoding", "In reflections", "In fitted steps", "Seconds", "Ratio"]
    table(["N", "States", "F", "Qiskit level 3", "qvcompile", *parts], rows)
    _ratios("qvcompile / Qiskit", rows)


def guided_loading() -> None:
    import qiskit_hmm

    graph, rows = resolve_target("willow", None).graph, []
    qiskit_hmm.check(sparse_problem(5, 3, 3), loading=Guided(1.0))
    for states, fanout, steps in GUIDED:
        problem = sparse_problem(states, fanout, steps)
        job = functools.partial(qvcompile.compile_strategy, problem, "guided", "willow")
        plain, (ours, seconds) = job(passes=MULTIPLEXORS_ONLY), _timed(job)
        qvcompile.verify(ours)
        loading = plan_for(problem, "guided").run.preparation
        theirs = qiskit_hmm.fewest_gates(problem, graph, QISKIT_SEEDS, loading=loading)
        gates = [each.counts.two_qubit_gates for each in (plain, ours)]
        rows.append([steps, states, fanout, theirs, *gates, seconds, gates[1] / theirs])
    print("Guided loading on Willow, CZ gates. Each fitted circuit passes `verify`.")
    table(["N", "States", "F", "Qiskit", "Multiplexors", "Fitted", "Seconds", "Ratio"], rows)
    for name, column in (("Multiplexors", 4), ("Fitted", 5)):
        mean = statistics.geometric_mean(row[column] / row[3] for row in rows)
        figure(f"{name} / Qiskit, geometric mean", mean)
    print()


def under_noise() -> None:
    rows = []
    for seed in range(NOISY_MODELS):
        problem = _sticky_problem(np.random.default_rng(seed), states=4, steps=12)
        best, row = qvcompile.viterbi(problem), []
        for passes in (MULTIPLEXORS_ONLY, None):
            compiled = qvcompile.compile_strategy(problem, "guided", "willow", passes=passes)
            shots = sample(compiled, NOISY_SHOTS, seed=seed, noise=True)
            row += [compiled.counts.two_qubit_gates, compiled.tally(shots.rows)[best] / NOISY_SHOTS]
        sharpness = plan_for(problem, "guided").run.preparation.sharpness
        controls = log_chances(problem, best, sharpness=sharpness)
        rows.append(
            [seed, *(f"{value:.3g}" for value in (*row, *map(math.exp, controls.values())))]
        )
    print(f"The chance of the best path, from {NOISY_SHOTS:,} noisy shots on {shots.simulator}.")
    table(["Model", "Multiplexors: CZ", "Chance", "Fitted: CZ", "Chance", *controls], rows)


def given_our_circuits() -> None:
    graph = resolve_target("willow", None).graph
    guided = functools.partial(qvcompile.compile_strategy, strategy="guided")
    phase = functools.partial(qvcompile.compile, **RUN)
    suites = {"Guided loading": (guided, GUIDED)}
    suites |= {f"Phase oracle, N = {n}": (phase, [(*size, n) for size in SIZES]) for n in LENGTHS}
    for name, (job, sizes) in suites.items():
        rows = []
        for states, fanout, steps in sizes:
            problem = sparse_problem(states, fanout, steps)
            logical, ours = job(problem), job(problem, device="willow").counts.two_qubit_gates
            gates, width = logical_circuit(logical), logical.counts.qubits
            runs = (qiskit_job(gates, width, graph, seed)() for seed in QISKIT_SEEDS)
            theirs = min(len(list(pairs())) for pairs in runs)
            rows.append([steps, states, fanout, theirs, ours, ours / theirs])
        print(f"{name}: CZ gates on Willow, with Qiskit given qvcompile's all-to-all circuit.")
        table(["N", "States", "F", "Qiskit", "qvcompile", "Ratio"], rows)
        figure("Geometric mean", statistics.geometric_mean(row[-1] for row in rows))
        print()


def _sticky_problem(rng: np.random.Generator, states: int, steps: int) -> qvcompile.HMMProblem:
    """A state stays, and emits its own symbol, with a chance of about 0.8. It draws the symbols."""
    transition, emission = (
        np.array([rng.dirichlet(row) for row in 2 + 22 * np.eye(states)]) for _ in range(2)
    )
    state, seen = rng.integers(states), []
    for _ in range(steps):
        seen.append(rng.choice(states, p=emission[state]))
        state = rng.choice(states, p=transition[state])
    return qvcompile.HMMProblem(qvcompile.HMM(np.ones(states) / states, transition, emission), seen)


def _timed(
    job: Callable[..., qvcompile.CompiledProgram], *arguments: object, **options: object
) -> tuple[qvcompile.CompiledProgram, float]:
    """Returns the result, and the CPU seconds that it takes with no fit known beforehand."""
    fit.cache_clear()
    start = time.process_time()
    return job(*arguments, **options), time.process_time() - start


def _fitted_gates(compiled: qvcompile.CompiledProgram) -> int:
    return sum(cnot_count(step.operations) for step in fitted_steps(compiled.lowered.program))


def _ratios(name: str, rows: list[list]) -> None:
    for steps in LENGTHS:
        mean = statistics.geometric_mean(row[-1] for row in rows if row[0] == steps)
        figure(f"{name} at N = {steps}, geometric mean", mean)
    figure(f"{name}, worst model", max(row[-1] for row in rows))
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
    figure("Count / RouteCQC's, geometric mean", statistics.geometric_mean(gates))
    figure("Count / RouteCQC's, worst case", max(gates))
    figure("Depth / RouteCQC's, geometric mean", statistics.geometric_mean(depths))
    print()


def _both_routers(job: Callable[..., qvcompile.CompiledProgram]) -> Iterator[tuple[Counts, float]]:
    target, stages = resolve_target("willow", None), dict[str, Compilation]()
    job(device=target, effort=0, passes=MULTIPLEXORS_ONLY, observer=stages.__setitem__)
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
    work = np.log(np.prod(sizes, axis=1))
    for name, column in (("gates", 0), ("compile time", 1)):
        power = np.polyfit(work, np.log([results[size][column] for size in sizes]), 1)[0]
        figure(f"Growth of {name}, as a power of N·|Q|·F", power)
    print()


def _large(states: int, fanout: int, steps: int) -> tuple[int, float, float]:
    problem, start = sparse_problem(states, fanout, steps), time.perf_counter()
    compiled = qvcompile.compile(problem, iterations=1, omega=RUN["omega"])
    assert len(compiled.circuit) > 0
    return compiled.counts.two_qubit_gates, time.perf_counter() - start, peak_megabytes()


PARTS = {
    "paper": against_the_paper,
    "guided": guided_loading,
    "noise": under_noise,
    "qiskit": against_qiskit,
    "logical": given_our_circuits,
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
