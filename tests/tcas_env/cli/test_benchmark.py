import numpy as np
import pytest
from command_line import tcas

from tcas_env import benchmark, scenarios


def test_json_is_the_librarys_summary_for_any_number_of_workers():
    printed = tcas("benchmark", "level-0", "--episodes", 40, "--workers", 2, "--json").json
    assert printed == benchmark("level-0", 40, workers=1).summary()


def test_the_table_has_every_scenario_and_the_score():
    ran = tcas("benchmark", "ignore", "--episodes", 20)
    assert ran.status == 0
    assert all(each.name in ran.out for each in scenarios())
    assert f"Score: {benchmark('ignore', 20).summary()['score']['mean']:+.1f} (" in ran.out


def test_one_episode_gives_no_interval():
    assert "(undetermined)" in tcas("benchmark", "ignore", "--episodes", 1).out


def test_a_privileged_pilot_is_marked():
    ran = tcas("benchmark", "level-1,imagine=privileged", "--episodes", 2)
    assert "read the simulator's true state" in ran.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["levl-2"], "Did you mean level-2?"),
        (["missing.npz"], "missing.npz cannot be read"),
        (["ignore", "--suite", "v9"], "v9 is not a suite"),
        (["ignore", "--episodes", 0], "episodes must be"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(arguments, message):
    ran = tcas("benchmark", *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def test_omitting_the_suite_says_which_is_used_and_that_there_is_a_newer_one():
    words = "benchmark", "obedient", "--episodes", 1, "--json"
    ran = tcas(*words)
    assert ran.json["suite"] == "tcas-v1"
    assert "the suite is tcas-v1" in ran.err
    assert "newer --suite tcas-v3" in ran.err
    assert "newer" not in tcas(*words, "--suite", "tcas-v1").err


def sequential_network(observations):
    return observations @ np.zeros(28)


def one_shot_network(observations):
    return observations @ np.zeros(22)


@pytest.mark.parametrize(
    ("policy", "suite", "other"),
    [
        (f"{__name__}:sequential_network", "tcas-v1", "tcas-v2"),
        (f"{__name__}:one_shot_network", "tcas-v2", "tcas-v1"),
        ("learned-1", "tcas-v1", "tcas-v2"),
    ],
)
def test_a_network_of_the_other_game_gets_a_hint_about_the_suite(policy, suite, other):
    ran = tcas("benchmark", policy, "--suite", suite, "--episodes", 4)
    assert ran.status == 2
    assert f"choose --suite {other} for a pilot" in ran.err
