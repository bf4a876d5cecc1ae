"""A cached property that only the latest few objects keep, so that a list of frames stays small."""

import collections
import functools
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

_Value = TypeVar("_Value")
_OBJECTS_KEPT = 4


def recent_property(compute: Callable[[Any], _Value]) -> functools.cached_property[_Value]:
    """Like `functools.cached_property`, but only the last few objects keep their value."""
    holders: collections.deque[weakref.ref[Any]] = collections.deque()

    @functools.wraps(compute)
    def remembered(owner: Any) -> _Value:
        value = compute(owner)
        holders.append(weakref.ref(owner))
        if len(holders) > _OBJECTS_KEPT and (oldest := holders.popleft()()) is not None:
            vars(oldest).pop(compute.__name__, None)
        return value

    return functools.cached_property(remembered)
