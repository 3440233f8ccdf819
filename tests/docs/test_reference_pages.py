"""The reference pages' examples do what their text says, and their tables agree with the code."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from tcas_env import Config, evaluate, load_config
from tcas_env.advisors import ADVISORIES
from tcas_env.config import PRESETS
from tcas_env.model import observation
from tcas_env.model.cockpit_layout import INTRUDER_SCALES, OWN_SCALES
from tcas_env.model.sequential import tracks

DOCS = Path(__file__).parents[2] / "docs"


def table_under(page, heading):
    """The cells of the first table after a heading, without its header and without backticks."""
    text = (DOCS / page).read_text(encoding="utf-8").split(f"# {heading}\n")[1]
    rows = re.search(r"(^\|.*\n)+", text, re.MULTILINE)[0].replace("`", "").splitlines()[2:]
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows]


def number(cell):
    value = float(cell.removesuffix(" deg/s").replace(",", ""))
    return np.radians(value) if cell.endswith("deg/s") else value


def test_the_example_of_version_0_finishes_an_episode(run_page):
    page = run_page("docs/earlier.md")
    assert page["env"].agents == []
    assert page["outcome"]["welfare_ft"] == page["outcome"]["least_distance_ft"] > 0


def test_the_example_of_encounter_v1_is_paid_the_row_of_obedient_pilots(run_page):
    page = run_page("docs/encounter_v1.md")
    row = evaluate("obedient", 1, config={"preset": "cockpit", "aircraft": 3}).table.iloc[0]
    expected = [row[f"utility_{seat}"] - 10_000 * row[f"nmac_{seat}"] for seat in range(3)]
    assert list(page["rewards"].values()) == pytest.approx(expected, rel=1e-5)
    assert page["batch"]["pilot_0"].shape == (4096, 76)
    assert len(page["critic_input"]) == 4096


def test_the_example_of_advisor_v1_pays_the_listed_price_for_each_second(run_page):
    row = evaluate("population", 1, config="cockpit").table.iloc[0]
    prices = Config.preset("cockpit").advisor_reward
    for _, _, keys, listed in table_under("advisor_v1.md", "Reward"):
        for key in keys.split(", "):
            assert number(listed) == pytest.approx(getattr(prices, key), rel=0.002)
    price = prices.advised_s
    seconds = row["advised_s_0"] + row["advised_s_1"]
    assert run_page("docs/advisor_v1.md")["total"] == pytest.approx(-price * seconds)
    assert seconds > 0


def test_the_pilots_page_explains_the_best_move_and_names_its_population(run_page):
    page = run_page("docs/pilots.md")
    assert page["why"].choice == page["why"].utilities.argmax()
    assert f"# {page['mine'].name}\n" in (DOCS / "pilots.md").read_text(encoding="utf-8")


def test_the_example_policies_with_memory_fly_both_ways(run_page):
    page = run_page("docs/policies.md")
    for name in ("smoothed", "averaged"):
        assert set(page[name].table["move_fps_0"].dropna()) == {-25, 25}


@pytest.mark.slow
def test_the_example_advisors_of_the_papers_game_advise_as_their_text_says(run_page):
    page = run_page("docs/model.md")
    simple = page["one_shot"].results["simple"].table
    both = simple[["advisory_fps_0", "advisory_fps_1"]].dropna().to_numpy()
    assert set(map(tuple, both)) == {(25, -25), (-25, 25)}

    turns = page["results"].table[["advised_turn_dps_0", "advised_turn_dps_1"]].dropna()
    assert {tuple(sorted(row)) for row in turns.round(6).to_numpy()} == {(-3, 0), (0, 3)}


def test_the_settings_examples_change_only_what_they_name(run_page, tmp_path):
    cockpit, cloud = Config.preset("cockpit"), {"sight.cloud_share": 1}
    foggy = run_page("docs/settings.md")["foggy"]
    assert foggy.changes_from(cockpit) == cloud | {"tcas.equipped": [True, False]}

    text = (DOCS / "settings.md").read_text(encoding="utf-8")
    (tmp_path / "foggy.toml").write_text(re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])
    assert load_config(tmp_path / "foggy.toml").changes_from(cockpit) == cloud


def settings_under(page, *headings):
    """The values that these tables list. A row can give one value for all of its keys."""
    listed = {}
    for keys, values, _ in (row for each in headings for row in table_under(page, each)):
        if not values.startswith("[Tables]"):
            names, parsed = keys.split(", "), json.loads(f"[{values}]")
            listed |= zip(names, parsed * len(names) if len(parsed) == 1 else parsed, strict=True)
    return listed


def test_every_setting_is_listed_with_its_value_in_its_game():
    cockpit, paper = Config.preset("cockpit").flat(), Config().flat()
    current = settings_under("settings.md", "The game", "What pilots see", "TCAS")
    papers = settings_under("model.md", "Settings")
    assert current == {key: cockpit[key] for key in current}
    assert papers == {key: paper[key] for key in papers}

    prices = (row[2].split(", ") for row in table_under("advisor_v1.md", "Reward"))
    rewards = {f"advisor_reward.{key}" for keys in prices for key in keys}
    assert {*current, *papers, *rewards, "tcas.levels", "tcas_ii.levels"} == set(cockpit)


@pytest.mark.parametrize(
    ("heading", "scales"), [("Own block", OWN_SCALES), ("Intruder block", INTRUDER_SCALES)]
)
def test_the_cockpits_entries_are_listed_in_order_with_their_scales(heading, scales):
    rows = table_under("encounter_v1.md", heading)
    assert tuple(row[0] for row in rows) == scales._fields
    assert [number(row[1]) for row in rows] == pytest.approx(scales)


def test_the_presets_are_listed_with_their_weights():
    rows = table_under("settings.md", "Presets")
    assert [row[0] for row in rows] == sorted(PRESETS, key=lambda name: name != "cockpit")
    for name, _, *weights in rows:
        utility = Config.preset(name).utility
        assert list(map(number, weights)) == [utility.safety, utility.effort, utility.obedience]


def test_the_threshold_tables_are_the_defaults():
    config = Config()
    rows = table_under("tcas.md", "Thresholds")
    assert tuple(tuple(map(number, row)) for row in rows) == config.tcas.levels
    rows = table_under("tcas.md", "Further thresholds")
    for row, level in zip(rows, config.tcas_ii.levels, strict=True):
        given = tuple(number(cell) for cell in row if cell)  # the lowest row has only TA values
        assert given == level[: len(given)]


@pytest.mark.parametrize(
    ("page", "layout"), [("earlier.md", observation.SEQUENTIAL), ("advisor_v1.md", tracks.LAYOUT)]
)
def test_the_observation_tables_give_each_entrys_index_and_scale(page, layout):
    indices, names, scales, _ = zip(*table_under(page, "Observations"), strict=True)
    assert list(map(int, indices)) == list(range(layout.size))
    assert names == layout.names
    assert list(map(number, scales)) == pytest.approx(layout.scales)


def test_the_advisories_are_listed_in_order():
    rows = table_under("tcas.md", "Advisories")
    assert [(int(index), name) for index, name, _ in rows] == list(enumerate(ADVISORIES))
