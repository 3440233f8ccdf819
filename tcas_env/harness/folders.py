"""Folders of results: one writer at a time, and files with a format version."""

import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import filelock

from tcas_env.errors import InputError, StorageError
from tcas_env.outputs import replacing

LOCK, SOFT_LOCK = ".lock", ".lock-without-flock"
RESUME_ADVICE = "Finished work is kept. Fix the cause, and run the same command again to resume."


def store_file(path: Path, write: Callable[[IO[bytes]], object]) -> None:
    """Writes a file of results atomically."""
    with replacing(path, RESUME_ADVICE) as draft, draft.open("wb") as file:
        write(file)


def write_json(path: Path, content: Any) -> None:
    store_file(path, lambda file: file.write(f"{json.dumps(content, indent=2)}\n".encode()))


def read_versioned(path: Path, newest: int) -> dict[str, Any]:
    """Reads a JSON object, whose `format_version` must be at most `newest`."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from error
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path} was not written by tcas-env: it has no format_version.")
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, from tcas-env "
            f"{content.get('package_version', 'of a later date')}, and this one reads up to "
            f"{newest}. Upgrade tcas-env."
        )
    return dict(content)


@contextmanager
def claimed(folder: Path, marker: str) -> Iterator[None]:
    """Locks a folder. It must be new or empty, or contain the file `marker`.

    The operating system releases the lock with the process, so a killed run leaves none behind.
    On a file system without locks, the existence of a file is the lock.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        names = {path.name for path in folder.iterdir()}
        if marker not in names and any(not name.startswith(".") for name in names):
            raise InputError(f"{folder} holds other files. Choose a new or empty folder.")
        lock: filelock.BaseFileLock = filelock.FileLock(folder / LOCK, timeout=0)
        if not _supports_locks(folder):
            lock = filelock.SoftFileLock(folder / SOFT_LOCK, timeout=0)
        lock.acquire()
    except filelock.Timeout as error:
        is_soft = Path(error.lock_file).name == SOFT_LOCK
        raise StorageError(
            f"Another run is writing to {folder}. Wait for it, or choose another folder."
            + (f" If that run was killed, delete {error.lock_file}." if is_soft else "")
        ) from None
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise StorageError(f"{folder} cannot hold results: {reason}.") from error
    try:
        for draft in folder.rglob(".*unfinished*"):
            draft.unlink()
        yield
    finally:
        lock.release()


def _supports_locks(folder: Path) -> bool:
    """Tries `flock` on a new file. Versions of filelock mistake its failure for a held lock."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.NamedTemporaryFile(dir=folder, prefix=".probe-") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True
