import shutil
from importlib.resources import files

import gymnasium
import numpy as np
import pytest
from tables import unnamed

from tcas_env import InputError, Replay, evaluate, load_results, sweep

MIX = "ignore or level-1,samples=3"


def test_names_joined_by_or_are_an_even_mix():
    named = evaluate(["obedient", MIX], 200).table
    assert named.equals(evaluate(["obedient", {"ignore": 1, "level-1,samples=3": 1}], 200).table)
    assert 70 < (named.imagined_worlds_1 > 0).sum() < 130


def test_a_stored_run_of_a_mix_resumes_and_draws_the_decision_of_who_flew(tmp_path):
    evaluate([MIX, "obedient"], 5, out=tmp_path / "run")
    table = evaluate([MIX, "obedient"], 10, out=tmp_path / "run").table
    reasoned = table.episode[table.imagined_worlds_0 > 0].iloc[0]
    ignored = table.episode[table.imagined_worlds_0 == 0].iloc[0]
    results = load_results(tmp_path / "run")
    assert Replay.from_run(results, reasoned).save_decision(tmp_path / "a.png").exists()
    with pytest.raises(InputError, match="ignore does not reason"):
        Replay.from_run(results, ignored).save_decision(tmp_path / "b.png")


def test_a_file_may_have_or_in_its_name(tmp_path):
    path = shutil.copy(files("tcas_agents") / "weights" / "ppo-once.npz", tmp_path / "a or b.npz")
    assert unnamed(evaluate(str(path), 5)).equals(unnamed(evaluate("ppo", 5)))


def test_a_sweep_refuses_to_vary_an_option_of_a_mix():
    with pytest.raises(InputError, match="only one pilot"):
        sweep({"candidates": [2, 3]}, pilot="level-1 or level-2", episodes=2)


@pytest.mark.parametrize("config", ["paper", "sequential"])
def test_the_second_seat_of_the_gymnasium_environment_gets_the_harnesss_row(config):
    env = gymnasium.make("tcas_env:TCAS/Encounter-v0", partner=MIX, seat=1, config=config)
    pilots = [MIX, lambda observations: np.full(len(observations), 0.3)]
    for episode, utility in enumerate(evaluate(pilots, 4, config=config).table.utility_1):
        env.reset(seed=0, options={"episode": episode})
        while not any((step := env.step([0.3]))[2:4]):
            pass
        assert step[1] == utility


@pytest.mark.parametrize(
    ("options", "message"), [({"seat": 2}, "seat must be"), ({"partner": None}, "needs a partner")]
)
def test_a_seat_or_a_partner_that_is_not_there_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make("tcas_env:TCAS/Encounter-v0", **options)
