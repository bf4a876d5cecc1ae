"""Samplers that ignore their circuit. Every test that decodes from circuits must fail on them."""

import cirq
import numpy as np


class Coins(cirq.Sampler):
    def __init__(self, seed=0, bias=0.5):
        self.rng, self.bias, self.jobs = np.random.default_rng(seed), bias, []

    def run_sweep(self, program, params, repetitions=1):
        self.jobs.append(repetitions)
        keys = {cirq.measurement_key_name(op): len(op.qubits) for op in program[-1]}
        rows = {key: self.rng.random((repetitions, n)) < self.bias for key, n in keys.items()}
        return [cirq.ResultDict(params=cirq.ParamResolver({}), measurements=rows)]


def zeros():
    return Coins(bias=0)
