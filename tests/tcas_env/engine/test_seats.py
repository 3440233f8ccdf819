"""The number of aircraft as a setting, and advisors for several seats and contacts."""

from itertools import permutations

import numpy as np
import pytest
from traffic_scenes import Changed, Traffic, arriving, fly, history, senses_towards

from tcas_env import Config, InputError, Model, PolicyError, evaluate
from tcas_env.advisors import decode_tracks
from tcas_env.engine import kernels
from tcas_env.model.encounter import neighbour, place_of
from tcas_env.model.streams import episode_keys
from tcas_env.names import ADVISORIES
from tcas_env.policies.cost_fusion import fused_answers
from tcas_env.policies.mixes import PilotMix

NONE, NO_DESCENT, CLIMB, _, NO_CLIMB, DESCEND, _ = range(len(ADVISORIES))
COCKPIT = Config.preset("cockpit")
SANDWICH = Traffic(arriving(0), arriving(120, 300), arriving(240, -300))
EXACT = {"noise.tcas_scale": 0}


@pytest.mark.parametrize("aircraft", range(2, 9))
def test_every_other_aircraft_is_one_contact_of_a_seat(aircraft):
    for seat, other in permutations(range(aircraft), 2):
        assert 0 <= (place := place_of(other, seat)) < aircraft - 1
        assert neighbour(seat, place) == other


def test_each_seat_draws_its_own_pilot_from_a_mix():
    mix, keys = PilotMix("obedient or ignore", Model()), episode_keys(0, np.arange(4000))
    correlations = np.corrcoef([mix.draw(keys, seat) for seat in range(4)])
    assert abs(correlations - np.eye(4)).max() < 4 / np.sqrt(len(keys))


def test_equipage_follows_the_number_of_aircraft_unless_it_is_given():
    four = COCKPIT.updated({"aircraft": 4})
    assert four.tcas.equipped == (True,) * 4
    assert four.changes_from(COCKPIT) == {"aircraft": 4}
    assert four.updated({"aircraft": 2}) == COCKPIT
    assert Config(**four.model_dump()) == four
    mixed = COCKPIT.updated({"aircraft": 3, "tcas.equipped": [True, False, True]})
    assert COCKPIT.updated(mixed.changes_from(COCKPIT)) == mixed
    assert mixed.updated(four.changes_from(mixed)) == four


@pytest.mark.parametrize("key", ["aircraft", "meetings", "sight.intruders"])
def test_a_count_can_be_an_integer_of_numpy(key):
    assert COCKPIT.updated({key: np.int64(3)}).model_dump_json() == (
        COCKPIT.updated({key: 3}).model_dump_json()
    )


@pytest.mark.parametrize(
    ("preset", "changes", "cause"),
    [
        ("cockpit", {"aircraft": 1}, "aircraft cannot be 1: .* 2"),
        ("cockpit", {"aircraft": 9}, "aircraft cannot be 9: .* 8"),
        ("cockpit", {"aircraft": 3.0}, "aircraft cannot be 3.0"),
        ("cockpit", {"aircraft": "four"}, "aircraft cannot be 'four'"),
        ("cockpit", {"aircraft": np.arange(3, 5)}, "aircraft cannot be array"),
        ("cockpit", {"meetings": True}, "meetings cannot be True"),
        ("paper", {"aircraft": 3}, "aircraft has an effect only .* preset cockpit"),
        ("sequential", {"aircraft": 3}, "aircraft has an effect only .* preset cockpit"),
        ("cockpit", {"aircraft": 4, "tcas.equipped": [True, True]}, "each of the 4 .* has 2"),
        ("paper", {"tcas.equipped": [True] * 3}, "each of the 2 aircraft, and it has 3"),
        ("cockpit", {"tcas_ii.multi_threat": False}, "only with more than 2 aircraft"),
    ],
)
def test_a_wrong_number_of_aircraft_is_refused(preset, changes, cause):
    with pytest.raises(InputError, match=cause):
        Config.preset(preset).updated(changes)


def test_a_new_number_of_aircraft_compiles_nothing():
    fly("converging", count=2, aircraft=3)
    compiled = len(kernels.advance.signatures), len(kernels.observe_pilots.signatures)
    for aircraft in range(4, 9):
        fly("converging", count=2, aircraft=aircraft)
    assert (len(kernels.advance.signatures), len(kernels.observe_pilots.signatures)) == compiled


def tau_rule(observations):
    seen = Model.decode(observations)
    is_near = seen["range_ft"] < -25 * seen["range_rate_fps"]
    away = np.where(seen["intruder_above_ft"] > 0, DESCEND, CLIMB)
    return np.where(is_near & (abs(seen["intruder_above_ft"]) < 900), away, NONE)


class Forgetful:
    """Alerts at random, and remembers each range to check that it gets the same intruder again."""

    def initial_state(self, count):
        return np.full(count, np.nan)

    def act(self, observations, state, seeds):
        ranges = Model.decode(observations)["range_ft"]
        assert not (abs(ranges - state) > 3_000).any()  # the fastest close at 1,800 ft/s
        return tau_rule(observations) * (seeds % 4 > 0), ranges


class Costly:
    """`tau_rule` as costs. Against a threat, a limit is half as good as the advisory it wants."""

    def act(self, observations):
        return self.costs(observations).argmin(axis=1)

    def costs(self, observations):
        wanted, costs = tau_rule(observations), np.tile([0.0, *[1] * 6], (len(observations), 1))
        threats = np.flatnonzero(wanted)
        costs[threats] = 10
        costs[threats, wanted[threats]], costs[threats, wanted[threats] - 1] = 1, 5
        return costs


@pytest.mark.parametrize("advisor", [tau_rule, Costly()])
def test_any_advisor_for_two_aircraft_levels_off_in_a_sandwich(advisor):
    simulation, (senses,) = history(SANDWICH, senses_towards, count=1, advisor=advisor, **EXACT)
    assert senses[42].tolist() == [[0, -1, 1], [1, 0, 1], [-1, -1, 0]]
    assert simulation.seats["level_offs"][0].tolist() == [1, 0, 0]
    assert simulation.records["welfare_ft"][0] > 500


@pytest.mark.parametrize("advisor", [Forgetful(), Costly()])
def test_a_distant_aircraft_changes_nothing_for_an_advisor_in_python(advisor):
    def far_off(states):
        return np.insert(states, 2, [0, 300_000, 20_000, np.pi / 2, 0, 0, 800], axis=1)

    two = fly("head-on", count=50, advisor=advisor)
    three = fly(Changed("head-on", 2, 3, far_off), count=50, advisor=advisor)
    assert two.seats["advised_s"].mean() > 10
    for name in ("advised_s", "deviation_ft", "least_ft2"):
        np.testing.assert_allclose(three.seats[name][:, :2], two.seats[name], rtol=1e-9)
    assert three.seats["most_threats"].max() == 1


def test_an_advisors_memory_is_separate_for_each_of_seven_intruders():
    assert fly("converging", count=10, aircraft=8, advisor=Forgetful()).seats["advised_s"].any()


def test_fused_costs_give_the_advisory_whose_worst_cost_is_least():
    costs = np.random.default_rng(0).random((500, 3, 7))
    allowed = np.tile(np.arange(7) != 3, (500, 1))
    choices = {index: (index,) for index in range(7) if index != 3} | {"level": (1, 4)}
    for unit, answers in zip(costs, fused_answers(costs, allowed), strict=True):
        worst = {key: unit[:, each].min(axis=1).max() for key, each in choices.items()}
        threats = np.delete(unit, 3, axis=1).argmin(axis=1) > 0
        assert set(answers[threats]) <= set(choices[min(worst, key=worst.get)])
        assert not answers[~threats].any()


@pytest.mark.parametrize(
    ("costs", "cause"),
    [
        (lambda seen: np.zeros((len(seen), 6)), "a cost for each advisory"),
        (lambda seen: np.full((len(seen), 7), np.nan), "a cost of NaN in episode 0"),
    ],
)
def test_bad_costs_are_refused(costs, cause):
    advisor = Costly()
    advisor.costs = costs
    with pytest.raises(PolicyError, match=cause):
        fly(SANDWICH, advisor=advisor)


def silent(observations):
    return np.zeros(len(observations))


def test_each_seat_flies_with_its_own_advisor():
    same = fly("converging", aircraft=3, advisor=["tcas-ii"] * 3).seats
    np.testing.assert_array_equal(same["utility"], fly("converging", aircraft=3).seats["utility"])

    mixed = fly("converging", aircraft=3, advisor=[tau_rule, silent, "tcas-ii"]).seats
    assert mixed["advised_s"].any(axis=0).tolist() == [True, False, True]
    assert mixed["strengthenings"].any(axis=0)[2]

    timid = "tcas-ii,tcas.zthr_scale=0,tcas.dmod_scale=0"
    for seat, advisors in enumerate(([timid, "tcas-ii"], ["tcas-ii", timid])):
        alerts = (fly("head-on", "ignore", advisor=advisors).seats["advised_s"] > 0).mean(axis=0)
        assert alerts[seat] < 0.8 < 0.9 < alerts[1 - seat]


@pytest.mark.parametrize(
    ("advisors", "settings", "cause"),
    [
        (["tcas-ii"] * 2, {"aircraft": 3}, "each of the 3 aircraft, and this has 2"),
        (["mini-tcas"] * 2, {"preset": "paper"}, "one advisor for both seats"),
        (["tcas-ii", "tcas-ii,surveillance.range_sigma_ft=0"], {}, "same for all seats"),
    ],
)
def test_a_wrong_list_of_advisors_is_refused(advisors, settings, cause):
    with pytest.raises(InputError, match=cause):
        fly("converging", advisor=advisors, **settings)


@pytest.mark.parametrize("equipped", [(True, True), (False, True), (True, False, True)])
def test_units_that_are_asked_in_one_call_answer_as_they_would_in_turn(equipped):
    class Fickle:
        """Its answers depend on its seeds, its memory and what it has heard."""

        def __init__(self):
            self.rows = 0

        def initial_state(self, count):
            return np.zeros(count, np.uint64)

        def act(self, observations, state, seeds):
            self.rows += len(observations)
            state = state + seeds % 2 + (decode_tracks(observations)["intruder_sense"] > 0)
            return state // 5 % len(ADVISORIES), state

    config = COCKPIT.updated({"aircraft": len(equipped), "tcas.equipped": equipped})
    shared, own = Fickle(), [Fickle() for _ in equipped]
    together, in_turn = (
        evaluate("obedient", 5, config=config, encounters="converging", advisor=each, workers=1)
        for each in (shared, own)
    )
    assert together.table.equals(in_turn.table)
    assert together.events.equals(in_turn.events)
    assert shared.rows == sum(each.rows for each in own) > 0


@pytest.mark.parametrize(
    ("name", "value", "is_unread"),
    [
        ("multi_threat", False, True),
        ("reverse", False, True),
        ("assumed_delay_s", 4, True),
        ("look_ahead_s", 30, False),
    ],
)
def test_a_run_warns_of_a_setting_that_only_tcas_ii_reads(name, value, is_unread):
    config = COCKPIT.updated({"aircraft": 3, f"tcas_ii.{name}": value})
    for advisor, count in ((tau_rule, is_unread), ([tau_rule, tau_rule, "tcas-ii"], 0)):
        found = evaluate("obedient", 2, config=config, advisor=advisor).manifest["warnings"]
        assert sum(f"{name} has no effect" in text for text in found) == count
