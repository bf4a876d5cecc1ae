"""Converts the codes that users hold in other tools, without importing those tools."""

import re
import reprlib
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import Ints, whole_array
from qvcompile.trellis.blocks.block_code import BlockCode
from qvcompile.trellis.blocks.block_presets import is_block_preset
from qvcompile.trellis.codes.code import Code, parse_bits, symbol_bits
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.codes.presets import preset_arguments
from qvcompile.trellis.codes.table_code import TableCode, table_arguments
from qvcompile.trellis.hmms.foreign_hmms import comes_from
from qvcompile.trellis.names import folded

BLOCK_KEYS = ("generator_matrix", "parity_check")

_KOMM_MODES = {
    "direct-truncation": "truncated",
    "zero-termination": "terminated",
    "tail-biting": "tail-biting",
}


def as_code(
    code: Any,
    *,
    termination: str | None = None,
    puncture: str | ArrayLike | None = None,
    invert: ArrayLike | None = None,
    notation: str | None = None,
) -> Code:
    """Returns the code for a name or another tool's object, in qvcompile's bit order.

    Args:
        code: One of:
            a preset ("ccsds" or "golay-24-12") or generators ("171,133" or [171, 133]);
            a komm convolutional code, terminated or not, or its Mealy machine;
            a binary block code of komm or galois;
            a CommPy `Trellis`;
            MATLAB's trellis struct, as a dict or as `scipy.io.loadmat` returns it;
            a directed networkx graph whose edges carry `input` and `output`, as bit strings or
            plain numbers. Its nodes are 0, 1, ..., or else its first node is state 0.
        termination: Replaces the termination, which is otherwise the object's or "truncated".
        puncture: Replaces the puncturing pattern.
        invert: Replaces the inversion flags.
        notation: How generators are written, as in `ConvolutionalCode`.

    Returns:
        A code that `CodeProblem` and `sweep` take.

    Example:
        >>> qvcompile.as_code("171,133").num_states
        64
    """
    if notation is not None and code_arguments(code) != {"generators": code}:
        raise QVCompileError("notation applies only to generators.")
    given = {"termination": termination, "puncture": puncture, "invert": invert}
    given["notation"] = notation
    arguments = code_arguments(code) | {k: v for k, v in given.items() if v is not None}
    return build_code(arguments)


def build_code(arguments: Mapping[str, Any]) -> Code:
    """Calls the constructor to which `arguments` belong."""
    if not arguments.keys().isdisjoint(BLOCK_KEYS):
        if others := arguments.keys() - set(BLOCK_KEYS):
            hint = " Write ? for each bit that was not sent." * ("puncture" in others)
            raise QVCompileError(f"{min(others)} does not apply to a block code.{hint}")
        return BlockCode(**arguments)
    if "next_states" in arguments:
        return TableCode(**arguments)
    defaults: dict[str, Any] = {"constraint_length": None}
    return ConvolutionalCode(**{**defaults, **arguments})


def reframed(code: Code, **framing: Any) -> Code:
    """Returns the same encoder with another termination, puncturing or start."""
    with warnings.catch_warnings(action="ignore"):  # The user was warned when it was built.
        return build_code(code_arguments(code) | framing)


def code_arguments(code: Any) -> dict[str, Any]:
    """Describes whatever `as_code` takes by the arguments of one of our classes."""
    if isinstance(code, BlockCode):
        return code.arguments
    if isinstance(code, ConvolutionalCode | TableCode):
        return _own_arguments(code)
    if isinstance(code, str):
        return {"generators": code} if spells_generators(code) else preset_arguments(code)
    if isinstance(code, list | tuple):
        return {"generators": code}
    if comes_from(code, "komm"):
        return _from_komm(code)
    if comes_from(code, "galois") and hasattr(code, "G"):
        return {"generator_matrix": code.G}
    if comes_from(code, "commpy") and hasattr(code, "next_state_table"):
        return table_arguments(code.next_state_table, code.output_table, int(code.n))
    if comes_from(code, "networkx"):
        return _from_graph(code)
    if _structs(code):
        return struct_arguments(code)
    raise QVCompileError(
        "Expected a code: a ConvolutionalCode, a TableCode, a BlockCode, a preset's name, a komm "
        "or CommPy code, a trellis struct with nextStates and outputs, or a graph. "
        f"Got {reprlib.repr(code)}."
    )


def spells_generators(text: str) -> bool:
    """Whether `text` is a list of generators, such as "171,133", and not a preset's name."""
    if is_block_preset(text):
        return False
    return bool(re.fullmatch(r"[-\d\s,;\[\]()]*", text) or re.search(r"[+,;^]|^0[box]", text))


def _own_arguments(code: ConvolutionalCode | TableCode) -> dict[str, Any]:
    if isinstance(code, TableCode):
        trellis = table_arguments(code.next_states, code.output_symbols, code.num_outputs)
    else:
        trellis = {
            "constraint_length": list(code.constraint_length),
            "generators": [list(row) for row in code.generators],
            **({"feedback": list(code.feedback)} if code.feedback else {}),
        }
    framing = {"puncture": list(code.puncture), "invert": list(code.invert)}
    start = {"initial_state": code.initial_state} if code.initial_state else {}
    return {**trellis, **start, "termination": code.termination, **framing}


def _from_komm(code: Any) -> dict[str, Any]:
    if hasattr(code, "convolutional_code") and hasattr(code, "mode"):
        return _from_komm_block(code)
    if hasattr(code, "g_row"):
        return {"generators": [oct(int(taps)) for taps in code.g_row], "notation": "komm"}
    if hasattr(code, "feedforward_polynomials"):
        return {
            "generators": [[oct(int(g)) for g in row] for row in code.feedforward_polynomials],
            "feedback": [oct(int(taps)) for taps in code.feedback_polynomials],
            "notation": "komm",
        }
    if hasattr(code, "finite_state_machine"):
        return _from_komm_machine(code.finite_state_machine(), code.num_output_bits)
    if hasattr(code, "transitions") and hasattr(code, "outputs"):
        return _from_komm_machine(code, max(int(np.max(code.outputs)).bit_length(), 1))
    if hasattr(code, "generator_matrix"):
        return {"generator_matrix": code.generator_matrix}
    raise QVCompileError(f"komm's {type(code).__name__} is not a convolutional or block code.")


def _from_komm_block(block: Any) -> dict[str, Any]:
    inner, puncture = block.convolutional_code, getattr(block, "puncturing_matrix", None)
    arguments = _from_komm(inner) | {"termination": _KOMM_MODES[block.mode], "puncture": puncture}
    if block.mode == "zero-termination" and inner.num_input_bits > 1:
        # Several tails may then lead to state 0. The last message bits reach every state.
        ours, size = build_code(arguments), block.dimension
        for place in range(max(size - inner.num_input_bits * inner.degree, 0), size):
            message = np.eye(1, size, place, dtype=np.int64)[0]
            if ours.encode(message) != tuple(block.encode(message)):
                raise QVCompileError(
                    "Several tails bring this code to state 0, and komm sends another one than "
                    "qvcompile. Use komm's direct-truncation or tail-biting mode, or convert "
                    "its convolutional_code with termination='terminated' and encode with that."
                )
    return arguments


def _from_komm_machine(machine: Any, num_outputs: int) -> dict[str, Any]:
    """komm packs a symbol's first bit lowest, so both kinds of symbol are reversed."""
    following, outputs = np.asarray(machine.transitions), np.asarray(machine.outputs)
    fanout = following.shape[1]
    if fanout.bit_count() == 1:
        order = _reversed(np.arange(fanout), fanout.bit_length() - 1)
        following, outputs = following[:, order], outputs[:, order]
    return table_arguments(following, _reversed(outputs, num_outputs), num_outputs)


def _reversed(symbols: Ints, width: int) -> Ints:
    return symbol_bits(symbols, width) @ (1 << np.arange(width))


def _fields(value: Any) -> dict[str, Any]:
    """Returns the fields of a dict, or of a MATLAB struct in any of SciPy's forms."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    if isinstance(value, np.void):
        value = {name: value[name] for name in value.dtype.names or ()}
    elif hasattr(value, "_fieldnames"):
        value = {name: getattr(value, name) for name in value._fieldnames}
    return {folded(key): item for key, item in value.items()} if isinstance(value, Mapping) else {}


def _structs(value: Any) -> dict[str, dict[str, Any]]:
    """Finds the trellis structs in one struct, or in the variables of a .mat file."""
    fields = _fields(value)
    found = {"": fields} if "nextstates" in fields else {k: _fields(v) for k, v in fields.items()}
    return {
        name: inner for name, inner in found.items() if inner.keys() >= {"nextstates", "outputs"}
    }


def struct_arguments(value: Any) -> dict[str, Any]:
    """Returns TableCode's arguments for a trellis struct, or for variables that hold one."""
    structs = _structs(value)
    if not structs:
        raise QVCompileError("Found no trellis struct with the fields nextStates and outputs.")
    if len(structs) > 1:
        raise QVCompileError(
            f"Found several trellis structs: {', '.join(structs)}. Name one, as in FILE.mat:NAME."
        )
    (fields,) = structs.values()
    table = np.atleast_2d(whole_array("nextStates", fields["nextstates"]))
    arguments = {"next_states": table, "outputs": fields["outputs"]}
    for name, size in (("numStates", table.shape[0]), ("numInputSymbols", table.shape[1])):
        stated = whole_array(name, fields.get(name.lower(), size)).ravel().tolist()
        if stated != [size]:
            raise QVCompileError(
                f"{name} is {reprlib.repr(stated)}, but nextStates implies {size}."
            )
    if "numoutputsymbols" in fields:
        stated = whole_array("numOutputSymbols", fields["numoutputsymbols"]).ravel().tolist()
        if len(stated) != 1 or stated[0] < 2 or stated[0].bit_count() != 1:
            raise QVCompileError(
                f"numOutputSymbols must be 2, 4, 8, ..., not {reprlib.repr(stated)}."
            )
        arguments["num_outputs"] = stated[0].bit_length() - 1
    return arguments


def _from_graph(graph: Any) -> dict[str, Any]:
    if not graph.is_directed() or not graph.number_of_edges():
        raise QVCompileError("A trellis needs a networkx DiGraph or MultiDiGraph with edges.")
    nodes = sorted(graph) if set(graph) == set(range(len(graph))) else list(graph)
    state = {node: index for index, node in enumerate(nodes)}
    fanout, width = max(degree for _, degree in graph.out_degree), 1
    following, outputs = [], []
    for node in nodes:
        branches = []
        for _, target, data in graph.out_edges(node, data=True):
            edge = f"The edge from {node!r} to {target!r}"
            (fed, _), (sent, bits) = (_label(edge, data, key) for key in ("input", "output"))
            branches.append((fed, state[target], sent))
            width = max(width, bits)
        branches.sort()
        if (inputs := [fed for fed, _, _ in branches]) != list(range(fanout)):
            raise QVCompileError(
                f"Node {node!r} has edges for the inputs {inputs}, but needs one for each of 0 to "
                f"{fanout - 1}. Describe a trellis with uneven fanout as an HMM."
            )
        following.append([target for _, target, _ in branches])
        outputs.append([sent for _, _, sent in branches])
    return table_arguments(following, outputs, width)


def _label(edge: str, data: Mapping[str, Any], key: str) -> tuple[int, int]:
    """Returns an edge's symbol, and how many bits it was written with."""
    if key not in data:
        raise QVCompileError(f"{edge} has no {key}. For a graph of probabilities, use as_hmm.")
    if isinstance(data[key], int | np.integer) and data[key] >= 0:
        return int(data[key]), int(data[key]).bit_length()
    bits = parse_bits(f"{edge}: its {key}", data[key])
    return int("0" + "".join(map(str, bits)), 2), len(bits)
