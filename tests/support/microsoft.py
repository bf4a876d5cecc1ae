"""The model of Beverland et al. as `qdk.qre` has it, from a row's logical counts alone."""

import functools

from qvcompile.estimates.costs.physical.qre import import_qre


@functools.cache
def _parts():
    models = import_qre().models
    context = models.GateBased(error_rate=1e-3, gate_time=50, measurement_time=100).context()
    codes = models.SurfaceCode.q(code_cycle_override=400, distance=list(range(3, 50, 2)))
    factories = models.RoundBasedFactory.q(
        code_query=codes, physical_qubit_calculation=max, use_cache=False
    )
    return list(codes.enumerate(context)), list(factories.enumerate(context))


def distilled(logical, error_budget):
    """Returns distance, seconds and qubits, giving each kind of error a third of the budget."""
    qre = import_qre()
    gates, trace = qre.instruction_ids, qre.Trace(logical["qubits"])
    trace.add_block(repetitions=logical["toffoli"]).add_operation(gates.CCX, [0, 1, 2])
    trace.add_block(repetitions=logical["measurements"]).add_operation(gates.MEAS_Z, [0])
    layer = trace.add_block(repetitions=logical["rotation_depth"])
    for qubit in range(logical["rotations"] // logical["rotation_depth"]):
        layer.add_operation(gates.RZ, [qubit])
    trace = qre.PSSPC(num_ts_per_rotation=logical["t_per_rotation"]).transform(trace)
    trace = qre.LatticeSurgery().transform(trace)
    codes, factories = _parts()
    states, share = trace.resource_states[gates.T], error_budget / 3
    good = [f for f in factories if f[gates.T].expect_error_rate() * states <= share]
    for distance, code in zip(range(3, 50, 2), codes, strict=True):
        surgery = code[gates.LATTICE_SURGERY]
        if surgery.expect_error_rate(trace.compute_qubits) * trace.depth <= share:
            results = filter(None, (trace.estimate(code + f, error_budget) for f in good))
            best = min(results, key=lambda result: result.qubits)
            return distance, best.runtime / 1e9, best.qubits
    return None
