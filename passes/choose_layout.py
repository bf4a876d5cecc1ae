"""Places a parity program on the device before it is lowered, so that it needs no routing."""

from collections.abc import Iterator

from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis.and_tree import reflection_cnots
from qvcompile.passes.synthesis.layout import Layout
from qvcompile.passes.synthesis.parity_network import Request, best_network
from qvcompile.passes.synthesis.parity_program import (
    MOST_QUBITS_WITHOUT_ANCILLAS,
    uniform_parities,
)
from qvcompile.passes.synthesis.steiner import Coupling, coupling_of, line_coupling
from qvcompile.passes.synthesis.terrain import Terrain
from qvcompile.passes.synthesis.track_search import Brief, Track, find_track
from qvcompile.targets.gatesets import CNOT_COST

# Partial tracks that the search keeps, by effort, for frames up to the given length.
_WIDTH, _FULL_WIDTH_LENGTH = (24, 128, 400, 1200), 48
# Past this length, a track's network is taken to cost what a straight line's would.
_CROWDING = 1.0
_SHORTLIST_MARGIN = 1.08


def choose_layout(compilation: Compilation) -> Compilation:
    """Tries thin and thick tracks, with a rail of ancillas or just one, and keeps the cheapest.

    Other programs, and devices with no room for a track, are left to the router.
    """
    options = compilation.options
    parities = uniform_parities(compilation.program)
    if parities is None or compilation.layout or compilation.target.is_fully_connected:
        return compilation
    size, gateset = compilation.program.width, compilation.target.gateset

    def network_gates(coupling: Coupling, effort: int) -> int:
        request = Request(parities, size, coupling, gateset, options.seed)
        return best_network(request, effort).native_gates(gateset) // CNOT_COST[gateset]

    planner = _Planner(compilation, network_gates(line_coupling(size), 0) / size)
    layouts = list(planner.layouts())
    if len(layouts) < 2:
        return compilation.replace(layout=layouts[0][0] if layouts else None)
    rough = [price + network_gates(layout.coupling, 0) for layout, price in layouts]
    shortlist = [
        (price + network_gates(layout.coupling, options.effort), index)
        for index, (layout, price) in enumerate(layouts)
        if rough[index] <= _SHORTLIST_MARGIN * min(rough)
    ]
    return compilation.replace(layout=layouts[min(shortlist)[1]][0])


class _Planner:
    def __init__(self, compilation: Compilation, gates_per_coupler: float) -> None:
        self._graph = compilation.target.graph
        self._terrain = Terrain.of(compilation.target)
        self._size = compilation.program.width
        self._load = round(gates_per_coupler, 1)
        widest = _WIDTH[compilation.options.effort]
        self._width = max(8, widest * _FULL_WIDTH_LENGTH // max(self._size, _FULL_WIDTH_LENGTH))

    def layouts(self) -> Iterator[tuple[Layout, float]]:
        """Yields layouts, each with the price of all but its network."""
        if self._size <= MOST_QUBITS_WITHOUT_ANCILLAS:
            # The reflection is a network too, so shortcuts always pay.
            if track := self._track(self._size, False, self._load + 3, 4.0):
                yield self._layout(track.cells, (), ()), 0.0
            return
        # A track two qubits wide has a shortcut at every other step, and about 2/3 of the gates.
        gains = [0.0, 0.7 * self._load] if self._load > 1.5 else [0.0]
        trees = [
            track for gain in gains if (track := self._track(self._size, True, self._load, gain))
        ]
        for track in trees:
            ancillas = tuple(track.degrees)
            yield self._priced(self._layout(track.cells, ancillas, track.edges))
        # One ancilla costs 4 more gates a qubit, which only a heavy network can win back.
        if len(trees) < len(gains) or self._load > 8:
            for gain in reversed(gains):
                if track := self._track(self._size + 1, False, self._load, gain):
                    yield self._priced(self._layout(track.cells[1:], track.cells[:1], ()))
                    break

    def _track(self, length: int, has_tree: bool, load: float, gain: float) -> Track | None:
        # Under one qubit in two is needed for ancillas only in theory.
        if length * (1.4 if has_tree else 1) > len(self._terrain.qubits):
            return None
        for crowding in (0.0, _CROWDING, 4 * _CROWDING):
            brief = Brief(length, has_tree, load, gain, crowding, self._width)
            if track := find_track(self._terrain, brief):
                return track
        return None

    def _layout(
        self, path: tuple[int, ...], ancillas: tuple[int, ...], tree: tuple[tuple[int, int], ...]
    ) -> Layout:
        assert self._graph is not None
        number = {cell: index for index, cell in enumerate((*path, *ancillas))}
        qubits = tuple(self._terrain.qubits[cell] for cell in number)
        wire = {qubit: index for index, qubit in enumerate(qubits[: len(path)])}
        couplers = [(wire[a], wire[b]) for a, b in self._graph.subgraph(wire).edges]
        return Layout(
            qubits, coupling_of(len(path), couplers), tuple((number[a], number[b]) for a, b in tree)
        )

    def _priced(self, layout: Layout) -> tuple[Layout, float]:
        return layout, reflection_cnots(layout)
