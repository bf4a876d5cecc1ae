"""Lowers parity oracles to CNOT networks that are never undone.

A CNOT network leaves the uniform state unchanged, so it commutes with the reflection. The network
can therefore start in any basis, and run forwards in one iteration and backwards in the next. The
readout accounts for the basis in which it ends.
"""

import dataclasses
import functools
import itertools
from collections.abc import Mapping, Sequence

import cirq
import numpy as np

from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.ir.readout import ParityReadout
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.parity.and_tree import iteration_depth
from qvcompile.passes.parity.network import (
    Network,
    Request,
    best_network_from,
    network_from,
    shortest_networks,
    unit_basis,
)
from qvcompile.passes.parity.recognition import (
    MOST_QUBITS_WITHOUT_ANCILLAS,
    parity_weights,
    uniform_parities,
)
from qvcompile.passes.parity.steiner import Coupling, gathering_cost, line_coupling
from qvcompile.passes.synthesis.gates import cnot, on, phase
from qvcompile.trellis import gf2

# A short loop on a tiny register is unrolled, so that it never has to return to its first basis.
_MOST_UNROLLED = 8
_SEEDS = _FINALISTS = 4


def synthesize_network(compilation: Compilation) -> Compilation:
    """Lowers each phase oracle that is a sum of parities, and a tiny register's reflections."""
    program, layout = compilation.program, compilation.layout
    gateset, seed = compilation.target.gateset, compilation.options.seed
    coupling: Coupling | None = None
    if layout is not None:
        coupling = layout.coupling
    elif not compilation.target.is_fully_connected:
        coupling = line_coupling(program.width)

    def request(parities: Sequence[int]) -> Request:
        return Request(tuple(parities), program.width, coupling, gateset, seed)

    def undone(operation: ops.Operation) -> list[ops.Operation] | None:
        if not isinstance(operation, ops.PhaseOracle):
            return None
        if (weights := parity_weights(operation)) is None:
            return None
        network = network_from(request(list(weights)), unit_basis(program.width))
        return [_oracle(operation, network.undone())]

    parities = uniform_parities(program)
    if parities is None:
        return compilation.replace(program=program.rewritten(undone))
    effort = compilation.options.effort
    if isinstance(program.readout, ParityReadout):
        networks = shortest_networks(request(parities), effort)
    else:  # No other readout can undo a basis, so the last oracle must.
        network = best_network_from(request(parities), unit_basis(program.width), effort)
        calls = sum(loop.count for loop in program.body if isinstance(loop, ops.Repeat))
        networks = [network.reversed() if calls % 2 else network]
    if layout is not None and program.width > MOST_QUBITS_WITHOUT_ANCILLAS:
        networks = sorted(networks, key=lambda n: iteration_depth(layout, n, gateset))
    walker = _Walker(request(parities), networks[0])
    return compilation.replace(program=walker.lowered(program))


class _Walker:
    """Lowers operations in order, tracking which parity each wire holds."""

    def __init__(self, request: Request, forward: Network) -> None:
        self._request = request
        self._held = forward.start
        self._networks = {forward.end: forward.reversed(), forward.start: forward}
        self._is_tiny = request.num_wires <= MOST_QUBITS_WITHOUT_ANCILLAS

    def lowered(self, program: Program) -> Program:
        first, *middle, measure = program.body
        body = [new for operation in middle for new in self._lowered(operation)]
        if isinstance(readout := program.readout, ParityReadout):
            parities = map(gf2.Span(self._held).express, readout.parities)
            readout = dataclasses.replace(readout, parities=tuple(parities))
        return Program(program.registers, (first, *body, measure), readout)

    def _lowered(self, operation: ops.Operation) -> list[ops.Operation]:
        if not isinstance(operation, ops.Repeat):
            return [self._step(operation)]
        pairs, rest = divmod(operation.count, 2)
        loop: list[ops.Operation] = []
        if operation.count <= (_MOST_UNROLLED if self._is_tiny else 3):
            rest = operation.count
        elif self._is_tiny:
            loop = [ops.Repeat(pairs, self._closed_pair(operation.body))]
        else:
            loop = [ops.Repeat(pairs, tuple(map(self._step, operation.body * 2)))]
        return loop + [self._step(inner) for inner in operation.body * rest]

    def _closed_pair(self, body: Sequence[ops.Operation]) -> tuple[ops.Operation, ...]:
        """Two rounds that end in the basis they began in, as reflections go there and back."""
        there = _reflection_network(self._request, self._held)
        ways, lowered = [there, there.mirrored()], list[ops.Operation]()
        for operation in (*body, *body):
            if isinstance(operation, ops.Reflect):
                lowered.append(self._reflection(operation, ways[0]))
                ways.reverse()
            else:
                assert isinstance(operation, ops.PhaseOracle)
                lowered.append(_oracle(operation, self._network().undone()))
        return tuple(lowered)

    def _step(self, operation: ops.Operation) -> ops.Operation:
        if isinstance(operation, ops.PhaseOracle):
            network = self._network()
            self._held = network.end
            return _oracle(operation, network)
        if isinstance(operation, ops.Reflect) and self._is_tiny:
            return self._reflection(operation, _reflection_network(self._request, self._held))
        return operation

    def _network(self) -> Network:
        return self._networks.get(self._held) or network_from(self._request, self._held)

    def _reflection(self, reflect: ops.Reflect, network: Network) -> ops.Gates:
        size = self._request.num_wires
        phases = dict.fromkeys(range(1, 1 << size), -reflect.angle / 2 ** (size - 1))
        turn = [on(cirq.H, wire) for wire in range(size)]
        self._held = _basis_after(self._held, network)
        return ops.Gates("reflection", (*turn, *_gates(network, phases), *turn))


def _oracle(oracle: ops.PhaseOracle, network: Network) -> ops.Gates:
    weights = parity_weights(oracle) or {}
    phases = {parity: oracle.omega * weight for parity, weight in weights.items()}
    return ops.Gates("oracle", tuple(_gates(network, phases)))


def _gates(network: Network, phases: Mapping[int, ops.Scalar]) -> list[cirq.Operation]:
    """Applies each parity's phase just before it leaves its wire, to merge with other gates."""
    held, pending, gates = list(network.start), dict(phases), []
    for control, target in network.cnots:
        if held[target] in pending:
            gates.append(phase(target, pending.pop(held[target])))
        gates.append(cnot(control, target))
        held[target] ^= held[control]
    gates += [phase(wire, pending.pop(p)) for wire, p in enumerate(held) if p in pending]
    assert not pending
    return gates


def _basis_after(held: tuple[int, ...], reflection: Network) -> tuple[int, ...]:
    """The network stands between Hadamards, where each CNOT runs the other way."""
    return Network(held, tuple((target, control) for control, target in reflection.cnots)).end


@functools.lru_cache(256)
def _reflection_network(oracle: Request, held: tuple[int, ...]) -> Network:
    """Returns the reflection of a few qubits, as a parity network with no ancilla.

    The projector on 0 is the mean of the signs of all parities, so each parity gets the same phase.
    Of equally short networks, this is the one after which the next oracle is shortest.
    """

    def distance(network: Network) -> int:
        wires = gf2.Span(_basis_after(held, network))
        masks = np.array([wires.express(parity) for parity in oracle.parities], np.uint64)
        return int(np.minimum(gathering_cost(oracle.coupling)(masks), 2).sum())

    finalists = sorted(_variants(oracle), key=distance)[:_FINALISTS]
    return min(finalists, key=lambda n: oracle.price(network_from(oracle, _basis_after(held, n))))


@functools.lru_cache(16)
def _variants(oracle: Request) -> list[Network]:
    """A few networks, forwards and backwards, under every renaming of wires that keeps them local.

    Of those with the fewest gates, one is kept for each basis in which they end.
    """
    size, coupling = oracle.num_wires, oracle.coupling
    everything = dataclasses.replace(oracle, parities=tuple(range(1, 1 << size)))
    requests = [dataclasses.replace(everything, seed=oracle.seed + turn) for turn in range(_SEEDS)]
    found = sorted((network_from(r, unit_basis(size)) for r in requests), key=oracle.price)
    shortest = [n for n in found if oracle.price(n)[0] == oracle.price(found[0])[0]]
    variants: dict[tuple[int, ...], Network] = {}
    for network, names in itertools.product(shortest, itertools.permutations(range(size))):
        cnots = tuple((names[control], names[target]) for control, target in network.cnots)
        if coupling is None or all(coupling[control] >> target & 1 for control, target in cnots):
            renamed = Network(network.start, cnots)
            for variant in (renamed, renamed.mirrored()):
                variants.setdefault(variant.end, variant)
    return list(variants.values())
