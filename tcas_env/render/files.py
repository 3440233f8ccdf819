"""Where pictures go: checked before any work, and written whole or not at all."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from tcas_env.errors import InputError


def writable(target: str | PathLike[str], suffixes: Sequence[str], what: str) -> Path:
    """The path of a file to be written, with its folder made. `what` names it in an error."""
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
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` unless the block raises."""
    target = path.resolve()
    with TemporaryDirectory(dir=target.parent, prefix=".tcas-") as folder:
        draft = Path(folder, "draft" + path.suffix.lower())
        yield draft
        draft.replace(target)
