"""One round of interference under Willow's noise model, against the noiseless guided sampler.

Run `python benchmarks/interference.py`. It draws docs/images/interference.png. With `--log FILE`
each frame's result is kept, so that the run can be stopped, resumed or extended.

`--without-lean` shows how much is owed to keeping waiting qubits near |0⟩ by the received values.
It draws nothing, and needs a log of its own.

Each frame is a random terminated rate 1/2 code of constraint length 4 to 7, a random message, and
3 or 4 errors in different steps. The strategy tunes its angles on frames of its own.
"""

import argparse
import itertools
import json
import math
import pathlib
import time
import warnings
from collections.abc import Iterator, Sequence
from unittest import mock

import numpy as np
from decoding import print_table
from scipy import stats

import qvcompile
from qvcompile.decoding.controls import log_chances
from qvcompile.errors import QVCompileWarning
from qvcompile.files.formats.results import new_figure, save_figure
from qvcompile.passes.guided.rounds import Rounds
from qvcompile.simulation.gates import circuits
from qvcompile.trellis import gf2

PICTURE = pathlib.Path(__file__).resolve().parents[1] / "docs" / "images" / "interference.png"
CROSSOVER, SEED = 0.1, 2026
# The codes of each length. Each serves one frame for each of the `PLACES`.
CODES = {8: 8, 12: 16, 14: 13, 16: 12, 18: 7}
# The noiseless sampler would hit a best path so often in the shots that each circuit gets.
HITS = 24
# Where the errors may fall. Guided loading never sees the tail, so errors there cost it nothing.
PLACES = {"message": "Errors in the message's steps", "anywhere": "Errors anywhere, tail included"}
SERIES = {
    "ideal": "guided-phase, no noise",
    "noisy": "guided-phase, noisy",
    "unturned": "the same with ω = 0, noisy",
    "guided": "guided, noisy",
    "gate_free": "gate-free control",
    "coins": "coins",
}
Record = dict[str, float]


def random_code(memory: int, rng: np.random.Generator) -> qvcompile.ConvolutionalCode:
    """Both generators have their first and last taps, and no common factor."""
    while True:
        taps = [1 | int(rng.integers(1 << memory - 1)) << 1 | 1 << memory for _ in range(2)]
        if gf2.polynomial_gcd(*taps) == 1:
            generators = [f"{each:o}" for each in taps]
            return qvcompile.ConvolutionalCode(memory + 1, generators, termination="terminated")


def random_frame(bits: int, index: int, places: str) -> qvcompile.CodeProblem:
    code = random_code(3 + index % 4, np.random.default_rng([SEED, bits, index]))
    rng = np.random.default_rng([SEED, bits, index, list(PLACES).index(places) + 1])
    word = np.array(code.encode(rng.integers(2, size=bits)))
    steps = bits if places == "message" else len(word) // 2
    spoilt = rng.choice(steps, 3 + index // 4 % 2, replace=False)
    word[2 * spoilt + rng.integers(2, size=len(spoilt))] ^= 1
    return qvcompile.CodeProblem(code, word)


def measured(problem: qvcompile.CodeProblem, seed: int) -> Record:
    """Returns each series' chance of Viterbi's path, and the circuit's size."""
    best = qvcompile.viterbi(problem)
    record = {name: math.exp(log) for name, log in log_chances(problem, best, CROSSOVER).items()}
    shots = min(math.ceil(HITS / record["noiseless"]), 1000)

    def chance(compiled: qvcompile.CompiledProgram) -> float:
        run = qvcompile.mitigate(compiled, ["cancel-phases"])
        rows = circuits.sample(run, shots, seed=seed, noise=True).rows
        # Half a hit more makes the logarithm of a count all but unbiased.
        return (run.tally(rows)[best] + 0.5) / (shots + 0.5)

    def compiled(strategy: str, **options: object) -> qvcompile.CompiledProgram:
        return qvcompile.compile_strategy(problem, strategy, "willow", **options)

    rounds = compiled("guided-phase", crossover=CROSSOVER)
    ideal = circuits.row_distribution(rounds)
    return record | {
        "ideal": chance_of(best, rounds, ideal),
        "noisy": chance(rounds),
        "unturned": chance(compiled("guided-phase", **{**rounds.strategy_options, "omega": 0.0})),
        "guided": chance(compiled("guided", crossover=CROSSOVER)),
        "gates": rounds.counts.two_qubit_gates,
        "rounds": rounds.iterations,
        "shots": shots,
    }


def chance_of(
    path: qvcompile.Path, compiled: qvcompile.CompiledProgram, ideal: circuits.RowDistribution
) -> float:
    """Reads only the likely rows, since spelling every path of a long frame is slow."""
    likely = np.flatnonzero(ideal.probabilities > 1e-5)
    rows = circuits.RowDistribution(ideal.rows[likely], ideal.probabilities[likely], "")
    return rows.by_path(compiled).probabilities.get(path, 1e-5)


def ratio(records: Sequence[Record], series: str) -> tuple[float, float, float]:
    """Returns the geometric mean of a series over the noiseless sampler, and its 95% interval."""
    return geometric_mean([record[series] / record["noiseless"] for record in records])


def geometric_mean(values: Sequence[float]) -> tuple[float, float, float]:
    logs = np.log(values)
    reach = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
    return math.exp(logs.mean()), math.exp(logs.mean() - reach), math.exp(logs.mean() + reach)


def draw(results: dict[str, dict[int, list[Record]]]) -> None:
    """The circuits go in the upper panels, and the two far weaker controls below on a log scale."""
    figure = new_figure(10, 5.6)
    panels = figure.subplots(2, len(results), sharex=True, sharey="row", height_ratios=(5, 2))
    for (upper, lower), (places, by_bits) in zip(panels.T, results.items(), strict=True):
        upper.axhline(1, color="black", linestyle="--", linewidth=1, label="noiseless control")
        for index, (series, label) in enumerate(SERIES.items()):
            mean, low, high = np.transpose([ratio(each, series) for each in by_bits.values()])
            axes = lower if series in ("gate_free", "coins") else upper
            style = {"linewidth": 2.5} if series == "noisy" else {"linewidth": 1, "markersize": 3}
            lengths, errors = (
                np.array([*by_bits]) + 0.07 * (index % 4 - 1),
                (mean - low, high - mean),
            )
            axes.errorbar(lengths, mean, errors, fmt=f"C{index}o-", capsize=2, label=label, **style)
            axes.grid(alpha=0.3)
        upper.set(title=PLACES[places], ylim=(0, 3.5))
        lower.set(xlabel="Message bits", xticks=[*by_bits], yscale="log")
    figure.supylabel("Chance of the best path, over the noiseless sampler's", fontsize="medium")
    for axes in panels[:, -1]:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    save_figure(figure, PICTURE)


def rows(by_bits: dict[int, list[Record]]) -> Iterator[Sequence[object]]:
    for bits, records in by_bits.items():
        means = [ratio(records, series) for series in SERIES]
        spelt = [f"{mean:.2f} ({low:.2f} to {high:.2f})" for mean, low, high in means[1:3]]
        others = [f"{mean:.2g}" for mean, _, _ in means[3:]]
        with_rounds = sum(record["rounds"] > 0 for record in records)
        gates = round(np.mean([record["gates"] for record in records]))
        yield bits, f"{with_rounds} of {len(records)}", gates, f"{means[0][0]:.2f}", *spelt, *others


def pooled_rows(results: dict[str, dict[int, list[Record]]]) -> Iterator[Sequence[object]]:
    """Frames of one code are not independent, so each code counts once, with its frames' mean."""
    for bits in results["message"]:
        by_code = zip(*(by_bits[bits] for by_bits in results.values()), strict=False)
        means = [ratio(frames, "noisy")[0] for frames in by_code]
        yield bits, len(means), "{:.2f} ({:.2f} to {:.2f})".format(*geometric_mean(means))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bits", type=int, nargs="+", default=[*CODES])
    parser.add_argument("--codes", type=int, help="codes of each length, for narrower intervals")
    parser.add_argument("--log", type=pathlib.Path, help="a file of results to add to")
    parser.add_argument("--without-lean", action="store_true", help="qubits hold plain parities")
    arguments = parser.parse_args()
    if arguments.without_lean:
        mock.patch.object(Rounds, "_sign", lambda self, parity: 1).start()
    warnings.simplefilter("ignore", QVCompileWarning)  # The table counts the rounds.

    lines = (
        arguments.log.read_text().splitlines() if arguments.log and arguments.log.exists() else []
    )
    known = {tuple(key): record for key, record in map(json.loads, lines)}
    counts = {bits: arguments.codes or CODES.get(bits, 8) for bits in arguments.bits}
    wanted = sorted((index, bits) for bits, count in counts.items() for index in range(count))
    for (index, bits), places in itertools.product(wanted, PLACES):
        if (key := (places, bits, index)) not in known:
            known[key] = measured(random_frame(bits, index, places), seed=index)
            if arguments.log:
                with arguments.log.open("a") as log:
                    print(json.dumps([key, known[key]]), file=log)
    results: dict[str, dict[int, list[Record]]] = {places: {} for places in PLACES}
    for (places, bits, _), record in sorted(known.items()):
        results[places].setdefault(bits, []).append(record)
    for places, by_bits in results.items():
        columns = ["Bits", "Frames with a round", "CZ", *SERIES.values()]
        print_table(PLACES[places], columns, rows(by_bits))
    print_table("Both together", ["Bits", "Codes", SERIES["noisy"]], pooled_rows(results))
    if not arguments.without_lean:
        draw(results)
    print(f"\n{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
