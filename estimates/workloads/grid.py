"""Grids of estimates as plain data, so that each point can run in any process."""

import functools
import itertools
import json
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, QVCompileWarning, whole_number
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.families import check_sizes

if TYPE_CHECKING:
    from qvcompile.estimates.rows.strategy_run import StrategyRun

SIZES = ("steps", "states", "fanout")

Sizes = int | Iterable[int]


def grid_points(
    family: str, steps: Sizes, states: Sizes, fanout: Sizes, **options: Any
) -> list[dict[str, Any]]:
    """Checks a grid and returns its points. It imports nothing heavy.

    The options are those of `estimate_family`. Where they are plain data, so is each point.
    """
    Settings.of(**options)
    given = {name: value for name, value in options.items() if value is not None}
    return [
        {"family": family, **dict(zip(SIZES, sizes, strict=True)), **given}
        for sizes in grid_sizes(family, steps, states, fanout)
    ]


def estimate_point(point: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the row of one of `grid_points`, as `estimate --json` prints it."""
    from qvcompile.estimates.rows.row import estimate_row

    return estimate_row(_run_of(point))[0]


def with_rival(point: Mapping[str, Any], row: dict[str, Any]) -> dict[str, Any]:
    """Works out the classical part of a stored row again, if it has no list of `rivals`."""
    if "rivals" in row["classical"]:
        return row
    from qvcompile.estimates.rows.classical import classical_row

    return {**row, "classical": classical_row(_run_of(point))}


def _run_of(point: Mapping[str, Any]) -> "StrategyRun":
    from qvcompile.estimates.rows.strategy_run import StrategyRun
    from qvcompile.estimates.workloads.workload import Workload

    options = {"device": "willow", **point}
    trellis = [options.pop(name) for name in ("family", *SIZES)]
    check_sizes(*trellis)
    settings = _settings(json.dumps(options, sort_keys=True))
    return StrategyRun(Workload(*trellis), settings)


def grid_sizes(
    family: str, steps: Sizes, states: Sizes, fanout: Sizes
) -> list[tuple[int, int, int]]:
    """Returns each (N, |Q|, F) at which the family has a trellis, with N varying fastest."""
    axes = [listed_sizes(*pair) for pair in zip(SIZES, (steps, states, fanout), strict=True)]
    if len(axes[0]) * len(axes[1]) * len(axes[2]) > limits.MAX_ESTIMATED_POINTS:
        raise LimitError(_TOO_MANY)
    sizes = [(n, q, f) for f, q, n in itertools.product(*reversed(axes))]
    possible = [(n, q, f) for n, q, f in sizes if family != "hmm" or f <= q]
    for point in possible or sizes:
        check_sizes(family, *point)
    if len(possible) < len(sizes):
        message = "Points whose fanout is above their number of states are left out."
        warnings.warn(message, QVCompileWarning, stacklevel=3)
    return possible


def listed_sizes(name: str, sizes: Sizes) -> list[int]:
    """Returns one size or several as a list without repeats."""
    many = sizes if isinstance(sizes, Iterable) and not isinstance(sizes, str) else [sizes]
    values = list(itertools.islice(many, limits.MAX_ESTIMATED_POINTS + 1))
    if len(values) > limits.MAX_ESTIMATED_POINTS:
        raise LimitError(_TOO_MANY)
    if not values:
        raise QVCompileError(f"{name} is empty.")
    return list(dict.fromkeys(whole_number(name, value, 1) for value in values))


_TOO_MANY = f"A grid has up to {limits.MAX_ESTIMATED_POINTS:,} points. Use wider strides."


@functools.lru_cache(8)
def _settings(options: str) -> Settings:
    """Points with equal options share one object, and so the circuits compiled for it."""
    return Settings.of(**json.loads(options))
