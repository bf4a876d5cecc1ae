"""Runs a rolled circuit on a full state vector: qsim's, or Cirq's where qsim is missing."""

from collections.abc import Sequence
from types import ModuleType

import cirq
import numpy as np

from qvcompile.compiler.counts import Counts
from qvcompile.ir.rolled import moment_runs
from qvcompile.trellis.arrays import Floats


def load_qsim() -> ModuleType | None:
    """Returns the qsimcirq module, or None on a platform that has no wheel of it."""
    try:
        import qsimcirq
    except ImportError:
        return None
    module: ModuleType = qsimcirq
    return module


def simulator_name() -> str:
    """Names the state-vector simulator that this installation uses."""
    return "qsim" if load_qsim() else "cirq.Simulator"


def work(counts: Counts) -> int:
    """Returns the amplitudes that a simulation updates, with each gate's overhead included."""
    gates = max(counts.two_qubit_gates + counts.single_qubit_gates, counts.depth)
    return gates << max(counts.qubits, 17)


def measured_probabilities(
    gates: cirq.Circuit, measured: Sequence[cirq.Qid], others: Sequence[cirq.Qid]
) -> Floats:
    """Returns the distribution of `measured` after `gates`, the first qubit lowest."""
    order = [*reversed(measured), *others]
    qsimcirq = load_qsim()
    if qsimcirq is None:
        simulator = cirq.Simulator(dtype=np.complex64, split_untangled_states=False)
    else:
        # Not denormals_are_zeros: qsim would leave it set for the whole process.
        options = qsimcirq.QSimOptions(max_fused_gate_size=3)
        # A loop's body is translated once, however often it runs.
        simulator = qsimcirq.QSimSimulator(options, circuit_memoization_size=1)
    state = np.zeros(1 << len(order), dtype=np.complex64)
    state[0] = 1
    # qsim drops the qubits that a circuit does not touch.
    everywhere = cirq.Moment(cirq.I.on_each(order))
    for moments, repetitions in moment_runs(gates):
        body = cirq.Circuit.from_moments(everywhere, *moments)
        for _ in range(repetitions):
            result = simulator.simulate(body, qubit_order=order, initial_state=state)
            state = result.final_state_vector
    weights = (np.abs(state) ** 2).reshape(1 << len(measured), -1).sum(axis=1, dtype=np.float64)
    return np.asarray(weights / weights.sum())
