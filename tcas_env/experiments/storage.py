"""Flies the runs of a benchmark or a comparison, and keeps each in a folder as it ends.

docs/long-runs.md describes the folder. Each run checks its own subfolder when it is resumed.
"""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from tcas_env.errors import InputError, TcasError
from tcas_env.harness.evaluate import execute
from tcas_env.harness.execution import Execution
from tcas_env.harness.folders import claimed, read_versioned, write_json
from tcas_env.harness.results import Results, stored_results
from tcas_env.harness.run import Run
from tcas_env.harness.store import MANIFEST, Store
from tcas_env.version import __version__

FORMAT_VERSION = 1

Folder = str | PathLike[str]


@dataclass(frozen=True)
class Plan:
    """The runs of an experiment, and how their results fit together."""

    kind: str
    """`benchmark` or `comparison`."""
    identity: dict[str, Any]
    """What must be the same for a folder to be resumed."""
    layout: dict[str, Any]
    """The keys of the runs, arranged as their results will be."""
    runs: Mapping[str, Callable[[], Run]]
    """The function that creates each run, in order. Its key is its subfolder."""
    explain: Callable[[str, TcasError], object] = lambda key, error: None
    """Adds notes to the error of the run with this key."""


def fly(plan: Plan, episodes: int, execution: Execution, out: Folder | None) -> dict[str, Results]:
    """The results of every run, by key. An error has those that had ended, as `finished`."""
    folder = None if out is None else Path(out).absolute()
    finished: dict[str, Results] = {}
    with _holding(folder, plan, episodes) if folder else nullcontext():
        for key, create in plan.runs.items():
            try:
                finished[key] = execute(create(), episodes, execution, out=folder and folder / key)
            except (TcasError, KeyboardInterrupt) as error:
                if isinstance(error, TcasError):
                    plan.explain(key, error)
                vars(error)["finished"] = finished
                raise
    return finished


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of a benchmark or a comparison."""
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} holds no benchmark or comparison: it has no {MANIFEST}.")
    # Each kind of folder counts its own versions, so the kind is checked first.
    if (kind := read_versioned(path, sys.maxsize).get("kind")) not in ("benchmark", "comparison"):
        what = "a single run" if kind is None else f"results of the kind {kind}"
        raise InputError(f"{folder} holds {what}, not a benchmark or a comparison.")
    manifest = read_versioned(path, FORMAT_VERSION)
    types = {"identity": dict, "layout": dict, "runs": list, "episodes": int}
    is_typed = all(isinstance(manifest.get(key), each) for key, each in types.items())
    if not (is_typed and all(isinstance(key, str) for key in manifest["runs"])):
        raise damaged(folder)
    return manifest


def damaged(folder: Path) -> InputError:
    return InputError(f"{folder / MANIFEST} is damaged. Restore it, or choose another folder.")


def finished_runs(folder: Path, keys: list[str], episodes: int) -> list[str]:
    """The keys of the runs that have all these episodes."""
    stores = {key: Store(folder / key) for key in keys}
    return [key for key, store in stores.items() if store.exists and not store.missing(episodes)]


def stored_runs(folder: Path, manifest: Mapping[str, Any]) -> dict[str, Results]:
    """The results of the runs that are finished, by key."""
    episodes = manifest["episodes"]
    stores = {key: Store(folder / key) for key in finished_runs(folder, manifest["runs"], episodes)}
    return {
        key: stored_results(store, store.read_manifest() | {"episodes": episodes})
        for key, store in stores.items()
    }


@contextmanager
def _holding(folder: Path, plan: Plan, episodes: int) -> Iterator[None]:
    """Locks the folder. A manifest that describes results changes only when all runs have ended."""
    manifest: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "kind": plan.kind,
        "identity": plan.identity,
        "episodes": episodes,
        "runs": list(plan.runs),
        "layout": plan.layout,
    }
    with claimed(folder, MANIFEST):
        stored = read_manifest(folder) if (folder / MANIFEST).exists() else None
        if stored and any(folder.rglob("part-*.parquet")):
            _refuse_another(folder, stored, plan)
        else:  # with no results to protect, a corrected command may use the folder
            for key in plan.runs:
                (folder / key / MANIFEST).unlink(missing_ok=True)
            write_json(folder / MANIFEST, stored := manifest)
        yield
        # Asking for a part of a finished experiment does not hide the rest.
        runs = stored["runs"]
        is_part = episodes <= stored["episodes"] and set(plan.runs) <= set(runs)
        if not (is_part and finished_runs(folder, runs, stored["episodes"]) == runs):
            write_json(folder / MANIFEST, manifest)


def _refuse_another(folder: Path, stored: Mapping[str, Any], plan: Plan) -> None:
    if stored["kind"] != plan.kind:
        raise InputError(f"{folder} holds a {stored['kind']}. Choose another folder.")
    for key in plan.identity | stored["identity"]:
        if (old := stored["identity"].get(key)) != (new := plan.identity.get(key)):
            raise InputError(
                f"{folder} holds another {plan.kind}: {key} is {old} there and {new} here. "
                "Choose another folder."
            )
