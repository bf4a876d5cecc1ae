"""Decoding under Willow's noise model: the controls, packets, amplification and fidelity.

Run `python benchmarks/noisy.py`, or name some of its sections. `keep` and `rates` redraw the
manual's plots.
"""

import argparse
import functools
import itertools
import math
import pathlib
import sys
import time
from collections.abc import Iterator, Sequence

import numpy as np
from decoding import print_table

import qvcompile
from qvcompile.decoding.controls import log_chances
from qvcompile.decoding.windows import NOISY_WINDOW
from qvcompile.trellis.windows import Windows

ROOT = pathlib.Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))

import frames  # noqa: E402

NOISY = {"device": "willow", "noise": True}
Rows = Iterator[Sequence[object]]


CODES = {
    "(5,7)": [5, 7],
    "(23,33), GSM": [23, 33],
    "(133,171), 802.11a": [133, 171],
    "(133,171,165), LTE": [133, 171, 165],
}
WINDOWS, CROSSOVERS = (8, 12, 16, 20, 24, 32, 48), (0.02, 0.05, 0.08)
# A code's windows grow no further once so few of its right shots survive the noise.
LEAST_SURVIVAL = 0.15


def log_controls(problem: qvcompile.CodeProblem, crossover: float) -> dict[str, float]:
    return log_chances(problem, qvcompile.viterbi(problem), crossover)


def survival(generators: list[int], window: int) -> tuple[int, int, float]:
    """Returns a window's CZs, and how many noisy and how many ideal shots are the best path."""
    example = frames.hard_frame(generators, window, 0, 0)
    template = qvcompile.compile_template(example, "willow", strategy="guided")
    shots, hits, ideal_hits = 400, 0, 0.0
    for seed, crossover in enumerate(CROSSOVERS * 4):
        problem = frames.hard_frame(generators, window, crossover, seed)
        compiled = template.bind(problem, sharpness=math.log(1 / crossover - 1))
        counts = qvcompile.simulate(compiled, noise=True, shots=shots, seed=seed).counts
        hits += counts[qvcompile.viterbi(problem)]
        ideal_hits += shots * math.exp(log_controls(problem, crossover)["noiseless"])
    return compiled.counts.two_qubit_gates, hits, ideal_hits


def noiseless_lead(generators: list[int], window: int, crossover: float) -> float:
    """Returns how many times as often as the gate-free control guided loading is right."""
    problems = (frames.hard_frame(generators, window, crossover, seed) for seed in range(200))
    chances = [log_controls(problem, crossover) for problem in problems]
    return math.exp(np.mean([each["noiseless"] - each["gate_free"] for each in chances]))


def keep() -> None:
    """Where two-qubit gates earn their keep: noisy guided loading over the gate-free control."""
    leads: dict[str, list[list[float]]] = {name: [] for name in CODES}
    spent = set()

    def rows() -> Rows:
        for (name, generators), window in itertools.product(CODES.items(), WINDOWS):
            if name in spent:
                continue
            gates, hits, ideal_hits = survival(generators, window)
            if (share := hits / ideal_hits) < LEAST_SURVIVAL:
                spent.add(name)
            leads[name].append([share * noiseless_lead(generators, window, p) for p in CROSSOVERS])
            yield name, window, gates, hits, f"{share:.3f}", *(f"{v:.2f}" for v in leads[name][-1])

    columns = ["Code", "Window", "CZ", "Hits", "Survives", *(f"At {p}" for p in CROSSOVERS)]
    print_table("Noisy shots that are right, over the gate-free control's", columns, rows())
    draw_leads(leads)


def draw_leads(leads: dict[str, list[list[float]]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, len(leads), sharex=True, sharey=True)
    for axes, (name, by_window) in zip(panels, leads.items(), strict=True):
        labels = [f"crossover {p}" for p in CROSSOVERS]
        axes.plot(WINDOWS[: len(by_window)], by_window, marker="o", label=labels)
        axes.axhline(1, color="black", linewidth=1)
        axes.set(title=name, xlabel="Window (steps)", yscale="log", xticks=(8, 16, 24, 32, 48))
        axes.set_yticks([0.1, 0.3, 1, 3, 10], ["0.1", "0.3", "1", "3", "10"])
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Lead over the gate-free control")
    panels[-1].legend(frameon=False, fontsize="small", reverse=True)
    figure.suptitle("Guided loading under Willow's noise model. Above 1, the CZs earn their keep.")
    figure.savefig(ROOT / "docs" / "images" / "gate_free.png", dpi=130)


def accuracy() -> None:
    """What a short window costs in wrong frames, even when each window is decoded exactly."""
    code, windows = qvcompile.as_code("wifi"), (16, 20, 24, 32, None)

    def rows() -> Rows:
        for crossover in CROSSOVERS[:2]:
            options = {"crossover": crossover, "strategy": "classical", "frames": 200, "workers": 1}
            swept = (qvcompile.sweep(code, 100, window=window, **options) for window in windows)
            yield crossover, *(row["frame_errors"] for (row,) in swept)

    columns = ["Crossover", *(f"Window {w}" if w else "Whole frame" for w in windows)]
    print_table("Wrong 802.11a frames of 200, each of 100 steps", columns, rows())


def signal() -> None:
    problem = qvcompile.load(ROOT / "examples" / "signal.toml")
    found = qvcompile.decode(problem, seed=0, shots=4000, **NOISY)
    means = {"noisy": found.shots_per_hit, **found.controls}
    row = [f"{mean:,.1f}" for mean in means.values()]
    print_table("Mean shots to draw the SIGNAL field's best path", list(means), [row])


def wifi_packet(steps: int, share: float, seed: int) -> tuple[np.ndarray, qvcompile.CodeProblem]:
    rng, code = np.random.default_rng(seed), qvcompile.as_code("wifi")
    message = rng.integers(0, 2, steps - code.tail_steps)
    word = np.array(code.encode(message))
    word[rng.choice(len(word), round(share * len(word)), replace=False)] ^= 1
    return message, qvcompile.CodeProblem(code, word)


def cheapest_guess(window: qvcompile.CodeProblem, shots: int, flip: float, rng) -> np.ndarray:
    """Samples the gate-free control. Where `flip` is 1/2, that is flipping coins."""
    code, received = window.code, (window.llr < 0).reshape(window.steps, 2)
    states, streams = np.full(shots, code.initial_state), rng.integers(0, 2, shots)
    message, errors = [], np.zeros(shots)
    for step, bits in enumerate(received):
        inputs = np.zeros(shots, int)
        if step < window.message_steps:
            # Both generators tap the input, so the wanted output of either one settles it.
            wanted = bits[streams] ^ (rng.random(shots) < flip)
            inputs = (code.advance(states, inputs)[1] >> 1 - streams & 1) ^ wanted
            message.append(inputs)
        states, outputs = code.advance(states, inputs)
        errors += np.bitwise_count(outputs ^ (2 * bits[0] + bits[1]))
    return np.array(message)[:, errors.argmin()]


def guessed_message(like: qvcompile.Decoding, flip: float, seed: int) -> tuple[int, ...]:
    """Decodes a frame again without circuits, from as many shots in each window."""
    slider = Windows(like.windows[0].problem.steps, like.stride).slider(like.problem)
    rng = np.random.default_rng(seed)
    for taken in like.windows:
        window = slider.window()
        slider.keep(window.path(cheapest_guess(window, taken.shots, flip, rng)))
    return slider.path().message


def packets(window: int = NOISY_WINDOW) -> None:
    def rows() -> Rows:
        for steps in (160, 806):
            message, problem = wifi_packet(steps, 0.02, steps)
            start = time.process_time()
            found = qvcompile.decode(problem, window=window, seed=0, **NOISY)
            seconds = time.process_time() - start
            gate_free = [sum(message != guessed_message(found, 0.05, seed)) for seed in range(20)]
            coins = sum(message != guessed_message(found, 0.5, 0))
            means = (found.shots_per_hit, found.controls["gate_free"], found.controls["noiseless"])
            yield (
                *(steps, len(found.windows), f"{found.shots:,}", f"{seconds:.0f}"),
                *(sum(message != found.message), gate_free.count(0), coins),
                *(f"{mean:,.0f}" for mean in means),
            )

    columns = ["Steps", "Windows", "Shots", "CPU seconds", "Wrong bits"]
    columns += ["Faultless gate-free runs of 20", "Wrong bits with coins"]
    columns += ["Shots a hit: noisy", "gate-free", "noiseless"]
    print_table("802.11a packets with 2% of their bits flipped", columns, rows())


def windows() -> None:
    same, shots, options = 0, 0, {"window": 24, "stride": 6}
    for seed in range(30):
        problem = frames.hard_frame([171, 133], 80, 0.03, seed)
        found = qvcompile.decode(problem, seed=seed, crossover=0.03, **NOISY, **options)
        exact = qvcompile.decode(problem, "classical", **options)
        same, shots = same + (found.message == exact.message), shots + found.shots
        print(f"Frame {seed}: cost {found.cost} beside {exact.cost}, {same} alike", flush=True)
    print(f"Noisy and exact windows agree in {same} of 30, for {shots:,} shots.")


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
            yield ", ".join(methods) or "none", f"{kept:.2f}", f"{result.kept_success:.3f}"

    print_table("(5,7) at N = 8, tuned blindly", ["Mitigation", "Kept", "Right of those"], rows())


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
            yield name, *figures, f"{ratio:.2f}"

    print_table("Success of a shot", ["Circuit", "Ideal", "Modelled", "Noisy", "Ratio"], rows())


SECTIONS = {
    f.__name__: f for f in (keep, accuracy, signal, packets, windows, rates, amplified, fidelity)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="|".join(SECTIONS))
    parser.add_argument("--window", type=int, default=NOISY_WINDOW, help="for packets")
    arguments = parser.parse_args()
    SECTIONS["packets"] = functools.partial(packets, arguments.window)
    for section in arguments.sections or SECTIONS:
        SECTIONS[section]()
