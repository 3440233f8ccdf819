"""Reads stored folders through the documented interface, and compares what they hold."""

import warnings
from pathlib import Path

import named_arrays
import pandas as pd

import tcas_env


def read_run(folder):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* lacks ")
        results = tcas_env.load_results(folder)
    steps = results.trajectories if results.manifest["record"] else {}
    return {
        "manifest": {key: results.manifest[key] for key in ("episodes", "seed", "pilots")},
        "settings": results.config.flat(),
        "table": results.table,
        "summary": results.summary(),
        "steps": steps,
        "events": results.events if results.config.game == "sequential" else {},
    }


def read_folder(folder):
    """Every run and every table in a folder or below it."""
    runs = {
        part.parent for part in folder.rglob("part-*") if (part.parent / "manifest.json").exists()
    }
    read = {run: read_run(run) for run in runs}
    read |= {table: pd.read_csv(table) for table in folder.rglob("*.csv")}
    return {path.relative_to(folder).as_posix(): each for path, each in sorted(read.items())}


def parts(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*.parquet")}


def assert_holds(found, expected):
    assert expected
    faults = named_arrays.differences(found, expected)
    assert not faults, "\n".join(faults)


def assert_goes_on_as_unbroken(write, name, episodes, released):
    """Resumes or extends a folder. It need not gain the columns that a later release adds."""
    before = parts(name)
    write(episodes=episodes, out=name)
    write(episodes=episodes, out="unbroken")
    continued, unbroken = (named_arrays.flatten(read_folder(Path(at))) for at in (name, "unbroken"))
    keys = {key.split(" (")[0] for key in released}
    assert_holds(continued, {key: array for key, array in unbroken.items() if key in keys})
    assert before.items() <= parts(name).items()
