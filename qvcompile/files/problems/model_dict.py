"""Codes and HMMs as the [code] and [hmm] tables of a problem file."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qvcompile import limits
from qvcompile.errors import QVCompileError, unknown_name, whole_number
from qvcompile.files.formats import binary, text
from qvcompile.files.formats.data import DataFile
from qvcompile.files.problems import schema
from qvcompile.files.problems.code_files import is_named, read_alist, read_fsm
from qvcompile.files.problems.matrices import read_bit_matrix, read_matrix
from qvcompile.trellis.arrays import depth
from qvcompile.trellis.codes import foreign_codes
from qvcompile.trellis.codes.code import Code
from qvcompile.trellis.codes.presets import preset_arguments
from qvcompile.trellis.hmms.hmm import HMM
from qvcompile.trellis.hmms.hmm_tables import nested_states
from qvcompile.trellis.hmms.labels import Labelled
from qvcompile.trellis.names import Names

_CODE_FORMS = {
    "preset": (),
    "generators": schema.POLYNOMIAL_KEYS,
    "trellis": (),
    "next_states": schema.STRUCT_KEYS,
    **dict.fromkeys(foreign_codes.BLOCK_KEYS, ()),
}


def model_from_dict(document: Mapping[str, Any]) -> Code | HMM:
    """Builds the code or HMM of a problem file's contents, whether or not they hold a word."""
    checked = schema.checked_document(document)
    if (name := model_name(checked)) not in ("code", "hmm"):
        raise QVCompileError(f"This needs a code to send messages with, not a [{name}].")
    if name == "hmm":
        return _hmm(checked["hmm"])
    code, start = _code(checked["code"]), checked.get("initial_state")
    return code if start is None else foreign_codes.reframed(code, initial_state=start)


def model_name(document: Mapping[str, Any]) -> str:
    """Returns the name of the one table that says what kind of problem it is."""
    if len(names := [name for name in schema.MODELS if name in document]) != 1:
        raise QVCompileError(
            "A problem needs exactly one of the tables [code], [hmm], [trellis] and [channel]."
        )
    return names[0]


def _code(table: dict[str, Any]) -> Code:
    form = one_key(table, list(_CODE_FORMS), "[code]")
    for key in table:
        if key not in (form, *_CODE_FORMS[form], *schema.FRAMING_KEYS):
            raise QVCompileError(f"{key} does not go with {form}. Leave it out.")
    if form == "generators":
        return foreign_codes.build_code(table)
    if form == "preset":
        arguments = preset_arguments(table["preset"])
    elif form in foreign_codes.BLOCK_KEYS:
        value = table[form]
        arguments = {
            form: read_alist(value) if is_named(value, ".alist") else read_bit_matrix(value, form)
        }
    elif form == "trellis":
        arguments = _struct(table["trellis"])
    else:
        if "outputs" not in table:
            raise QVCompileError("[code] has no outputs.")
        tables = {key: read_matrix(table[key], key).values for key in ("next_states", "outputs")}
        arguments = _struct(table | tables)
    given = {key: table[key] for key in (*schema.FRAMING_KEYS, "num_outputs") if key in table}
    return foreign_codes.build_code(arguments | given)


def _struct(trellis: Any) -> dict[str, Any]:
    if not isinstance(trellis, DataFile):
        return foreign_codes.struct_arguments(trellis)
    if is_named(trellis, ".fsm"):
        return read_fsm(trellis)
    contents = text.read_bytes(trellis.path)
    with text.located(text.display_name(trellis.path)):
        if not binary.is_mat(contents):
            raise QVCompileError("It is not a binary .mat file. Save it with save(..., '-v7').")
        variables = binary.mat_variables(contents)
        if trellis.part is not None and trellis.part not in variables:
            raise unknown_name("variable", trellis.part, variables)
        chosen = variables if trellis.part is None else variables[trellis.part]
        return foreign_codes.struct_arguments(chosen)


def _hmm(table: dict[str, Any]) -> HMM:
    starts, forms, emissions, _ = schema.HMM_TABLES
    form, order = one_key(table, forms, "[hmm]"), whole_number("order", table.get("order", 1), 1)
    if order > 1 and form == "edges":
        raise QVCompileError("order needs a transition table, not edges.")
    states, symbols = _names("state", table.get("states")), _names("symbol", table.get("symbols"))
    power = min(order, limits.MAX_NESTING)  # Any higher order is refused below.
    moves = read_matrix(table[form], form, states, lambda height, width: height == width**power)
    states = states or _names("state", _labelled_states(moves, order))
    names, size = states or (), len(states) if states else _width(moves.values)
    # A model of higher order arranges its own tables, whose labels are histories.
    arguments: dict[str, Any] = {
        form: moves if order > 1 else moves.arranged(form, names, names, square=True)
    }
    for key in table.keys() & set(starts):
        start = _vector(table[key], key, names, size**power)
        arguments[key] = start if order > 1 else start.arranged(key, names, names)
    if "end" in table:
        arguments["end"] = _vector(table["end"], "end", names, size).arranged("end", names, names)
    for key in table.keys() & set(emissions):
        emission = read_matrix(table[key], key, symbols, lambda height, _: height == size)
        symbols = symbols or _names("symbol", emission.column_names)
        arguments[key] = emission.arranged(key, names, symbols)
    for key in table.keys() & set(schema.GAUSSIAN_KEYS):
        moments = read_matrix(table[key], key, (), lambda *shape: size in shape)
        is_row = (
            moments.row_names is None and depth(moments.values) == 2 and len(moments.values) == 1
        )
        arguments[key] = moments.arranged(key, *((None, names) if is_row else (names, None)))
    if form == "edges":
        return HMM.from_edges(**arguments, states=states, symbols=symbols)
    return HMM(**arguments, states=states, symbols=symbols, order=order)


def _labelled_states(moves: Labelled, order: int) -> Sequence[str] | None:
    if isinstance(moves.values, Mapping):
        return nested_states(moves.values)
    are_names = order == 1 and moves.row_names and not all(map(str.isdecimal, moves.row_names))
    return moves.row_names if are_names else moves.column_names


def _width(matrix: Any) -> int:
    with contextlib.suppress(ValueError, IndexError):
        return int(np.shape(matrix)[-1])
    return 0


def _vector(value: Any, key: str, states: Sequence[str], size: int) -> Labelled:
    if isinstance(value, str) and key != "log_start" and not _is_list_text(value):
        return Labelled(value)
    return read_matrix(value, key, states, lambda height, width: height * width == size)


def _names(kind: str, given: Any) -> tuple[str, ...] | None:
    return None if given is None else Names.of(kind, given).names


def _is_list_text(value: str) -> bool:
    """Tells "0.6 0.4" from the name of one state."""
    return "[" in value or (len(value.replace(",", " ").split()) > 1 and value.strip()[0] in "01.")


def one_key(table: Mapping[str, Any], keys: Sequence[str], name: str) -> str:
    """Returns the one of `keys` that `table` has."""
    found = [key for key in keys if key in table]
    if len(found) != 1:
        given = " and ".join(found) or "none"
        raise QVCompileError(f"{name} needs exactly one of {', '.join(keys)}, but has {given}.")
    return found[0]
