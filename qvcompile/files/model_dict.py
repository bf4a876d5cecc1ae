"""Codes and HMMs as the [code] and [hmm] tables of a problem file."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.files import binary, schema, text
from qvcompile.files.data import Data, DataFile, read_data
from qvcompile.trellis import foreign_codes
from qvcompile.trellis.arrays import real_array
from qvcompile.trellis.code import Code
from qvcompile.trellis.hmm import HMM
from qvcompile.trellis.names import Names, folded
from qvcompile.trellis.presets import preset_arguments

_CODE_FORMS = {
    "preset": (),
    "generators": schema.POLYNOMIAL_KEYS,
    "trellis": (),
    "next_states": schema.STRUCT_KEYS,
}


def model_to_dict(model: Code | HMM) -> dict[str, Any]:
    """Returns {"code": ...} or {"hmm": ...}, ready for JSON."""
    if not isinstance(model, HMM):
        return {"code": foreign_codes.code_arguments(model)}
    table = {"states": list(model.states), "start": model.start.tolist()}
    columns = [
        [model.states[state] for state in model.source],
        [model.states[state] for state in model.target],
        model.probability.tolist(),
    ]
    if model.emission is not None:
        table["symbols"] = list(model.symbols)
        if model.emits_on_transitions:
            columns.append(model.emission.tolist())
        else:
            table["emission"] = model.emission.tolist()
    return {"hmm": {**table, "edges": list(map(list, zip(*columns, strict=True)))}}


def model_from_dict(document: Mapping[str, Any]) -> Code | HMM:
    """Builds the code or HMM of a problem file's contents, whether or not they hold a word."""
    checked = schema.checked_document(document)
    if ("code" in checked) == ("hmm" in checked):
        raise QVCompileError("A problem needs exactly one of the tables [code] and [hmm].")
    return _code(checked["code"]) if "code" in checked else _hmm(checked["hmm"])


def _code(table: dict[str, Any]) -> Code:
    form = one_key(table, list(_CODE_FORMS), "[code]")
    for key in table:
        if key not in (form, *_CODE_FORMS[form], *schema.FRAMING_KEYS):
            raise QVCompileError(f"{key} does not go with {form}. Leave it out.")
    if form == "generators":
        return foreign_codes.build_code(table)
    if form == "preset":
        arguments = preset_arguments(table["preset"])
    elif form == "trellis":
        arguments = _struct(table["trellis"])
    else:
        _require(table, "outputs", "[code]")
        tables = {key: read_data(table[key], key).values for key in ("next_states", "outputs")}
        arguments = _struct(table | tables)
    given = {key: table[key] for key in (*schema.FRAMING_KEYS, "num_outputs") if key in table}
    return foreign_codes.build_code(arguments | given)


def _struct(trellis: Any) -> dict[str, Any]:
    if not isinstance(trellis, DataFile):
        return foreign_codes.struct_arguments(trellis)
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
    form = one_key(table, ["transition", "edges"], "[hmm]")
    _require(table, "start", "[hmm]")
    moves, emission = read_data(table[form], form), read_data(table.get("emission"), "emission")
    start = table["start"]
    is_name = isinstance(start, str) and not _is_list_text(start)
    first = Data(start) if is_name else read_data(start, "start")
    order = table.get("order", 1)
    if order != 1 and form == "edges":
        raise QVCompileError("order needs a transition table, not edges.")
    if order == 1:
        # A square matrix that names only its rows, or only its columns, means both.
        rows, columns = moves.row_names or moves.column_names, moves.column_names or moves.row_names
        moves = dataclasses.replace(moves, row_names=rows, column_names=columns)
    labels = moves.row_names if order == 1 else moves.column_names
    states = _names("state", table.get("states", labels))
    symbols = _names("symbol", table.get("symbols", emission.column_names))
    arguments = (
        arranged(first, "start", states, states),
        arranged(moves, form, states, states),
        arranged(emission, "emission", states, symbols),
    )
    if form == "edges":
        return HMM.from_edges(*arguments, states=states, symbols=symbols)
    return HMM(*arguments, states=states, symbols=symbols, order=order)


def arranged(
    data: Data, key: str, rows: Sequence[str] | None, columns: Sequence[str] | None
) -> Any:
    """Returns a matrix in the order of the model's names, where its file names them too."""
    if data.row_names is None and data.column_names is None:
        return data.values
    values = real_array(key, data.values)
    values = values[_order(key, data.row_names, rows)]
    return values[:, _order(key, data.column_names, columns)]


def _order(key: str, labels: list[str] | None, names: Sequence[str] | None) -> Any:
    if labels is None or names is None or len(labels) != len(names):
        return slice(None)
    for spell in (str, folded):
        found, wanted = list(map(spell, labels)), list(map(spell, names))
        if len(set(found)) == len(found) and set(found) == set(wanted):
            place = {label: index for index, label in enumerate(found)}
            return np.array([place[name] for name in wanted])
    for label, own, due in zip(labels, found, wanted, strict=True):
        if own != due and own in wanted and not own.isdecimal():
            raise QVCompileError(
                f"The file for {key} has {label!r} out of order, and other names that the model "
                f"lacks. Label it with exactly: {', '.join(names[:40])}."
            )
    return slice(None)


def _names(kind: str, given: Any) -> tuple[str, ...] | None:
    return None if given is None else Names.of(kind, given).names


def _is_list_text(value: str) -> bool:
    """Tells "0.6 0.4" from the name of the one start state."""
    return "[" in value or (len(value.replace(",", " ").split()) > 1 and value.strip()[0] in "01.")


def one_key(table: Mapping[str, Any], keys: Sequence[str], name: str) -> str:
    """Returns the one of `keys` that `table` has."""
    found = [key for key in keys if key in table]
    if len(found) != 1:
        given = " and ".join(found) or "none"
        raise QVCompileError(f"{name} needs exactly one of {', '.join(keys)}, but has {given}.")
    return found[0]


def _require(table: Mapping[str, Any], key: str, name: str) -> None:
    if key not in table:
        raise QVCompileError(f"{name} has no {key}.")
