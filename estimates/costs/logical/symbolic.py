"""Logical counts as sympy expressions in N, |Q| and F."""

import sympy
from sympy.codegen.cfunctions import log2

from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.estimates.bloqs.core.sizes import Size, summed
from qvcompile.estimates.bloqs.core.stage import Stage
from qvcompile.estimates.bloqs.core.style import Style
from qvcompile.estimates.bloqs.from_shape import shape_bloqs
from qvcompile.estimates.costs.logical.counts import Counter, qubits_of
from qvcompile.estimates.costs.logical.synthesis import SYNTHESES
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.families import FAMILIES
from qvcompile.estimates.workloads.shape import Shape
from qvcompile.estimates.workloads.variant import Variant
from qvcompile.strategies.adaptive import ADAPTIVE

_SCOPES = ("iteration", "run")

# Q = 2^q and F = 2^f, so that sizes of registers stay free of logarithms until the end.
_N, _q, _f, _b, _c, _r = sympy.symbols("N q f b c r", integer=True, positive=True)


def formulas(
    family: str,
    *,
    strategy: str = ADAPTIVE.name,
    encoding: str | None = None,
    lowering: str = "optimized",
    phasing: str = "synthesis",
    per: str = "iteration",
    synthesis: str = "mixed-fallback",
) -> dict[str, sympy.Expr]:
    """Returns a family's logical counts as formulas.

    The symbols are plain, so `formula.subs({"N": 8, "Q": 64, "F": 2})` works. Besides those
    three there may be r, the iterations of a run; b, the bits of a phase gradient; c, the bits
    of a threshold oracle's sum; and epsilon, the error that rotations share.

    The formulas hold where F and Q are powers of two, F < Q, Q is a power of F for a code, and N is
    at least 2 more than the steps that reach every state. They use no QROAM and no cheap angles.
    They are upper bounds with loaded amplitudes, and where a code has equal parities, which share a
    rotation.

    Args:
        family: "code" or "hmm".
        strategy: As in `estimate`.
        encoding: "branch" or "state". By default "state" for the paper's lowering only.
        lowering: "optimized" or "paper".
        phasing: "synthesis", "hamming-weight" or "phase-gradient".
        per: "iteration" or "run". A run with no oracle has no iterations.
        synthesis: How "t" prices a rotation: "mixed-fallback" or "gridsynth".

    Returns:
        "qubits", "toffoli", "rotations", "t", "clifford", "measurements", "toffoli_depth" and
        "rotation_depth".

    Example:
        >>> qvcompile.estimates.formulas("code")["toffoli"].subs({"N": 8, "Q": 4, "F": 2})
        6
    """
    settings = Settings(strategy, encoding, lowering, phasing=phasing, synthesis=synthesis)
    for kind, name, choices in (("family", family, FAMILIES), ("scope", per, _SCOPES)):
        if name not in choices:
            raise unknown_name(kind, name, choices)
    if phasing == "auto":
        raise QVCompileError("The cheapest phasing depends on the sizes, so name one.")
    variant = Variant.of(settings.chosen_strategy, encoding, lowering)
    if per == "iteration" and not variant.iterates:
        raise QVCompileError(f"{strategy!r} has no iterations. Ask for per='run'.")
    stage = _stage(family, variant, phasing, per)
    # Ancillas are reused, so of a code's opening steps only the last and widest matters.
    qubits = sympy.sympify(qubits_of(stage))
    opening = {step: _q / _f - 1 for step in qubits.free_symbols if step.name == "t"}
    counts = {"qubits": qubits.xreplace(opening), **vars(Counter()(stage))}
    del counts["cheap_t"]
    tidied = {name: _tidied(summed(count)) for name, count in counts.items()}
    return {**tidied, "t": _t_gates(tidied["rotations"], synthesis)}


def _stage(family: str, variant: Variant, phasing: str, per: str) -> Stage:
    if family == "code":
        shape = Shape(_N, 2**_q, 2**_f, True, True, _N * _f, _N * (_f + 1), True, _c)
    else:
        shape = Shape(_N, 2**_q, 2**_f, False, True, cost_bits=_c)
    style = Style(variant.is_paper)
    if phasing == "hamming-weight":
        style = Style(variant.is_paper, hamming_weight=True)
    elif phasing == "phase-gradient" and variant.has_angle_tables(shape):
        style = Style(gradient_bits=_b)
    bloqs = shape_bloqs(shape, variant, style)
    return bloqs.iteration if per == "iteration" else bloqs.run(_r if variant.iterates else 0)


def _t_gates(rotations: sympy.Expr, synthesis: str) -> sympy.Expr:
    if rotations == 0:
        return rotations
    bits = log2(rotations / sympy.Symbol("epsilon"))
    method = SYNTHESES[synthesis]
    return rotations * sympy.ceiling(method.slope * bits + method.overhead)


def _tidied(count: Size) -> sympy.Expr:
    """Collects terms, and spells 2^q and q as Q and log2(Q)."""
    states, fanout = sympy.symbols("Q F")
    count = sympy.expand(count, log=False).subs({2**_q: states, 2**_f: fanout})
    count = sympy.collect(count, _N)
    plain = {symbol: sympy.Symbol(symbol.name) for symbol in (_N, _b, _c, _r)}
    return count.xreplace({**plain, _q: log2(states), _f: log2(fanout)})
