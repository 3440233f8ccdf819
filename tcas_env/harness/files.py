"""Writing results safely: whole files or none, and one writer for a folder."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import filelock

from tcas_env.errors import InputError, StorageError

LOCK = ".lock"
UNFINISHED = ".unfinished"


def write_atomically(path: Path, write: Callable[[IO[bytes]], object]) -> None:
    """After a crash at any moment, `path` is as it was or is complete."""
    draft = path.with_name(f".{path.name}{UNFINISHED}")
    try:
        with draft.open("wb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise StorageError(
            f"{path} cannot be written: {error.strerror or error}. What was finished is kept: "
            "once that is put right, run the same command again to resume."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    write_atomically(path, lambda file: file.write(f"{json.dumps(content, indent=2)}\n".encode()))


def read_versioned(path: Path, newest: int) -> dict[str, Any]:
    """A JSON object whose `format_version` is at most `newest`."""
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
    """Sole use of a folder that is new, empty, or ours by its `marker` file.

    The operating system drops the lock with the process, so a killed run leaves none behind.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        names = {path.name for path in folder.iterdir()}
        if marker not in names and any(not name.startswith(".") for name in names):
            raise InputError(f"{folder} holds other files. Choose a new or empty folder.")
        lock = filelock.FileLock(folder / LOCK, timeout=0)
        lock.acquire()
    except filelock.Timeout:
        raise StorageError(
            f"Another run is writing to {folder}. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise StorageError(f"{folder} cannot hold results: {reason}.") from error
    try:
        for draft in folder.rglob(f".*{UNFINISHED}"):
            draft.unlink()
        yield
    finally:
        lock.release()
