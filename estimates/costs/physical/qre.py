"""Microsoft's `qdk.qre`, with magic state cultivation and Litinski's factories."""

import functools
import os
from typing import Any

from qvcompile.estimates.costs.physical.job import DISTANCES, Job, PhysicalCost

# Beverland's superconducting qubits, which make a cycle of 0.35 µs here.
_GATE_NS, _MEASUREMENT_NS = 50, 100
# The estimator's count of nanoseconds overflows silently at 2^64, and it lists every qubit. So a
# long job is cut into equal spells of time, and a wide one into slices that run side by side. One
# piece is costed, and the result is scaled up.
_MOST_GATES, _MOST_QUBITS = 2**40, 2**11
# Factors by which the computation may be slowed, so that fewer factories can keep up with it.
_SLOWDOWNS = (1.0, 1.5, 2.0, 4.0)


@functools.cache
def import_qre() -> Any:
    """Returns the module, with its telemetry off."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # It would start at import.
    import qdk.qre.instruction_ids
    import qdk.qre.models
    import qdk.qre.property_keys

    return qdk.qre


def qre_cost(job: Job, error_budget: float, physical_error: float) -> PhysicalCost | None:
    """Returns the configuration of least qubits × time, or None if none meets the budget."""
    qre = import_qre()
    spells = 1 + (job.toffoli + job.t + job.measurements) // _MOST_GATES
    slices = 1 + job.qubits // _MOST_QUBITS
    budget = (error_budget - job.synthesis_error) / (spells * slices)
    traces = {ccx: _traces(job, spells, slices, ccx) for ccx in {False, job.toffoli > 0}}
    found: list[tuple[Any, int, str]] = []
    for distance in DISTANCES:
        # One distance more than the least may leave room for a cheaper factory. Two never pay.
        if found and distance > found[0][1] + 2:
            break
        machines, quickest = _machines(distance, physical_error), traces[False][0]
        surgery = machines[0][0][qre.instruction_ids.LATTICE_SURGERY]
        if surgery.expect_error_rate(quickest.compute_qubits) * quickest.depth > budget:
            continue
        found += [
            (result, distance, factory)
            for isa, factory, makes_ccx in machines
            for trace in traces.get(makes_ccx, ())
            if (result := trace.estimate(isa, budget))
        ]
    if not found:
        return None
    best, distance, factory = min(found, key=lambda entry: entry[0].qubits * entry[0].runtime)
    return PhysicalCost(
        qubits=best.qubits * slices,
        seconds=best.runtime * spells / 1e9,
        failure=best.error * spells * slices + job.synthesis_error,
        distance=distance,
        factories=sum(each.copies for each in best.factories.values()) * slices,
        factory_qubits=best.properties[qre.property_keys.PHYSICAL_FACTORY_QUBITS] * slices,
        factory=factory if best.factories else None,
    )


def _traces(job: Job, spells: int, slices: int, takes_ccx: bool) -> list[Any]:
    """Lays out one piece of a job for lattice surgery, at each pace."""
    qre = import_qre()
    gates, trace = qre.instruction_ids, qre.Trace(-(-job.qubits // slices))
    for times, gate, qubits in (
        (job.toffoli, gates.CCX, [0, 1, 2]),
        (job.t, gates.T, [0]),
        (job.measurements + job.rotations or 1, gates.MEAS_Z, [0]),
    ):
        if times:
            trace.add_block(repetitions=-(-times // (spells * slices))).add_operation(gate, qubits)
    layout = qre.PSSPC(ccx_magic_states=takes_ccx).transform(trace)
    # The rotations are already priced as T gates, of which a layer's run side by side.
    pace = max(job.steps, 1) / (spells * layout.depth)
    return [qre.LatticeSurgery(slow_down_factor=pace * x).transform(layout) for x in _SLOWDOWNS]


@functools.cache
def _machines(distance: int, physical_error: float) -> list[tuple[Any, str, bool]]:
    """The instruction sets at one distance, their factories, and whether those make Toffolis."""
    qre = import_qre()
    models, context = qre.models, _context(physical_error)
    code = models.SurfaceCode.q(distance=distance)
    machines = []
    for isa in (code * models.GSJ24Factory.q()).enumerate(context):
        (ccx,) = models.GSJ24CCXFactory().provided_isa(isa, context)
        machines += [(isa, "cultivation", False), (isa + ccx, "cultivation and 8T-to-CCZ", True)]
    litinski = models.MagicUpToClifford.q(source=models.Litinski19Factory.q())
    for isa in (code * litinski).enumerate(context):
        machines.append((isa, "Litinski", False))
        if qre.instruction_ids.CCX in isa:
            machines.append((isa, "Litinski CCZ", True))
    return machines


@functools.cache
def _context(physical_error: float) -> Any:
    qubits = {"gate_time": _GATE_NS, "measurement_time": _MEASUREMENT_NS}
    return import_qre().models.GateBased(error_rate=physical_error, **qubits).context()
