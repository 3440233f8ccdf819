"""Trajectories as data for offline learning, against the environment's own steps."""

import json

import gymnasium
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from env_forms import ENV_ID

from tcas_env import evaluate, load_results

EPISODES = 40
CONFIGS = {"one-shot": {}, "sequential": {"preset": "sequential"}}


def descend(observations):
    return np.full(len(observations), -0.1)


@pytest.mark.parametrize("game", CONFIGS)
@pytest.mark.parametrize("equipped", [(True, True), (False, True)])
def test_decisions_are_the_steps_of_the_environment_that_skips_idle_ones(game, equipped):
    config = CONFIGS[game] | {"tcas.equipped": equipped}
    results = evaluate([descend, "ignore"], EPISODES, config=config, record=True)
    decisions = results.decisions(nmac_penalty=1000).query("seat == 0")
    env = gymnasium.make(ENV_ID, config=config, partner="ignore", nmac_penalty=1000)
    for episode, rows in decisions.groupby("episode"):
        seen, info = env.reset(seed=0, options={"episode": episode})
        for row in rows.itertuples():
            assert row.can_move == info["can_move"]
            assert not row.can_move or np.array_equal(row.observation, seen)
            seen, reward, terminated, truncated, info = env.step(row.action)
            assert np.array_equal(row.next_observation, seen)
            assert (row.reward, row.cost) == (reward, info["cost"])
            assert (row.terminated, row.truncated) == (terminated, truncated)
        assert terminated or truncated
    assert decisions["episode"].nunique() == EPISODES
    assert decisions["cost"].sum() == results.table["nmac"].sum() > 0


def as_format_2(folder, **changes):
    manifest = json.loads((folder / "manifest.json").read_text()) | {"format_version": 2}
    (folder / "manifest.json").write_text(json.dumps(manifest | changes))


def test_older_trajectories_get_their_costs_even_among_newer_ones(tmp_path):
    expected = evaluate("ignore", 40, record=True).trajectories["cost"]
    evaluate("ignore", 20, record=True, out=tmp_path)
    as_format_2(tmp_path)
    for path in (tmp_path / "trajectories").iterdir():
        pq.write_table(pq.read_table(path).drop_columns("cost"), path)
    old = load_results(tmp_path).trajectories["cost"]
    assert old.any()
    pd.testing.assert_series_equal(old, expected[: len(old)])
    mixed = evaluate("ignore", 40, record=True, out=tmp_path).trajectories["cost"]
    pd.testing.assert_series_equal(mixed, expected)


@pytest.mark.parametrize(
    ("pilot", "doubt"),
    [
        ("mine.zip,frames=4", "with zeros before its first frame"),
        ("from_sb3(MaskablePPO)", "without action masks"),
        ("mine.zip,frames=4,padding=reset", None),
        ("from_sb3(PPO)", None),
    ],
)
def test_an_older_run_of_a_model_that_may_have_been_flown_wrongly_warns(tmp_path, pilot, doubt):
    evaluate("ignore", 1, out=tmp_path)
    for version in (2, 3):
        as_format_2(tmp_path, pilots=[pilot, pilot], format_version=version)
        said = [text for text in load_results(tmp_path).summary()["warnings"] if pilot in text]
        assert [doubt in text for text in said] == [True] * bool(doubt and version == 2)
