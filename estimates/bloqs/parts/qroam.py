"""Qualtran's QROAM, which reads a table in blocks: fewer Toffolis, for more qubits."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean, QROAMCleanAdjointWrapper

from qvcompile.estimates.bloqs.core.base import Calls
from qvcompile.estimates.bloqs.core.sizes import Size
from qvcompile.estimates.bloqs.core.wires import Port, Wires
from qvcompile.estimates.bloqs.parts.addresses import Addresses
from qvcompile.estimates.bloqs.parts.data import given

# A QROAM lists every value of its address, so a sparser table would mostly load zeros.
_MOST_PADDING = 4
# Qualtran holds its words in NumPy's integers.
_WIDEST_DATA = 63


@dataclass(frozen=True)
class QROAM:
    """Loads 2^`block_bits` words at once and swaps the wanted one out. Measuring erases them."""

    addresses: Addresses
    bits: int
    block_bits: int

    @classmethod
    def if_cheaper(cls, addresses: Addresses, bits: Size, walks: int) -> "QROAM | None":
        """Returns the best one, if it beats so many walks over the addresses."""
        if not addresses.in_blocks or 1 << addresses.bits > _MOST_PADDING * addresses.count:
            return None
        near = (addresses.bits - bits.bit_length()) // 2
        choices = [cls(addresses, bits, size) for size in range(max(near, 0), max(near, 0) + 3)]
        best = min(choices, key=lambda qroam: qroam._toffolis)
        return best if best.block_bits and best._toffolis < walks * (addresses.count - 2) else None

    @property
    def held(self) -> int:
        """The qubits that hold the block while its word is used."""
        return self.bits << self.block_bits

    @property
    def workspace(self) -> int:
        """The most ancillas while loading or erasing. Erasing spells half the address in unary."""
        address_bits: int = self.addresses.bits
        return max(self.held, 1 << address_bits // 2) + address_bits

    def calls(self) -> Calls:
        size = 1 << self.addresses.bits
        load = QROAMClean.build_from_bitsize(size, self.bits, log_block_sizes=self.block_bits)
        return [(load, 1), (self._erasure(load), 1)]

    @contextlib.contextmanager
    def loaded(self, wires: Wires, port: Port, words: Sequence[int] | None) -> Iterator[Port]:
        """Lends the qubits that hold the word of the address in `port`."""
        table = np.zeros(1 << self.addresses.bits, np.int64)
        listed = given(words if self.bits <= _WIDEST_DATA else None)
        table[list(given(self.addresses.listed))] = list(listed)
        load = QROAMClean.build_from_data(
            table, target_bitsizes=(self.bits,), log_block_sizes=self.block_bits
        )
        outputs = wires.always(load, selection=port)
        yield outputs["target0_"]
        wires.always(self._erasure(load), **outputs)

    def _erasure(self, load: QROAMClean) -> QROAMCleanAdjointWrapper:
        return QROAMCleanAdjointWrapper(load, (self.addresses.bits // 2,))

    @property
    def _toffolis(self) -> int:
        size, half = 1 << self.addresses.bits, self.addresses.bits // 2
        loading = (size >> self.block_bits) - 2 + self.held - self.bits
        return int(loading + (size >> half) + (1 << half) - 4)
