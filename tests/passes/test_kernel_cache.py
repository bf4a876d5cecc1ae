"""A fault in Numba's cache on disk costs a fresh compile, and nothing else."""

import errno

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from qvcompile.passes.parity import kernels


def doubled(value):
    return 2 * value


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept_bytes", [0, 40])
def test_a_damaged_file_is_replaced(cache, suffix, kept_bytes):
    kernels._compiled(doubled)(1)
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept_bytes])
    assert kernels._compiled(doubled)(2) == 4
    again = kernels._compiled(doubled)
    assert again(3) == 6 and again.stats.cache_hits


def test_a_full_disk_does_not_stop_a_compile(cache, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert kernels._compiled(doubled)(2) == 4
