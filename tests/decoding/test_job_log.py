"""No finished job is lost or repeated, and no faulty result is counted."""

import json
import pathlib
import shutil

import cirq
import duet
import frames
import numpy as np
import pytest
from cirq_google import engine
from commands import EXAMPLES, document, run

import qvcompile
from qvcompile.errors import JobError, QVCompileWarning

SAMPLE = pathlib.Path(__file__).parent / "samples" / "shots-v1.jsonl"
LONG = frames.hard_frame([15, 13], 20, 0.05, 1)
WINDOWS = {"window": 8, "stride": 2, "shots": 60}
SHORT = qvcompile.CodeProblem("7,5", "10011101")


class Interrupted(cirq.Simulator):
    """Raises `fault` in place of the job after `good` ones."""

    def __init__(self, good=-1, fault=ConnectionError):
        super().__init__(seed=0)
        self.good, self.fault, self.jobs = good, fault, 0

    def run_sweep(self, *arguments):
        if self.jobs == self.good:
            raise self.fault
        self.jobs += 1
        return super().run_sweep(*arguments)


class Queued(cirq.Sampler):
    """Holds the jobs of a batch at once, as a service does."""

    def __init__(self, *arguments):
        self.processor, self.waiting, self.most_waiting = Interrupted(*arguments), 0, 0

    async def run_sweep_async(self, program, params, repetitions=1):
        self.waiting += 1
        self.most_waiting = max(self.most_waiting, self.waiting)
        await duet.sleep(0.001)
        self.waiting -= 1
        return self.processor.run_sweep(program, params, repetitions)


@pytest.fixture
def log(tmp_path):
    return tmp_path / "shots.jsonl"


def lines(log):
    return [json.loads(line) for line in log.read_text().splitlines()]


@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (ConnectionError, JobError)]
)
def test_an_interrupted_decode_resumes(log, fault, raised):
    with pytest.raises(raised):
        qvcompile.decode(LONG, sampler=Interrupted(4, fault), log=log, **WINDOWS)
    assert [(line["window"], len(line["shots"])) for line in lines(log)] == [
        (w, 60) for w in range(4)
    ]
    with log.open("a") as stream:
        stream.write(log.read_text()[:300])  # A kill tore this line.
    found = qvcompile.decode(LONG, sampler=(rest := Interrupted()), log=log, **WINDOWS)
    assert (rest.jobs, found.jobs, found.shots, len(lines(log))) == (3, 7, 420, 7)
    assert found.message == qvcompile.decode(LONG, "classical", window=8, stride=2).message
    assert qvcompile.decode(LONG, sampler=Interrupted(0), log=log, **WINDOWS) == found


@pytest.mark.parametrize("kind", [Interrupted, Queued])
@pytest.mark.parametrize("fault", [KeyboardInterrupt, ConnectionError])
def test_a_search_with_no_seed_resumes_in_the_middle_of_a_batch(log, fault, kind):
    with pytest.raises((KeyboardInterrupt, JobError)):
        qvcompile.decode(SHORT, "minimum", sampler=kind(2, fault), log=log)
    assert len(lines(log)) == 2
    found = qvcompile.decode(SHORT, "minimum", sampler=(rest := Interrupted()), log=log)
    assert found.agrees and 0 < rest.jobs == found.jobs - 2
    assert qvcompile.decode(SHORT, "minimum", sampler=Interrupted(0), log=log) == found


def test_a_streak_waits_in_the_queue_together(log):
    for keeping in ({}, {"log": log}):
        found = qvcompile.decode(SHORT, "minimum", sampler=(queue := Queued()), seed=0, **keeping)
        assert found.agrees and queue.most_waiting == found.jobs - 1 > 1


def test_a_streak_is_one_batch():
    class Batching(cirq.Simulator):
        def run_batch(self, programs, params_list=None, repetitions=1):
            sizes.append(len(programs))
            return super().run_batch(programs, params_list, repetitions)

    sizes = []
    found = qvcompile.decode(SHORT, "minimum", sampler=Batching(seed=0), seed=0)
    assert found.agrees and sizes == [found.jobs - 1]


def test_one_faulty_result_does_not_lose_the_rest_of_its_batch(log):
    class Batching(cirq.Simulator):
        def run_batch(self, programs, params_list=None, repetitions=1):
            sizes.append(len(programs))
            return super().run_batch(programs, params_list, [repetitions[0] + 1, *repetitions[1:]])

    sizes = []
    with pytest.raises(JobError, match="was to take"):
        qvcompile.decode(SHORT, "minimum", sampler=Batching(seed=0), seed=0, log=log)
    assert len(lines(log)) == sizes[0] > 1  # The opening job, and the batch but for one.


def test_the_engines_job_ids_are_kept(log):
    sampler = engine.create_noiseless_virtual_engine_from_latest_templates().get_sampler("weber")
    problem = qvcompile.CodeProblem("7,5", "100111")
    found = qvcompile.decode(problem, "minimum", device="weber", sampler=sampler, effort=0, log=log)
    assert len({line["job_id"] for line in lines(log)} - {None}) == found.jobs > 2


def test_the_command_resumes_many_frames_to_the_same_result(log):
    command = ("decode", EXAMPLES / "frames.toml", "--strategy", "guided", "--simulator", "gates")
    expected = document(*command)
    assert document(*command, "--log", log) == expected
    whole = log.read_text()
    log.write_text(whole[: len(whole) // 2])
    assert document(*command, "--log", log) == expected and log.read_text() == whole


@pytest.mark.parametrize(
    ("problem", "options", "cause"),
    [
        (qvcompile.CodeProblem("7,5", "10011100"), {}, "another problem"),
        (qvcompile.CodeProblem("5,7", "10011101"), {}, "another problem"),
        (SHORT, {"shots": 6}, "shots was 5, not 6"),
        (SHORT, {"gateset": "sycamore"}, "gateset was None, not 'sycamore'"),
        (SHORT, {"encoding": "state"}, "encoding was None, not 'state'"),
        (SHORT, {"lowering": "paper"}, "lowering was None, not 'paper'"),
        (SHORT, {"sampler": Interrupted(0)}, "source was 'ideal', not 'a sampler'"),
    ],
)
def test_the_log_of_another_call_is_refused(log, problem, options, cause):
    qvcompile.decode(SHORT, shots=5, log=log)
    before = log.read_bytes()
    with pytest.raises(qvcompile.QVCompileError, match=cause):
        qvcompile.decode(problem, **{"shots": 5, **options}, log=log)
    assert log.read_bytes() == before


def test_a_log_that_cannot_be_kept_is_refused_before_any_job(log):
    log.write_text("Notes\n")
    for path, cause in ((log, "not a decode's results"), (log.parent / "no" / "a", "Cannot write")):
        with pytest.raises(qvcompile.QVCompileError, match=cause):
            qvcompile.decode(SHORT, sampler=Interrupted(0), log=path)
    word = ("decode", "--code", "7,5", "--steps", 4, "--log", log.parent / "new")
    assert "no log" in run(*word, "--simulator", "exact", status=2).stderr
    assert "no log" in run(*word, "--strategy", "classical", status=2).stderr


def test_a_log_of_version_1_resumes_but_for_a_damaged_line(log):
    shutil.copy(SAMPLE, log)
    options = {"window": 12, "stride": 4, "shots": 20, "log": log}
    found = qvcompile.decode(LONG, sampler=Interrupted(0), **options)
    assert found.agrees and found.jobs == 3
    log.write_text(SAMPLE.read_text().replace('"shots": ["', '"shots": ["1', 1))
    with pytest.warns(QVCompileWarning, match="Line 1 .* is damaged"):
        assert qvcompile.decode(LONG, sampler=Interrupted(1), **options).agrees


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rows: {"path": rows[:10]}, "10 rows of 4 bits, but was to take 500 shots"),
        (lambda rows: {"path": rows[:, 1:]}, "500 rows of 3 bits"),
        (lambda rows: {"path": rows + np.int8(1)}, "other than 0 and 1"),
        (lambda rows: {"m": rows}, "no rows under the measurement key 'path'"),
    ],
)
def test_results_are_checked(spoil, cause):
    class Faulty(cirq.Simulator):
        def run_sweep(self, *arguments):
            (result,) = super().run_sweep(*arguments)
            return [cirq.ResultDict(measurements=spoil(result.measurements["path"]))]

    with pytest.raises(JobError, match=cause):
        qvcompile.decode(SHORT, sampler=Faulty(seed=0), shots=500)
    with pytest.raises(JobError, match=cause):
        qvcompile.simulate(qvcompile.compile(SHORT, effort=0), sampler=Faulty(seed=0), shots=500)
