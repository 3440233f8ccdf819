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
