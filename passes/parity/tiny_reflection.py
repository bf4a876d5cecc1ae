"""The reflection of a few qubits, as a parity network with no ancilla.

The projector on 0 is the mean of the signs of all parities, so each parity gets the same phase.
Like the oracle's network, this one need not be undone: it only changes the basis.
"""

import dataclasses
import functools
import itertools

import numpy as np

from qvcompile.passes.parity.network import Network, Request, network_from, unit_basis
from qvcompile.passes.parity.steiner import gathering_cost
from qvcompile.trellis import gf2

_SEEDS = _FINALISTS = 4


def basis_after(held: tuple[int, ...], reflection: Network) -> tuple[int, ...]:
    """The network stands between Hadamards, where each CNOT runs the other way."""
    return Network(held, tuple((target, control) for control, target in reflection.cnots)).end


@functools.lru_cache(256)
def reflection_network(oracle: Request, held: tuple[int, ...]) -> Network:
    """Of equally short networks, returns the one after which the next oracle is shortest."""

    def distance(network: Network) -> int:
        wires = gf2.Span(basis_after(held, network))
        masks = np.array([wires.express(parity) for parity in oracle.parities], np.uint64)
        return int(np.minimum(gathering_cost(oracle.coupling)(masks), 2).sum())

    finalists = sorted(_variants(oracle), key=distance)[:_FINALISTS]
    return min(finalists, key=lambda n: oracle.price(network_from(oracle, basis_after(held, n))))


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
