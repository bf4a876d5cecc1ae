"""Shots from anyone's sampler, in jobs that Google's service would accept."""

import warnings

import cirq
import cirq_google
import numpy as np
from numpy.typing import NDArray

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import JobError, QVCompileError, QVCompileWarning
from qvcompile.ir.readout import MEASUREMENT_KEY
from qvcompile.targets import service

_NO_DEVICE = 'The circuit is for no device: give the sampler\'s own, as in device="willow".'


def sampler_rows(
    compiled: CompiledProgram, shots: int, sampler: cirq.Sampler
) -> list[NDArray[np.uint8]]:
    """Returns the rows of each job. A sampler may be a simulator, so it rules on the limits.

    Raises:
        JobError: If a job fails.
    """
    advice = _NO_DEVICE if compiled.target.graph is None else compiled.why_not
    if advice and isinstance(sampler, cirq_google.ProcessorSampler):
        if compiled.target.graph is None:
            raise QVCompileError(advice)
        warning = "Google's hardware would refuse a circuit that is too long. See why_not."
        warnings.warn(warning, QVCompileWarning, stacklevel=4)
    circuit, jobs = compiled.circuit, []
    for done in range(0, shots, service.MOST_REPETITIONS):
        try:
            result = sampler.run(circuit, repetitions=min(shots - done, service.MOST_REPETITIONS))
        except Exception as error:  # A sampler is anyone's code, and talks to a network.
            cause = f"{type(error).__name__}: {str(error).rstrip('.')}"
            raise JobError(f"A job failed with {cause}. {advice or ''}".strip()) from error
        jobs.append(result.measurements[MEASUREMENT_KEY].astype(np.uint8))
    return jobs
