"""Shots as Cirq, Qiskit and pandas hand them over."""

import collections
import json

import cirq
import numpy as np
import pandas as pd
import pytest
from data_files import ONLY_SET_ASIDE, saved, short

from qvcompile import QVCompileError
from qvcompile.errors import QVCompileWarning
from qvcompile.files.hardware.shot_files import read_shots
from qvcompile.files.hardware.shots import count_shots

pytestmark = ONLY_SET_ASIDE

# The measured order is not the sorted one, and "path_10" sorts before "path_2".
QUBITS = [cirq.GridQubit(row, column) for row in (5, 3, 4) for column in (2, 1, 10, 9)]
NAMES = list(map(str, QUBITS))
ROWS = np.random.default_rng(0).integers(0, 2, (4, 12))[[0, 1, 1, 2, 3, 3, 3]]
ROWS[0, :3] = ROWS[0, -3:] = 0
EXPECTED = collections.Counter(map(tuple, ROWS.tolist()))
NUMBERS = collections.Counter(int("".join(map(str, row)), 2) for row in ROWS)
QISKIT = collections.Counter(int("".join(map(str, row[::-1])), 2) for row in ROWS)


def result(rows=ROWS, keys=None):
    records = {"path": rows}
    if keys:
        records = dict(sorted((key, rows[:, [bit]]) for bit, key in enumerate(keys)))
    return cirq.ResultDict(params=cirq.ParamResolver({"w": 0.5}), measurements=records)


RESULTS = [
    result(),
    [result(ROWS[:3]), result(ROWS[3:])],
    [[result(ROWS[:3])], [result(ROWS[3:])]],
    result(keys=NAMES),
    result(keys=[f"path_{bit}" for bit in range(12)]),
    result(keys=[f"q{qubit.row}_{qubit.col}" for qubit in QUBITS]),
    result(np.c_[ROWS, 1 - ROWS[:, 0]], keys=[*NAMES, "q(0, 0)"]),
    cirq.ResultDict(measurements={",".join(NAMES[::-1]): ROWS[:, ::-1]}),
]


@pytest.fixture
def read(tmp_path):
    def write_and_read(contents, qubits=NAMES, **keywords):
        (tmp_path / "shots").write_bytes(
            contents.encode() if isinstance(contents, str) else contents
        )
        return read_shots(str(tmp_path / "shots"), qubits, **keywords)

    return write_and_read


@pytest.mark.parametrize("given", RESULTS, ids=short)
def test_results(read, given):
    assert count_shots(given, NAMES) == read(cirq.to_json(given)) == EXPECTED


def test_what_a_result_offers():
    whole, apart = result(), result(keys=NAMES)
    for given in (
        *(whole.histogram(key="path"), whole.data, whole.data["path"], whole.measurements),
        *(whole.data["path"].value_counts(), apart.data, apart.records, ROWS.astype(bool)),
        *(ROWS.tolist(), EXPECTED, ["".join(map(str, row)) for row in ROWS]),
    ):
        assert count_shots(given, NAMES) == EXPECTED


@pytest.mark.parametrize(
    "contents",
    [
        json.dumps(NUMBERS),
        repr(NUMBERS),
        repr({np.int64(key): times for key, times in NUMBERS.items()}),
        repr(dict(EXPECTED)),
        json.dumps({f"{key:b}": times for key, times in NUMBERS.items()}),
        json.dumps([{f"{key:012b}": times} for key, times in NUMBERS.items()]),
        json.dumps({"path": ROWS.tolist()}),
        json.dumps(ROWS.tolist()),
        str(ROWS),
        "bitstring,count\n" + "".join(f"{key:012b},{n}\n" for key, n in NUMBERS.items()),
        "".join(f"{key:012b} {n}\n" for key, n in NUMBERS.items()),
        result().data.to_csv(),
        result().data["path"].value_counts().to_csv(),
        result(keys=NAMES).data.to_csv(),
        pd.DataFrame(ROWS).to_csv(),
        saved(result(keys=NAMES).data.to_excel),
        saved(lambda stream: np.savetxt(stream, ROWS)),
        saved(lambda stream: np.savez(stream, **result().records)),
    ],
    ids=short,
)
def test_files(read, contents):
    assert read(contents) == EXPECTED


def test_qiskit_counts_in_hexadecimal(read):
    counts = {hex(key): times for key, times in QISKIT.items()}
    memory = [hex(key) for key in QISKIT.elements()]
    for document in (counts, {"results": [{"shots": 7, "data": {"counts": counts}}]}, memory):
        assert read(json.dumps(document), reverse=True) == EXPECTED
    with pytest.warns(QVCompileWarning, match="--reverse-bits"):
        assert read('{"0x1": 2}', NAMES[:3]) == {(0, 0, 1): 2}


def test_keys_that_may_be_bits_or_decimal(read):
    with pytest.warns(QVCompileWarning, match="not as decimal"):
        assert read('{"0": 5, "10": 1}', NAMES[:4]) == {(0, 0, 0, 0): 5, (0, 0, 1, 0): 1}
    assert count_shots({0: 5, 10: 1}, NAMES[:4]) == {(0, 0, 0, 0): 5, (1, 0, 1, 0): 1}


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ('{"011": 1, "1": 2}', "3 bits, but the program measures 4"),
        ('{"16": 1}', "5 bits"),
        ('{"0012": 1}', "'2'"),
        ('{"a": [0], "b": [1], "c": [0], "d": [0]}', "which bit each holds"),
        ('{"m0": [0], "m1": [1], "m2": [0], "m3": [0, 1]}', "numbers of shots"),
        ("0,1,1,0\n0,1,1", "Line 2 has 3"),
        ("{'0101': print(1)}", "cannot be read"),
    ],
)
def test_bad_shots_name_their_cause(read, contents, cause):
    with pytest.raises(QVCompileError, match=cause):
        read(contents, NAMES[:4])


@pytest.mark.parametrize(
    "contents",
    [
        json.dumps({f"{key:012b}": times / 7 for key, times in NUMBERS.items()}),
        repr({key: np.float64(times / 7) for key, times in NUMBERS.items()}),
        "state,probability\n" + "".join(f"{key:012b},{n / 7}\n" for key, n in NUMBERS.items()),
        "".join(f"{key:012b} {n / 7:.16e}\n" for key, n in NUMBERS.items()),
        "bits;probability\n;-\n"
        + "".join(f"{key:012b};{n / 7}\n" for key, n in NUMBERS.items()).replace(".", ","),
        result().data["path"].value_counts(normalize=True).to_csv(),
    ],
    ids=short,
)
def test_probabilities_are_the_fewest_shots_that_give_them(read, contents):
    with pytest.warns(QVCompileWarning, match="read as 7 shots"):
        assert read(contents) == EXPECTED


def test_probabilities_that_no_counts_give():
    with pytest.warns(QVCompileWarning, match="without the negative ones"):
        counts = count_shots({"01": np.pi / 4, "10": 0.22, "11": 1e-9, "00": -0.0054}, NAMES[:2])
    assert counts == {(0, 1): 785398, (1, 0): 220000, (1, 1): 1}
    assert count_shots({"01": 3.0, "10": 1.0}, NAMES[:2]) == {(0, 1): 3, (1, 0): 1}
    with pytest.raises(QVCompileError, match=r"sum to 3\.5"):
        count_shots({"01": 2.5, "10": 1}, NAMES[:2])


def test_shots_that_are_all_too_short_draw_a_warning():
    with pytest.warns(QVCompileWarning, match="lack no other bit"):
        count_shots({"110": 5}, list("abcd"))
