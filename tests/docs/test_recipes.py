"""The recipes for other libraries."""

import numpy as np
import pytest
from extras import need
from tables import unnamed

from tcas_env import advisor_v1


@pytest.mark.slow
def test_the_stable_baselines3_page_trains_both_roles_and_reloads_its_pilot(run_page):
    need("torch").set_num_threads(1)
    need("sb3_contrib")
    page = run_page("docs/sb3.md")
    assert (page["model"].num_timesteps, page["logic"].num_timesteps) == (8192, 1024)
    assert page["model"].ep_info_buffer, "the recipe logs no reward"
    assert page["results"].table["move_fps_0"].nunique() > 100
    assert unnamed(page["saved"]).equals(unnamed(page["results"]))
    assert page["advised"].summary()["advisor"] == "from_sb3(MaskablePPO)"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*is set to None")  # Minari asks for an author
def test_the_recipes_train_a_pilot_and_store_episodes_that_replay(run_page, tmp_path, monkeypatch):
    need("torchrl"), need("minari")
    need("torch").set_num_threads(1)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))
    names = run_page("docs/recipes.md")

    assert all(each.grad.abs().sum() > 0 for each in names["loss"].parameters())
    assert names["batch"]["next", "pilot", "reward"].max() > 0.5
    assert names["batch"]["pilot", "action"].shape == (200, 4)
    table = names["results"].table
    assert table["move_fps_3"].notna().equals(table["advisory_fps_3"].notna())

    dataset, env = names["dataset"], names["recovered"]
    assert dataset.total_episodes == 10
    assert env.unwrapped.config.aircraft == 3
    for episode, about in zip(
        dataset, dataset.storage.get_episode_metadata(range(10)), strict=True
    ):
        first, _ = env.reset(seed=about["seed"])
        later, rewards, *_ = zip(*map(env.step, episode.actions), strict=True)
        np.testing.assert_array_equal([first, *later], episode.observations)
        np.testing.assert_array_equal(rewards, episode.rewards)


def test_torchrl_finds_the_advisors_masks():
    envs = need("torchrl.envs")
    env = envs.PettingZooWrapper(advisor_v1.parallel_env(), categorical_actions=True, seed=0)
    steps = env.rollout(20)
    masks, actions = steps["tcas", "action_mask"], steps["tcas", "action"]
    assert not masks.all()
    assert masks.gather(-1, actions[..., None]).all()
