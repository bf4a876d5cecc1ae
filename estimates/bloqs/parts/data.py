"""A bloq's masks, words, angles and steps, in a form that Qualtran's protos can hold.

Every field that defaults to None is such data. Only a decomposition needs it.
"""

import base64
import json
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
import sympy
from numpy.typing import NDArray
from qualtran import Bloq, DecomposeTypeError

_T = TypeVar("_T")


class Data(tuple[Any, ...]):
    """A tuple that Qualtran stores as an array of JSON bytes.

    Its protos take no ragged tuple, no tuple of bloqs, and no integer of over 64 bits.
    """

    def __repr__(self) -> str:
        return f"<{len(self)} values>"

    def __array__(self, *_: object, **__: object) -> NDArray[np.uint8]:
        return np.frombuffer(json.dumps(self, default=_encoded).encode(), np.uint8)


def as_data(values: Iterable[Any] | None) -> Data | None:
    """Takes values, or the array that a proto kept of them."""
    if isinstance(values, np.ndarray):
        values = _frozen(json.loads(values.tobytes(), object_hook=_decoded))
    return None if values is None else Data(values)


def given(data: _T | None) -> _T:
    """Returns a bloq's data, or tells Qualtran that there is no decomposition."""
    if data is None:
        raise DecomposeTypeError("This bloq has sizes but no data, so it can only be counted.")
    return data


def _encoded(value: Any) -> Any:
    from qualtran.serialization import bloq as protos

    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, range):
        return {"range": [value.start, value.stop]}
    if isinstance(value, Bloq):
        kind, proto = "bloq", protos.bloqs_to_proto(value, max_depth=0)
    else:
        kind, proto = "symbolic", protos.arg_to_proto(name="value", val=sympy.sympify(value))
    return {kind: base64.b64encode(proto.SerializeToString()).decode()}


def _decoded(tagged: dict[str, Any]) -> Any:
    from qualtran.protos import bloq_pb2
    from qualtran.serialization import bloq as protos

    ((kind, value),) = tagged.items()
    if kind == "range":
        return range(*value)
    stored = base64.b64decode(value)
    if kind == "bloq":
        return protos.bloqs_from_proto(bloq_pb2.BloqLibrary.FromString(stored))[0]
    return protos.arg_from_proto(bloq_pb2.BloqArg.FromString(stored))["value"]


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
