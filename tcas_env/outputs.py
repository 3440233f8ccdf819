"""Output files, which are checked before any work starts and are written atomically."""

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from tcas_env.errors import InputError, StorageError


def writable(target: str | PathLike[str], suffixes: Sequence[str], what: str) -> Path:
    """Checks that a file can be written, and creates its folder. `what` describes its content."""
    path = Path(target).expanduser()
    if path.suffix.lower() not in suffixes:
        *others, last = suffixes
        choices = f"{', '.join(others)} or {last}" if others else last
        raise InputError(f"{path} cannot hold {what}. End its name with {choices}.")
    try:
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise InputError(f"{path} exists and is not a file that can be replaced.")
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=path.parent):
            return path
    except OSError as error:
        cause = "A file has its folder's name" if path.parent.is_file() else error.strerror
        raise InputError(f"{path} cannot be written: {cause}. Choose another folder.") from error


@contextmanager
def replacing(path: Path, advice: str = "") -> Iterator[Path]:
    """Yields a temporary file that atomically replaces `path` if the block succeeds.

    A failure to write raises a `StorageError` that names `path`, and ends with `advice`.
    """
    target = path.resolve()
    draft = target.with_name(f".unfinished-{secrets.token_hex(4)}{path.suffix.lower()}")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if isinstance(error, StorageError):  # it names its own file
            raise
        cause = (error.strerror or str(error)).rstrip(".")
        raise StorageError(f"{path} cannot be written: {cause}. {advice}".strip()) from error
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
