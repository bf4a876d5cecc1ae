"""One iteration of a threshold search on Willow, for many codes.

Run `python benchmarks/threshold.py`.
"""

import time
from collections.abc import Iterator

import numpy as np
from peers import table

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


def sizes(is_soft: bool) -> None:
    rows = []
    for name, steps, problem in frames(is_soft):
        start = time.process_time()
        program, seconds = compiled(problem, is_soft), time.process_time() - start
        qvcompile.verify(program)
        counts = program.counts
        rows.append([name, steps, counts.qubits, counts.two_qubit_gates, counts.depth, seconds])
    print(f"{'Soft' if is_soft else 'Hard'} decisions, `minimum`. Each circuit passes `verify`.")
    table(["Code", "N", "Qubits", "CZ gates", "Moments", "Seconds"], rows)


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


if __name__ == "__main__":
    sizes(is_soft=False)
    sizes(is_soft=True)
    searches()
