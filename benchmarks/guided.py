"""Guided loading: its probabilities, its gates, its noisy success and its oracle calls.

Run `python benchmarks/guided.py`, or name some of its sections.
"""

import argparse
import math
import pathlib
import statistics
import time
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from decoding import print_table

import qvcompile
from qvcompile.strategies.catalogue import plan_for
from qvcompile.trellis.decoders.tree_search import tree_search

SIGNAL = "110000011010000100001010001111100111000000000000"
LN_19 = math.log(19)
Rows = Iterator[Sequence[object]]


def code_chance(taps: Sequence[int], llr: Sequence[float], message: str, beta: float) -> float:
    """The definition, on a plain shift register whose highest bit is the current input."""
    top, register, chance = max(taps).bit_length() - 1, 0, 1.0
    for bit, values in zip(map(int, message), np.reshape(llr, (-1, len(taps))), strict=False):
        register >>= 1
        weights = []
        for guess in (0, 1):
            sent = np.array([((register | guess << top) & g).bit_count() & 1 for g in taps])
            weights.append(math.exp(-beta * np.abs(values) @ (sent != (values < 0))))
        register, chance = register | bit << top, chance * weights[bit] / sum(weights)
    return chance


def hmm_chance(problem: qvcompile.HMMProblem, names: str) -> float:
    hmm, chance = problem.hmm, 1.0
    transition = np.zeros((len(hmm.states),) * 2)
    transition[hmm.source, hmm.target] = hmm.probability
    weights = hmm.start
    for state, seen in zip(map(hmm.states.index, names.split()), problem.observations, strict=True):
        weights = weights * hmm.emission[:, seen]
        chance, weights = chance * weights[state] / weights.sum(), transition[state]
    return chance


def figures(_: int) -> None:
    soft = qvcompile.CodeProblem("7,5", llr=[-0.7, -0.5, -0.8, -0.6, -1.1, 0.4, 0.9, 0.8])
    misleading = qvcompile.CodeProblem("5,7", "000100010001")
    weather = qvcompile.load(pathlib.Path(__file__).parents[1] / "examples" / "weather.toml")

    def rows() -> Rows:
        for name, problem, taps, beta, label in (
            ("(5,7), 000100010001", misleading, (5, 7), LN_19, "000000"),
            ("The same", misleading, (5, 7), LN_19, "101010"),
            (
                "SIGNAL",
                qvcompile.CodeProblem("wifi", SIGNAL),
                (0o133, 0o171),
                LN_19,
                "101100010011000000",
            ),
            ("(7,5), soft", soft, (7, 5), 1.0, "1000"),
            ("weather.toml", weather, None, 1.0, "Sun Rain Rain Sun"),
        ):
            compiled = qvcompile.compile_strategy(problem, "guided", "willow", sharpness=beta)
            chances = qvcompile.simulate(compiled).probabilities
            (found,) = (p for path, p in chances.items() if problem.label(path) == label)
            model = (
                code_chance(taps, problem.llr, label, beta) if taps else hmm_chance(problem, label)
            )
            yield name, label, f"{found:.5g}", f"{model:.5g}", f"{abs(found - model):.1e}"

    columns = ["Problem", "Path", "Willow circuit", "Model", "Difference"]
    print_table("Chances, on qsim", columns, rows())


def signal(_: int) -> None:
    rng, code = np.random.default_rng(0), qvcompile.as_code("wifi")
    fields = [qvcompile.CodeProblem(code, SIGNAL)]
    for _ in range(20):
        word = np.array(code.encode(rng.integers(0, 2, 18)))
        word[2 * rng.choice(24, 2, replace=False) + rng.integers(0, 2, 2)] ^= 1
        fields.append(qvcompile.CodeProblem(code, word))
    programs = [qvcompile.compile_strategy(field, "guided", "willow") for field in fields]
    results = [qvcompile.simulate(p, noise=True, shots=4000, seed=1) for p in programs]
    gates = max(program.counts.two_qubit_gates for program in programs)
    first, *others = (result.measured_success for result in results)
    print(f"\nSIGNAL field: {gates} CZ, counted. {results[0].sampler}")
    print(f"Ideal {results[0].success:.3f}, noisy {first:.3f}")
    print(f"20 random fields: mean {statistics.mean(others):.3f}, least {min(others):.3f}")


def against_qiskit(_: int) -> None:
    from peer_circuits import guided_loading
    from peer_compilers import qiskit_job

    rng, ratios = np.random.default_rng(1), []

    def rows() -> Rows:
        while len(ratios) < 16:
            length, steps = int(rng.integers(3, 10)), int(rng.integers(10, 41))
            taps = [f"{g | 1 | 1 << length - 1:o}" for g in rng.integers(0, 1 << length, 2)]
            with warnings.catch_warnings(action="ignore"):
                if (code := qvcompile.as_code(taps)).is_catastrophic:
                    continue
            word = np.array(code.encode(rng.integers(0, 2, steps)))
            problem = qvcompile.CodeProblem(code, word ^ (rng.random(len(word)) < 0.05))
            ours = qvcompile.compile_strategy(problem, "guided", "willow")
            gates, graph = guided_loading(problem, LN_19), ours.target.graph
            theirs = min(len(list(qiskit_job(gates, steps, graph, s)()())) for s in range(5))
            ratios.append(ours.counts.two_qubit_gates / theirs)
            yield ",".join(taps), steps, ours.counts.two_qubit_gates, theirs, f"{ratios[-1]:.2f}"

    print_table("CZ on Willow, counted", ["Code", "N", "Ours", "Qiskit", "Ratio"], rows())
    mean = statistics.geometric_mean(ratios)
    print(f"\nGeometric mean {mean:.2f}, worst {max(ratios):.2f}")


def random_frames(
    name: str, bits: int, level: float, count: int
) -> Iterator[qvcompile.CodeProblem]:
    """`level` is a crossover below 1, and otherwise Eb/N0 in dB."""
    rng, code = np.random.default_rng(bits), qvcompile.as_code(name)
    for _ in range(count):
        sent = np.array(code.encode(rng.integers(0, 2, bits)))
        if level < 1:
            yield qvcompile.CodeProblem(code, sent ^ (rng.random(len(sent)) < level))
        else:
            variance = len(sent) / (2 * bits * 10 ** (level / 10))
            llr = 2 / variance * rng.normal(1 - 2 * sent, math.sqrt(variance))
            yield qvcompile.CodeProblem(code, llr=llr)


def floors(frames: int) -> None:
    def rows() -> Rows:
        for name, bits, level in (
            *(("171,133", steps, 0.05) for steps in (12, 24, 48)),
            ("171,133", 96, 0.03),
            ("wspr", 50, 6),
        ):
            count, found = frames * 2 // 5 // (10 if name == "wspr" else 1), []
            for problem in random_frames(name, bits, level, count):
                crossover = {"crossover": level} if level < 1 else {}
                prior, search = plan_for(problem, "guided", **crossover).prior, tree_search(problem)
                taps = problem.code.generator_taps[0]
                chance = code_chance(
                    taps, problem.llr, problem.label(search.path), prior.preparation.sharpness
                )
                floor = math.exp(prior.aim(search.path.cost)[1])
                found.append((chance**-0.5, floor**-0.5, search.nodes))
            yield name, bits, level, count, *(f"{v:,.0f}" for v in np.mean(found, axis=0))

    columns = ["Code", "Bits", "Channel", "Frames", "1/√chance", "1/√floor", "Tree search's nodes"]
    print_table("Means over random frames", columns, rows())


def calls(frames: int) -> None:
    def rows() -> Rows:
        for name, bits, level, strategy, count in (
            ("171,133", 48, 0.05, "guided-search", frames),
            ("171,133", 48, 0.05, "guided", frames // 10),
            ("wspr", 50, 6, "guided-search", frames // 25),
        ):
            found, simulators = [], set()
            for seed, problem in enumerate(random_frames(name, bits, level, count)):
                start = time.process_time()
                one = qvcompile.decode(problem, strategy, seed=seed)
                middle, nodes = time.process_time(), tree_search(problem).nodes
                times = middle - start, time.process_time() - middle
                found.append((one.agrees, one.oracle_calls or one.shots, nodes, *times))
                simulators.add(one.simulator)
            best, spent, nodes, ours, theirs = np.array(found, float).T
            sizes = (f"{f(v):,.0f}" for v in (spent, nodes) for f in (np.mean, np.median))
            times = f"{ours.mean():.2f} s", f"{theirs.mean() * 1000:.0f} ms"
            yield name, strategy, f"{best.sum():,.0f} of {count:,}", *sizes, *times, max(simulators)

    columns = ["Code", "Strategy", "Best path", "Mean calls or shots", "Median", "Mean nodes"]
    print_table("Decodes", [*columns, "Median", "Simulation", "Tree search", "Simulator"], rows())


SECTIONS = {f.__name__: f for f in (figures, signal, against_qiskit, floors, calls)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="|".join(SECTIONS))
    parser.add_argument("--frames", type=int, default=1000)
    arguments = parser.parse_args()
    for section in arguments.sections or SECTIONS:
        SECTIONS[section](arguments.frames)
