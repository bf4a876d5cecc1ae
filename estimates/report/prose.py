"""The sentences of a report: its title, its verdict and what it assumes."""

import importlib.metadata
import platform
from collections.abc import Iterator, Sequence

from qvcompile.estimates.costs.logical.synthesis import SYNTHESES
from qvcompile.estimates.report.magnitudes import fidelity_text, number_text, time_text
from qvcompile.estimates.report.rows import (
    CHOICES,
    FULL_TRELLIS,
    GATE_NAMES,
    VARIABLES,
    Row,
    at,
    fastest,
    fewest_operations,
    grouped,
    label,
    rival,
    rival_names,
    slowdown,
    toffoli_equivalent,
    varying,
)
from qvcompile.options import CLIFFORD_T

_PACKAGES = ("qvcompile", "cirq-core", "cirq-google", "qualtran", "qdk", "sympy", "numpy")
_FAMILY_NAMES = {"code": "convolutional codes", "hmm": "hidden Markov models"}
_MOST_CROSSINGS = 4
_USEFUL_FIDELITY = 0.1


def title(rows: Sequence[Row]) -> str:
    names = (row["name"] or _FAMILY_NAMES.get(row["family"], "a trellis") for row in rows)
    subjects = dict.fromkeys(names)
    return f"Quantum Viterbi decoding of {' and '.join(subjects)}"


def subtitle(rows: Sequence[Row]) -> str:
    """Names what all rows share."""
    differing, first = varying(rows, (*VARIABLES, *CHOICES)), rows[0]
    sizes = label(first, [key for key in VARIABLES if key not in differing])
    kinds = [key for key in ("strategy", "encoding", "lowering") if key not in differing]
    if first.get("window"):
        sizes += ", " * bool(sizes) + f"in windows of {first['window']} that keep {first['stride']}"
    return ", ".join(filter(None, [sizes, *(f"{first[key]} {key}" for key in kinds)]))


def verdict(rows: Sequence[Row]) -> list[str]:
    """Returns what a reader should take away, most important first."""
    notes = [
        f"In {_share(len(alike), len(rows))}, {note[0].lower()}{note[1:]}" if rows[1:] else note
        for alike in grouped(rows, ["note"])
        if (note := alike[0]["note"])
    ]
    found = [*_race(rows), *_fault_tolerance(rows), *_on_device(rows), *notes, *_crossings(rows)]
    return [*found, *_angles(rows)]


def _angles(rows: Sequence[Row]) -> Iterator[str]:
    """Says how rotations are priced. A row that names no method was priced by mixed fallback."""
    priced = [row for row in rows if at(row, "run.logical") or at(row, "run.physical")]
    for name in dict.fromkeys(row.get("synthesis", "mixed-fallback") for row in priced):
        slope, overhead, source = SYNTHESES[name]
        yield (
            f"Rotations are priced by {name} synthesis, at {slope:g} T gates for each bit of "
            f"precision, plus {overhead:g} ({source})."
        )
    if any(at(row, "run.logical.angles") == "cheap" for row in rows):
        yield (
            "Where it makes a decode cheaper, guided loading uses angles that a few T gates make "
            "exactly. The logical counts then allow for the iterations that those angles need."
        )


def assumptions(rows: Sequence[Row]) -> list[str]:
    def given(key: str) -> str:
        return " or ".join(dict.fromkeys(f"{at(row, key) or 1:g}" for row in rows))

    return [
        "Counted figures come from a compiled circuit or a bloq. Bounded ones are upper bounds. "
        "Modelled ones are scaled from a smaller compiled circuit, or rest on typical repeats.",
        "Device times and fidelities come from the calibration, with independent errors. A grid "
        "that stands in for a device that is too small has that device's median error rates.",
        f"A decode takes the runs that miss the best path with a chance of {given('failure_rate')}"
        ". For a code, that and the rivals' searches are means over the channel's frames, less the "
        "worst one in 300. Hard decisions are taken to come from a channel that flips 5% of the "
        "bits, unless a crossover is given.",
        "A decode's runs, gates and time assume no noise. Its noisy runs allow for the fidelity of "
        "its longest circuit on the device.",
        f"An iteration, a run and a decode each have an error budget of {given('error_budget')}. "
        "A third of it is shared by the rotations.",
        "An AND is one Toffoli, and is undone by a measurement. A Toffoli is worth four T gates. "
        "A multi-target CNOT is one Clifford. Depths in Toffolis and rotations are upper bounds.",
        f"The surface code has a physical error rate of {given('physical_error')} and distances up "
        "to 49. A cycle takes 1 µs in the Gidney–Fowler model, 0.4 µs in Beverland's and 0.35 µs "
        "in QRE's. Times are compared in the fastest.",
        "The paper's claims are judged on logical counts, with each CNOT of a fan counted, and on "
        "Toffoli depth. Its depth assumes that |Q| controlled operations act at once. They share "
        "a target, so here they run in turn.",
        "The classical decoder is the fastest on one core of Viterbi on the full trellis, Viterbi "
        "on the minimal trellis, an exact tree search, and information-set decoding at the same "
        f"failure rate. Its memory is not priced. One operation takes {_operation_times(rows)}.",
    ]


def versions() -> dict[str, str]:
    found = {package: importlib.metadata.version(package) for package in _PACKAGES}
    return {**found, "python": platform.python_version()}


def _operation_times(rows: Sequence[Row]) -> str:
    times = dict.fromkeys(
        f"{figures['operation_ns']:g} ns in {name.removesuffix(' in windows')}"
        for row in rows
        for name, figures in row["classical"].get("rivals", {}).items()
    )
    return ", ".join(times) or f"{at(rows[0], 'classical.branch_ns') or 1:g} ns"


def _race(rows: Sequence[Row]) -> Iterator[str]:
    timed = [row for row in rows if fastest(row)]
    if len(rows) == 1 and timed:
        ours, theirs, factor = fastest(rows[0]), rival(rows[0]), slowdown(rows[0])
        yield (
            f"The {'classical' if factor >= 1 else 'quantum'} decoder wins, by a factor of "
            f"{number_text(max(factor, 1 / factor))}: {theirs['name']} takes about "
            f"{time_text(theirs['seconds'])}, and a fault-tolerant quantum decode "
            f"{time_text(ours['seconds'])} on {number_text(ours['qubits'])} physical qubits."
        )
    elif timed:
        if losses := sorted((row for row in timed if slowdown(row) >= 1), key=slowdown):
            cases = _share(len(losses), len(timed))
            cases += " that a surface code can run" * (len(timed) < len(rows))
            factors = dict.fromkeys(number_text(slowdown(row)) for row in (losses[0], losses[-1]))
            yield (
                f"The best classical decoder ({rival_names(losses)}) is faster in {cases}, by a "
                f"factor of {' to '.join(factors)}."
            )
        if len(losses) < len(timed):
            best = min(timed, key=slowdown)
            yield (
                f"The quantum decoder is faster in {_share(len(timed) - len(losses), len(timed))}, "
                f"by a factor of up to {number_text(1 / slowdown(best))} over "
                f"{rival(best)['name']} ({label(best)})."
            )
    elif counted := [row for row in rows if at(row, "decode.logical")]:
        wins = sum(toffoli_equivalent(row) >= fewest_operations(row) for row in counted)
        amount, cases = "fewer", f", in {_share(wins, len(counted))}"
        if len(rows) == 1:
            amount, cases = "fewer" if wins else "more", ""
        yield (
            f"The classical decoder with the least work takes {amount} operations than the quantum "
            f"decoder takes Toffolis, counting four T gates as one{cases}."
        )
    if any(slowdown(row) < 1 for row in timed):
        yield (
            "That win is over one core, and over the decoders that are modelled here. Others, "
            "such as Stern's form of information-set decoding, may do less on so noisy a frame."
        )
    if len(rows) == 1 and rival(rows[0])["name"] != FULL_TRELLIS:
        full = rows[0]["classical"]
        yield (
            f"The paper compares with {FULL_TRELLIS}, which visits "
            f"{number_text(full['operations'])} branches in {time_text(full['seconds'])}."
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
        gateset = device["gateset"]
        gates = "two-qubit Clifford" if gateset == CLIFFORD_T else GATE_NAMES[gateset]
        yield (
            f"{place} has {number_text(device['qubits'])} qubits, "
            f"{number_text(device['two_qubit_gates'])} {gates} gates and "
            f"a depth of {number_text(device['depth'])} ({device['basis']}){odds}."
        )
        if device["fits"] and device.get("runnable") is not None:
            yield device["why_not"] or "It is within the limits of Google's service."
        if device["fits"] and at(rows[0], "decode.device.noisy_runs"):
            yield _under_noise(rows[0])
    elif devices and devices[0]["fits"] is not None:
        fitting = [device for device in devices if device["fits"]]
        text = f"A run fits {devices[0]['name']} in {_share(len(fitting), len(devices))}"
        if fitting and fitting[0]["fidelity"] is not None:
            useful = sum(device["fidelity"] >= _USEFUL_FIDELITY for device in fitting)
            text += f", and keeps a fidelity of {_USEFUL_FIDELITY} or more in {useful or 'none'}"
        if fitting and fitting[0].get("runnable") is not None:
            runnable = sum(bool(device.get("runnable")) for device in fitting)
            text += f". Google's service would take {runnable or 'none'} of them"
        yield f"{text}."


def _under_noise(row: Row) -> str:
    decode = row["decode"]
    text = (
        f"A decode takes about {number_text(decode['runs'])} runs without noise, and "
        f"{number_text(decode['device']['noisy_runs'])} at the device's fidelity (modelled)."
    )
    if (share := decode["device"]["cut_short"]) >= 0.005:
        text += (
            f" Under noise, {share:.0%} of {'windows' if row['window'] else 'frames'} reach the "
            "limit on shots first, and their answer is less sure."
        )
    return text


def _crossings(rows: Sequence[Row]) -> Iterator[str]:
    keys = {"operations": "fewer Toffolis than it takes operations", "time": "less time"}
    crossing = [row for row in rows if any(row["classical"][f"beaten_in_{key}"] for key in keys)]
    named = ["states", "fanout", *varying(rows, CHOICES)]
    firsts = [alike[0] for alike in grouped(crossing, named)]
    if not firsts:
        yield (
            "The two never cross: for these |Q| and F, the best classical decoder does less work "
            "than minimum finding at every possible N."
        )
    for row in sorted(firsts, key=lambda row: -row["states"])[:_MOST_CROSSINGS]:
        spans = (
            f"{what} for " + ("N = {} to {}".format(*window) if window else "no N")
            for key, what in keys.items()
            for window in [row["classical"][f"beaten_in_{key}"]]
        )
        yield (
            f"At {label(row, named)}, against the best classical decoder, minimum finding takes "
            f"{', and '.join(spans)}."
        )
    if len(firsts) > _MOST_CROSSINGS:
        yield f"They cross at {len(firsts) - _MOST_CROSSINGS} more sizes; the rows list them."


def _share(some: int, total: int) -> str:
    if some == total:
        return {1: "the one case", 2: "both cases"}.get(total, f"all {total} cases")
    return f"{some or 'none'} of {total} cases"
