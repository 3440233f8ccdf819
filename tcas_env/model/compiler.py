"""How kernels are compiled, and where the compiled code is kept.

Kernels are serial and release the GIL, so they scale on threads and survive a fork. They allocate
nothing, which frees them of reference counting: the Python caller passes every array in.
"""

import hashlib
import pickle
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.serialize import dumps
from numba.extending import overload, register_jitable

from tcas_env.model.records import Record

F = TypeVar("F", bound=Callable[..., object])

_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},  # fused multiply-add, and none of the unsafe shortcuts
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_PACKAGE_FOLDER = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
UNUSED_DAYS = 30  # after which a cache is deleted


def kernel(function: F) -> F:
    """A rule that is compiled into the kernels that call it. From Python it runs as written."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def subroutine(function: F) -> F:
    """A kernel that is long or seldom reached, and so is called instead of copied into callers."""
    return cast(F, register_jitable(**_OPTIONS)(function))


def by_record(choices: Mapping[type[Record], Callable[..., Any]]) -> Any:
    """A kernel that is one of `choices`, by the class of the record in its first argument.

    A record whose class is not listed gets the kernel of its nearest base class. The choice is made
    when a caller is compiled, so the caller holds only the code of the record that it is given.
    """

    def chosen(record_type: Any) -> Callable[..., Any]:
        kinds = (kind for kind in Record.classes if numba.from_dtype(kind.dtype) == record_type)
        return next(choices[base] for kind in kinds for base in kind.__mro__ if base in choices)

    def either(record: Any, *rest: Any) -> Any:
        return chosen(numba.from_dtype(record.dtype))(record, *rest)

    @overload(either, jit_options={"forceinline": True, **_OPTIONS}, strict=False)
    def choose(record, *rest):  # type: ignore[no-untyped-def]
        return chosen(record)

    return either


def batch_kernel(function: F) -> F:
    """A loop over arrays that Python calls, cached on disk.

    Numba would notice a change to the function's own file only, so the cache's path holds a digest
    of that file and of the source files that it imports.
    """
    folder = _cache_folder(function.__module__)
    # Numba reads CACHE_DIR once, as it decorates, so other code's functions are not affected.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(cache=folder is not None, nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = theirs
    with suppress(AttributeError):  # nothing is cached
        compiled._cache._cache_file = _CheckedFiles(compiled._cache._cache_file)
    return cast(F, compiled)


def cache_root() -> Path:
    """The folder for all that is computed once and kept. `NUMBA_CACHE_DIR` moves it."""
    return Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("tcas-env"))


class _CheckedFiles:
    """Numba's cache files for one kernel, with checksums. What is damaged is compiled again.

    Numba itself fails on a file that it cannot unpickle, and runs any machine code that it can.
    """

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush  # it writes an empty index

    def load(self, key: Any) -> Any:
        try:
            if (stored := self._files.load(key)) is not None:
                digest, content = stored
                if hashlib.sha256(content).digest() == digest:
                    saved_key, code = pickle.loads(content)
                    return code if saved_key == key else None
        except Exception:  # a damaged pickle can raise any error
            with suppress(OSError):
                self.flush()
        return None

    def save(self, key: Any, code: Any) -> None:
        content = dumps((key, code))
        with suppress(OSError):  # on a full disk, the kernel still runs
            self._files.save(key, (hashlib.sha256(content).digest(), content))


@cache
def _source_and_imports(module: str) -> tuple[bytes, list[str]]:
    """A loaded module's source, and the names that its `from` statements could have loaded."""
    source = Path(str(sys.modules[module].__file__)).read_bytes()
    imported = []
    for origin, names in _IMPORT.findall(source.decode()):
        origin = resolve_name(origin, sys.modules[module].__package__)
        imported += [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    return source, imported


def _sources(module: str) -> Iterator[bytes]:
    """The source of a module, and of all that it imports from its own folder and from tcas_env."""
    found, folders = [module], (Path(str(sys.modules[module].__file__)).parent, _PACKAGE_FOLDER)
    for name in found:  # the list grows
        source, imported = _source_and_imports(name)
        yield source
        for other in imported:
            path = Path(getattr(sys.modules.get(other), "__file__", None) or "__init__.py")
            is_ours = any(map(path.is_relative_to, folders))
            if is_ours and path.stem != "__init__" and other not in found:
                found.append(other)


@cache
def _cache_folder(module: str) -> Path | None:
    """None where nothing can be written: each process then compiles for itself."""
    digest = hashlib.sha256(b"".join([numba.__version__.encode(), *_sources(module)]))
    folder = cache_root() / f"kernels-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    _prune(folder)
    return folder


def _prune(folder: Path) -> None:
    """Marks this cache as used, and deletes the others that have not been used for a long time."""
    with suppress(OSError):  # another process may be pruning too
        folder.touch()
        for other in folder.parent.glob("kernels-" + "[0-9a-f]" * 16):
            if time.time() - other.stat().st_mtime > UNUSED_DAYS * 86_400:
                shutil.rmtree(other, ignore_errors=True)
