"""Places a threshold search on the device: its accumulator and its path qubits, in one chain."""

from qvcompile.passes.compilation import Compilation
from qvcompile.passes.parity.layout import compact_layouts
from qvcompile.passes.sweep_threshold import searched_oracle
from qvcompile.passes.synthesis.odd_sums import odd_sum

# A shorter register's reflection needs no ancilla, and a layout's has one.
_FEWEST_PATH_QUBITS = 3


def lay_out_sweeps(compilation: Compilation) -> Compilation:
    """Chooses the layout for `sweep_threshold`, unless the device has no chain so long."""
    size, oracle = compilation.program.width, searched_oracle(compilation.program)
    if size < _FEWEST_PATH_QUBITS or oracle is None or (total := odd_sum(oracle)) is None:
        return compilation
    gates = 4 * total.bits * len(total.weights)
    layouts = compact_layouts(compilation.target, size, total.bits, gates)
    return compilation.replace(layout=layouts[0]) if layouts else compilation
