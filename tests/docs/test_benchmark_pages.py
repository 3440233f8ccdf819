"""The pages about training and benchmarks do what they say, and list the suites as they are."""

import re
from pathlib import Path

import pytest

from tcas_env import scenarios

DOCS = Path(__file__).parents[2] / "docs"


def test_the_training_page_steps_every_training_scenario(run_page):
    names = run_page("docs/training.md")
    assert names["observations"].shape == (900, 76)
    assert set(names["infos"]["scenario"]) == set(range(len(names["points"])))


@pytest.mark.slow
def test_the_benchmark_page_scores_a_rule_that_helps_only_beside_a_contrary_pilot(run_page):
    names = run_page("docs/benchmark.md")
    assert 0 < names["summary"]["score"]["mean"] < 30
    assert names["steps"].query("cost > 0")["reward"].max() < -9_000
    assert names["scores"]["ignore"]["score"]["mean"] < names["scores"]["contrary"]["score"]["low"]


@pytest.mark.slow
def test_the_example_advisor_never_clears_and_scores_below_tcas_ii(run_page):
    page = run_page("docs/advisors.md")
    patient = page["comparison"].results["patient"]
    assert set(patient.events.query("kind == 'advisory'")["least_rate_fps"]) == {25}
    assert patient.summary()["reversal_rate"]["mean"] == 0
    assert page["summary"]["score"]["mean"] < 0
    assert not page["summary"]["checks"]["clears"]
    assert page["envs"].reset(seed=0)[0]["tcas_0"].shape == (256, 16)


@pytest.mark.parametrize("suite", ["tcas-v1", "tcas-v2", "advisor-v1"])
def test_the_earlier_suites_are_listed_with_their_open_and_held_out_scenarios(suite):
    text = (DOCS / "earlier.md").read_text(encoding="utf-8").split(f"### `{suite}`")[1]
    for label, held_out in (("Open", False), ("Held out", True)):
        listed = re.findall(r"`(\S+)`", re.search(rf"^- {label}: .*", text, re.MULTILINE)[0])
        assert listed == [each.name for each in scenarios(suite) if each.held_out == held_out]


def test_the_page_of_advisor_v2_lists_its_scenarios():
    text = (DOCS / "advisor-v2.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(train|validation|test)` \| `(\S+)` \|", text, re.MULTILINE)
    splits = "train", "validation", "test"
    assert rows == [(split, s.name) for split in splits for s in scenarios("advisor-v2", split)]


def test_the_page_of_tcas_v3_lists_its_scenarios_and_their_gains():
    text = (DOCS / "tcas-v3.md").read_text(encoding="utf-8")
    rows = re.findall(
        r"^\| `(train|validation|test)` \| `(\S+)` \|.*\| (\S+) \|$", text, re.MULTILINE
    )
    splits = "train", "validation", "test"
    every = [(split, each) for split in splits for each in scenarios("tcas-v3", split)]
    assert rows == [(split, each.name, f"{each.reference_gain:,}") for split, each in every]


@pytest.mark.slow
def test_ppo_meets_a_contrary_partner_as_the_results_page_says(run_page):
    scenario = run_page("docs/pilot-results.md")["scenario"]
    assert Path("fourth-meeting.png").exists()
    row = scenario.evaluate("ppo", 20).trials[scenario.name].results.table.iloc[18]
    assert (row["pilot_1"], row["response_0"], row["nmac"]) == ("contrary", "opposite", False)
