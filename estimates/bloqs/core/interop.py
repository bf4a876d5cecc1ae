"""What lets Qualtran's own tools work on our bloqs: call graphs and protos."""

import attrs
from qualtran import Adjoint, Bloq
from qualtran.bloqs.basic_gates import GlobalPhase
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean, QROAMCleanAdjointWrapper
from qualtran.bloqs.mcmt import And
from qualtran.resource_counting.generalizers import ignore_alloc_free, ignore_split_join


def generalize(bloq: Bloq) -> Bloq | None:
    """A generalizer for Qualtran's `call_graph`, which leaves every gate count as it is.

    It drops wiring and global phases, and merges bloqs that differ only in their masks, words,
    angles or thresholds.

    Args:
        bloq: A bloq of the call graph.

    Returns:
        The bloq that stands for it, or None if it has no gates.

    Example:
        >>> bloqs = qvcompile.estimates.problem_bloqs(qvcompile.CodeProblem("5,7", "11 11 00 10"))
        >>> graph, leaves = bloqs.iteration.call_graph(qvcompile.estimates.generalize)
    """
    if isinstance(bloq, GlobalPhase) or not (ignore_split_join(bloq) and ignore_alloc_free(bloq)):
        return None
    if isinstance(bloq, And):
        return And(uncompute=bloq.uncompute)
    if isinstance(bloq, QROAMClean):
        sizes = (bloq.data_shape, bloq.target_bitsizes)
        return QROAMClean.build_from_bitsize(*sizes, log_block_sizes=bloq.log_block_sizes)
    if not isinstance(bloq, Adjoint | QROAMCleanAdjointWrapper) and not _is_ours(type(bloq)):
        return bloq
    changes = {}
    for field in attrs.fields(type(bloq)):
        if isinstance(value := getattr(bloq, field.name), Bloq):
            changes[field.name] = generalize(value)
        elif field.default is None:
            changes[field.name] = None
    return attrs.evolve(bloq, **changes)


def register_bloqs() -> None:
    """Tells Qualtran's `bloqs_from_proto` about our classes."""
    from qualtran.serialization.resolver_dict import add_to_resolver_dict

    found = [Bloq]
    for kind in found:
        found += kind.__subclasses__()
    add_to_resolver_dict(*filter(_is_ours, found))


def _is_ours(kind: type) -> bool:
    # attrs replaces each class by a copy with slots. The original stays among the subclasses, and
    # must be skipped.
    return kind.__module__.startswith("qvcompile.") and "__slots__" in vars(kind)
