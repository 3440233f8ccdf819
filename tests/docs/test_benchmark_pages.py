"""The pages about training and benchmarks do what they say, and list the suites as they are."""

import re
from pathlib import Path

import pytest
from extras import need
from tables import unnamed

from tcas_env import evaluate, scenarios

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.slow
def test_the_training_page_trains_a_pilot_who_beats_level_2(run_page):
    need("torch").set_num_threads(1)
    names = run_page("docs/training.md")
    assert names["comparison"].differences()["mine"]["utility"]["low"] > 0
    assert names["model"].ep_info_buffer, "the recipe logs no reward"
    assert unnamed(names["saved"]).equals(unnamed(evaluate(names["mine"], 200, config="boston")))


@pytest.mark.slow
def test_the_benchmark_page_makes_its_training_environments_and_a_score(run_page):
    need("stable_baselines3")
    names = run_page("docs/benchmark.md")
    assert names["envs"].num_envs == 700  # self-play has two rows for each encounter
    assert names["summary"]["utility_gain"]["high"] < 0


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
