"""How fast estimates are, how near their models come to counts, and whether a quantum decode wins.

Run `python benchmarks/estimates.py`, or name some of: speed, standards, race, qdk, device, repeats,
noise.
"""

import itertools
import json
import math
import multiprocessing
import pathlib
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator

import numpy as np
from noisy import wifi_packet
from peers import peak_megabytes, table

import qvcompile
from qvcompile.estimates import Report
from qvcompile.estimates.costs.device.model import Patience, device_cost
from qvcompile.estimates.report.magnitudes import number_text, time_text
from qvcompile.estimates.report.rows import (
    fastest,
    fewest_operations,
    label,
    rival,
    slowdown,
    toffoli_equivalent,
)
from qvcompile.estimates.rows.strategy_run import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.strategies.catalogue import STRATEGIES

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "tests" / "support"))
import frames
import microsoft

LOGICAL = ["logical", "physical"]
GRID = (
    [8, 16, 32, 64, 128, 256, 1000, 10_000],
    [2**q for q in (5, 8, 12, 20, 30)],
    [2, 4, 8, 16, 32],
)
CONTENDERS = ("minimum", "guided-search", "guided")
STANDARD_FRAMES = (("wifi", 24), ("wifi", 96), ("lte", 40), ("wspr", 81))
STANDARD_CROSSOVERS = (0.001, 0.01, 0.05, 0.12, 0.2)

# The shots that `noisy.py packets` took, by the packet's steps. They cost 15 minutes to repeat.
PACKET_SHOTS = {160: 6_393, 806: 171_179}

# No anchor has one of these lengths, and no constant of the model was chosen on these codes.
HELD_OUT = [
    *(("best-1/2-K4", steps, None) for steps in (19, 45, 68, 101, 150)),
    *(("gsm", steps, None) for steps in (34, 87)),
    *(("is95-1/3", steps, None) for steps in (35, 62)),
    *(("ccsds-3/4", steps, "guided") for steps in (27, 60, 99)),
    *(("wifi", steps, "guided") for steps in (42, 150)),
    *(("best-1/2-K6", steps, "minimum") for steps in (22, 70)),
    *(("best-1/2-K4", steps, "guided-search") for steps in (13, 41)),
    *((4, steps, None) for steps in (11, 45)),
    (6, 28, "guided"),
]


def in_fresh_process(work: Callable[..., tuple[float, float]], *arguments: object) -> tuple:
    """Returns what `work` measures with cold caches."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def _one_huge(family: str, levels: list[str]) -> tuple[float, float]:
    estimate_family = qvcompile.estimate_family
    start = time.process_time()
    text = estimate_family(family, 10_000, 2**30, 16, levels=levels).render("json")
    seconds = time.process_time() - start
    assert json.loads(text)["rows"][0]["run"]["logical"]["toffoli"].split("e+")[1] > "6000"
    return seconds, peak_megabytes()


def _sweep(family: str, levels: list[str]) -> tuple[float, float]:
    estimate_family = qvcompile.estimate_family
    start = time.process_time()
    report = estimate_family(family, *GRID, levels=levels)
    with tempfile.TemporaryDirectory() as folder:
        report.save(pathlib.Path(folder, "report.html"))
    assert len(report.rows) == 200
    return time.process_time() - start, peak_megabytes()


def speed() -> None:
    print("## Speed")
    jobs = {"N = 10,000, 2^30 states, F = 16": _one_huge, "200 points and HTML report": _sweep}
    rows = [
        [name, family, ", ".join(levels), *in_fresh_process(work, family, levels)]
        for name, work in jobs.items()
        for levels in (LOGICAL, ["device", *LOGICAL])
        for family in ("code", "hmm")
    ]
    table(["Estimate", "Family", "Levels", "Seconds", "Peak MB"], rows)


def standards() -> None:
    print("\n## How many times slower the fastest strategy is than the fastest rival (modelled)")
    lines = []
    for name, steps in STANDARD_FRAMES:
        problem = qvcompile.CodeProblem(name, "0" * qvcompile.as_code(name).num_sent(steps))
        cells = []
        for crossover in STANDARD_CROSSOVERS:
            options = {"crossover": crossover, "levels": LOGICAL}
            rows = [qvcompile.estimate(problem, strategy=s, **options).rows[0] for s in CONTENDERS]
            row = min(filter(fastest, rows), key=slowdown)
            cells.append(f"{float(slowdown(row)):.2g} ({row['strategy']}, {rival(row)['name']})")
        lines.append([name, steps, *cells])
    table(["Code", "N", *(f"Crossover {p}" for p in STANDARD_CROSSOVERS)], lines)


def _contests(strategy: str) -> Iterator[tuple[str, str, Report]]:
    """Yields a kind of frame, a channel, and the estimates of some sizes."""
    options = {"strategy": strategy, "levels": LOGICAL}
    for crossover in (0.01, 0.05, 0.2):
        sizes = ([8, 16, 32, 64, 96, 128], [64, 2**60], [2, 8, 256])
        report = qvcompile.estimate_family("code", *sizes, crossover=crossover, **options)
        yield "The code family", f"{crossover}", report
    rng = np.random.default_rng(0)
    for outputs, crossover in itertools.product((4, 8), (0.2, 0.45)):
        generators = [f"{rng.integers(2**60, 2**61) | 1:o}" for _ in range(outputs)]
        code = qvcompile.ConvolutionalCode(61, generators, termination="terminated")
        problem = qvcompile.CodeProblem(code, "0" * 61 * outputs)
        steps = [60 + bits for bits in (32, 48, 61)]
        report = qvcompile.estimate(problem, steps=steps, crossover=crossover, **options)
        yield "Low rates, K = 61", f"rate 1/{outputs}, {crossover}", report
    report = qvcompile.estimate_family("hmm", [2, 8, 32], [4, 2**10, 2**30], [2, 4], **options)
    yield "The HMM family", "", report


def race() -> None:
    print("\n## Where each strategy comes nearest to the best classical decoder (modelled)")
    lines, tried = [], 0
    for strategy in CONTENDERS:
        for kind, contests in itertools.groupby(_contests(strategy), lambda contest: contest[0]):
            rows = [(row, channel) for _, channel, report in contests for row in report.rows]
            tried += len(rows)
            row, channel = min((p for p in rows if fastest(p[0])), key=lambda p: slowdown(p[0]))
            times = [time_text(cost["seconds"]) for cost in (fastest(row), rival(row))]
            work = min(toffoli_equivalent(r) / fewest_operations(r) for r, _ in rows)
            ratios = map(number_text, (slowdown(row), work))
            lines.append([kind, strategy, label(row), channel, rival(row)["name"], *times, *ratios])
            print(*lines[-1], sep=" | ", file=sys.stderr, flush=True)
    header = ["Frames", "Strategy", "Nearest at", "Channel", "Rival", "Quantum", "Classical"]
    table([*header, "Slower by", "Least Toffolis an operation"], sorted(lines))
    print(f"- {tried} cases were tried.")


def qdk() -> None:
    print("\n## Beverland's model over the same one in qdk.qre, and qre's qubits over Beverland's")
    rows = []
    for family, phasing in (("code", "auto"), ("hmm", "synthesis")):
        sizes = ([4, 8, 16, 32, 48], 64, 2)
        for row in qvcompile.estimate_family(family, *sizes, levels=LOGICAL, phasing=phasing).rows:
            ours, current = (row["run"]["physical"][model] for model in ("beverland", "qre"))
            _, seconds, qubits = microsoft.distilled(row["run"]["logical"], row["error_budget"])
            ratios = [ours["seconds"] / seconds, ours["qubits"] / qubits]
            rows.append([family, row["steps"], *ratios, current["qubits"] / ours["qubits"]])
    table(["Family", "N", "Time", "Qubits", "qre's qubits"], rows)


def device() -> None:
    print("\n## Modelled device figures over counted ones, per iteration on Willow")
    rows = []
    for trellis, steps, strategy in HELD_OUT:
        if isinstance(trellis, int):
            problem = frames.dense_hmm(trellis, 8, seed=trellis)
        else:
            problem = qvcompile.CodeProblem(trellis, qvcompile.as_code(trellis).encode([0] * 6))
        settings = Settings.of(device="willow", strategy=strategy)
        run = StrategyRun(Workload.of(problem, steps), settings)
        costs = [device_cost(run, Patience(work, work)) for work in (0, math.inf)]
        model, count = (cost.iteration if run.variant.iterates else cost.run for cost in costs)
        ratios = [model.two_qubit_gates / count.two_qubit_gates, model.depth / count.depth]
        ratios.append(costs[0].qubits / costs[1].qubits)
        name = f"HMM of {trellis} states" if isinstance(trellis, int) else trellis
        rows.append([name, steps, run.strategy.name, costs[1].fits, *map(float, ratios)])
    table(["Trellis", "N", "Strategy", "Fits", "Two-qubit gates", "Depth", "Qubits"], rows)


def repeats() -> None:
    print("\n## Estimated oracle calls, or shots, over the mean of seeded decodes")
    weather = qvcompile.load(pathlib.Path(__file__).resolve().parents[1] / "examples/weather.toml")
    hard = [([5, 7], 12, 0.05), ([171, 133], 14, 0.03), ([15, 17], 20, 0.08)]
    cases = {
        f"{generators}, N = {steps}, {crossover}": (
            [frames.hard_frame(generators, steps, crossover, seed) for seed in range(300)],
            {"crossover": crossover},
        )
        for generators, steps, crossover in hard
    }
    cases["[5, 7], N = 8, soft"] = [frames.soft_frame([5, 7], 8, 0.8, s) for s in range(20)], {}
    cases["weather"] = [weather] * 20, {}
    for states, steps in ((3, 9), (8, 5), (4, 14)):
        cases[f"{states} states, N = {steps}"] = [frames.dense_hmm(states, steps, 3)] * 6, {}
    rows = [[name, *(_spent(s, *case) for s in STRATEGIES)] for name, case in cases.items()]
    table(["Frames", *STRATEGIES], rows)


def _spent(strategy: str, problems: list[qvcompile.Problem], options: dict) -> float | str:
    if "omega" in STRATEGIES[strategy].options and problems[0].num_paths > 2**15:
        return "-"
    if "omega" in STRATEGIES[strategy].options:
        problems = problems[:40]  # Their calls vary little, and take long to simulate.
    # Hard words share one estimate. Soft ones each state a channel of their own.
    decodes = [
        qvcompile.estimate(problem, strategy=strategy, levels="logical", **options).rows[0][
            "decode"
        ]
        for problem in (problems[:1] if options else set(problems))
    ]
    found = [qvcompile.decode(p, strategy, seed=seed, **options) for seed, p in enumerate(problems)]
    key, unit = ("iterations", "oracle_calls") if decodes[0]["iterations"] else ("runs", "shots")
    spent = statistics.mean(getattr(decoding, unit) for decoding in found)
    return statistics.mean(decode[key] for decode in decodes) / spent


def noise() -> None:
    print("\n## Estimated shots of a decode, beside the mean of decodes under Willow's noise model")
    lines = []

    def compare(name: str, problem: qvcompile.Problem, shots: float, options: dict) -> None:
        decode = qvcompile.estimate(problem, "willow", levels="device", **options).rows[0]["decode"]
        noisy, fidelity = decode["device"]["noisy_runs"], decode["device"]["fidelity"]
        counts = [f"{count:,.0f}" for count in (decode["runs"], noisy, shots)]
        lines.append([name, options["strategy"], fidelity, *counts, noisy / shots])
        print(*lines[-1], file=sys.stderr, flush=True)

    for steps, shots in PACKET_SHOTS.items():
        options = {"strategy": "guided", "crossover": 0.02, "window": 32, "stride": 8}
        compare(f"One packet of {steps} steps", wifi_packet(steps, 0.02, steps)[1], shots, options)
    for generators, steps, crossover, count, options in (
        ([7, 5], 12, 0.05, 60, {"strategy": "guided"}),
        ([15, 17], 18, 0.04, 30, {"strategy": "guided"}),
        ([7, 5], 40, 0.01, 50, {"strategy": "guided"}),
        ([15, 17], 200, 0.04, 1, {"strategy": "guided", "window": 16, "stride": 4}),
        ([7, 5], 5, 0.05, 30, {"strategy": "adaptive"}),
    ):
        options = {"crossover": crossover, **options}
        words = [frames.hard_frame(generators, steps, crossover, seed) for seed in range(count)]
        name = f"{count} of {generators}, N = {steps}, {crossover}"
        compare(name, words[0], _noisy_shots(words, options), options)
    # These frames share the sizes of their LLRs, which state the channel.
    soft, rng = frames.soft_frame([7, 5], 12, 0.7, 0), np.random.default_rng(0)
    sizes = np.abs(soft.llr)
    is_flipped = rng.random((30, len(sizes))) < 1 / (1 + np.exp(sizes))
    for name, words in (
        (
            "[7, 5], N = 12, soft",
            [_soft_word(soft.code, sizes, flips, rng) for flips in is_flipped],
        ),
        ("an HMM of 3 states, N = 4", [frames.dense_hmm(3, 4, 7)] * 3),
    ):
        options = {"strategy": "guided"}
        compare(f"{len(words)} of {name}", words[0], _noisy_shots(words, options), options)
    table(["Frames", "Strategy", "Fidelity", "Runs", "Noisy runs", "Taken", "Ratio"], lines)


def _soft_word(code, sizes, flips, rng) -> qvcompile.Problem:
    sent = np.array(code.encode(rng.integers(2, size=len(sizes) // code.num_outputs)))
    return qvcompile.CodeProblem(code, llr=np.where(sent == flips, sizes, -sizes), llr_positive=0)


def _noisy_shots(problems: list[qvcompile.Problem], options: dict) -> float:
    return statistics.mean(
        qvcompile.decode(problem, device="willow", noise=True, seed=seed, **options).shots
        for seed, problem in enumerate(problems)
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, standards, race, qdk, device, repeats, noise)}
    for name in sys.argv[1:] or parts:
        parts[name]()
