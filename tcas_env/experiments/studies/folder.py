"""A sweep's folder: its manifest, a run for each point under `points`, its tables and figure."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tcas_env.errors import InputError
from tcas_env.experiments.studies.grid import Sweep
from tcas_env.experiments.studies.plan import SweepPlan, Values
from tcas_env.harness.folders import claimed, read_versioned, store_file, write_json
from tcas_env.harness.migrations import requoted
from tcas_env.harness.store import MANIFEST
from tcas_env.sources.encounters import restoring_advice
from tcas_env.sources.readers.cells import ESCAPED_STARTS
from tcas_env.version import __version__

FORMAT_VERSION = 1


class SweepFolder:
    """The files of one sweep. The manifest's `episodes` is the count in its tables, at first 0."""

    def __init__(self, path: Path, plan: SweepPlan) -> None:
        self.path, self._plan = path, plan
        self._identity = _identity(plan)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Locks the folder. It must be new or contain this same sweep."""
        with claimed(self.path, MANIFEST):
            stored = _stored(self.path, "sweep")
            if stored and (stored.get("episodes") or any(self.path.glob("points/*/*.parquet"))):
                self._refuse_another_sweep(stored)
            else:  # with no results to protect, a corrected command may use the folder
                for manifest in self.path.glob(f"points/*/{MANIFEST}"):
                    manifest.unlink()
                _write_manifest(self.path, "sweep", episodes=0, sweep=self._identity)
            yield

    def of_point(self, point: Values) -> Path:
        """The folder of a point's run, named after the indices of its values, such as `0-2`."""
        places = map(tuple.index, self._plan.vary.values(), point)
        return self.path / "points" / "-".join(map(str, places))

    def write(self, sweep: Sweep) -> None:
        """Writes the tables and the figure, and updates any with the other `drop_revised`."""
        for drop_revised, suffix in ((False, ""), (True, "-unrevised")):
            if drop_revised == sweep.drop_revised:
                self._write_view(sweep, suffix)
            elif (self.path / f"table{suffix}.csv").exists():
                self._write_view(replace(sweep, drop_revised=drop_revised), suffix)
        _write_manifest(self.path, "sweep", episodes=self._plan.episodes, sweep=self._identity)

    def _write_view(self, sweep: Sweep, suffix: str) -> None:
        for name, table in sweep.tables().items():
            _write_csv(self.path / f"{name}{suffix}.csv", table)
        notes = "".join(f"{text}\n" for text in sweep.warnings())
        if notes:
            store_file(self.path / f"warnings{suffix}.txt", lambda file: file.write(notes.encode()))
        else:
            (self.path / f"warnings{suffix}.txt").unlink(missing_ok=True)
        canvas: Any = sweep.figure().canvas
        store_file(self.path / f"figure{suffix}.png", canvas.print_png)

    def _refuse_another_sweep(self, stored: dict[str, Any]) -> None:
        old, new, done = stored.get("sweep"), self._identity, stored.get("episodes")
        if not isinstance(old, dict) or not isinstance(done, int):
            raise InputError(f"{self.path / MANIFEST} is damaged. Choose another folder.")
        old = old | {"advisor": requoted(str(old.get("advisor", new["advisor"])))}
        # A setting that the manifest lacks was added in a later release. Each run checks those.
        for key in new:
            if old.get(key, new[key]) != new[key]:
                source = next(iter(self._plan.points.values())).run().world.source
                advice = restoring_advice(source, str(old[key])) or " Choose another folder."
                raise InputError(
                    f"{self.path} holds another sweep: {key} is {old[key]} there and {new[key]} "
                    f"here.{advice}"
                )
        if self._plan.episodes < done:
            raise InputError(
                f"{self.path} holds tables of {done:,} episodes per point, more than the "
                f"{self._plan.episodes:,} requested. Ask for at least as many, or use a new folder."
            )


@contextmanager
def claimed_for_studies(path: Path) -> Iterator[None]:
    """Locks a folder that has a subfolder for each study."""
    with claimed(path, MANIFEST):
        if _stored(path, "studies") is None:
            _write_manifest(path, "studies")
        yield


def _identity(plan: SweepPlan) -> dict[str, Any]:
    """The grid and the manifest of its first point, which together identify a sweep."""
    run = next(iter(plan.points.values())).run()
    about = run.manifest(plan.episodes)
    identity = {
        "vary": list(plan.vary.items()),
        **{key: about[key] for key in ("seed", "pilots", "advisor")},
        "encounters": about["encounters_digest"] or about["encounters"],
        **run.world.model.config.flat(),
    }
    return dict(json.loads(json.dumps(identity)))


def _stored(path: Path, kind: str) -> dict[str, Any] | None:
    if not (path / MANIFEST).exists():
        return None
    # Each kind counts its own versions, so the kind is checked first.
    if read_versioned(path / MANIFEST, sys.maxsize).get("kind") != kind:
        raise InputError(f"{path} holds results of another kind. Choose a new or empty folder.")
    return read_versioned(path / MANIFEST, FORMAT_VERSION)


def _write_manifest(path: Path, kind: str, **content: Any) -> None:
    versions = {"format_version": FORMAT_VERSION, "package_version": __version__}
    write_json(path / MANIFEST, {**versions, "kind": kind, **content})


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    text = table.map(_cell).rename(columns=_cell).to_csv(index=False, lineterminator="\n")
    store_file(path, lambda file: file.write(text.encode()))


def _cell(value: Any) -> Any:
    """Escapes text that a spreadsheet would read as a formula, and writes tuples as JSON."""
    if isinstance(value, str) and value.lstrip().startswith(ESCAPED_STARTS):
        return f"'{value}"
    return json.dumps(value) if isinstance(value, tuple) else value
