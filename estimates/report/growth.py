"""How costs grow with N, |Q| and F, beside what the paper claims."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from qualtran import Bloq
from qualtran.resource_counting import CostKey, get_bloq_callee_counts, get_cost_value

from qvcompile.estimates.bloqs.core.style import Style
from qvcompile.estimates.bloqs.from_shape import shape_bloqs
from qvcompile.estimates.bloqs.parts.gates import XorParity, XorWord
from qvcompile.estimates.costs.logical.counts import Depth
from qvcompile.estimates.report.magnitudes import log10
from qvcompile.estimates.report.rows import (
    CHOICES,
    VARIABLES,
    Row,
    at,
    grouped,
    label,
    repeated_scope,
    series,
    varying,
)
from qvcompile.estimates.workloads.families import FAMILIES
from qvcompile.estimates.workloads.variant import Variant
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.strategies.adaptive import ADAPTIVE

CLAIMS = {"gates": "O(N·|Q|·F·log²F)", "depth": "O(N·log F)"}

# What is fitted, and the claim that it stands beside.
QUANTITIES = {
    "device.two_qubit_gates": ("two-qubit gates", "gates"),
    "logical.toffoli": ("Toffolis", "gates"),
    "device.two_qubit_depth": ("two-qubit depth", "depth"),
    "logical.toffoli_depth": ("Toffoli depth", "depth"),
}

# For each variable, two far-apart sizes at which lower-order terms no longer show.
_LARGE = {"steps": 2**12, "states": 2**32, "fanout": 2**4}
_HUGE = {"steps": 2**20, "states": 2**128, "fanout": 2**16}
_LOGARITHMIC_GROWTH = 1.5


def claimed(claim: str, steps: int, states: int, fanout: int) -> float:
    """Returns log10 of the paper's bound, without its constant."""
    bits = max(math.log2(fanout), 1)
    return math.log10(steps * bits) + (claim == "gates") * math.log10(states * fanout * bits)


def fitted_growth(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """Fits each cost of one iteration to a power of each variable that the rows vary."""
    fits = []
    for alike in grouped(rows, CHOICES):
        scope = repeated_scope(alike[0])
        for path, (quantity, claim) in QUANTITIES.items():
            known = [row for row in alike if at(row, f"{scope}.{path}")]
            bases = {at(row, f"{scope}.{path.split('.')[0]}.basis") for row in known}
            for variable in VARIABLES:
                if not (groups := series(known, variable)):
                    continue
                ours = [[log10(at(row, f"{scope}.{path}")) for row in g] for g in groups]
                paper = [
                    [claimed(claim, *map(row.__getitem__, VARIABLES)) for row in g] for g in groups
                ]
                sizes = [[math.log10(row[variable]) for row in g] for g in groups]
                fits.append(
                    {
                        "case": label(alike[0], varying(rows, CHOICES)),
                        "quantity": quantity,
                        "variable": variable,
                        "exponent": _common_slope(sizes, ours),
                        "paper_exponent": _common_slope(sizes, paper),
                        "basis": " and ".join(sorted(bases)),
                    }
                )
    return fits


def judged_claims(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """Says which of the paper's claims hold for its construction and for ours, in the limit."""
    return [
        {
            "family": family,
            "lowering": lowering,
            "claim": claim,
            "bound": bound,
            "holds": not _excess(family, lowering, claim),
            "exceeded_by": "·".join(_excess(family, lowering, claim)) or None,
        }
        for family in dict.fromkeys(row["family"] for row in rows)
        if family in FAMILIES  # A trellis of another kind has no known form at large sizes.
        for lowering in ("paper", "optimized")
        for claim, bound in CLAIMS.items()
    ]


def _common_slope(xs: Sequence[Sequence[float]], ys: Sequence[Sequence[float]]) -> float:
    """The least-squares slope of several lines that each have their own intercept."""
    x, y = (np.concatenate([np.subtract(v, np.mean(v)) for v in lines]) for lines in (xs, ys))
    return round(float(x @ y / (x @ x)), 3) + 0.0


@functools.cache
def _excess(family: str, lowering: str, claim: str) -> tuple[str, ...]:
    """The factors by which an iteration outgrows the claim, found by counting huge trellises."""
    factors = []
    for variable, symbol in VARIABLES.items():
        large, huge = (
            _log_cost(family, lowering, claim, **sizes) - claimed(claim, **sizes)
            for sizes in (_LARGE, _LARGE | {variable: _HUGE[variable]})
        )
        power = round((huge - large) / math.log10(_HUGE[variable] / _LARGE[variable]))
        if power > 0:
            factors.append(symbol)
        elif huge - large > math.log10(_LOGARITHMIC_GROWTH):
            factors.append(f"log {symbol}")
    return tuple(factors)


@functools.cache
def _log_cost(family: str, lowering: str, claim: str, **sizes: int) -> float:
    paper = lowering == "paper"
    workload = Workload(family, sizes["steps"], sizes["states"], sizes["fanout"])
    variant = Variant.of(ADAPTIVE, None, lowering)
    bloq = shape_bloqs(workload.shape, variant, Style(paper, hamming_weight=True)).iteration
    taps = (workload.states * workload.fanout).bit_length()
    return math.log10(
        get_cost_value(bloq, _SmallGates(taps) if claim == "gates" else Depth("toffoli"))
    )


@attrs.frozen
class _SmallGates(CostKey[int]):
    """Counts gates on up to three qubits, as the paper does. Each CNOT of a fan counts."""

    taps: int

    def compute(self, bloq: Bloq, get_callee_cost: Callable[[Bloq], int]) -> int:
        if isinstance(bloq, XorWord | XorParity):
            return int(bloq.bits) if isinstance(bloq, XorWord) else self.taps
        callees = get_bloq_callee_counts(bloq)
        return sum(int(times) * get_callee_cost(callee) for callee, times in callees) or 1

    def zero(self) -> int:
        return 0
