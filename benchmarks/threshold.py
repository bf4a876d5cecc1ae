"""One iteration of a threshold search on Willow, against the adders of release 07739b6.

Run `python benchmarks/threshold.py`. With `--baseline` it only prints the table `ADDERS`, which is
how that was measured with the release.
"""

import argparse
import statistics
import time
from collections.abc import Iterator

import numpy as np
from peers import table, verdict

import qvcompile
from qvcompile import ConvolutionalCode

CROSSOVER, SIGMA = 0.05, 0.8
RUN = {"iterations": 1, "threshold": 4}
PRECISION = 0.5
FRAMES = {
    "5,7": (ConvolutionalCode(3, [5, 7]), (4, 8, 12, 24)),
    "171,133": (ConvolutionalCode(7, [171, 133]), (12, 24, 40)),
    "171,133 terminated": (ConvolutionalCode(7, [171, 133], termination="terminated"), (10,)),
    "171,133 at rate 3/4": (ConvolutionalCode(7, [171, 133], puncture="111001"), (18,)),
    "133,171,165": (ConvolutionalCode(7, [133, 171, 165]), (16,)),
    "13,15 recursive": (ConvolutionalCode(4, [13, 15], feedback=13), (16,)),
    "23,35 tail-biting": (ConvolutionalCode(5, [23, 35], termination="tail-biting"), (12,)),
    "rate 2/3": (ConvolutionalCode([5, 4], [[23, 35, 0], [0, 5, 13]]), (8,)),
}
# The baseline. Qubits, CZ gates and moments, for hard decisions and then for soft.
ADDERS = {
    ("5,7", 4): ((14, 412, 690), (28, 2213, 3056)),
    ("5,7", 8): ((20, 1169, 1981), (38, 6057, 8624)),
    ("5,7", 12): ((65, 1402, 1111), (47, 13506, 19164)),
    ("5,7", 24): ((91, 5139, 3963), (64, 31460, 44446)),
    ("171,133", 12): ((65, 1929, 1331), (47, 13830, 19814)),
    ("171,133", 24): ((91, 7084, 5139), (64, 34195, 48179)),
    ("171,133", 40): ((78, 12646, 12450), (84, 67091, 92359)),
    ("171,133 terminated", 10): ((77, 2505, 2092), (44, 16729, 23937)),
    ("171,133 at rate 3/4", 18): ((71, 2055, 1510), (52, 14230, 19978)),
    ("133,171,165", 16): ((82, 7006, 5129), (56, 29875, 43007)),
    ("13,15 recursive", 16): ((84, 1951, 1324), (50, 17985, 25709)),
    ("23,35 tail-biting", 12): ((70, 1940, 1462), (44, 13101, 18539)),
    ("rate 2/3", 8): ((69, 1952, 1416), (51, 12662, 18293)),
}
TARGETS, MOST_GUIDED_GATES = (0.5, 0.25), 1400


def frames(is_soft: bool) -> Iterator[tuple[str, int, qvcompile.CodeProblem]]:
    for name, (code, lengths) in FRAMES.items():
        for steps in lengths:
            rng = np.random.default_rng(steps)
            sent = np.array(code.encode(rng.integers(0, 2, steps * code.num_inputs)))
            if is_soft:
                word = {"llr": 2 / SIGMA**2 * rng.normal(1 - 2 * sent, SIGMA)}
            else:
                word = {"received": sent ^ (rng.random(len(sent)) < CROSSOVER)}
            yield name, steps, qvcompile.CodeProblem(code, **word)


def compiled(
    problem: qvcompile.CodeProblem, is_soft: bool, strategy: str = "minimum"
) -> qvcompile.CompiledProgram:
    precision = PRECISION if is_soft else None
    return qvcompile.compile_strategy(problem, strategy, "willow", precision=precision, **RUN)


def size_of(program: qvcompile.CompiledProgram) -> tuple[int, int, int]:
    return program.counts.qubits, program.counts.two_qubit_gates, program.counts.depth


def print_baseline() -> None:
    sizes = {}
    for is_soft in (False, True):
        for name, steps, problem in frames(is_soft):
            sizes.setdefault((name, steps), []).append(size_of(compiled(problem, is_soft)))
    print(sizes)


def against_adders(is_soft: bool) -> None:
    rows, ratios = [], []
    for name, steps, problem in frames(is_soft):
        start = time.process_time()
        program, seconds = compiled(problem, is_soft), time.process_time() - start
        qvcompile.verify(program)
        sizes = ADDERS[name, steps][is_soft], size_of(program)
        ratios.append(np.divide(sizes[1], sizes[0]))
        cells = (" / ".join(map(str, size)) for size in sizes)
        rows.append([name, steps, *cells, float(ratios[-1][1]), seconds])
    kind = "Soft" if is_soft else "Hard"
    print(f"{kind} decisions, `minimum`: qubits / CZ gates / moments. Each passes `verify`.")
    table(["Code", "N", "Adders", "qvcompile", "Count ratio", "Seconds"], rows)
    qubits, gates, moments = zip(*ratios, strict=True)
    verdict(f"{kind}: count, geometric mean", statistics.geometric_mean(gates), TARGETS[is_soft])
    verdict(f"{kind}: qubits, worst case", max(qubits), 1)
    verdict(f"{kind}: moments, worst case", max(moments), 1)
    print()


def searches() -> None:
    problem = next(p for name, steps, p in frames(False) if (name, steps) == ("171,133", 12))
    rows, thresholds = [], range(20)
    for strategy in ("minimum", "guided-search"):
        template = qvcompile.compile_template(problem, "willow", strategy=strategy, iterations=1)
        bound, start = template.bind(problem, threshold=RUN["threshold"]), time.process_time()
        for threshold in thresholds:
            template.bind(problem, threshold=threshold)
        milliseconds = 1000 * (time.process_time() - start) / len(thresholds)
        programs = compiled(problem, False, strategy), bound
        for program in programs:
            qvcompile.verify(program)
        rows.append([strategy, *(p.counts.two_qubit_gates for p in programs), milliseconds])
    print("(171,133) at N = 12, hard decisions, CZ gates.")
    table(["Strategy", "One threshold", "Template", "Binding, ms"], rows)
    verdict("guided-search, the larger of the two", max(rows[-1][1:3]), MOST_GUIDED_GATES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", action="store_true", help="print only the sizes")
    if parser.parse_args().baseline:
        print_baseline()
        return
    against_adders(is_soft=False)
    against_adders(is_soft=True)
    searches()


if __name__ == "__main__":
    main()
