"""Nothing is lost or counted twice, however a sweep is interrupted."""

import json
import pathlib
import shutil
import subprocess
import sys
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qvcompile
from qvcompile.errors import QVCompileWarning
from qvcompile.sweeps.collect import collect
from qvcompile.sweeps.error_rates import ErrorRatePoint
from qvcompile.sweeps.points import Point

CODE = qvcompile.ConvolutionalCode(3, ["6", "7"])
LONG = {"crossover": [0.05, 0.1], "strategy": "sampling", "frames": 300}
COMMAND = [
    *(sys.executable, "-m", "qvcompile", "sweep", "--code", "6,7", "--steps", "5", "--json"),
    *("--crossover", "0.05,0.1", "--strategy", "sampling", "--frames", "300", "-o", "log.jsonl"),
]


def short(path=None, frames=60):
    return qvcompile.sweep(CODE, 5, crossover=0.1, strategy="classical", frames=frames, path=path)


class Listing(Point):
    """Its result is the list of the trials that were counted."""

    batch_size = 3

    def run(self, trials):
        return {"trials": list(trials)}

    def merge(self, total, batch):
        return {"trials": sorted((total["trials"] if total else []) + batch["trials"])}


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.tuples(st.integers(1, 20), st.floats(0, 1), st.booleans()), max_size=5))
def test_each_trial_counts_once_after_any_cuts_and_repeats(tmp_path_factory, history):
    path = tmp_path_factory.mktemp("log") / "log.jsonl"
    for trials, share, repeats in [*history, (17, 1, False)]:
        totals = collect([Listing({"name": name}, trials) for name in "ab"], path)
        assert totals == [{"trials": list(range(trials))}] * 2
        lines = [line + b"\n" for line in path.read_bytes().splitlines()]
        contents = b"".join(lines[::-1] + lines if repeats else lines)
        path.write_bytes(contents[: int(share * len(contents))])


@pytest.mark.parametrize("cut", [1, 2, 40])
def test_a_torn_last_line_is_dropped(tmp_path, cut):
    expected, whole = short(path := tmp_path / "log.jsonl"), path.read_bytes()
    path.write_bytes(whole[:-cut])
    assert short(path) == expected
    assert short(path, 100) == short(frames=100)
    assert path.read_bytes().startswith(whole)
    assert len([json.loads(line) for line in path.read_text().splitlines()]) == 5


def test_a_finished_sweep_does_nothing(tmp_path, monkeypatch):
    expected, before = short(path := tmp_path / "log.jsonl"), path.stat().st_mtime_ns
    monkeypatch.setattr(ErrorRatePoint, "run", None)
    assert short(path) == expected
    assert path.stat().st_mtime_ns == before


def test_a_damaged_line_is_computed_again(tmp_path):
    expected = short(path := tmp_path / "log.jsonl")
    path.write_text(path.read_text().replace('"missed": 0', '"missed": "x"', 1))
    with pytest.warns(QVCompileWarning, match="Line 1 "):
        assert short(path) == expected


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("my notes", "not a sweep's results"),
        ('{"format": "qvcompile.sweep", "version": 1}\r' * 2, "not a sweep's results"),
        ('{"other": 1}\n', "not a sweep's results"),
        ('{"format": "qvcompile.sweep", "version": 2}\n', "version 2"),
    ],
)
def test_other_files_are_left_alone(tmp_path, contents, cause):
    (path := tmp_path / "log.jsonl").write_text(contents)
    with pytest.raises(qvcompile.QVCompileError, match=cause):
        short(path)
    assert path.read_bytes() == contents.encode()


def test_version_1_still_resumes(tmp_path, monkeypatch):
    expected = short()
    path = shutil.copy(pathlib.Path(__file__).parent / "samples" / "results-v1.jsonl", tmp_path)
    monkeypatch.setattr(ErrorRatePoint, "run", None)
    assert short(path) == expected


@pytest.fixture(scope="module")
def uninterrupted():
    return qvcompile.sweep(CODE, 5, **LONG)


@pytest.fixture
def start(tmp_path):
    """Starts processes that end with the test."""
    started = []

    def start(*command, **options):
        started.append(subprocess.Popen(command, cwd=tmp_path, **options))
        return started[-1]

    yield start
    for process in reversed(started):
        process.kill()
        process.communicate()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def lines_in(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def test_a_killed_sweep_resumes(tmp_path, start, uninterrupted):
    log = tmp_path / "log.jsonl"
    sweep = start(*COMMAND, "--workers", "2", stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    wait_for(lambda: lines_in(log) >= 3)
    sweep.kill()
    # Its workers hold these pipes open, so this also shows that they have ended.
    sweep.communicate(timeout=60)
    saved = log.read_bytes()
    assert lines_in(log) < 24
    assert qvcompile.sweep(CODE, 5, **LONG, path=log) == uninterrupted
    assert log.read_bytes().startswith(saved) and lines_in(log) == 24


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, start, uninterrupted):
    distributed = pytest.importorskip("distributed")
    dask = [sys.executable, "-m", "dask"]
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start(*dask, "scheduler", *loopback, "--port", "0", "--scheduler-file", "scheduler.json")
    found = tmp_path / "scheduler.json"
    wait_for(lambda: found.exists() and found.read_text().endswith("}"))
    address = json.loads(found.read_text())["address"]
    worker = [*dask, "worker", address, *loopback, "--nthreads", "1", "--no-nanny"]
    victim, _ = start(*worker), start(*worker)
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=120)

    sweep = start(*COMMAND, "--scheduler", address, stdout=subprocess.PIPE)
    wait_for(lambda: lines_in(tmp_path / "log.jsonl") >= 3)
    victim.kill()
    assert lines_in(tmp_path / "log.jsonl") < 24
    assert json.loads(sweep.communicate(timeout=120)[0])["rows"] == uninterrupted
    assert lines_in(tmp_path / "log.jsonl") == 24


def test_a_log_that_cannot_grow_keeps_its_results(tmp_path):
    resource = pytest.importorskip("resource")
    path, limits = tmp_path / "log.jsonl", resource.getrlimit(resource.RLIMIT_FSIZE)
    points = [Listing({}, 30)]
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(qvcompile.QVCompileError, match=r"Cannot write .*log.jsonl.*are kept"):
            collect(points, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    finished, resumed = path.read_text().count("\n"), []
    totals = collect(points, path, progress=lambda done, _: resumed.append(done))
    assert resumed[0] == 3 * finished > 0
    assert totals == [{"trials": list(range(30))}]


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import qvcompile\n"
        "code = qvcompile.as_code('7,5')\n"
        "qvcompile.sweep(code, 4, crossover=0.1, strategy='classical', frames=200, workers=2)\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert "ChildProcessError: No worker could start" in done.stderr and "memory" not in done.stderr
