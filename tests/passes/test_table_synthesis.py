"""Walks, multiplexors and look-ups, each against the table that it stands for."""

import numpy as np
import pytest
import trellises
from hypothesis import given, settings
from hypothesis import strategies as st

from qvcompile.ir import operations as ops
from qvcompile.ir.sparse_state import SparseState
from qvcompile.passes.tables import multiplexors, walsh
from qvcompile.passes.tables.lookup import TableLookup

seeds = st.integers(0, 2**32)
quick = settings(max_examples=40, derandomize=True, deadline=None)


def random_addresses(rng, bits):
    return rng.choice(1 << bits, int(rng.integers(1, (1 << bits) + 1)), replace=False)


def two_qubit_gates(gates):
    return sum(len(gate.qubits) == 2 for gate in gates)


@pytest.mark.parametrize(("bits", "size"), [(1, 2), (4, 16), (7, 60), (12, 3000), (19, 2000)])
def test_a_walk_takes_about_one_gate_for_each_entry(bits, size):
    rng = np.random.default_rng(bits)
    addresses, angles = rng.choice(1 << bits, size, replace=False), rng.normal(size=size)
    walk = walsh.fit(addresses, angles, closed=False)
    np.testing.assert_allclose(np.exp(0.5j * walk.at(addresses)), np.exp(0.5j * angles), atol=1e-9)
    assert walk.length(closed=False) <= 1.2 * size - 1


def test_a_walk_finds_structure_among_dont_cares():
    addresses = np.random.default_rng(0).choice(1 << 16, 500, replace=False)
    parity = np.bitwise_count(addresses & 0b1000_0100_0000_0001) % 2
    assert walsh.fit(addresses, 0.3 + parity, closed=False).length(closed=False) == 3
    of_two_bits = np.array([0.1, 0.5, 0.2, 1.3])[addresses >> 5 & 3]
    assert walsh.fit(addresses, of_two_bits, closed=True).length(closed=True) == 4
    assert walsh.fit(addresses, np.full(500, 0.4), closed=True).length(closed=True) == 0


@quick
@given(seeds)
def test_preparation_gives_each_row(seed):
    rng = np.random.default_rng(seed)
    control, target = ops.Register("c", 0, 3), ops.Register("t", 3, 3)
    rows = {}
    for address in random_addresses(rng, 3).tolist():
        values = random_addresses(rng, 3).tolist()
        rows[address] = tuple(zip(values, rng.dirichlet([1] * len(values)) ** 0.5, strict=True))
    pieces = multiplexors.preparation(ops.Prepare((control,), (target,), tuple(rows.items())))
    start = trellises.superposition(rows, 6)
    found = trellises.run_gates([gate for piece in pieces for gate in piece], start)
    keys = [address | value << 3 for address, row in rows.items() for value, _ in row]
    sizes = trellises.amplitudes_of(start)
    amplitudes = [sizes[address] * size for address, row in rows.items() for _, size in row]
    trellises.assert_same_state(found, SparseState(np.array(keys), np.array(amplitudes)))


@quick
@given(seeds)
def test_peeling_applies_each_phase(seed):
    rng = np.random.default_rng(seed)
    addresses = random_addresses(rng, 5)
    angles = rng.normal(size=len(addresses)) * 10 ** rng.integers(4)
    table, gates = multiplexors.PhaseTable(range(5), addresses, angles), []
    while table.qubits:
        more, table = table.peeled()
        gates += more
    start = trellises.superposition(addresses, 5)
    expected = SparseState(start.keys, start.amplitudes * np.exp(1j * angles))
    trellises.assert_same_state(trellises.run_gates(gates, start), expected)


@pytest.mark.parametrize("seed", range(5))
def test_every_lookup_plan_writes_its_words_and_is_counted_right(seed):
    rng = np.random.default_rng(seed)
    addresses = random_addresses(rng, 6)
    words = rng.integers(8, size=len(addresses)) * (rng.random(len(addresses)) < 1 / (1 + seed))
    start = trellises.superposition(addresses, 62)
    expected = dict(zip((addresses | words << 6).tolist(), start.amplitudes.real, strict=True))
    plans = list(TableLookup.plans(addresses, words))
    assert plans
    for plan in plans:
        gates = plan.gates(range(6), range(6, 9), range(9, 9 + plan.ancillas))
        found = trellises.amplitudes_of(trellises.run_gates(gates, start))
        assert {key: abs(value) for key, value in found.items()} == pytest.approx(expected)
        assert two_qubit_gates(gates) == plan.two_qubit_gates
