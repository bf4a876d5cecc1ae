"""Places a parity program on the device before it is lowered, so that it needs no routing."""

import math

from qvcompile.passes.compilation import Compilation
from qvcompile.passes.parity.and_tree import reflection_cnots
from qvcompile.passes.parity.chain_search import Brief
from qvcompile.passes.parity.layout import Layout, chain_layouts
from qvcompile.passes.parity.network import Request, best_network
from qvcompile.passes.parity.recognition import (
    MOST_QUBITS_WITHOUT_ANCILLAS,
    uniform_parities,
)
from qvcompile.passes.parity.steiner import Coupling, line_coupling
from qvcompile.targets.gatesets import CNOT_COST

# Partial chains that the search keeps, by effort, for frames up to the given length.
_WIDTH, _FULL_WIDTH_LENGTH = (24, 128, 400, 1200), 48
# How far shortcuts may reach, for chains one, two and three or more qubits thick, and the least
# load (CNOTs per qubit on a line) at which each is worth a try.
_THICKNESSES = ((1, 0.0), (3, 2.0), (7, 4.0))
# What one shortcut saves, as a share of the load. A chain that is two qubits thick has a shortcut
# at every other step, and its network is a third shorter.
_GAIN = 0.7
# The least gain to assume for a shortcut. With less, the search would never add a second bus of
# ancillas, because a bus pays off only several steps later.
_LEAST_GAIN = 9.0
# A single ancilla in place of a bus leaves room for a thicker chain, but costs 3 more gates a qubit
# (none with √iSWAP). It is tried from this load on.
_HEAVY_LOAD = 14.0
# A tree of ancillas needs at least this many device qubits for each path qubit.
_LEAST_ROOM = 1.5
# A layout gets a full search if its rough gate count is within this factor of the least. In a short
# frame every layout gets one, since the rough count says little and the search is quick.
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

    layouts = _layouts(compilation, network_gates(line_coupling(size), 0) / size)
    if len(layouts) < 2:
        return compilation.replace(layout=layouts[0] if layouts else None)

    def price(layout: Layout, effort: int) -> float:
        return reflection_cnots(layout, gateset) + network_gates(layout.coupling, effort)

    rough = {layout: price(layout, 0) for layout in layouts}
    most = math.inf if size <= _SHORT_FRAME else _SHORTLIST_MARGIN * min(rough.values())
    shortlist = (layout for layout in rough if rough[layout] <= most)
    return compilation.replace(layout=min(shortlist, key=lambda each: price(each, options.effort)))


def _layouts(compilation: Compilation, gates_per_coupler: float) -> list[Layout]:
    """Returns the layouts that are worth comparing, given how heavily a line would be used."""
    target, size, load = compilation.target, compilation.program.width, round(gates_per_coupler, 1)
    widest = _WIDTH[compilation.options.effort]
    width = max(8, widest * _FULL_WIDTH_LENGTH // max(size, _FULL_WIDTH_LENGTH))

    def chain(reach: int, *, has_tree: bool = False, scratch: int = 0) -> Layout | None:
        if has_tree and size * _LEAST_ROOM > (target.num_qubits or 0):
            return None
        brief = Brief(size + scratch, has_tree, load, max(_GAIN * load, _LEAST_GAIN), reach, width)
        # A long chain with one ancilla is packed, so that its reflection can branch.
        is_packed = not has_tree and brief.length > _FULL_WIDTH_LENGTH
        return next(iter(chain_layouts(target, brief, scratch=scratch, is_packed=is_packed)), None)

    if size <= MOST_QUBITS_WITHOUT_ANCILLAS:
        load += 2**size / size  # The reflection is a network too.
        return list(filter(None, [chain(reach=3)]))
    reaches = [reach for reach, least_load in _THICKNESSES if load >= least_load]
    found = [chain(reach, has_tree=True) for reach in reaches]
    if not all(found) or load >= _HEAVY_LOAD or target.gateset == "sqrt-iswap":
        found.append(next(filter(None, (chain(r, scratch=1) for r in reversed(reaches))), None))
    return list(filter(None, found))
