import numpy as np
import pytest

from tcas_agents import LevelKPilot
from tcas_env import InputError, calibrate, study, sweep


def climb(readings, intents):
    return np.where(readings[:, 0] < 20_000, 25.0, np.nan)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("utility", {"pilot": LevelKPilot()}),
        ("utility", {"pilot": lambda seen: seen[:, 15]}),
        ("utility", {"pilot": "ppo", "partner": "level-0"}),
        ("utility", {"pilot": "level-2,utility.effort=1"}),
        ("tcas", {"advisor": climb}),
        ("tcas", {"advisor": "mini-tcas,tcas.dmod_scale=2"}),
        ("tcas", {"advisor": "tcas-ii,tcas.dmod_scale=2", "config": "sequential"}),
    ],
)
def test_a_study_of_a_setting_that_is_never_read_is_refused_before_it_flies(name, options):
    flown = []
    with pytest.raises(InputError, match=r"cannot be run: .*never read"):
        study(name, 5, progress=flown.append, **options)
    assert not flown


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("utility", {"pilot": "obedient", "partner": "level-1"}),
        ("utility", {"pilot": "tcas_agents:QuantalPilot,level=1"}),
        ("tcas", {"pilot": "obedient", "advisor": "mini-tcas,tcas.look_ahead_s=50"}),
        ("tcas", {"pilot": "obedient", "advisor": "maintain"}),
        ("tcas", {"pilot": "obedient", "advisor": "tcas-ii", "config": "sequential"}),
    ],
)
def test_a_study_is_flown_if_anyone_reads_its_settings(name, options):
    assert study(name, 20, **options).table["welfare_ft"].nunique() > 1


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ({"tcas.dmod_scale": [1, 2]}, {"advisor": climb}, "never reads tcas.dmod_scale"),
        ({"utility.safety": [1, 2]}, {"pilot": "obedient"}, "only how flights are scored"),
        ({"horizontal.turn_dps": [1, 2], "samples": [1, 9]}, {}, "changes with horizontal.turn"),
        ({"advisor_reward.alert": [0, 1]}, {"config": "sequential"}, "never read by a run"),
        ({"samples": [1, 9]}, {"pilot": "level-0"}, "No result changes with samples"),
        ({"pilot": ["ignore", "obedient"]}, {"pilot": "ppo"}, "ppo was not used"),
    ],
)
def test_a_sweep_of_what_has_no_effect_says_so(vary, options, words):
    first, *others = sweep(vary, 20, **options).summary()["warnings"]
    assert words in first
    assert not any("No result" in text for text in others)


def test_a_pilot_that_does_not_reason_is_not_calibrated_through_its_partner():
    with pytest.raises(InputError, match="never read by ppo"):
        calibrate([13, 64, 23], 100, pilot="ppo", partner="level-1")


def test_the_rates_of_advisories_apply_to_any_advisor_of_the_sequential_game():
    def always_climb(observations):
        return [2] * len(observations)

    options = {"config": "sequential", "advisor": always_climb, "pilot": "obedient"}
    swept = sweep({"tcas.rate_fps": [10, 30]}, 20, **options)
    assert swept.table["welfare_ft"].nunique() == 2
    assert not any("never reads" in text for text in swept.summary()["warnings"])
