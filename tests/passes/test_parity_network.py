import itertools

import networkx as nx
import numpy as np
import pytest

import qvcompile
from qvcompile.passes.parity import network_search
from qvcompile.passes.parity.network import Request, best_network, unit_basis
from qvcompile.passes.parity.steiner import coupling_of, gathering_cost, line_coupling


def random_chain(rng, size):
    """A line with a few shortcuts."""
    shortcuts = [(wire, wire + 3) for wire in range(size - 3) if rng.random() < 0.4]
    return [*itertools.pairwise(range(size)), *shortcuts]


def shown(start, cnots, edges):
    held, seen = list(start), set(start)
    for control, target in cnots:
        assert edges is None or (min(control, target), max(control, target)) in edges
        held[target] ^= held[control]
        seen.add(held[target])
    return seen


@pytest.mark.parametrize("seed", range(16))
def test_any_parities_are_shown_on_the_couplers(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 24))
    parities = tuple({int(mask) for mask in rng.integers(1, 1 << size, int(rng.integers(0, 20)))})
    edges = random_chain(rng, size) if seed % 4 else None
    coupling = None if edges is None else coupling_of(size, edges)
    network = best_network(Request(parities, size, coupling, ["cz", "sqrt-iswap"][seed % 2], 0), 0)
    assert set(parities) <= shown(network.start, network.cnots, edges)
    assert set(parities) <= shown(network.end, network.reversed().cnots, edges)


@pytest.mark.parametrize("termination", ["terminated", "tail-biting"])
def test_a_frame_wider_than_a_machine_word(termination):
    code = qvcompile.ConvolutionalCode(4, [13, 17], termination=termination)
    parities = tuple(dict.fromkeys(filter(None, code.output_parities(140))))
    network = best_network(Request(parities, 140, line_coupling(140), "cz", 0), 0)
    edges = set(itertools.pairwise(range(140)))
    assert set(parities) <= shown(network.start, network.cnots, edges)


@pytest.mark.parametrize("seed", range(4))
def test_a_stalled_search_still_finishes(seed, monkeypatch):
    monkeypatch.setattr(network_search, "_searched", lambda *_: [])
    rng = np.random.default_rng(seed)
    edges, parities = random_chain(rng, 14), rng.integers(1, 1 << 14, 10).tolist()
    coupling = coupling_of(14, edges) if seed else None
    cnots = network_search.search(parities, unit_basis(14), coupling, network_search.Beam(1))
    assert set(parities) <= shown(unit_basis(14), cnots, edges if seed else None)


def test_a_search_gives_up_past_its_bound(monkeypatch):
    monkeypatch.setattr(network_search, "_searched", lambda *_: [])
    parities = np.random.default_rng(0).integers(1, 1 << 14, 10).tolist()
    given = parities, unit_basis(14), line_coupling(14), network_search.Beam(1)
    assert 20 < len(network_search.search(*given, 20)) < len(network_search.search(*given)) / 2


def test_gathering_costs_follow_the_smallest_steiner_tree():
    edges = random_chain(np.random.default_rng(1), 7)
    graph = nx.Graph(edges)
    connected = [m for m in range(1, 128) if nx.is_connected(graph.subgraph(wires(m)))]
    costs = gathering_cost(coupling_of(7, edges))(np.arange(1, 128, dtype=np.uint64))
    for mask, cost in enumerate(costs, 1):
        # Trees do not reach below the parity's first wire.
        trees = [m for m in connected if m & mask == mask and m & -m == mask & -mask]
        assert cost == 2 * min(map(int.bit_count, trees)) - mask.bit_count() - 1


def wires(mask):
    return [wire for wire in range(7) if mask >> wire & 1]
