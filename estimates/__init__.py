"""Resource estimates: device counts, Qualtran bloqs, surface-code costs and reports."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qvcompile.estimates.api import estimate, estimate_family, problem_bloqs, program_bloq
    from qvcompile.estimates.bloqs.style import Bloqs
    from qvcompile.estimates.report.report import Report
    from qvcompile.estimates.symbolic import formulas

# Names load on first use, so that checking a grid never waits for Qualtran.
_HOMES = {
    "Bloqs": "bloqs.style",
    "Report": "report.report",
    "estimate": "api",
    "estimate_family": "api",
    "formulas": "symbolic",
    "problem_bloqs": "api",
    "program_bloq": "api",
}

__all__ = [
    "Bloqs",
    "Report",
    "estimate",
    "estimate_family",
    "formulas",
    "problem_bloqs",
    "program_bloq",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
