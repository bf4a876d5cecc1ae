"""Logical counts as sympy expressions in N, |Q| and F."""

import sympy
from sympy.codegen.cfunctions import log2

from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.estimates.bloqs.from_shape import shape_bloqs
from qvcompile.estimates.bloqs.sizes import Size, summed
from qvcompile.estimates.bloqs.style import Style
from qvcompile.estimates.families import FAMILIES
from qvcompile.estimates.logical import Counter, qubits_of
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.shape import Shape
from qvcompile.estimates.variant import Variant

_SCOPES = ("iteration", "run")


def formulas(
    family: str,
    *,
    strategy: str = "adaptive",
    encoding: str | None = None,
    lowering: str = "optimized",
    phasing: str = "synthesis",
    per: str = "iteration",
) -> dict[str, sympy.Expr]:
    """Returns a family's logical counts as formulas.

    The symbols are plain, so `formula.subs({"N": 8, "Q": 64, "F": 2})` works. Besides those
    three there may be I, the iterations of a run; b, the bits of a phase gradient; c, the bits
    of a threshold oracle's sum; and epsilon, the error that rotations share.

    They hold where F and Q are powers of two, F < Q, Q is a power of F for a code, and N is
    at least 2 more than the steps that reach every state. With loaded amplitudes ("sampling"
    and "preloaded") they are upper bounds.

    Args:
        family: "code" or "hmm".
        strategy: As in `estimate`.
        encoding: "branch" or "state". By default "state" for the paper's lowering only.
        lowering: "optimized" or "paper".
        phasing: "synthesis", "hamming-weight" or "phase-gradient".
        per: "iteration" or "run". A run of "sampling" has no iterations.

    Returns:
        "qubits", "toffoli", "rotations", "t", "clifford", "measurements" and "toffoli_depth".
    """
    Settings(strategy, encoding, lowering, phasing=phasing)
    for kind, name, choices in (("family", family, FAMILIES), ("scope", per, _SCOPES)):
        if name not in choices:
            raise unknown_name(kind, name, choices)
    if phasing == "auto":
        raise QVCompileError("The cheapest phasing depends on the sizes, so name one.")
    variant = Variant.of(
        strategy, encoding or ("state" if lowering == "paper" else "branch"), lowering
    )
    if per == "iteration" and not variant.iterates:
        raise QVCompileError(f"{strategy!r} has no iterations. Ask for per='run'.")
    n, q, f, b, c, i = sympy.symbols("N q f b c I", integer=True, positive=True)
    if family == "code":
        shape = Shape(n, 2**q, 2**f, True, True, n * f, n * (f + 1), True, c)
    else:
        shape = Shape(n, 2**q, 2**f, False, True, cost_bits=c)
    has_gradient = phasing == "phase-gradient" and not variant.uses_parities(shape)
    style = (
        Style(True)
        if variant.is_paper
        else Style(False, phasing == "hamming-weight", b * has_gradient)
    )
    bloqs = shape_bloqs(shape, variant, style)
    stage = bloqs.iteration if per == "iteration" else bloqs.run(i * variant.iterates)
    counts = {"qubits": _widest(qubits_of(stage), q / f - 1)}
    counts |= {name: summed(count) for name, count in vars(Counter()(stage)).items()}
    counts["t"] = _t_gates(counts["rotations"])
    states, fanout = sympy.symbols("Q F")
    plain = {q: log2(states), f: log2(fanout), **{s: sympy.Symbol(s.name) for s in (n, b, c, i)}}
    return {
        name: _tidied(count, {2**q: states, 2**f: fanout}, plain) for name, count in counts.items()
    }


def _widest(qubits: Size, last_step: Size) -> Size:
    """Ancillas are reused, so of a code's opening steps only the widest matters."""
    qubits = sympy.sympify(qubits)
    return qubits.subs({s: last_step for s in qubits.free_symbols if s.name == "t"})


def _t_gates(rotations: Size) -> Size:
    from qualtran.surface_code import BeverlandEtAlRotationCost as Synthesis

    if rotations == 0:
        return 0
    bits = log2(rotations / sympy.Symbol("epsilon"))
    return rotations * sympy.ceiling(Synthesis.slope * bits + Synthesis.overhead)


def _tidied(count: Size, powers: dict[Size, Size], names: dict[Size, Size]) -> sympy.Expr:
    count = sympy.expand(sympy.sympify(count).doit(), mul=True, multinomial=False, log=False)
    return count.subs(powers).xreplace(names)
