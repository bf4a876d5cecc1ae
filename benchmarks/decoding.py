"""How often each strategy finds a best path, what it spends, and how exact the simulator is.

Run `python benchmarks/decoding.py`, or add `--frames 100` for a quick look.
"""

import argparse
import math
import time
from collections.abc import Iterable, Sequence

import mpmath
import numpy as np

import qvcompile
from qvcompile.simulation.exact.spectrum import find_spectrum
from qvcompile.strategies.parts.preparations import Heralded
from qvcompile.strategies.parts.prior import Prior

CODES = {"5,7": (5, 7), "171,133": (171, 133)}
CROSSOVER = 0.05


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def frame(name: str, steps: int, crossover: float, seed: int) -> qvcompile.CodeProblem:
    rng = np.random.default_rng([steps, seed])
    code = qvcompile.ConvolutionalCode(None, CODES[name])
    sent = np.array(code.encode(rng.integers(0, 2, steps)))
    return qvcompile.CodeProblem(code, sent ^ (rng.random(len(sent)) < crossover))


def trial(name: str, steps: int, strategy: str, frames: int, **options: float) -> np.ndarray:
    """Returns the share of best paths, and the mean shots and oracle calls."""
    problems = (frame(name, steps, CROSSOVER, seed) for seed in range(frames))
    found = (qvcompile.decode(p, strategy, seed=seed, **options) for seed, p in enumerate(problems))
    return np.mean(
        [(each.agrees, float(each.shots), float(each.oracle_calls)) for each in found], 0
    )


def success_rates(frames: int) -> None:
    def rows() -> Iterable[Sequence[object]]:
        for steps, strategy in [(12, "adaptive"), (12, "minimum"), (48, "minimum")]:
            for name in CODES:
                best, shots, calls = trial(name, steps, strategy, frames)
                yield name, steps, strategy, frames, f"{best:.1%}", f"{shots:.0f}", f"{calls:.3g}"
        for steps, strategy in [(12, "detuned"), (12, "preloaded"), (48, "preloaded")]:
            best, shots, calls = trial("171,133", steps, strategy, frames // 5)
            yield (
                "171,133",
                steps,
                strategy,
                frames // 5,
                f"{best:.1%}",
                f"{shots:.0f}",
                f"{calls:.3g}",
            )

    columns = ["Code", "N", "Strategy", "Frames", "Best path", "Shots", "Oracle calls"]
    print_table(f"Frames at crossover {CROSSOVER}, counted on cost classes", columns, rows())


def growth(frames: int) -> None:
    lengths = (12, 18, 24, 30, 36, 42, 48)
    calls = [trial("171,133", steps, "minimum", frames)[2] for steps in lengths]
    rows = [
        (
            steps,
            f"{mean:.3g}",
            f"{mean / 2 ** (steps / 2):.1f}",
            2 * sum(2 ** min(t, 6) for t in range(steps)),
        )
        for steps, mean in zip(lengths, calls, strict=True)
    ]
    columns = ["N", "Oracle calls", "Calls / √L", "Classical Viterbi's branches"]
    print_table(f"Growth of `minimum` on (171,133), {frames} frames each", columns, rows)
    exponent = np.polyfit(lengths, np.log2(calls), 1)[0]
    print(f"\nCalls grow as L^{exponent:.3f}.")


def sampling_rates(frames: int) -> None:
    def rows() -> Iterable[Sequence[object]]:
        for name in CODES:
            for rate in (0.3, 0.1, 0.01):
                best, shots, _ = trial(name, 12, "sampling", frames, failure_rate=rate)
                yield name, rate, f"{1 - best:.3f}", f"{shots:.0f}"

    columns = ["Code", "Failure rate given", "Observed", "Shots"]
    print_table(f"`sampling` at N = 12, {frames} frames, by trellis sampling", columns, rows())


def lemma(repeats: int) -> None:
    """The paper's case: (5,7), no errors, E₀ = 0.8 a step, and e⁻² of wrong modes accepted."""
    crossover, accepted, rng = 1 / 3, math.exp(-2), np.random.default_rng(0)

    def row(steps: int) -> Sequence[object]:
        problem = frame("5,7", steps, 0, 0)
        prior, spectrum = Prior.of(problem, crossover, Heralded), find_spectrum(problem)
        costs = spectrum.costs.repeat(spectrum.exact_counts)
        chances = np.exp(-prior.preparation.sharpness * costs - prior.floor.log_normaliser)

        def wrong_modes(shots: int) -> float:
            counts = rng.multinomial(shots, [*chances, 1 - chances.sum()], repeats)[:, :-1]
            return float(np.mean((counts + rng.random(counts.shape)).argmax(axis=1) > 0))

        best, second = chances[:2]
        lead = best - second
        rate = lead**2 / (2 * (best * (1 - lead) ** 2 + second * (1 + lead) ** 2))
        papers = round(24 * 1.25**steps - 4)
        enough = next(shots for shots in range(1, papers) if wrong_modes(shots) <= accepted)
        found = [
            qvcompile.decode(
                problem, "sampling", crossover=crossover, failure_rate=accepted, seed=s
            )
            for s in range(repeats // 10)
        ]
        shots, missed = np.mean([(each.shots, not each.agrees) for each in found], axis=0)
        wrong = f"{wrong_modes(papers):.4f}"
        return (
            steps,
            f"{best:.3f}",
            papers,
            wrong,
            round(2 / rate),
            enough,
            f"{shots:.0f}",
            f"{missed:.3f}",
        )

    columns = [
        "N",
        "b",
        "24·1.25^N − 4",
        "Wrong modes there",
        "Lemma's 2/λ, true b′",
        "Monte Carlo trials",
        "`sampling` shots",
        "Its misses",
    ]
    title = f"The paper's lemma for a failure rate of e⁻² = {accepted:.3f}, {repeats} repeats"
    print_table(title, columns, map(row, (4, 6, 8, 10)))


def by_eigenvalues(costs: Sequence[int], counts: Sequence[int], omega: float, length: int) -> float:
    """The first class's probability in 50 digits, by another route than the simulator's.

    But for its sign, an iteration has eigenvalue exp(iλ) wherever Σ share·cot((λ − ω·cost)/2) is
    0, which happens once between each two neighbouring phases.
    """
    with mpmath.workdps(50):
        shares = [mpmath.mpf(count) / sum(counts) for count in counts]
        phases = [mpmath.mpf(omega) * cost % (2 * mpmath.pi) for cost in costs]
        tangents = [mpmath.tan(phase / 2) for phase in phases]

        def cotangents(angle: mpmath.mpf) -> list[mpmath.mpf]:
            own = mpmath.tan(angle / 2)
            return [(1 + own * other) / (own - other) for other in tangents]

        poles, amplitude = sorted(phases), 0
        for low, high in zip(poles, [*poles[1:], poles[0] + 2 * mpmath.pi], strict=True):
            for _ in range(130):
                root = (low + high) / 2
                is_left = mpmath.fdot(shares, cotangents(root)) > 0
                low, high = (root, high) if is_left else (low, root)
            slopes = cotangents(root)
            norm = 1 + mpmath.fdot(shares, [slope**2 for slope in slopes])
            amplitude += mpmath.expj(root * length) * (1 + 1j * slopes[0]) / norm
        return float(shares[0] * abs(amplitude) ** 2)


def long_frame() -> None:
    steps, length = 64, int(math.pi / 4 * 2**32)
    spectrum = find_spectrum(frame("171,133", steps, 0, 0))
    costs, counts = [round(cost) for cost in spectrum.costs], spectrum.exact_counts
    with mpmath.workdps(30):
        resonance = mpmath.findroot(
            lambda w: mpmath.fdot(counts[1:], [mpmath.cot(w * c / 2) / 2**64 for c in costs[1:]]),
            (0.04908, 0.04909),
        )

    def row(name: str, omega: float) -> Sequence[object]:
        problem, start = frame("171,133", steps, 0, 0), time.process_time()
        found = qvcompile.success_probability(problem, iterations=length, omega=omega)
        seconds = time.process_time() - start
        precise = by_eigenvalues(costs, counts, omega, length)
        error = abs(found - precise)
        return name, f"{found:.9g}", f"{precise:.9g}", f"{error:.1e}", f"{seconds:.2f}"

    columns = ["ω", "Cost classes", "50 digits", "Difference", "CPU seconds"]
    rows = (row(*case) for case in [("blind", math.pi / 64), ("resonant", float(resonance))])
    print_table(f"Exact success of (171,133) at N = 64, {length:,} iterations", columns, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1000, help="frames for each success rate")
    frames = max(parser.parse_args().frames, 20)
    success_rates(frames)
    growth(frames // 10)
    sampling_rates(frames)
    lemma(4 * frames)
    long_frame()


if __name__ == "__main__":
    main()
