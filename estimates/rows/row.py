"""One row of an estimate: three levels, each per iteration, per run and per decode."""

import dataclasses
import math
from fractions import Fraction
from typing import Any, TypeAlias

from qvcompile import limits
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.estimates.costs.device.counts import LOSS_OF_NO_FIDELITY, DeviceCost, Tally
from qvcompile.estimates.costs.device.model import Patience, device_cost, is_worth_counting
from qvcompile.estimates.costs.logical.counts import LogicalCounts, Pricing
from qvcompile.estimates.costs.logical.synthesis import SYNTHESES
from qvcompile.estimates.costs.physical.job import Job, PhysicalCost
from qvcompile.estimates.costs.physical.models import HIGHEST_ERRORS, MODELS, physical_cost
from qvcompile.estimates.report.magnitudes import plain
from qvcompile.estimates.rows.classical import classical_row
from qvcompile.estimates.rows.strategy_run import StrategyRun
from qvcompile.estimates.settings import LEVELS, Settings
from qvcompile.estimates.workloads.cut import Cut
from qvcompile.options import CLIFFORD_T, has_cheap_angles
from qvcompile.strategies.parts.budgets import Budget
from qvcompile.targets.service import why_not_runnable

Row: TypeAlias = dict[str, Any]

_UNTIRING = Patience(math.inf, math.inf)

TOO_LONG = "The phase oracle cannot decode a frame this long"
_WINDOWED = "Windows are not exact, and each has the failure rate to itself."
_UNPROVEN = (
    "Rounds prove nothing: a decode takes the shots that guided loading alone would need, up to "
    f"{limits.MAX_UNPROVEN_SHOTS:,}, and has no failure bound."
)
_SAMPLED = "Sampling alone is no speed-up: a classical program draws each shot in O(N) steps."


def estimate_row(
    run: StrategyRun, name: str | None = None, rows: int = 1, trellises: int = 1
) -> tuple[Row, CompiledProgram | None]:
    """Returns the run's row of plain values, and its circuit if that was counted.

    Args:
        run: The circuit that the row is about.
        name: What the user calls the problem.
        rows: How many rows the report has. A long report compiles only the smallest circuits.
        trellises: How many different pairs of |Q| and F the rows have.
    """
    frame, settings, device = run.workload, run.settings, None
    cut, windows = Cut.of(frame, settings.windows), settings.windows
    run = dataclasses.replace(run, workload=cut.usual)
    iterations = run.iterations  # Refuses options that the strategy does not take.
    patience = Patience.of(rows, trellises)
    if "device" in settings.levels:
        is_single = run.workload.is_given and rows == 1
        must_count = settings.counted or (is_single and is_worth_counting(run))
        device = device_cost(run, _UNTIRING if must_count else patience)
    if device is not None and device.compiled is not None:
        run = run.encoded(device.compiled.encoding)
    logical = with_cheapest_angles(run, cut)
    pricing = logical.priced(1, iterations)
    whole = _scope(run, pricing, device, 1, iterations, iterations, run.length_basis)
    if device is not None:
        whole["device"] = _device(run, device, device.run, device.run, device.basis)
        gates = device.compiled.counts.gates if device.compiled else {}
        whole["device"]["gates"] = {kind: plain(times) for kind, times in gates.items()} or None
    decode, note = _decode(
        run, logical, cut, device, Patience(has_own_anchors=patience.has_own_anchors)
    )
    counts = whole["device"] or {}
    return {
        "name": name,
        "family": frame.family if frame.own is None else frame.own.kind,
        "steps": frame.steps,
        "states": frame.states,
        "fanout": frame.fanout,
        "window": windows and windows.size,
        "stride": windows and windows.stride,
        "windows": windows and cut.count,
        **{key: counts.get(key) for key in ("qubits", "two_qubit_gates", "depth")},
        "basis": counts.get("basis", run.logical_basis(pricing.style)),
        "strategy": run.strategy.name,
        "encoding": run.variant.encoding,
        "lowering": run.variant.lowering,
        "paths": plain(frame.num_paths),
        "iteration": _iteration(logical, pricing, device),
        "run": whole,
        "decode": decode,
        "classical": classical_row(dataclasses.replace(run, workload=frame)),
        "note": note,
        "synthesis": settings.synthesis,
        "synthesis_source": SYNTHESES[settings.synthesis].source,
        "error_budget": float(settings.error_budget),
        "physical_error": float(settings.physical_error),
        "failure_rate": float(settings.failure_rate),
    }, device.compiled if device else None


def with_cheapest_angles(run: StrategyRun, cut: Cut) -> StrategyRun:
    """Returns the run with cheap guided angles if a whole decode then takes fewer T gates.

    They make each iteration cheaper, but may lower the floor, and so ask for more iterations.
    """
    cheap = StrategyRun(run.workload, dataclasses.replace(run.settings, cheap_angles=True))
    is_free = run.settings.phasing == "auto" and run.program is None
    is_plain = has_cheap_angles(CLIFFORD_T, run.variant.encoding, run.variant.lowering)
    # With rounds of a phase oracle, no floor tells what the cheap angles would lose.
    has_floor = run.variant.has_threshold or not run.variant.iterates
    if not (is_free and is_plain and has_floor) or cheap.strategy == run.strategy:
        return run

    def t_equivalent(option: StrategyRun) -> float:
        if (budget := _budget(option.settings, cut)) is None:
            return math.inf
        pricing = option.priced(budget.shots, budget.oracle_calls)
        return pricing.t_equivalent(pricing.counts(budget.shots, budget.oracle_calls))

    return min(run, cheap, key=t_equivalent)


def _iteration(run: StrategyRun, pricing: Pricing, device: DeviceCost | None) -> Row | None:
    if not run.variant.iterates:
        return None
    return _scope(run, pricing if run.iterations else run.priced(1, 1), device, 0, 1, 1)


def _decode(
    run: StrategyRun, logical: StrategyRun, cut: Cut, device: DeviceCost | None, patience: Patience
) -> tuple[Row | None, str | None]:
    settings, notes = run.settings, [_WINDOWED] * (cut.count > 1)
    if run.variant.is_heralded and run.variant.iterates and not run.variant.has_threshold:
        return None, "With a fixed omega, no number of shots is known to find a best path."
    if (budget := _budget(settings, cut)) is None:
        if settings.strategy is not None:
            return None, f"{TOO_LONG}. Use the strategy {limits.FOR_LONG_FRAMES}."
        notes.insert(0, f"{TOO_LONG}, so a decode is costed as minimum finding.")
        run = logical = StrategyRun(run.workload, settings.minimum_finding)
        budget = _budget(run.settings, cut)
        assert budget is not None
        device = device and device_cost(run, _UNTIRING if settings.counted else patience)
    if run.variant.is_guided and run.variant.iterates and not run.variant.has_threshold:
        notes.append(_UNPROVEN)
        budget = Budget(budget.shots, run.iterations, budget.shots * run.iterations, budget.basis)
    notes += [_SAMPLED] * (not run.variant.iterates)

    def scope(of: StrategyRun, spent: Budget, device: DeviceCost | None) -> Row:
        runs, calls = spent.shots, spent.oracle_calls
        return _scope(
            of, of.priced(runs, calls), device, runs, calls, spent.iterations, spent.basis
        )

    decode = scope(run, budget, device)
    if logical is not run:
        cheap = scope(logical, _budget(logical.settings, cut) or budget, None)
        decode |= {level: cheap[level] for level in ("logical", "physical")}
    if device is not None:
        longest = device.ends + device.iteration * budget.iterations
        decode["device"] |= _under_noise(run.settings, cut, longest)
    return decode, " ".join(notes) or None


def _under_noise(settings: Settings, cut: Cut, longest: Tally) -> Row:
    """Returns the shots of a decode at the fidelity of its longest run, if the device has one."""
    if not settings.target.is_calibrated:
        return {"noisy_runs": None, "cut_short": None}
    log_fidelity = -float(min(longest.loss, Fraction(10**300)))
    usual, cut_short = StrategyRun(cut.usual, settings).noisy_shots(log_fidelity)
    outer = usual
    if cut.outer != cut.usual:
        outer, _ = StrategyRun(cut.outer, settings).noisy_shots(log_fidelity)
    return {"noisy_runs": plain(cut.total(usual, outer)), "cut_short": cut_short}


def _budget(settings: Settings, cut: Cut) -> Budget | None:
    runs = [StrategyRun(workload, settings) for workload in (cut.usual, cut.outer)]
    budgets = {run: run.budget(run.frames, run.channel_prior) for run in set(runs)}
    usual, outer = map(budgets.get, runs)
    if usual is None or outer is None:
        return None
    shots, calls = (
        cut.total(usual.shots, outer.shots),
        cut.total(usual.oracle_calls, outer.oracle_calls),
    )
    return Budget(shots, max(usual.iterations, outer.iterations), calls, usual.basis)


def _scope(
    run: StrategyRun,
    pricing: Pricing,
    device: DeviceCost | None,
    runs: int,
    iterations: int,
    longest: int,
    basis: str = "counted",
) -> Row:
    """Returns every level's cost of some runs, from their iterations in all and in the longest."""
    counts, settings = pricing.counts(runs, iterations), run.settings
    scope: Row = {
        "strategy": run.strategy.name,
        "runs": plain(runs),
        "iterations": plain(iterations),
    }
    scope |= dict.fromkeys(LEVELS)
    if device is not None:
        tally = device.ends * runs + device.iteration * iterations
        shot = device.ends * min(runs, 1) + device.iteration * longest
        scope["device"] = _device(run, device, tally, shot, _weakest(device.basis, basis))
    if "logical" in settings.levels:
        scope["logical"] = _logical(
            pricing, counts, _weakest(run.logical_basis(pricing.style), basis)
        )
        scope["logical"]["components"] = _components(pricing, runs, iterations)
        # With cheap angles, a decode's own runs and iterations differ from the device's.
        scope["logical"] |= {key: scope[key] for key in ("runs", "iterations")}
    if "physical" in settings.levels:
        job = pricing.job(counts)
        scope["physical"] = {model: _physical(job, model, settings) for model in MODELS}
    return scope


def _device(run: StrategyRun, device: DeviceCost, tally: Tally, shot: Tally, basis: str) -> Row:
    """`shot` is the longest circuit among those that `tally` adds up."""
    target = run.settings.target
    counts = ("two_qubit_gates", "single_qubit_gates", "depth", "two_qubit_depth")
    fidelity, why_not = math.exp(-min(shot.loss, LOSS_OF_NO_FIDELITY)), None
    if target.rates is not None and device.fits is False:
        why_not = f"It does not fit the {target.num_qubits} qubits of {target.name}."
    elif target.rates is not None:
        nanoseconds = float(shot.nanoseconds) if shot.nanoseconds < 1e300 else math.inf
        why_not = why_not_runnable(nanoseconds, math.ceil(shot.depth))
    return {
        "name": target.name,
        "gateset": target.gateset,
        "fits": device.fits,
        "runnable": None if target.rates is None else why_not is None,
        "why_not": why_not,
        "placed_on": device.name,
        "qubits": device.qubits,
        **{key: plain(math.ceil(getattr(tally, key))) for key in counts},
        "seconds": None if target.rates is None else plain(tally.nanoseconds / 10**9),
        "fidelity": fidelity if target.is_calibrated else None,
        "basis": basis,
    }


def _logical(pricing: Pricing, counts: LogicalCounts, basis: str) -> Row:
    return {
        "qubits": pricing.qubits,
        "qroam_qubits": pricing.qroam_qubits,
        **{key: plain(count) for key, count in vars(counts).items()},
        "t": plain(pricing.t_gates(counts)),
        "t_per_rotation": pricing.t_per_rotation,
        "t_equivalent": plain(pricing.t_equivalent(counts)),
        "phasing": pricing.phasing,
        "angles": "cheap" if pricing.style.cheap_angles else "arbitrary",
        "basis": basis,
    }


def _components(pricing: Pricing, runs: int, iterations: int) -> Row:
    """Splits the T-equivalent count. A reflection's A† and A count as preparation."""
    parts = pricing.parts
    cost = {name: pricing.t_equivalent(counts) for name, counts in parts.items()}
    total = pricing.t_equivalent(pricing.counts(runs, iterations))
    oracle, reflection = iterations * cost["oracle"], iterations * cost["phase_on_zero"]
    shares = {"preparation": total - oracle - reflection, "oracle": oracle}
    return {name: plain(share) for name, share in {**shares, "reflection": reflection}.items()}


def _physical(job: Job, model: str, settings: Settings) -> Row:
    cost = physical_cost(job, model, settings.error_budget, settings.physical_error)
    figures = dict.fromkeys(field.name for field in dataclasses.fields(PhysicalCost))
    figures |= dataclasses.asdict(cost) if cost else {}
    is_in_range = settings.physical_error <= HIGHEST_ERRORS.get(model, 1.0)
    meets_budget = cost is not None if is_in_range else None
    return {"meets_budget": meets_budget, **figures, "basis": "modelled"}


def _weakest(*bases: str) -> str:
    return max(bases, key=["counted", "bounded", "modelled"].index)
