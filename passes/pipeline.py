"""The order in which passes run by default."""

import functools

from qvcompile.passes.assemble import assemble
from qvcompile.passes.choose_layout import choose_layout
from qvcompile.passes.compilation import Compilation, Pass, circuit_pass
from qvcompile.passes.convert_to_native import convert_to_native
from qvcompile.passes.expand_tables import expand_tables
from qvcompile.passes.find_parities import find_parities
from qvcompile.passes.fit_steps import fit_steps
from qvcompile.passes.inline_lookups import inline_lookups
from qvcompile.passes.lay_out_sweeps import lay_out_sweeps
from qvcompile.passes.lower_as_paper import lower_as_paper
from qvcompile.passes.lower_by_bloqs import lower_by_bloqs
from qvcompile.passes.lower_draws import lower_draws
from qvcompile.passes.lower_reflection import lower_reflection
from qvcompile.passes.lower_rounds import lower_rounds
from qvcompile.passes.lower_tables import lower_tables
from qvcompile.passes.lower_threshold import lower_threshold
from qvcompile.passes.merge_rotations import merge_rotations
from qvcompile.passes.pack_moments import pack_moments
from qvcompile.passes.place_and_route import place_and_route
from qvcompile.passes.reflect_on_layout import reflect_on_layout
from qvcompile.passes.renumber_nodes import renumber_nodes
from qvcompile.passes.share_preparation import share_preparation
from qvcompile.passes.sweep_threshold import sweep_threshold
from qvcompile.passes.synthesize_network import synthesize_network
from qvcompile.passes.synthesize_rotations import synthesize_rotations


def default_passes() -> list[Pass]:
    """Returns a list of the standard passes. They read the device from the compilation.

    Returns:
        A new list, to change and give to `compile` as `passes`.

    Example:
        >>> "find_parities" in [each.__name__ for each in qvcompile.passes.default_passes()]
        True
    """
    return [
        lower_by_bloqs,
        synthesize_rotations,
        lower_rounds,
        find_parities,
        lay_out_sweeps,
        lower_draws,
        sweep_threshold,
        lower_as_paper,
        inline_lookups,
        expand_tables,
        choose_layout,
        synthesize_network,
        reflect_on_layout,
        renumber_nodes,
        fit_steps,
        lower_tables,
        lower_threshold,
        share_preparation,
        lower_reflection,
        assemble,
        place_and_route,
        _for_devices(_convert_to_native),
        _for_devices(circuit_pass(merge_rotations)),
        _for_devices(circuit_pass(pack_moments)),
    ]


def _for_devices(step: Pass) -> Pass:
    """Skips a pass for Clifford+T, whose gates must stay as they are spelt."""

    @functools.wraps(step)
    def run(compilation: Compilation) -> Compilation:
        return compilation if compilation.target.is_clifford_t else step(compilation)

    return run


@functools.wraps(convert_to_native)
def _convert_to_native(compilation: Compilation) -> Compilation:
    return circuit_pass(convert_to_native, gateset=compilation.target.gateset)(compilation)
