"""Writes that either finish or leave the earlier file whole."""

import contextlib
import os
import pathlib
import secrets
import stat

from qvcompile.errors import QVCompileError


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Replaces `path` with `text` in UTF-8, in one step."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Replaces `path` with `data` in one step, following links and keeping permissions.

    Raises:
        QVCompileError: If the file cannot be written.
    """
    check_writable(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or /dev/stdout must be written to, not replaced.
            pathlib.Path(path).write_bytes(data)
        else:
            _replace(pathlib.Path(os.path.realpath(path)), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise QVCompileError(f"Cannot write {path}: {error.strerror or error}.") from None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuses a path that cannot be written, so that a command can fail before long work."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        cause = "it is a folder"
    elif os.path.exists(path):
        cause = "" if os.access(path, os.W_OK) else "it is read-only"
    elif not os.path.isdir(folder):
        cause = f"there is no folder {folder}"
    else:
        cause = "" if os.access(folder, os.W_OK) else f"the folder {folder} is read-only"
    if cause:
        raise QVCompileError(f"Cannot write {path}: {cause}.")


def _replace(target: pathlib.Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(FileNotFoundError):
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
