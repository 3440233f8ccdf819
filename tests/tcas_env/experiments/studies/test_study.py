from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from command_line import tcas

from tcas_env import evaluate, study, sweep
from tcas_env.experiments.studies.claims import (
    FALLS,
    RISES,
    STUDIES,
    Beats,
    FallsFaster,
    ShiftsUp,
    Trend,
)
from tcas_env.experiments.studies.grid import Sweep
from tcas_env.harness.results import Results
from tcas_env.harness.run import Run

SHARED = np.random.default_rng(0).normal(0, 100, 400)


def made_up(welfare):
    """A sweep of a by b, with large noise that all points share and small noise of their own."""
    vary, generator, results = {"a": (0, 1, 2), "b": (0, 1)}, np.random.default_rng(1), {}
    for point in product(*vary.values()):
        values = SHARED + welfare(*point) + generator.normal(0, 1, 400)
        rows = pa.table({"welfare_ft": values, "nmac": [False] * 400, "revised": [False] * 400})
        results[point] = Results({}, [rows].copy)
    return Sweep(vary, results)


@pytest.mark.parametrize(
    ("claim", "welfare", "change", "verdict"),
    [
        (Trend("", "a", RISES), lambda a, b: a * (1 + b), 3, "agrees"),
        (Trend("", "b", FALLS), lambda a, b: a * b, 1, "disagrees"),
        (Trend("", "a", RISES), lambda a, b: (0, 5, 2)[a], 2, "mixed"),
        (Trend("", "a", RISES), lambda a, b: 9 * b, 0, "undecided"),
        (FallsFaster("", "a", "b"), lambda a, b: -2 * a - b, -3, "agrees"),
        (FallsFaster("", "a", "b"), lambda a, b: -a - 5 * b, 3, "disagrees"),
        (FallsFaster("", "a", "b"), lambda a, b: a + 5 * b, -3, "disagrees"),
        (FallsFaster("", "a", "b"), lambda a, b: 5 * b, -5, "undecided"),
        (Beats("", (1, 0), (0, 0)), lambda a, b: 2 * a, 2, "agrees"),
    ],
)
def test_a_verdict_follows_from_the_data(claim, welfare, change, verdict):
    finding = claim.judge(made_up(welfare))
    assert finding.verdict == verdict
    assert finding.change["mean"] == pytest.approx(change, abs=4 * np.sqrt(2 / 400))


def test_a_higher_mean_is_no_shift_if_the_low_deciles_fall():
    spread, shifted = made_up(lambda a, b: a * (30 + SHARED)), made_up(lambda a, b: 30 * a)
    pair = ("", (1, 0), (0, 0))
    assert Beats(*pair).judge(spread).verdict == "agrees"
    assert ShiftsUp(*pair).judge(spread).verdict == "disagrees"
    assert ShiftsUp(*pair).judge(shifted).verdict == "agrees"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "key"),
    [
        (name, key)
        for name in ("noise", "tcas", "utility", "rationality")
        for key in STUDIES[name].vary
        if key != "noise.tcas_scale"
    ],
)
def test_welfare_moves_as_the_paper_says_between_the_ends_of_a_grid(name, key):
    design = STUDIES[name]
    claim = next(each for each in design.claims if each.key == key)
    ends = sweep({key: design.vary[key][::4]}, 900, workers=1)
    assert claim.judge(ends).verdict == "agrees"


@pytest.mark.slow
def test_the_horizontal_study_finds_that_the_search_beats_maintaining_heading(tmp_path):
    found = tcas("study", "horizontal", "--episodes", 60, "--out", tmp_path, "--json").json
    baseline = evaluate("level-2", 60, advisor="maintain").table["welfare_ft"]
    deciles = pd.read_csv(tmp_path / "horizontal" / "deciles.csv").query("advisor == 'maintain'")
    pair, *others = found["horizontal"]["differences"]
    assert (pair["advisor"], pair["minus"]) == ("search", "maintain")
    assert pair["welfare_ft"]["low"] > 0
    assert [each["advisor"] for each in others] == ["search,pilot=obedient"] * 2
    assert deciles["welfare_ft"].tolist() == pytest.approx(np.sort(baseline)[5:54:6])
    assert (tmp_path / "horizontal" / "figure.png").exists()


@pytest.mark.slow
def test_changing_a_summary_leaves_the_study_as_it_was():
    found = study("horizontal", 2, pilot="obedient")
    found.summary()["deciles"].clear()
    assert len(found.tables()["deciles"]) == 3 * 9


@pytest.mark.slow
def test_a_study_is_the_sweep_of_its_grid_and_prints_its_claims(tmp_path):
    ran = tcas("study", "tcas", "--pilot", "obedient", "--episodes", 20, "--out", tmp_path)
    swept = sweep(STUDIES["tcas"].vary, 20, pilot="obedient")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "tcas" / "table.csv"), swept.table)
    claims = pd.read_csv(tmp_path / "tcas" / "claims.csv")["claim"]
    assert claims.tolist() == list(study("tcas", 2, pilot="obedient").findings)
    assert all(claim in ran.out for claim in claims)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nois"], "Did you mean noise?"),
        (["all", "--pilot", "obedient"], "rationality study cannot be run: candidates is not"),
        (["all", "--advisor", "search"], "horizontal study cannot be run"),
        (["all", "--episodes", 0], "episodes must be"),
        (["all", "--workers", 0], "workers must be"),
        (["all"], "horizontal holds other files"),
    ],
)
def test_a_fault_in_the_last_study_is_found_before_the_first_is_flown(
    arguments, cause, tmp_path, monkeypatch
):
    monkeypatch.delattr(Run, "fly")
    (tmp_path / "manifest.json").write_text('{"format_version": 1, "kind": "studies"}')
    (tmp_path / "horizontal").mkdir()
    (tmp_path / "horizontal" / "notes.txt").touch()
    ran = tcas("study", *arguments, "--out", tmp_path)
    assert (ran.status, cause in ran.err) == (2, True), ran.err
