"""Shots from anyone's sampler, in jobs that Google's service would accept."""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import cirq
import cirq_google
import numpy as np
from numpy.typing import NDArray

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import JobError, QVCompileError, QVCompileWarning
from qvcompile.ir.readout import MEASUREMENT_KEY
from qvcompile.targets import service

_NO_DEVICE = 'The circuit is for no device: give the sampler\'s own, as in device="willow".'
# The `run_batch` of these two starts a `run_sweep_async` for each circuit, and waits for them all.
_CIRQ, _GOOGLE = cirq.Sampler.__module__, cirq_google.ProcessorSampler.__module__


class Job(NamedTuple):
    """Some shots of one circuit. `id` is the service's name for the job, if it gave one."""

    compiled: CompiledProgram
    rows: NDArray[np.uint8]
    id: str | None = None


def run_jobs(
    wanted: Sequence[tuple[CompiledProgram, int]],
    sampler: cirq.Sampler,
    deliver: Callable[[Job], None],
    *,
    is_urgent: bool = False,
) -> None:
    """Sends the circuits together, so that they wait in a queue only once.

    The service's limits are not enforced here, because the sampler may be a simulator that has
    none.

    Args:
        wanted: Each circuit, and how many shots to take of it.
        sampler: What takes the shots.
        deliver: Called with each finished job, once its result has been checked.
        is_urgent: Whether to deliver a job without waiting for the rest of its batch, where the
            sampler allows that.

    Raises:
        JobError: If a job fails, or returns other shots than were asked for.
    """
    advice = next(filter(None, (_advice(compiled, sampler) for compiled, _ in wanted)), "")
    most = service.MOST_REPETITIONS
    for done in range(0, max((shots for _, shots in wanted), default=0), most):
        batch = [(compiled, min(shots - done, most)) for compiled, shots in wanted if shots > done]
        try:
            _run_batch(batch, sampler, deliver, is_urgent)
        except QVCompileError:
            raise
        except Exception as error:  # A sampler is anyone's code, and talks to a network.
            cause = f"{type(error).__name__}: {error}".rstrip(".: ")
            raise JobError(f"A job failed with {cause}. {advice}".strip()) from error


def _advice(compiled: CompiledProgram, sampler: cirq.Sampler) -> str | None:
    """Returns why hardware may refuse the circuit. Google's own samplers are known to do so."""
    advice = _NO_DEVICE if compiled.target.graph is None else compiled.why_not
    if advice and isinstance(sampler, cirq_google.ProcessorSampler):
        if compiled.target.graph is None:
            raise QVCompileError(advice)
        warning = "Google's hardware would refuse a circuit that is too long. See why_not."
        warnings.warn(warning, QVCompileWarning, stacklevel=6)
    return advice


def _run_batch(
    batch: Sequence[tuple[CompiledProgram, int]],
    sampler: cirq.Sampler,
    deliver: Callable[[Job], None],
    is_urgent: bool,
) -> None:
    circuits, repetitions = [c.circuit for c, _ in batch], [shots for _, shots in batch]
    requests = {id(circuit): request for circuit, request in zip(circuits, batch, strict=True)}
    failures: list[Exception] = []

    def accept(circuit: cirq.AbstractCircuit, result: cirq.Result) -> None:
        deliver(_checked(result, *requests[id(circuit)]))

    batching = _modules(sampler.run_batch, sampler.run_batch_async)
    if len(batch) == 1 or batching | _modules(sampler.run_sweep_async) == {_CIRQ}:
        # Such a sampler can only run one circuit at a time, even in a batch.
        for circuit, shots in zip(circuits, repetitions, strict=True):
            accept(circuit, sampler.run(circuit, repetitions=shots))
    elif is_urgent and batching <= {_CIRQ, _GOOGLE}:
        relay = _Relay(sampler, accept)
        relay.run_batch(circuits, repetitions=repetitions)
        failures = relay.failures
    else:
        results = sampler.run_batch(circuits, repetitions=repetitions)
        for circuit, (result,) in zip(circuits, results, strict=True):
            try:
                accept(circuit, result)
            except JobError as error:  # The batch's other results are paid for, and are kept.
                failures.append(error)
    if failures:
        raise failures[0]


def _modules(*methods: object) -> set[str]:
    """Returns where methods were written, which tells a sampler's own from those it inherits."""
    return {getattr(method, "__module__", "") for method in methods}


class _Relay(cirq.Sampler):
    """Passes a batch on, and each result back as it arrives.

    A sampler's own `run_batch` drops the finished jobs when one fails. Here the jobs that are
    under way may finish, and no further one is started.
    """

    def __init__(
        self, sampler: cirq.Sampler, accept: Callable[[cirq.AbstractCircuit, cirq.Result], None]
    ) -> None:
        self._sampler, self._accept = sampler, accept
        self.failures: list[Exception] = []

    async def run_sweep_async(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        try:
            if not self.failures:
                (result,) = await self._sampler.run_sweep_async(program, params, repetitions)
                self._accept(program, result)
        except Exception as error:
            self.failures.append(error)
        return []


def _checked(result: cirq.Result, compiled: CompiledProgram, shots: int) -> Job:
    job_id, width = getattr(result, "job_id", None), len(compiled.measured_qubits)
    rows = np.asarray(result.measurements.get(MEASUREMENT_KEY, ()))
    if rows.ndim != 2:
        fault = f"no rows under the measurement key {MEASUREMENT_KEY!r}"
    elif rows.shape != (shots, width):
        fault = f"{len(rows):,} rows of {rows.shape[1]} bits"
    elif not np.isin(rows, (0, 1)).all():
        fault = "values other than 0 and 1"
    else:
        return Job(compiled, rows.astype(np.uint8), job_id and str(job_id))
    name = f"The job {job_id}" if job_id else "A job"
    raise JobError(f"{name} returned {fault}, but was to take {shots:,} shots of {width} bits.")
