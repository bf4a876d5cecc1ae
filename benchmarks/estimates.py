"""How fast estimates are, and how near their modelled figures come to counted ones.

Run `python benchmarks/estimates.py`. The comparison with Microsoft's estimator needs qdk.
"""

import json
import multiprocessing
import os
import pathlib
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable

import numpy as np
from peers import peak_megabytes, table, verdict

import qvcompile
from qvcompile.estimates.device.model import device_cost
from qvcompile.estimates.runs.strategy_run import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.workload import Workload

LOGICAL = ["logical", "physical"]
GRID = (
    [8, 16, 32, 64, 128, 256, 1000, 10_000],
    [2**q for q in (5, 8, 12, 20, 30)],
    [2, 4, 8, 16, 32],
)

# Family, N, |Q|, F and options of runs that are modelled by default, but can still be compiled.
HELD_OUT = [
    ("code", 48, 4, 2, {}),
    ("code", 32, 64, 2, {}),
    ("code", 96, 16, 2, {}),
    ("code", 24, 64, 4, {}),
    ("code", 24, 4, 2, {"strategy": "minimum"}),
    ("code", 12, 16, 2, {"encoding": "state"}),
    ("hmm", 32, 4, 2, {}),
    ("hmm", 8, 32, 2, {}),
    ("hmm", 12, 16, 4, {}),
    ("hmm", 12, 16, 2, {"strategy": "sampling"}),
    ("hmm", 4, 8, 2, {"lowering": "paper"}),
]


def in_fresh_process(work: Callable[..., tuple[float, float]], *arguments: object) -> tuple:
    """Returns what `work` measures with cold caches."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def _one_huge(family: str, levels: list[str]) -> tuple[float, float]:
    estimate_family = qvcompile.estimate_family
    start = time.perf_counter()
    text = estimate_family(family, 10_000, 2**30, 16, levels=levels).render("json")
    seconds = time.perf_counter() - start
    assert json.loads(text)["rows"][0]["run"]["logical"]["toffoli"].split("e+")[1] > "6000"
    return seconds, peak_megabytes()


def _sweep(family: str, levels: list[str]) -> tuple[float, float]:
    start = time.perf_counter()
    report = qvcompile.estimate_family(family, *GRID, levels=levels)
    with tempfile.TemporaryDirectory() as folder:
        report.save(pathlib.Path(folder, "report.html"))
    assert len(report.rows) == 200
    return time.perf_counter() - start, peak_megabytes()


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
    verdict("Seconds for the huge logical estimate", max(row[3] for row in rows[:2]), 1)
    verdict("Seconds for the 200-point logical sweep", max(row[3] for row in rows[4:6]), 30)
    verdict("Its peak MB", max(row[4] for row in rows[4:6]), 1000)


def against_qdk() -> None:
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # It starts at import.
    from qdk.estimator import LogicalCounts

    def ratios(ours: dict, counts: dict, budget: object) -> tuple[float, float]:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            theirs = LogicalCounts(counts).estimate({"errorBudget": budget})["physicalCounts"]
        return ours["qubits"] / theirs["physicalQubits"], 1e9 * ours["seconds"] / theirs["runtime"]

    print("\n## The Beverland model over qdk, on one run's logical counts")
    thirds, rows = dict.fromkeys(["logical", "tStates", "rotations"], 0.01 / 3), []
    for family in ("code", "hmm"):
        for row in qvcompile.estimate_family(family, [4, 16, 48], 64, 2, levels=LOGICAL).rows:
            logical, ours = row["run"]["logical"], row["run"]["physical"]["beverland"]
            measurements, rotations = logical["measurements"], logical["rotations"]
            shared = {"numQubits": logical["qubits"], "cczCount": logical["toffoli"]}
            priced = {"tCount": logical["t"], "measurementCount": measurements + rotations}
            unpriced = dict.fromkeys(["rotationCount", "rotationDepth"], rotations)
            unpriced["measurementCount"] = measurements
            both = *ratios(ours, shared | priced, thirds), *ratios(ours, shared | unpriced, 0.01)
            rows.append([family, row["steps"], *both])
    own = ["Qubits, qdk pricing rotations", "Time, qdk pricing rotations"]
    table(["Family", "N", "Qubits", "Time", *own], rows)
    verdict("Largest difference", max(abs(ratio - 1) for row in rows for ratio in row[2:4]), 0.1)
    print("- qdk often prices a rotation one T gate below Qualtran, which can tip a code distance.")


def modelled_against_counted() -> None:
    print("\n## Modelled device figures over counted ones, per iteration on Willow")
    rows = []
    for family, *sizes, options in HELD_OUT:
        run = StrategyRun(Workload(family, *sizes), Settings.of(device="willow", **options))
        costs = [device_cost(run, allowance) for allowance in (0, np.inf)]
        model, count = (cost.iteration if run.variant.iterates else cost.run for cost in costs)
        ratios = [model.two_qubit_gates / count.two_qubit_gates, model.depth / count.depth]
        ratios.append(costs[0].qubits / costs[1].qubits)
        rows.append([family, *sizes, " ".join(options.values()), *map(float, ratios)])
    table(["Family", "N", "States", "F", "Options", "Two-qubit gates", "Depth", "Qubits"], rows)


def repeats_against_decodes(frames: int = 100) -> None:
    print("\n## Modelled repeats beside seeded decodes, (5,7) at N = 12 and crossover 0.05")
    code, rng = qvcompile.ConvolutionalCode(3, [5, 7]), np.random.default_rng(0)
    words = [
        np.array(code.encode(rng.integers(0, 2, 12))) ^ (rng.random(24) < 0.05)
        for _ in range(frames)
    ]
    problems, rows = [qvcompile.CodeProblem(code, word) for word in words], []
    for strategy in ("adaptive", "detuned", "sampling", "preloaded", "minimum"):
        (row,) = qvcompile.estimate(problems[0], strategy=strategy, levels=["logical"]).rows
        key, spent = ("runs", "shots") if strategy == "sampling" else ("iterations", "oracle_calls")
        found = [getattr(qvcompile.decode(p, strategy, seed=0), spent) for p in problems]
        cuts = statistics.quantiles(found, n=20)
        rows.append(
            [strategy, spent.replace("_", " "), row["decode"][key], *map(round, cuts[9::9])]
        )
    table(["Strategy", "Unit", "Modelled", "Median", "95th percentile"], rows)


if __name__ == "__main__":
    speed()
    against_qdk()
    modelled_against_counted()
    repeats_against_decodes()
