"""Binds a rolled circuit's symbols far faster than `cirq.resolve_parameters` can."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import cirq
import sympy

from qvcompile.ir.rolled import from_runs, moment_runs

# A sum of coefficients, each times the symbols with the given names.
_Polynomial: TypeAlias = list[tuple[float, list[str]]]


class Binder:
    """Finds the symbolic gates once, so that binding rebuilds only the moments that hold them."""

    def __init__(self, circuit: cirq.AbstractCircuit) -> None:
        self._circuit, self._runs = circuit, moment_runs(circuit)
        self._exponents: dict[int, list[_Polynomial]] = {}
        self._moments: dict[int, cirq.Moment] = {}
        for moment in (moment for moments, _ in self._runs for moment in moments):
            for operation in moment:
                if isinstance(gate := operation.gate, cirq.PhasedXZGate):
                    powers = (gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent)
                    if any(isinstance(power, sympy.Basic) for power in powers):
                        self._exponents[id(operation)] = list(map(_polynomial, powers))
                        self._moments[id(moment)] = moment

    def __reduce__(self) -> tuple[type["Binder"], tuple[cirq.AbstractCircuit]]:
        # Gates are known by identity, so a copy, such as a worker gets, must find them afresh.
        return Binder, (self._circuit,)

    def bound(self, values: Mapping[str, float]) -> cirq.Circuit:
        def half_turns(term: tuple[float, list[str]]) -> float:
            """Evaluates a term modulo 2, so that a large term does not cost the sum digits."""
            return math.fmod(math.prod(map(values.__getitem__, term[1]), start=term[0]), 2)

        def resolved(operation: cirq.Operation) -> cirq.Operation:
            if (exponents := self._exponents.get(id(operation))) is None:
                return operation
            x, z, axis = (sum(map(half_turns, polynomial)) for polynomial in exponents)
            gate = cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
            return gate.on(*operation.qubits)

        new = {key: cirq.Moment.from_ops(*map(resolved, old)) for key, old in self._moments.items()}
        return from_runs(
            ([new.get(id(moment), moment) for moment in moments], times)
            for moments, times in self._runs
        )


def _polynomial(value: cirq.TParamVal) -> _Polynomial:
    if not isinstance(value, sympy.Basic):
        return [(float(value), [])]
    terms = sympy.expand(value).as_coefficients_dict()
    return [(float(c), [symbol.name for symbol in term.free_symbols]) for term, c in terms.items()]
