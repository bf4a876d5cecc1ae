import os

import pytest

from qvcompile import QVCompileError
from qvcompile.files.formats import atomic


def test_a_write_follows_links_and_keeps_permissions(tmp_path):
    (real := tmp_path / "real").write_text("old")
    real.chmod(0o640)
    (link := tmp_path / "link").symlink_to(real)
    atomic.write_text(link, "ω")
    assert link.is_symlink()
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == ("ω".encode(), 0o640)


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "Disk full"), QVCompileError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    (path := tmp_path / "out").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        atomic.write_text(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_unwritable_paths_name_their_cause(tmp_path):
    with pytest.raises(QVCompileError, match="it is a folder"):
        atomic.write_text(tmp_path, "")
    with pytest.raises(QVCompileError, match="there is no folder"):
        atomic.write_text(tmp_path / "gone" / "out", "")
