import numpy as np
import pandas as pd
import pytest
from scenes import play

from tcas_env import InputError, Model, PolicyError, encounter_v0, evaluate


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"control": "continuous"},
        {"horizontal.advisor": "maintain"},
        {"tcas.equipped": (False, True)},
    ],
)
def test_mini_tcas_through_the_public_interface_gives_the_built_in_table(settings):
    options = {"episodes": 300, "config": settings, "encounters": "all-angles"}
    public = evaluate("level-1", advisor=Model(settings).advise, **options)
    pd.testing.assert_frame_equal(
        public.table, evaluate("level-1", **options).table, check_exact=True
    )


def test_mini_tcas_with_other_thresholds_is_the_setting_for_pilots_who_imagine_nothing():
    named = evaluate("obedient", 100, advisor="mini-tcas,tcas.dmod_scale=2")
    assert named.table.equals(evaluate("obedient", 100, config={"tcas.dmod_scale": 2}).table)
    assert named.config.tcas.dmod_scale == 1


def test_a_users_logic_hears_the_intruders_intent_in_the_environment():
    def opposite(readings, intents):
        return np.where(readings[:, 0] < 9000, np.where(intents == 1, -42, 25), np.nan)

    env = encounter_v0.parallel_env(advisor=opposite, skip_idle=True)
    seen, _ = play(env, lambda *_: 0, seed=0)
    assert sorted(env.decode(each)["advisory_fps"] for each in seen[-1].values()) == [-42, 25]


class Turns:
    def __init__(self, turn_dps):
        self.turn_dps = turn_dps

    def advise_turns(self, conflicts):
        return np.full(len(conflicts.states), self.turn_dps)


def test_a_users_turn_advisor_switches_turns_on_and_advises_the_second_aircraft():
    table = evaluate("obedient", 200, advisor=Turns(-1.5)).table
    for seat in "01":
        expected = np.where(table[f"was_first_{seat}"], 0, -1.5)
        expected[table[f"advisory_fps_{seat}"].isna()] = np.nan
        np.testing.assert_array_equal(table[f"advised_turn_dps_{seat}"], expected)
        np.testing.assert_allclose(table[f"turn_dps_{seat}"], expected)


def crashes(readings, intents):
    raise KeyError("tau")


@pytest.mark.parametrize(
    ("advisor", "message"),
    [
        (crashes, "crashes raised KeyError.*'tau'"),
        (lambda r, i: np.full(len(r), 30), "advised 30 in episode .*-42, -25, 0, 25, 42, NaN"),
        (lambda r, i: np.zeros((len(r), 2)), "returned shape"),
        (lambda r, i: None, "returned None"),
        (Turns(2), "Turns advised 2 .* -3, -1.5, 0, 1.5, 3"),
        (Turns(np.nan), "Turns advised nan"),
    ],
)
def test_a_failing_advisor_is_named(advisor, message):
    with pytest.raises(PolicyError, match=message):
        evaluate("obedient", 10, advisor=advisor)


@pytest.mark.parametrize(
    ("advisor", "message"),
    [
        ("serch", "Did you mean search"),
        ("mini_tcas", "Did you mean mini-tcas"),
        (3, "not an advisor"),
    ],
)
def test_what_is_no_advisor_is_refused(advisor, message):
    with pytest.raises(InputError, match=message):
        evaluate("obedient", 1, advisor=advisor)
