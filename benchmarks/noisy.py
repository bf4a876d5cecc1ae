"""Decoding under Willow's noise model: packets in windows, amplification, and modelled fidelity.

Run `python benchmarks/noisy.py`, or name some of its sections. `rates` redraws the manual's plot.
"""

import argparse
import pathlib
import sys
import time
from collections.abc import Iterator, Sequence

import numpy as np
from decoding import print_table, verdict

import qvcompile

ROOT = pathlib.Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))

import frames  # noqa: E402
import samplers  # noqa: E402

NOISY = {"device": "willow", "noise": True}
Rows = Iterator[Sequence[object]]


def wifi_packet(steps: int, share: float, seed: int) -> tuple[np.ndarray, qvcompile.CodeProblem]:
    rng, code = np.random.default_rng(seed), qvcompile.as_code("wifi")
    message = rng.integers(0, 2, steps - code.tail_steps)
    word = np.array(code.encode(message))
    word[rng.choice(len(word), round(share * len(word)), replace=False)] ^= 1
    return message, qvcompile.CodeProblem(code, word)


def packets() -> None:
    def rows() -> Rows:
        for steps, minutes in ((160, 5), (806, 30)):
            message, problem = wifi_packet(steps, 0.02, steps)
            options = {"window": 32, "stride": 8, "seed": 0, "device": "willow"}
            start = time.process_time()
            found = qvcompile.decode(problem, noise=True, **options)
            seconds = time.process_time() - start
            # Each window of these gets as many shots as the mean of the real ones.
            options["shots"] = found.shots // len(found.windows)
            fakes = [
                qvcompile.decode(problem, sampler=s, **options)
                for s in (samplers.Coins(), samplers.zeros())
            ]
            wrong = [int((message != each.message).sum()) for each in (found, *fakes)]
            is_met = not wrong[0] and all(wrong[1:]) and seconds < 60 * minutes
            yield (
                steps,
                len(found.windows),
                f"{found.shots:,}",
                f"{seconds:.0f}",
                *wrong,
                verdict(is_met),
            )

    columns = [
        "Steps",
        "Windows",
        "Shots",
        "CPU seconds",
        "Wrong bits",
        "With coins",
        "With zeros",
        "",
    ]
    print_table("802.11a packets with 2% of their bits flipped", columns, rows())


def windows() -> None:
    same, shots, options = 0, 0, {"window": 24, "stride": 6}
    for seed in range(30):
        problem = frames.hard_frame([171, 133], 80, 0.03, seed)
        found = qvcompile.decode(problem, seed=seed, crossover=0.03, **NOISY, **options)
        exact = qvcompile.decode(problem, "classical", **options)
        same, shots = same + (found.message == exact.message), shots + found.shots
        print(f"Frame {seed}: cost {found.cost} beside {exact.cost}, {same} alike", flush=True)
    print(
        f"Noisy and exact windows agree in {same} of 30, for {shots:,} shots: {verdict(same >= 27)}"
    )


def rates() -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.6, 3.8), layout="constrained")
    axes = figure.subplots()
    levels, code = [0.035, 0.05, 0.065], qvcompile.as_code("wifi")
    print("\nFrame error rates at", levels)
    for label, options in (
        ("whole-frame Viterbi", {}),
        *((f"windows of {w}, stride 8", {"window": w, "stride": 8}) for w in (16, 32, 48)),
    ):
        rows = qvcompile.sweep(
            code, 100, crossover=levels, strategy="classical", frames=200, **options
        )
        fer, (low, high) = (
            np.array([r["fer"] for r in rows]),
            np.array([r["fer_interval"] for r in rows]).T,
        )
        style = {"color": "black", "zorder": 3} if not options else {}
        axes.errorbar(
            levels, fer, [fer - low, high - fer], marker="o", capsize=2, label=label, **style
        )
        print(label, fer.tolist(), flush=True)
    axes.set(xlabel="Crossover", ylabel="Frame error rate (95% intervals)", yscale="log")
    axes.set(title="Exact windows of 802.11a, 100 steps", xticks=levels, ylim=(8e-4, 1.2))
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, fontsize="small")
    figure.savefig(ROOT / "docs" / "images" / "windows.png", dpi=130)


def amplified() -> None:
    problem = frames.hard_frame([5, 7], 8, 0, 3)
    # Post-selection removes many errors, so it pays to run longer than `tune` would for the device.
    tuned = qvcompile.tune(problem, iterations=7, per_iteration=True, free_reflection=True)
    angles = {"omega": tuned.omega, "reflection_angle": tuned.reflection_angle}
    compiled = qvcompile.compile(problem, "willow", iterations=tuned.iterations, **angles)
    print(f"\n{compiled}, {tuned.iterations} iterations, ideal {tuned.success:.3f}; a guess 1/256")

    def rows() -> Rows:
        for methods in ([], ["postselect", "cancel-phases"]):
            result = qvcompile.simulate(
                compiled, noise=True, shots=4000, seed=0, mitigation=methods
            )
            kept = 1 - result.counts[None] / result.shots
            is_met = verdict(result.kept_success >= 0.12) if methods else ""
            yield ", ".join(methods) or "none", f"{kept:.2f}", f"{result.kept_success:.3f}", is_met

    print_table(
        "(5,7) at N = 8, tuned blindly", ["Mitigation", "Kept", "Right of those", ""], rows()
    )


def fidelity() -> None:
    hard = frames.hard_frame
    runs = [
        ("(15,13), N = 4, phase", hard([15, 13], 4, 0, 7), None, "willow", {"iterations": 2}),
        ("(23,35), N = 5, phase", hard([23, 35], 5, 0, 7), None, "willow", {"iterations": 4}),
        ("(15,17), N = 6, phase", hard([15, 17], 6, 0, 7), None, "willow", {"iterations": 3}),
        ("(7,5), N = 4, phase, Rainbow", hard([7, 5], 4, 0, 7), None, "rainbow", {"iterations": 1}),
        (
            "(7,5), N = 3, threshold",
            hard([7, 5], 3, 0, 7),
            "minimum",
            "willow",
            {"threshold": 1, "iterations": 1},
        ),
        ("(133,171), N = 20, guided", hard([133, 171], 20, 0.03, 7), "guided", "willow", {}),
        ("(15,13), N = 36, guided", hard([15, 13], 36, 0, 7), "guided", "willow", {}),
        ("(13,15,17), N = 14, guided", hard([13, 15, 17], 14, 0.03, 7), "guided", "willow", {}),
        (
            "(7,5), N = 12, soft, guided, Weber",
            frames.soft_frame([7, 5], 12, 0.6, 7),
            "guided",
            "weber",
            {},
        ),
        ("HMM of 3 states, N = 4, guided", frames.dense_hmm(3, 4, 7), "guided", "willow", {}),
    ]

    def rows() -> Rows:
        for name, problem, strategy, device, options in runs:
            if strategy is None:
                compiled = qvcompile.compile(problem, device, **options)
            else:
                compiled = qvcompile.compile_strategy(problem, strategy, device, **options)
            noisy = qvcompile.simulate(compiled, noise=True, shots=2000, seed=0)
            ideal = (
                noisy.success or qvcompile.simulate(compiled, shots=2000, seed=0).measured_success
            )
            guess = (1 + noisy.classical.ties) / problem.num_paths
            model = guess + compiled.estimated_fidelity * (ideal - guess)
            ratio = model / noisy.measured_success
            figures = (f"{v:.3f}" for v in (ideal, model, noisy.measured_success))
            yield name, *figures, f"{ratio:.2f}", verdict(abs(ratio - 1) <= 0.25)

    print_table("Success of a shot", ["Circuit", "Ideal", "Modelled", "Noisy", "Ratio", ""], rows())


SECTIONS = {f.__name__: f for f in (packets, windows, rates, amplified, fidelity)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="|".join(SECTIONS))
    for section in parser.parse_args().sections or SECTIONS:
        SECTIONS[section]()
