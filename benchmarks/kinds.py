"""Block codes and channels on Willow: their circuits beside Qiskit's, and Golay words under noise.

Run `python benchmarks/kinds.py`, or name some of its sections.
"""

import argparse
import collections
import functools
import itertools
import math
import pathlib
import statistics
from collections.abc import Iterable, Sequence

import numpy as np
import peer_circuits as circuits
from peer_compilers import Peers
from peers import OMEGA, table

import qvcompile
from qvcompile.decoding.controls import CONTROLS, log_chances
from qvcompile.simulation.gates.circuits import sample
from qvcompile.trellis import gf2

PRESETS = ("bch-15-7", "hamming-15-11", "rm-16-11", "bch-31-11", "golay-24-12", "bch-31-16")
CHANNELS = {
    "Proakis C": [0.227, 0.46, 0.688, 0.46, 0.227],
    "complex": [0.8, 0.4 - 0.3j, 0.2j, -0.15 + 0.1j, 0.1],
}
RUNS = {"Oracle alone": 0, "1 iteration": 1, "4 iterations": 4}
WORDS, SHOTS = 24, 500


def systematic_terms(problem: qvcompile.CodeProblem) -> Iterable[tuple[int, float]]:
    """Gives a qubit to each of the first k independent code bits, and writes the rest in those."""
    columns = [gf2.pack(column) for column in problem.code.generator_matrix.T]
    return zip(map(gf2.Span(columns).express, columns), problem.llr.tolist(), strict=True)


def textbook(terms: Iterable[tuple[int, float]], size: int, iterations: int) -> list[list]:
    """Puts a fan of CNOTs around a rotation for each distinct parity."""
    weights, gates = collections.Counter(), []
    for parity, weight in terms:
        weights[parity] += weight
    for parity in filter(None, weights):
        *others, last = gf2.support(parity)
        fan = [circuits.Gate("cx", (other, last)) for other in others]
        gates += [*fan, circuits.Gate("rz", (last,), OMEGA * weights[parity]), *reversed(fan)]
    # Without a reflection, Hadamards keep Qiskit from dropping phases that no measurement sees.
    turn = [circuits.Gate("h", (bit,)) for bit in range(size)]
    return circuits.amplified(gates, size, iterations) if iterations else [turn + gates + turn]


def compared(name: str, problem: qvcompile.Problem, terms: Sequence, peers: Peers) -> list[object]:
    row: list[object] = [name]
    for iterations in RUNS.values():
        ours = qvcompile.compile(problem, "willow", omega=OMEGA, iterations=iterations or 1)
        qvcompile.verify(ours)
        count = ours.counts.two_qubit_gates
        if not iterations:  # Its network lies on couplers, so each CNOT is one CZ.
            (oracle,) = (
                s for s in ours.lowered.program.walk() if getattr(s, "label", "") == "oracle"
            )
            count = sum(len(gate.qubits) == 2 for gate in oracle.operations)
        forms = textbook(terms, size := problem.num_free_bits, iterations)
        theirs = peers.best("Qiskit", forms, size, "willow", "cz").count
        row += [f"{count} / {theirs} = {count / theirs:.2f}"]
    return [*row, *given_our_circuits(problem, peers)]


def given_our_circuits(problem: qvcompile.Problem, peers: Peers) -> list[str]:
    """Hands Qiskit qvcompile's all-to-all circuits: the two runs, and guided loading."""
    jobs = [functools.partial(qvcompile.compile, omega=OMEGA, iterations=n) for n in (1, 4)]
    cells = []
    for job in (*jobs, functools.partial(qvcompile.compile_strategy, strategy="guided")):
        count, logical = job(problem, device="willow").counts.two_qubit_gates, job(problem)
        forms, measured = [circuits.logical_circuit(logical)], len(logical.measured_qubits)
        theirs = peers.best("Qiskit", forms, measured, "willow", "cz").count
        cells.append(f"{count} / {theirs} = {count / theirs:.2f}")
    return cells


def oracles(peers: Peers) -> None:
    rng, rows = np.random.default_rng(0), []
    codes = {name: qvcompile.as_code(name) for name in (*PRESETS, "rm-32-16")}
    for length, size in ((18, 9), (28, 14)):
        matrix = np.hstack([np.eye(size), rng.integers(0, 2, (size, length - size))])
        codes[f"random ({length},{size})"] = qvcompile.BlockCode(matrix)
    for name, code in codes.items():
        problem = qvcompile.CodeProblem(code, rng.integers(0, 2, code.length))
        rows.append(compared(name, problem, list(systematic_terms(problem)), peers))
    for name, taps in CHANNELS.items():
        clean = qvcompile.ChannelProblem(taps, np.zeros(16)).outputs(rng.integers(0, 2, 16))
        problem = qvcompile.ChannelProblem(taps, clean + rng.normal(0, 0.2, 16))
        rows.append(compared(f"{name}, 16 symbols", problem, problem.linear_form.terms, peers))
    print("CZ with the phase oracle: ours over the best of Qiskit's tries at level 3.")
    logical = [f"Logical: {name}" for name in (*list(RUNS)[1:], "guided loading")]
    table(["Problem", *RUNS, *logical], rows)


def golay_word(
    errors: Sequence[int], rng: np.random.Generator
) -> tuple[qvcompile.CodeProblem, qvcompile.Path]:
    """Returns a random codeword with these bits flipped, and the path that was sent."""
    code = qvcompile.as_code("golay-24-12")
    word = np.array(code.encode(message := rng.integers(0, 2, code.dimension)))
    word[list(errors)] ^= 1
    problem = qvcompile.CodeProblem(code, word)
    return problem, problem.path(message)


def golay(_peers: Peers) -> None:
    rng, rows = np.random.default_rng(0), []
    for errors in (1, 2, 3):
        patterns = itertools.combinations(range(24), errors)
        logs = {pattern: log_chances(*golay_word(pattern, rng)) for pattern in patterns}
        # The patterns' chances differ by orders of magnitude, so a few random ones would mislead.
        # The noisy words are spread evenly from the hardest pattern to the easiest.
        ranked = sorted(logs, key=lambda pattern: logs[pattern]["noiseless"])
        hits = []
        for seed in range(WORDS):
            problem, sent = golay_word(ranked[int((seed + 0.5) * len(ranked) / WORDS)], rng)
            compiled = qvcompile.compile_strategy(problem, "guided", "willow")
            taken = sample(compiled, SHOTS, seed=seed, noise=True)
            hits.append(compiled.tally(taken.rows)[sent])
        # A word that no shot gave counts as half a hit, or the mean would be 0.
        means = [statistics.geometric_mean(count or 0.5 for count in hits) / SHOTS]
        means += [
            math.exp(statistics.mean(own[name] for own in logs.values())) for name in CONTROLS
        ]
        rows.append([errors, *(f"{mean:.2g}" for mean in means), hits.count(0)])
    print(
        f"The chance of the sent Golay word, as geometric means. The noisy one is over {WORDS} "
        f"words, of {SHOTS} shots each on {taken.simulator}, and the controls are over all error "
        f"patterns. The circuit has {compiled.counts.two_qubit_gates} CZ."
    )
    table(["Errors", "Noisy Willow", *CONTROLS, "Words never drawn"], rows)


SECTIONS = {"oracles": oracles, "golay": golay}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="|".join(SECTIONS))
    parser.add_argument("--keep", type=pathlib.Path, help="A file that keeps Qiskit's results.")
    arguments = parser.parse_args()
    for section in arguments.sections or SECTIONS:
        SECTIONS[section](Peers(600, arguments.keep, ["textbook", "logical"]))
