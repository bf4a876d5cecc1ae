"""The classical part of a row."""

import dataclasses
from typing import Any

from qvcompile.estimates.costs.classical.rival import Rival, rivals_of
from qvcompile.estimates.report.magnitudes import plain
from qvcompile.estimates.rows.crossings import crossings
from qvcompile.estimates.rows.strategy_run import StrategyRun
from qvcompile.estimates.workloads.cut import Cut
from qvcompile.estimates.workloads.workload import Workload


def classical_row(run: StrategyRun) -> dict[str, Any]:
    """Returns each classical decoder's work, the fastest one, and where they are beaten."""
    rivals, cut = _rivals(run, run.workload), Cut.of(run.workload, run.settings.windows)
    if cut.count > 1:
        # A classical decoder may take the same windows, and be as inexact.
        outer = {rival.name: rival.operations for rival in _rivals(run, cut.outer)}
        for each in _rivals(run, cut.usual):
            work = cut.total(each.operations, outer.get(each.name, each.operations))
            rivals.append(Rival(f"{each.name} in windows", work, "modelled", each.operation_ns))
    best = min(rivals, key=lambda rival: rival.seconds)
    fewer, faster = crossings(dataclasses.replace(run, workload=cut.usual))
    return {
        **_figures(rivals[0]),
        "best": {"name": best.name, **_figures(best)},
        "rivals": {rival.name: _figures(rival) for rival in rivals},
        "branch_ns": float(run.settings.classical_ns),
        "beaten_in_operations": fewer and list(fewer),
        "beaten_in_time": faster and list(faster),
    }


def _rivals(run: StrategyRun, workload: Workload) -> list[Rival]:
    return rivals_of(workload, dataclasses.replace(run, workload=workload).frames, run.settings)


def _figures(rival: Rival) -> dict[str, Any]:
    return {
        "operations": plain(rival.operations),
        "operation_ns": rival.operation_ns,
        "seconds": plain(rival.seconds),
        "basis": rival.basis,
    }
