"""Compiles in both encodings, and with and without `fit_steps`, and keeps the smaller circuit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.counts import count
from qvcompile.errors import DoesNotFitError, LimitError, most_telling
from qvcompile.ir.program import Program
from qvcompile.ir.readout import ParityReadout
from qvcompile.passes.compilation import Compilation, Observer, Options, Pass, run_passes
from qvcompile.passes.fit_steps import fit_steps, steps_worth_fitting
from qvcompile.passes.tables.sizes import table_gates
from qvcompile.targets.target import Target

# Small circuits are compiled in both encodings, and larger ones if their estimates are too close
# to call. Otherwise the estimate decides.
_SMALL_GATES, _LARGE_GATES, _CLOSE_RATIO = 20_000, 100_000, 1.6


@dataclass(frozen=True)
class _Recorder:
    """Keeps what an observer would have seen, until it is known which circuit wins."""

    events: list[tuple[str, Compilation]] = field(default_factory=list)

    def __call__(self, name: str, compilation: Compilation) -> None:
        self.events.append((name, compilation))

    def replay(self, observer: Observer | None) -> None:
        if observer is not None:
            for event in self.events:
                observer(*event)


def compile_cheapest(
    encode: Callable[[str], Program],
    lower: Callable[..., CompiledProgram],
    target: Target,
    options: Options,
    observer: Observer | None,
) -> CompiledProgram:
    """Compiles in the given encoding or, without one, in that with fewer two-qubit gates.

    Args:
        encode: Returns the program in the encoding of a given name.
        lower: `compile_program`, with its problem, schedule and passes filled in.
        target: The device.
        options: How to compile. The paper's lowering comes with the paper's encoding.
        observer: It sees only the passes of the circuit that is returned.
    """
    programs = _candidates(encode, target, options)

    def compiled(name: str, watcher: Observer | None) -> CompiledProgram:
        return lower(
            programs[name], target=target, options=options, encoding=name, observer=watcher
        )

    if len(programs) == 1:
        return compiled(next(iter(programs)), observer)
    sizes = {name: table_gates(programs[name], target, options.lowering) for name in programs}
    recorders = {name: _Recorder() for name in programs}
    found, refusals = [], []
    for name in sorted(programs, key=sizes.__getitem__):
        try:
            found.append(compiled(name, recorders[name] if observer else None))
        except (DoesNotFitError, LimitError) as refusal:
            refusals.append(refusal)
        if found and not _are_worth_comparing(*sorted(sizes.values())):
            break
    if not found:
        raise most_telling(refusals)
    best = found[0] if len(found) == 1 else min(found, key=_price)
    recorders[best.encoding].replay(observer)
    return best


def run_cheapest(
    start: Compilation, passes: Sequence[Pass], observer: Observer | None
) -> Compilation:
    """Runs the passes, and keeps the result of `fit_steps` only if it saves two-qubit gates.

    Only routing shows which is smaller, so the passes that follow it may run twice.
    """
    passes = list(passes)
    cut = passes.index(fit_steps) if fit_steps in passes else len(passes)
    shared, rest = run_passes(start, passes[:cut], observer), passes[cut:]
    if not rest or not steps_worth_fitting(shared):
        return run_passes(shared, rest, observer)
    # The lowering without fits goes first, so that any error is raised before the slow fitting
    # starts.
    ways = [(rest[1:], _Recorder()), (rest, _Recorder())]
    results = [run_passes(shared, *way) for way in ways]
    gates = [count(each.assembled("A compiled program")).two_qubit_gates for each in results]
    best = gates.index(min(gates))
    ways[best][1].replay(observer)
    return results[best]


def _candidates(
    encode: Callable[[str], Program], target: Target, options: Options
) -> dict[str, Program]:
    if options.encoding is not None:
        return {options.encoding: encode(options.encoding)}
    if options.lowering == "paper":
        return {"state": encode("state")}
    branch = encode("branch")
    # Two cases never try the state encoding. A linear code's free bits are always cheaper, and its
    # states may be too many to list. Clifford+T chooses its cheap angles for the branch encoding.
    if isinstance(branch.readout, ParityReadout) or target.is_clifford_t:
        return {"branch": branch}
    state = encode("state")
    # Where every state leads to every other, a branch is a state, and the two are one circuit.
    if state.readout == branch.readout and state.width == branch.width:
        return {"state": state}
    return {"branch": branch, "state": state}


def _are_worth_comparing(fewer: int, more: int) -> bool:
    return more <= max(_SMALL_GATES, min(_LARGE_GATES, _CLOSE_RATIO * fewer))


def _price(compiled: CompiledProgram) -> tuple[int, int, int]:
    return compiled.counts.two_qubit_gates, compiled.counts.qubits, compiled.counts.depth
