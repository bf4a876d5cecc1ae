"""The classical part of a row."""

import dataclasses
from typing import Any

from qvcompile.estimates.costs.classical.rival import Decoder, best_of, classical_decoders
from qvcompile.estimates.report.magnitudes import plain
from qvcompile.estimates.rows.crossings import crossings
from qvcompile.estimates.rows.strategy_run import StrategyRun
from qvcompile.estimates.workloads.cut import Cut


def classical_row(run: StrategyRun) -> dict[str, Any]:
    """Returns Viterbi's work on the full trellis, the best decoder's, and where that is beaten."""

    def figures(decoder: Decoder) -> dict[str, Any]:
        seconds = decoder.seconds(run.settings.classical_ns)
        work = {"operations": plain(decoder.operations), "seconds": plain(seconds)}
        return {**work, "basis": decoder.basis}

    cut = Cut.of(run.workload, run.settings.windows)
    whole, usual, outer = (
        classical_decoders(part, dataclasses.replace(run, workload=part).frames)
        for part in (run.workload, cut.usual, cut.outer)
    )
    # A classical decoder may take the same windows, and be as inexact.
    each = best_of(usual)
    operations = cut.total(each.operations, best_of(outer).operations)
    best = best_of([*whole, Decoder(f"{each.name} in windows", operations, "modelled")])
    fewer, faster = crossings(dataclasses.replace(run, workload=cut.usual))
    return {
        **figures(whole[0]),
        "best": {"name": best.name, **figures(best)},
        "branch_ns": float(run.settings.classical_ns),
        "beaten_in_operations": fewer and list(fewer),
        "beaten_in_time": faster and list(faster),
    }
