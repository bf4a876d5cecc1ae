"""The sentences of a report: its title, its verdict and what it assumes."""

import importlib.metadata
import platform
from collections.abc import Iterator, Sequence

from qvcompile.estimates.report.magnitudes import fidelity_text, number_text, real, time_text
from qvcompile.estimates.report.rows import (
    CHOICES,
    GATE_NAMES,
    VARIABLES,
    Row,
    at,
    fastest,
    grouped,
    label,
    varying,
)

_PACKAGES = ("qvcompile", "cirq-core", "cirq-google", "qualtran", "sympy", "numpy")
_FAMILY_NAMES = {"code": "convolutional codes", "hmm": "hidden Markov models"}
_MOST_CROSSINGS = 4
_USEFUL_FIDELITY = 0.1


def title(rows: Sequence[Row]) -> str:
    subjects = dict.fromkeys(row["name"] or _FAMILY_NAMES[row["family"]] for row in rows)
    return f"Quantum Viterbi decoding of {' and '.join(subjects)}"


def subtitle(rows: Sequence[Row]) -> str:
    """Names what all rows share."""
    differing, first = varying(rows, (*VARIABLES, *CHOICES)), rows[0]
    sizes = label(first, [key for key in VARIABLES if key not in differing])
    kinds = [key for key in ("strategy", "encoding", "lowering") if key not in differing]
    return ", ".join(filter(None, [sizes, *(f"{first[key]} {key}" for key in kinds)]))


def verdict(rows: Sequence[Row]) -> list[str]:
    """Returns what a reader should take away, most important first."""
    notes = [
        f"In {_share(len(alike), len(rows))}, {note[0].lower()}{note[1:]}" if rows[1:] else note
        for alike in grouped(rows, ["note"])
        if (note := alike[0]["note"])
    ]
    return [*_race(rows), *_fault_tolerance(rows), *_on_device(rows), *notes, *_crossings(rows)]


def assumptions(rows: Sequence[Row]) -> list[str]:
    def given(key: str) -> str:
        return " or ".join(dict.fromkeys(f"{row[key]:g}" for row in rows))

    return [
        "Counted figures come from a compiled circuit or a bloq. Bounded ones are upper bounds. "
        "Modelled ones are scaled from a smaller compiled circuit, or rest on typical repeats.",
        "Device times and fidelities come from the calibration, with independent errors. A grid "
        "that stands in for a device that is too small has that device's median error rates.",
        f"A decode takes the runs that miss the best path with a chance of {given('failure_rate')}"
        ", if that path costs what the channel makes likely. Hard decisions are taken to come "
        "from a channel that flips 5% of the bits, unless a crossover is given.",
        f"An iteration, a run and a decode each have an error budget of {given('error_budget')}. "
        "A third of it is shared by the rotations, at ⌈0.53·log₂(1/ε) + 5.3⌉ T gates each.",
        "An AND is one Toffoli, and is undone by a measurement. A Toffoli is worth four T gates. "
        "A multi-target CNOT is one Clifford. Toffoli depth is an upper bound.",
        f"The surface code has a physical error rate of {given('physical_error')} and distances up "
        "to 49. A cycle takes 1 µs in the Gidney–Fowler model and 0.4 µs in Beverland's.",
        "The paper's claims are judged on logical counts, with each CNOT of a fan counted, and on "
        "Toffoli depth. Its depth assumes that |Q| controlled operations act at once. They share "
        "a target, so here they run in turn.",
        "Classical Viterbi takes one operation of 1 ns for each branch that can be reached. Its "
        "memory is not priced, and sequential decoders, which do less at large |Q|, are left out.",
    ]


def versions() -> dict[str, str]:
    found = {package: importlib.metadata.version(package) for package in _PACKAGES}
    return {**found, "python": platform.python_version()}


def _race(rows: Sequence[Row]) -> Iterator[str]:
    timed = [row for row in rows if fastest(row)]
    slowdowns = [real(fastest(r)["seconds"]) / real(r["classical"]["seconds"]) for r in timed]
    if len(rows) == 1 and timed:
        ours, theirs = fastest(rows[0])["seconds"], rows[0]["classical"]["seconds"]
        qubits = number_text(fastest(rows[0])["qubits"])
        winner = "Classical Viterbi wins" if slowdowns[0] >= 1 else "The quantum decoder wins"
        yield (
            f"{winner}: Viterbi takes about {time_text(theirs)}, and a fault-tolerant quantum "
            f"decode {time_text(ours)} on {qubits} physical qubits."
        )
    elif timed:
        losses = sorted(slowdown for slowdown in slowdowns if slowdown >= 1)
        cases = _share(len(losses), len(timed))
        cases += " that a surface code can run" * (len(timed) < len(rows))
        if losses:
            factors = dict.fromkeys(number_text(float(f)) for f in (losses[0], losses[-1]))
            yield f"Classical Viterbi is faster in {cases}, by a factor of {' to '.join(factors)}."
        if len(losses) < len(timed):
            gain, best = min(zip(slowdowns, timed, strict=True), key=lambda pair: pair[0])
            yield (
                f"The quantum decoder is faster in {_share(len(timed) - len(losses), len(timed))}, "
                f"by a factor of up to {number_text(float(1 / gain))} ({label(best)})."
            )
    elif counted := [row for row in rows if at(row, "decode.logical")]:
        wins = sum(
            real(row["decode"]["logical"]["t_equivalent"]) / 4
            >= real(row["classical"]["operations"])
            for row in counted
        )
        amount, cases = "fewer", f", in {_share(wins, len(counted))}"
        if len(rows) == 1:
            amount, cases = "fewer" if wins else "more", ""
        yield (
            f"Classical Viterbi takes {amount} operations than the quantum decoder takes Toffolis, "
            f"counting four T gates as one{cases}."
        )


def _fault_tolerance(rows: Sequence[Row]) -> Iterator[str]:
    priced = [row for row in rows if at(row, "decode.physical")]
    costs = [cost for row in priced if (cost := fastest(row))]
    if len(costs) > 1:
        qubits, seconds = (sorted(cost[key] for cost in costs) for key in ("qubits", "seconds"))
        yield (
            f"A fault-tolerant decode needs {number_text(qubits[0])} to {number_text(qubits[-1])} "
            f"physical qubits, and takes {time_text(seconds[0])} to {time_text(seconds[-1])}."
        )
    if len(costs) < len(priced):
        cases = f" in {_share(len(priced) - len(costs), len(priced))}" * (len(rows) > 1)
        yield f"No surface-code configuration meets the error budget of a decode{cases}."


def _on_device(rows: Sequence[Row]) -> Iterator[str]:
    devices = [device for row in rows if (device := at(row, "run.device"))]
    if len(rows) == 1 and devices:
        (device,) = devices
        place = {
            None: "On freely connected qubits, a run",
            True: f"A run fits {device['name']}. It",
            False: f"A run does not fit {device['name']}. On a larger grid it",
        }[device["fits"]]
        fidelity = device["fidelity"]
        odds = (
            "" if fidelity is None else f", at an estimated fidelity of {fidelity_text(fidelity)}"
        )
        yield (
            f"{place} has {number_text(device['qubits'])} qubits, "
            f"{number_text(device['two_qubit_gates'])} {GATE_NAMES[device['gateset']]} gates and "
            f"a depth of {number_text(device['depth'])} ({device['basis']}){odds}."
        )
    elif devices and devices[0]["fits"] is not None:
        fitting = [device for device in devices if device["fits"]]
        text = f"A run fits {devices[0]['name']} in {_share(len(fitting), len(devices))}"
        if fitting and fitting[0]["fidelity"] is not None:
            useful = sum(device["fidelity"] >= _USEFUL_FIDELITY for device in fitting)
            text += f", and keeps a fidelity of {_USEFUL_FIDELITY} or more in {useful or 'none'}"
        yield f"{text}."


def _crossings(rows: Sequence[Row]) -> Iterator[str]:
    crossing = [row for row in rows if row["classical"]["beaten_in_operations"]]
    firsts = [alike[0] for alike in grouped(crossing, ["states", "fanout"])]
    if not firsts:
        yield "The two never cross: for these |Q| and F, Viterbi does less work at every N."
    for row in sorted(firsts, key=lambda row: -row["states"])[:_MOST_CROSSINGS]:
        fewer, faster = (row["classical"][f"beaten_in_{key}"] for key in ("operations", "time"))
        time = "less time for N = {} to {}".format(*faster) if faster else "is never faster"
        yield (
            f"At {label(row, ['states', 'fanout'])}, minimum finding takes fewer Toffolis than "
            f"Viterbi takes operations for N = {fewer[0]} to {fewer[1]}, and {time}."
        )
    if len(firsts) > _MOST_CROSSINGS:
        yield f"They cross at {len(firsts) - _MOST_CROSSINGS} more sizes; the rows list them."


def _share(some: int, total: int) -> str:
    if some == total:
        return {1: "the one case", 2: "both cases"}.get(total, f"all {total} cases")
    return f"{some or 'none'} of {total} cases"
