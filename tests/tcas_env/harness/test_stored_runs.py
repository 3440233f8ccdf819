import errno
import json
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tcas_agents import LevelKPilot, SearchAdvisor
from tcas_env import (
    Config,
    InputError,
    PolicyError,
    Replay,
    StorageError,
    evaluate,
    load_results,
    outputs,
)
from tcas_env.harness import store
from tcas_env.harness.folders import claimed
from tcas_env.harness.run import Setup

FORMAT_1 = Path(__file__).parents[2] / "release" / "stored_run_format_1"


def same(results, expected):
    pd.testing.assert_frame_equal(results.table, expected.table, check_exact=True)
    assert results.summary() == expected.summary()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(store, "PART_BYTES", 1)


@pytest.mark.usefixtures("small_parts")
def test_a_stored_run_opens_as_it_was_flown(tmp_path):
    options = {"config": "boston", "advisor": "maintain", "record": True, "risk_ratio": True}
    evaluate(["level-1", "ignore"], 70, 4, out=tmp_path, **options)
    loaded, expected = load_results(tmp_path), evaluate(["level-1", "ignore"], 70, 4, **options)
    same(loaded, expected)
    pd.testing.assert_frame_equal(loaded.trajectories, expected.trajectories)
    assert loaded.manifest == expected.manifest
    assert loaded.config == Config.preset("boston").updated({"horizontal.advisor": "maintain"})


def test_a_run_of_format_1_opens_whole():
    results = load_results(FORMAT_1)
    expected = json.loads((FORMAT_1 / "expected.json").read_text())
    assert results.config.utility.safety == 50
    assert results.manifest["pilots"] == ["level-2", "obedient"]
    assert results.table[expected["columns"]].shape == (3, len(expected["columns"]))
    assert results.table["welfare_ft"].tolist() == expected["welfare_ft"]
    assert results.summary()["welfare_ft"]["mean"] == pytest.approx(np.mean(expected["welfare_ft"]))
    assert len(results.trajectories) == 2 * results.table["duration_s"].sum()


def test_a_newer_format_is_refused_by_name(tmp_path):
    manifest = {"format_version": 99, "package_version": "9.1"}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    for attempt in (load_results, lambda out: evaluate("ignore", 1, out=out)):
        with pytest.raises(InputError, match=r"format version 99, from tcas-env 9\.1.*Upgrade"):
            attempt(tmp_path)


def test_more_episodes_extend_a_run_and_fewer_lose_nothing(tmp_path):
    evaluate("level-0", 50, out=tmp_path)
    before = contents(tmp_path)
    same(evaluate("level-0", 20, out=tmp_path), evaluate("level-0", 20))
    assert contents(tmp_path) == before
    same(evaluate("level-0", 130, out=tmp_path), evaluate("level-0", 130))
    same(load_results(tmp_path), evaluate("level-0", 130))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seed": 1}, "seed is 0 there and 1 here"),
        ({"pilots": "level-0,level_0_sigma_fps=5"}, "pilots is"),
        ({"config": {"utility.safety": 7}}, "utility.safety is 100.0 there and 7.0 here"),
        ({"encounters": "all-angles"}, "encounters is head-on there and all-angles here"),
    ],
)
def test_another_run_is_refused_with_the_reason_and_overwrites_nothing(tmp_path, change, reason):
    evaluate("level-0", 20, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=reason):
        evaluate(**{"pilots": "level-0", "episodes": 40, "out": tmp_path} | change)
    assert contents(tmp_path) == before


def test_a_policy_that_has_changed_under_its_name_is_refused(tmp_path):
    def constant(action):
        return lambda observations: np.full(len(observations), action)

    evaluate(constant(0.5), 20, out=tmp_path)
    evaluate(constant(0.5), 30, out=tmp_path)
    with pytest.raises(InputError, match="now end differently"):
        evaluate(constant(0.6), 40, out=tmp_path)


def test_a_change_that_shows_in_few_episodes_is_refused_too(tmp_path):
    def policy(at_level_off):
        return lambda seen: np.where(seen[:, 15] == 0, at_level_off, seen[:, 15])

    evaluate(policy(0), 2000, out=tmp_path)
    with pytest.raises(InputError, match="now end differently"):
        evaluate(policy(1), 4000, out=tmp_path)


def test_results_never_read_the_rows_of_a_run_that_took_their_folder(tmp_path):
    results = evaluate("obedient", 10, out=tmp_path / "run")
    shutil.rmtree(tmp_path / "run")
    evaluate("ignore", 10, out=tmp_path / "run")
    with pytest.raises(InputError, match="now holds another run"):
        results.summary()


@pytest.mark.filterwarnings("error")
def test_an_extension_that_was_given_up_leaves_a_whole_run(tmp_path):
    def interrupt(count):
        if count > 32:
            raise KeyboardInterrupt

    evaluate("ignore", 20, out=tmp_path)
    with pytest.raises(KeyboardInterrupt):
        evaluate("ignore", 10**9, out=tmp_path, progress=interrupt)
    evaluate("ignore", 20, out=tmp_path)
    assert load_results(tmp_path).manifest["episodes"] == len(load_results(tmp_path).table) > 20


def test_a_folder_with_other_files_or_a_file_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="holds other files"):
        evaluate("ignore", 1, out=tmp_path)
    with pytest.raises(StorageError, match="it is a file"):
        evaluate("ignore", 1, out=tmp_path / "notes.txt")
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_run_that_failed_before_its_first_row_leaves_the_folder_free(tmp_path):
    with pytest.raises(PolicyError):
        evaluate(lambda observations: None, 10, out=tmp_path)
    same(evaluate("ignore", 10, out=tmp_path), evaluate("ignore", 10))


@pytest.mark.slow
@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize("writes_left", range(5))
def test_a_full_disk_at_any_write_is_explained_and_resumed_from(tmp_path, monkeypatch, writes_left):
    room = iter(range(writes_left))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(outputs.os, "fsync", fsync)
        with pytest.raises(StorageError, match=r"No space left.*again to resume"):
            evaluate("level-0", 100, out=tmp_path, record=True)
    resumed = evaluate("level-0", 100, out=tmp_path, record=True, batch_size=45)
    expected = evaluate("level-0", 100, record=True)
    same(resumed, expected)
    assert len(pd.read_parquet(tmp_path / "trajectories")) == len(expected.trajectories)


@pytest.mark.usefixtures("small_parts")
def test_a_damaged_part_is_named_and_flown_again_once_deleted(tmp_path):
    evaluate("level-0", 100, out=tmp_path)
    part = sorted(tmp_path.glob("*.parquet"))[1]
    part.write_bytes(part.read_bytes()[:-20])
    with pytest.raises(StorageError, match=f"{part.name} cannot be read"):
        load_results(tmp_path).summary()
    part.unlink()
    with pytest.warns(UserWarning, match="lacks 32 of its 100 episodes"):
        assert len(load_results(tmp_path).table) == 68
    same(evaluate("level-0", 100, out=tmp_path), evaluate("level-0", 100))


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    column = store.pq.read_metadata(path).row_group(0).column(0)
    content[column.data_page_offset + column.total_compressed_size - 1] ^= 1
    path.write_bytes(content)


DAMAGE = {
    "deleted": Path.unlink,
    "emptied": lambda path: path.write_bytes(b""),
    "one bit": flip_a_byte,
    "another part": lambda path: shutil.copy(min(path.parent.glob("part-*")), path),
    "another table": lambda path: pd.DataFrame({"x": [1]}).to_parquet(path),
}


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("kind", ["table", "events", "trajectories"])
def test_the_same_command_repairs_any_damaged_part(tmp_path, kind, damage):
    options = {"config": "sequential", "record": True, "batch_size": 3}
    evaluate("obedient", 9, out=tmp_path, **options)
    before = contents(tmp_path)
    part = sorted((tmp_path / kind.replace("table", "")).glob("part-*"))[1]
    DAMAGE[damage](part)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((StorageError, UserWarning), match=r"Run (its|the same) command again"):
            getattr(load_results(tmp_path), kind)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        evaluate("obedient", 9, out=tmp_path, **options)
    assert (kind, damage) == ("table", "deleted") or str(part) in str(caught[0].message)
    assert before.items() <= contents(tmp_path).items()


def test_a_part_that_the_system_cannot_read_now_is_left_in_place(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.EIO, "Input/output error")

    evaluate("ignore", 5, out=tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(store.pq, "ParquetFile", fail)
    with pytest.raises(StorageError, match="Input/output error"):
        evaluate("ignore", 5, out=tmp_path)
    assert contents(tmp_path) == before


def test_overlapping_parts_are_refused_by_name(tmp_path):
    evaluate("ignore", 20, out=tmp_path / "long")
    evaluate("ignore", 5, out=tmp_path / "short")
    [part] = (tmp_path / "short").glob("part-*")
    shutil.copy(part, tmp_path / "long")
    for attempt in (load_results, lambda out: evaluate("ignore", 30, out=out)):
        with pytest.raises(StorageError, match=f"episode 0 twice: in {part.name} and in part-"):
            attempt(tmp_path / "long")
    (tmp_path / "long" / part.name).unlink()
    same(evaluate("ignore", 30, out=tmp_path / "long"), evaluate("ignore", 30))


@pytest.mark.parametrize("key", ["episodes", "pilots", "settings"])
def test_a_manifest_with_a_wrong_value_is_refused(tmp_path, key):
    manifest = evaluate("ignore", 1, out=tmp_path).manifest
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {key: "1"}))
    with pytest.raises(InputError, match=f"no valid {key}"):
        load_results(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX locks")
@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def test_a_folder_has_one_writer_on_a_file_system_without_flock(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(getattr(errno, code), code)

    evaluate("ignore", 5, out=tmp_path)
    monkeypatch.setattr("fcntl.flock", flock)
    with claimed(tmp_path, store.MANIFEST), pytest.raises(StorageError, match="killed, delete"):
        evaluate("ignore", 10, out=tmp_path)
    same(evaluate("ignore", 10, out=tmp_path), evaluate("ignore", 10))


def test_a_stored_run_can_be_moved(tmp_path):
    expected = evaluate("ignore", 10, out=tmp_path / "a").summary()
    shutil.move(tmp_path / "a", tmp_path / "b")
    assert load_results(tmp_path / "b").summary() == expected


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_process_holds_its_folder_until_then_and_is_resumed(tmp_path, stop):
    evaluate("level-2", 1)  # compiled here, so that the command starts at once
    command = [sys.executable, "-m", "tcas_env", "run", "--episodes", "100000000", "--workers", "2"]
    process = subprocess.Popen(
        [*command, "--out", tmp_path],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        deadline = time.monotonic() + 120
        while not list(tmp_path.glob("part-*")) and time.monotonic() < deadline:
            time.sleep(0.05)
        with pytest.raises(StorageError, match="Another run is writing"):
            evaluate("level-2", 10, out=tmp_path)
        process.send_signal(getattr(signal, stop))
        _, message = process.communicate(timeout=60)
    finally:
        process.kill()
    if stop == "SIGINT":
        assert process.returncode == 130
        assert "Run the same command again to resume" in message
        assert "Traceback" not in message
    episodes = store.Store(tmp_path).parts()[-1].stop + 500
    same(evaluate("level-2", episodes, out=tmp_path), evaluate("level-2", episodes))


class Rare:
    """Obeys, except for `action` at a level-off advisory, of which the first episodes have none."""

    thread_safe = True

    def __init__(self, action):
        self.action = action

    def act(self, seen):
        return np.where(seen[:, 15] == 0, self.action, seen[:, 15])


def test_a_thread_safe_policy_is_checked_as_closely_as_any_other(tmp_path):
    seed = next(
        seed
        for seed in range(100)
        if evaluate(Rare(0), 16, seed).table.equals(evaluate(Rare(1), 16, seed).table)
    )
    evaluate(Rare(0), 1000, seed, out=tmp_path)
    with pytest.raises(InputError, match="now end differently"):
        evaluate(Rare(1), 2000, seed, out=tmp_path)


def test_only_our_own_names_say_all_that_a_run_does():
    weights = FORMAT_1.parent / "stored_a5afbce" / "pilot.npz"
    assert Setup("level-2,imagine=privileged,samples=3", "ppo").run().built_in
    assert Setup("obedient", advisor="search,endings=3").run().built_in
    for pilot in (str(weights), f"ppo,path={weights}", LevelKPilot(), "tcas_agents:LevelKPilot"):
        assert not Setup(pilot).run().built_in
    assert not Setup("obedient", advisor=SearchAdvisor(pilot="obedient")).run().built_in


def test_a_search_whose_pilot_has_options_replays_and_resumes_in_either_format(tmp_path):
    advisor = SearchAdvisor(pilot="level-0,level_0_sigma_fps=3", endings=2)
    evaluate("obedient", 3, advisor=advisor, out=tmp_path)
    picture = Replay.from_run(tmp_path, 1).picture()
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    manifest |= {"format_version": 1, "advisor": advisor.name.replace("'", "")}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert np.array_equal(Replay.from_run(tmp_path, 1).picture(), picture)
    assert len(evaluate("obedient", 5, advisor=advisor, out=tmp_path).table) == 5
