"""The shots that gave each path, beside the ideal circuit's chances and the controls'."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes

from qvcompile.decoding.controls import log_chances
from qvcompile.display import shortened
from qvcompile.files.formats.results import COLOURS, GREY, finish, plain_text
from qvcompile.simulation.intervals import wilson_interval
from qvcompile.simulation.simulate import Simulation

_MOST_PATHS = 8
_CONTROLS = {
    "noiseless": ("Noiseless guided loading", "^", COLOURS[2], -0.22),
    "gate_free": ("Gate-free control", "s", COLOURS[1], 0.22),
}


def draw_shots(axes: Axes, result: Simulation) -> tuple[float, float]:
    """Draws a row for each of the most frequent paths, and always one for a best path.

    Returns:
        The width and height, in inches, that suit the picture.
    """
    problem, options = result.compiled.problem, result.compiled.strategy_options
    paths = result.most_likely(_MOST_PATHS)
    if not any(map(result.is_best, paths)):
        paths = [*paths[: _MOST_PATHS - 1], result.classical]
    rows = np.arange(len(paths))
    if shots := result.shots:
        shares = np.array([result.counts[path] / shots for path in paths])
        ends = np.transpose([wilson_interval(result.counts[path], shots) for path in paths])
        bars = {"xerr": abs(ends - shares), "error_kw": {"lw": 0.9, "ecolor": COLOURS[0]}}
        axes.barh(rows, shares, 0.72, color="#b3d5e8", label="Shots, with 95% interval", **bars)
    if result.simulator is not None:
        ideal = [result.probabilities.get(path, 0.0) for path in paths]
        axes.plot(ideal, rows, "kD", ms=5, mfc="white", label="Ideal circuit", clip_on=False)
    crossover, sharpness = options.get("crossover"), options.get("sharpness")
    controls = [log_chances(problem, path, crossover, sharpness) for path in paths]
    for name, (label, marker, colour, shift) in _CONTROLS.items():
        chances = [math.exp(logs[name]) for logs in controls]
        axes.plot(chances, rows + shift, marker, ms=4.5, color=colour, label=label, clip_on=False)
    coins = math.exp(controls[0]["coins"])
    axes.axvline(coins, color=GREY, ls=":", label=f"Coin flips: {coins:.2g}", clip_on=False)

    labels = [shortened(problem.label(path), 40) for path in paths]
    axes.set_yticks(rows, list(map(plain_text, labels)), family="monospace", fontsize=8)
    for row, path, tick in zip(range(len(paths)), paths, axes.get_yticklabels(), strict=True):
        weight, note = ("bold", ", best") if result.is_best(path) else ("normal", "")
        tick.set_fontweight(weight)
        text, place = f"cost {path.cost:.4g}{note}", axes.get_yaxis_transform()
        axes.text(1.02, row, text, transform=place, va="center", size=8, weight=weight)
    axes.set(xlim=(0, None), ylim=(len(paths) - 0.5, -0.5), xlabel="Chance in one shot")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(left=False)
    axes.grid(not shots, axis="y")  # Without bars, lines lead the eye along the rows.
    finish(axes, textwrap.fill(plain_text(_title(result)), 54), drop=32, columns=2)
    return 5.2 + 0.067 * max(map(len, labels)), 1.9 + 0.3 * len(paths)


def _title(result: Simulation) -> str:
    if not result.shots:
        return f"The likeliest paths, exactly, on {result.simulator}"
    lost = f", of which {result.counts[None]:,} gave no path" * bool(result.counts[None])
    return f"{result.shots:,} shots from {result.sampler}{lost}"
