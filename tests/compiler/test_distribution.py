"""The compiled circuit's whole distribution against the independent model."""

import cases
import numpy as np
import pytest
import reference

import qvcompile


@pytest.mark.parametrize("seed", range(45))
def test_random_codes_all_to_all(seed):
    case, rng = cases.random_code_case(seed), np.random.default_rng(seed)
    iterations, omega = seed % 7, rng.uniform(0.1, 1.5)
    gateset = ["cz", "sycamore", "sqrt-iswap"][seed % 3]
    compiled = qvcompile.compile(case.problem, gateset=gateset, iterations=iterations, omega=omega)
    found = cases.by_message(cases.circuit_distribution(compiled))
    cases.assert_same_distribution(found, reference.distribution(case.costs, [omega] * iterations))
