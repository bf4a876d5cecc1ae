"""Keeps a command's results out of memory until they are all there to print."""

import contextlib
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO, Any

_BYTES_IN_MEMORY = 2**20


@dataclass(frozen=True)
class Spool:
    """Items in a temporary file, for one loop at a time."""

    file: IO[bytes]
    count: int

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Any]:
        self.file.seek(0)
        return (pickle.load(self.file) for _ in range(self.count))


@contextlib.contextmanager
def spooled(items: Iterable[Any]) -> Iterator[Spool]:
    """Takes all the items first, so that an error in one leaves nothing half printed."""
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as file:
        count = 0
        for item in items:
            pickle.dump(item, file)
            count += 1
        yield Spool(file, count)
