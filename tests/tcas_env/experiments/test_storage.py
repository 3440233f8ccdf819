import json
import re
import shutil
import tempfile

import numpy as np
import pytest
from command_line import tcas

from tcas_env import (
    InputError,
    PolicyError,
    benchmark,
    compare,
    evaluate,
    load_experiment,
    write_report,
)
from tcas_env.errors import ResultWarning
from tcas_env.harness.run import Run

EPISODES = 20


class Pilot:
    """Climbs. From its `fails_in`-th run on, it gives a NaN or is interrupted."""

    name, runs, fails_in, interrupts = "climber", 0, np.inf, False

    def __init__(self, rate=0.3):
        self.rate = rate

    def act(self, observations):
        if Pilot.runs >= Pilot.fails_in and Pilot.interrupts:
            raise KeyboardInterrupt
        return np.full(len(observations), np.nan if Pilot.runs >= Pilot.fails_in else self.rate)


PILOT = f"{__name__}:Pilot"


@pytest.fixture(autouse=True)
def flown(monkeypatch, tmp_path):
    """The number of episodes in each flight. It also counts the runs, for `Pilot`."""
    fly, sizes = Run.fly, []

    def counted(run, episodes):
        sizes.append(len(episodes))
        Pilot.runs += 1
        return fly(run, episodes)

    monkeypatch.setattr(Run, "fly", counted)
    for name, value in (("runs", 0), ("fails_in", np.inf), ("interrupts", False)):
        monkeypatch.setattr(Pilot, name, value)
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    return sizes


def test_a_late_nan_loses_no_finished_run_and_the_benchmark_resumes(tmp_path):
    out, Pilot.fails_in = tmp_path / "out", 15
    with pytest.raises(PolicyError, match=r"(?i)nan"):
        benchmark(Pilot(), EPISODES, out=out)
    parts = {path: path.stat().st_mtime_ns for path in out.rglob("*.parquet")}
    assert len(parts) == 14
    with pytest.warns(ResultWarning, match="holds 14 of the benchmark's 20 runs"):
        partial = load_experiment(out).summary()
    assert "do not report them" in partial["warnings"][0]

    Pilot.fails_in = np.inf
    expected = benchmark(Pilot(), EPISODES).summary()
    assert partial["scenarios"] == dict(list(expected["scenarios"].items())[:7])
    assert benchmark(Pilot(), EPISODES, out=out).summary() == expected
    assert {path: path.stat().st_mtime_ns for path in parts} == parts
    assert load_experiment(out).summary() == expected


def test_without_a_folder_the_error_holds_the_finished_runs():
    Pilot.fails_in = 5
    with pytest.raises(PolicyError) as caught:
        benchmark(Pilot(), EPISODES)
    assert len(caught.value.finished) == 4
    assert len(caught.value.finished["policy-0/all-angles-once"].table) == EPISODES


@pytest.mark.parametrize("interrupts", [False, True], ids=["nan", "ctrl-c"])
@pytest.mark.parametrize(
    ("words", "fails_in", "kept"),
    [(["benchmark", PILOT], 7, "6 of 20"), (["compare", "obedient", "ignore", PILOT], 3, "2 of 3")],
    ids=["benchmark", "compare"],
)
def test_a_command_without_out_says_where_its_finished_runs_are(words, fails_in, kept, interrupts):
    words = [*words, "--episodes", EPISODES, "--json"]
    Pilot.fails_in, Pilot.interrupts = fails_in, interrupts
    stopped = tcas(*words)
    assert (stopped.status, stopped.out) == (130 if interrupts else 2, "")
    assert f"{kept} runs had finished" in stopped.err
    Pilot.fails_in = np.inf
    folder = re.search(r"add --out (\S+) to", stopped.err)[1]
    assert tcas(*words, "--out", folder).json == tcas(*words).json


def test_a_command_leaves_no_folder_if_it_ends_or_has_nothing_to_keep(tmp_path):
    words = "compare", PILOT, "obedient", "--episodes", EPISODES
    assert tcas(*words).status == 0
    Pilot.fails_in, Pilot.interrupts = 0, True
    assert "nothing was kept" in tcas(*words).err
    assert not list((tmp_path / "temporary").iterdir())
    assert f"are in {tmp_path / 'out'}" in tcas(*words, "--out", tmp_path / "out").err


def test_resuming_flies_only_a_check_and_the_new_episodes(tmp_path, flown):
    pilots, out = ["obedient", "ignore"], tmp_path / "out"
    compare(pilots, 30, out=out)
    flown.clear()
    extended = compare(pilots, 50, out=out).summary()
    assert flown == [16, 20, 16, 20]
    assert extended == compare(pilots, 50).summary()
    assert compare(pilots, 30, out=out).summary() == compare(pilots, 30).summary()
    assert load_experiment(out).summary() == extended


@pytest.mark.parametrize(
    "call",
    [
        lambda **out: compare([Pilot(), "obedient"], 8, partner="ignore", cross_play=True, **out),
        lambda **out: compare("obedient", 8, advisors={"../a": None, "b": "mini-tcas"}, **out),
        lambda **out: benchmark([Pilot(), Pilot(0.5)], 3, against="obedient", **out),
        pytest.param(
            lambda **out: benchmark("ppo", 3, suite="advisor-v1", **out), marks=pytest.mark.slow
        ),
    ],
    ids=["cross-play", "advisors", "methods", "curve"],
)
def test_a_folder_opens_as_what_was_stored_wherever_it_is_moved(call, tmp_path):
    outcome = call()
    assert call(out=tmp_path / "out").summary() == outcome.summary()
    loaded = load_experiment(shutil.move(tmp_path / "out", tmp_path / "moved"))
    assert (type(loaded), loaded.summary()) == (type(outcome), outcome.summary())


@pytest.mark.slow
def test_a_loaded_benchmark_has_a_report_without_its_pilot(tmp_path):
    benchmark(Pilot(), 4, suite="tcas-v2", out=tmp_path / "out")
    page = write_report(load_experiment(tmp_path / "out"), tmp_path / "report.html")
    assert "climber on tcas-v2" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda out: compare(["obedient", "ignore"], 30, out=out), "holds another comparison"),
        (lambda out: compare(["obedient", Pilot()], 30, 1, out=out), "seed is 0 there and 1 here"),
        (lambda out: compare(["obedient", Pilot(0.5)], 20, out=out), "now end differently"),
        (lambda out: benchmark("obedient", 30, out=out), "holds a comparison"),
        (lambda out: evaluate("obedient", 30, out=out), "not a run's manifest"),
    ],
    ids=["names", "seed", "retrained", "benchmark", "run"],
)
def test_another_experiment_is_refused_and_the_stored_one_is_unharmed(call, message, tmp_path):
    stored = compare(["obedient", Pilot()], EPISODES, out=tmp_path / "out").summary()
    with pytest.raises(InputError, match=message):
        call(tmp_path / "out")
    assert load_experiment(tmp_path / "out").summary() == stored


def test_a_folder_without_results_takes_a_corrected_command(tmp_path):
    Pilot.fails_in = 0
    with pytest.raises(PolicyError):
        compare([Pilot(), "obedient"], EPISODES, out=tmp_path / "out")
    with pytest.raises(InputError, match="0 of the comparison's 2 runs"):
        load_experiment(tmp_path / "out")
    assert compare(["ignore", "obedient"], EPISODES, out=tmp_path / "out").differences()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "format version 2.*Upgrade"),
        ({"layout": {}}, "is damaged"),
        ({"runs": None}, "is damaged"),
        ({"runs": [3]}, "is damaged"),
        ({"kind": "sweep"}, "of the kind sweep"),
    ],
)
def test_a_manifest_that_cannot_be_used_is_named(change, message, tmp_path):
    compare(["obedient", "ignore"], 2, out=tmp_path / "out")
    path = tmp_path / "out/manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_experiment(tmp_path / "out")
