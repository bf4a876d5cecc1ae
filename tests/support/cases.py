"""Seeded random problems, and the exact distribution of a compiled circuit by Cirq alone."""

import collections
from dataclasses import dataclass

import cirq
import numpy as np
import reference

import qvcompile


@dataclass
class CodeCase:
    spec: dict
    problem: qvcompile.CodeProblem
    costs: dict


def random_spec(rng):
    k = int(rng.choice([1, 1, 2]))
    n = k + int(rng.integers(1, 3))
    lengths = [int(rng.integers(1 if k > 1 else 2, 4 if k > 1 else 6)) for _ in range(k)]
    spec = {
        "constraint_length": lengths,
        "generators": [[f"{rng.integers(1, 1 << size):o}" for _ in range(n)] for size in lengths],
        "termination": str(rng.choice(["truncated", "terminated", "tail-biting"])),
    }
    if rng.random() < 0.4:
        spec["feedback"] = [f"{rng.integers(1 << (size - 1), 1 << size):o}" for size in lengths]
    if rng.random() < 0.3:
        spec["puncture"] = [1, *rng.integers(0, 2, int(rng.integers(1, 6))).tolist()]
    if rng.random() < 0.3:
        spec["invert"] = [bool(flag) for flag in rng.integers(0, 2, n)]
    return spec


def random_code_case(seed, most_bits=6):
    """A code of any kind with a hard, erased or soft word, and the cost of every message."""
    rng = np.random.default_rng(seed)
    while True:
        spec = random_spec(rng)
        k = len(spec["generators"])
        steps = int(rng.integers(1, most_bits // k + 1))
        try:
            size = len(reference.encode(spec, [0] * (k * steps)))
        except ValueError:  # No tail-biting encoder at this length.
            continue
        code = qvcompile.ConvolutionalCode(**spec)
        if rng.random() < 0.35:
            llr = rng.normal(size=size)
            word = {"llr": llr}
        else:
            llr = rng.choice([1, -1, 0], size, p=[0.45, 0.45, 0.1])
            word = {"received": "".join("?01"[value] for value in llr)}
        problem = qvcompile.CodeProblem(code, steps=steps + code.tail_steps, **word)
        return CodeCase(spec, problem, reference.code_costs(spec, k * steps, llr))


def circuit_distribution(compiled, circuit=None):
    """Returns {Path: probability} from Cirq's simulator, checking that ancillas end at 0."""
    circuit = compiled.circuit if circuit is None else circuit
    (measurement,) = circuit[-1].operations
    assert cirq.measurement_key_name(measurement) == "path"
    measured = list(measurement.qubits)
    order = measured + sorted(circuit.all_qubits() - set(measured))
    state = circuit[:-1].final_state_vector(qubit_order=order, dtype=np.complex128)
    clean = np.abs(state.reshape(2 ** len(measured), -1)[:, 0]) ** 2
    assert abs(clean.sum() - 1) < 1e-7, "an ancilla is not back at 0"
    found = collections.defaultdict(float)
    for row in np.flatnonzero(clean > 1e-14):
        bits = cirq.big_endian_int_to_bits(int(row), bit_count=len(measured))
        (path,) = compiled.tally([bits])
        found[path] += clean[row]
    return dict(found)


def by_message(distribution):
    return {path.message: probability for path, probability in distribution.items()}


def assert_same_distribution(found, expected, tolerance=1e-7):
    for key in found.keys() | expected.keys():
        assert abs(found.get(key, 0) - expected.get(key, 0)) < tolerance, key


def random_started_case(seed, most_bits=5):
    """A random code from state 0, another state or an unknown one, and `reference.code_paths`."""
    case = random_code_case(seed, most_bits)
    spec, problem = dict(case.spec), case.problem
    if spec["termination"] != "tail-biting" and seed % 3:
        is_known = seed % 3 == 1 or problem.num_states > 8
        spec["initial_state"] = (seed * 7 + 3) % problem.num_states if is_known else "unknown"
        word = {"llr": problem.llr} if problem.is_soft else {"received": problem.received}
        start = spec["initial_state"]
        problem = qvcompile.CodeProblem(
            problem.code, steps=problem.steps, initial_state=start, **word
        )
    return problem, reference.code_paths(spec, problem.message_length, problem.llr)


def by_start(distribution):
    return {(path.states[0], path.message): value for path, value in distribution.items()}


def total_costs(paths):
    return {key: sum(cost for _, cost in steps) for key, steps in paths.items()}
