"""Places a parity program on the device before it is lowered, so that it needs no routing."""

from collections.abc import Iterator

from qvcompile.passes.compilation import Compilation
from qvcompile.passes.parity.and_tree import reflection_cnots
from qvcompile.passes.parity.chain_search import Brief, Chain, fitting_chain
from qvcompile.passes.parity.error_map import ErrorMap
from qvcompile.passes.parity.layout import Layout
from qvcompile.passes.parity.network import Request, best_network
from qvcompile.passes.parity.recognition import (
    MOST_QUBITS_WITHOUT_ANCILLAS,
    uniform_parities,
)
from qvcompile.passes.parity.steiner import Coupling, coupling_among, line_coupling
from qvcompile.targets.gatesets import CNOT_COST

# Partial chains that the search keeps, by effort, for frames up to the given length.
_WIDTH, _FULL_WIDTH_LENGTH = (24, 128, 400, 1200), 48
# How far shortcuts may reach, for chains one, two and three or more qubits thick, and the least
# load (CNOTs per qubit on a line) at which each is worth a try.
_THICKNESSES = ((1, 0.0), (3, 2.0), (7, 4.0))
# Two qubits thick, there is a shortcut at every other step, and the network is a third shorter.
_GAIN = 0.7
# With less, the search would never pay for a second bus, whose worth shows only later.
_LEAST_GAIN = 9.0
# Making do with one ancilla costs 3 more gates a qubit, which only a heavy network wins back.
# With √iSWAP it costs none.
_HEAVY_LOAD = 14.0
# Cells per path qubit below which no tree fits.
_LEAST_ROOM = 1.5
# A layout gets a full search if its rough count is this near the least. In a short frame the
# rough count says little, and a full search is quick.
_SHORTLIST_MARGIN, _SHORT_FRAME = 1.025, 10


def choose_layout(compilation: Compilation) -> Compilation:
    """Tries thin and thick chains, with a bus of ancillas or just one, and keeps the cheapest.

    Other programs, and devices with no room for a chain, are left to the router.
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
        if size <= _SHORT_FRAME or rough[index] <= _SHORTLIST_MARGIN * min(rough)
    ]
    return compilation.replace(layout=layouts[min(shortlist)[1]][0])


class _Planner:
    def __init__(self, compilation: Compilation, gates_per_coupler: float) -> None:
        self._graph, self._gateset = compilation.target.graph, compilation.target.gateset
        self._error_map = ErrorMap.of(compilation.target)
        self._size = compilation.program.width
        self._load = round(gates_per_coupler, 1)
        if self._size <= MOST_QUBITS_WITHOUT_ANCILLAS:
            self._load += 2**self._size / self._size  # The reflection is a network too.
        widest = _WIDTH[compilation.options.effort]
        self._width = max(8, widest * _FULL_WIDTH_LENGTH // max(self._size, _FULL_WIDTH_LENGTH))

    def layouts(self) -> Iterator[tuple[Layout, float]]:
        """Yields layouts, each with the price of all but its network."""
        if self._size <= MOST_QUBITS_WITHOUT_ANCILLAS:
            if chain := self._chain(self._size, has_tree=False, reach=3):
                yield self._layout(chain.cells, (), ()), 0.0
            return
        reaches = [reach for reach, least_load in _THICKNESSES if self._load >= least_load]
        trees = [self._chain(self._size, has_tree=True, reach=reach) for reach in reaches]
        for chain in filter(None, trees):
            yield self._priced(self._layout(chain.cells, chain.ancillas, chain.edges))
        if all(trees) and self._load < _HEAVY_LOAD and self._gateset != "sqrt-iswap":
            return
        lines = (self._chain(self._size + 1, has_tree=False, reach=r) for r in reversed(reaches))
        if chain := next(filter(None, lines), None):
            yield self._priced(self._layout(chain.cells[1:], chain.cells[:1], ()))

    def _chain(self, length: int, *, has_tree: bool, reach: int) -> Chain | None:
        if length * (_LEAST_ROOM if has_tree else 1) > len(self._error_map.qubits):
            return None
        gain = max(_GAIN * self._load, _LEAST_GAIN)
        # A long chain with one ancilla is packed, so that its reflection can branch.
        is_packed = not has_tree and length > _FULL_WIDTH_LENGTH
        brief = Brief(length, has_tree, self._load, gain, reach, 0.0, self._width)
        return fitting_chain(self._error_map, brief, is_packed=is_packed)

    def _layout(
        self, path: tuple[int, ...], ancillas: tuple[int, ...], tree: tuple[tuple[int, int], ...]
    ) -> Layout:
        assert self._graph is not None
        number = {cell: index for index, cell in enumerate((*path, *ancillas))}
        qubits = tuple(self._error_map.qubits[cell] for cell in number)
        coupling = coupling_among(qubits[: len(path)], self._graph)
        return Layout(qubits, coupling, tuple((number[a], number[b]) for a, b in tree))

    def _priced(self, layout: Layout) -> tuple[Layout, float]:
        return layout, reflection_cnots(layout, self._gateset)
