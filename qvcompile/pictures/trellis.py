"""The trellis, with time running to the right and one row for each state."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from qvcompile.display import shortened
from qvcompile.errors import LimitError
from qvcompile.estimates.report.plots import figure_text
from qvcompile.estimates.report.rows import size_text
from qvcompile.files.formats.results import COLOURS, GREY, finish, plain_text
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.lattice import Section
from qvcompile.trellis.problem import Path, Problem

_MOST_STEPS, _MOST_STATES, _MOST_BRANCHES_A_STEP = 48, 64, 128
_MOST_NAMED_STATES, _MOST_WIDTH = 24, 12.0
_SHADES = LinearSegmentedColormap.from_list("cheap to dear", ["#606060", "#d4d4d4"])


def draw_trellis(axes: Axes, problem: Problem, paths: Mapping[str, Path]) -> tuple[float, float]:
    """Draws the branches, darker where they are cheaper, and over them some paths by name.

    Returns:
        The width and height, in inches, that suit the picture.
    """
    first = next(iter(paths.values()))
    # A code's path has a state before its first step. An HMM's usually has none.
    start = problem.steps + 1 - len(first.states)
    times = np.arange(start, min(problem.steps, _MOST_STEPS) + 1)
    sections: Sequence[Section] = ()
    with contextlib.suppress(LimitError):  # The states of a very large code cannot be listed.
        sections = problem.lattice.sections[: len(times)]
    notes = [f"the first {times[-1]} steps"] * (int(times[-1]) < problem.steps)
    if sections and problem.num_states <= _MOST_STATES:
        states = np.arange(problem.num_states)
    else:
        states = np.unique([path.states[: len(times)] for path in paths.values()])
        notes.append(f"the {len(states)} states that the path visits")
    dot = min(4.5, 60 / len(states) ** 0.8)
    if sections and _draw_branches(axes, sections, times, states, dot):
        notes.append(f"the {_MOST_BRANCHES_A_STEP} cheapest branches of a step")
    for (name, path), colour, dashes in zip(paths.items(), COLOURS[1:], ("-", "--"), strict=False):
        rows = states.searchsorted(path.states[: len(times)])
        label = f"{name} (cost {path.cost:.5g})"
        axes.plot(times, rows, dashes, marker="o", ms=dot + 1, lw=2, color=colour, label=label)

    is_few = len(states) <= _MOST_NAMED_STATES
    named = range(0, len(states), 1 if is_few else len(states) // 16)
    names = [shortened(problem.state_name(int(states[row])), 18) for row in named]
    axes.set_yticks(named, list(map(plain_text, names)), fontsize=9 if is_few else 8)
    axes.xaxis.set_major_locator(
        MaxNLocator(12, integer=True, min_n_ticks=1, steps=[1, 2, 4, 5, 10])
    )
    axes.set(xlim=(start - 0.5, times[-1] + 0.5), ylim=(len(states) - 0.6, -0.4))
    axes.set(xlabel="Step", ylabel="State")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    heading = _heading(problem, first, times, is_listed=bool(sections))
    lines, step_width = _draw_heading(axes, heading, 0.0 if start else 0.5)
    size = figure_text(size_text(problem.num_states))
    title = f"Trellis of N = {problem.steps:,} steps and |Q| = {size} states"
    title += f"\nShowing {'; '.join(notes)}" * bool(notes)
    finish(axes, title, lift=8 + 11 * lines, drop=28, columns=4)
    width = 1.3 + 0.06 * max(map(len, names)) + step_width * len(times)
    return max(
        width, 4.6 + 1.6 * len(paths), 0.075 * len(title.splitlines()[-1]) + 0.6
    ), 1.7 + 0.15 * lines + min(0.42 * len(states), 4.4)


def _draw_branches(
    axes: Axes, sections: Sequence[Section], times: Ints, states: Ints, dot: float
) -> bool:
    """Draws the branches and nodes among some states. Returns whether any had to be left out."""
    segments, costs, is_thinned = [], [], False
    for time, before, section in zip(times[1:], sections, sections[1:], strict=False):
        ends = np.stack([before.states[section.source], section.states[section.target]], axis=1)
        shown = np.flatnonzero(np.isin(ends, states).all(axis=1))
        # A tail-biting lattice holds a copy of each branch for every start state.
        branches = np.unique(np.c_[section.cost[shown], states.searchsorted(ends[shown])], axis=0)
        is_thinned |= len(branches) > _MOST_BRANCHES_A_STEP
        for cost, source, target in branches[:_MOST_BRANCHES_A_STEP]:
            segments.append([(time - 1, source), (time, target)])
            costs.append(cost)
    order = np.argsort(costs)[::-1]  # The cheap ones lie on top.
    ordered: Floats = np.array(costs)[order]
    lines = [segments[index] for index in order]
    width = min(1.1, 3 * (len(times) / (len(costs) + 1)) ** 0.5)
    axes.add_collection(LineCollection(lines, array=ordered, cmap=_SHADES, lw=width, zorder=1))
    if costs and ordered[0] > ordered[-1]:
        axes.plot([], [], color=_SHADES(0.0), label=f"Cheapest branch ({ordered[-1]:.3g})")
        axes.plot([], [], color=_SHADES(1.0), label=f"Dearest ({ordered[0]:.3g})")
    for time, section in zip(times, sections, strict=True):
        rows = np.flatnonzero(np.isin(states, section.states))
        axes.plot([time] * len(rows), rows, "o", ms=dot, mew=0, color=GREY)
    return is_thinned


def _heading(problem: Problem, path: Path, times: Ints, is_listed: bool) -> dict[str, list[str]]:
    """Returns rows of text about each step: what was received, and what the path does there."""
    rows = {"Received": [problem.received_at(step) for step in range(times[-1])]}
    if is_listed:
        whole = zip(problem.lattice.sections, problem.branches_of(path), strict=True)
        taken = list(whole)[1 - times[0] : len(times)]
        bits = [problem.branch_labels(section)[branch] for section, branch in taken]
        # A block code's branches choose other sums of bits than those of its message.
        if path.message and problem.label(path).startswith("".join(bits)):
            rows["Message"] = bits
        rows["Cost"] = [f"{section.cost[branch]:.3g}" for section, branch in taken]
    return {name: [shortened(cell, 14) for cell in row] for name, row in rows.items() if any(row)}


def _draw_heading(axes: Axes, rows: Mapping[str, list[str]], back: float) -> tuple[int, float]:
    """Writes the rows that have room above the trellis. Returns their number and a step's width."""
    widths = {name: 0.08 + 0.062 * max(map(len, row)) for name, row in rows.items()}
    kept = [name for name, row in rows.items() if widths[name] * len(row) <= _MOST_WIDTH]
    for line, name in enumerate(reversed(kept)):
        colour = "black" if name == "Received" else COLOURS[1]
        style: dict[str, Any] = {"size": 8, "color": colour, "textcoords": "offset points"}
        style["xytext"] = (0, 3 + 11 * line)
        axes.annotate(name, (0, 1), xycoords="axes fraction", ha="right", **style)
        for step, cell in enumerate(map(plain_text, rows[name]), 1):
            place = (step - back, 1)
            axes.annotate(cell, place, xycoords=("data", "axes fraction"), ha="center", **style)
    return len(kept), max([0.24, *(widths[name] for name in kept)])
