import pickle

import numpy as np
import pandas as pd
import pytest
from command_line import tcas
from scipy import stats
from tables import unnamed

from tcas_agents import ContraryPilot, MeasuredPilot, ObedientPilot, Population
from tcas_env import InputError, Model, calibrate, evaluate, make_pilot
from tcas_env.errors import ResultWarning

MODEL = Model("cockpit")
OWN = {"level_2": 0.6, "contrary": 0.4, "trust": (0.5, 0.8), "delay_s": 4}
OWN_SPEC = "population,level_2=0.6,contrary=0.4,trust=[0.5,0.8],delay_s=4"


def fly(pilot, episodes=300, seed=0, **options):
    return evaluate(pilot, episodes, seed, **{"config": "cockpit"} | options)


@pytest.mark.parametrize("config", ["paper", "sequential", "cockpit"])
def test_eager_flies_twice_the_target(config):
    table = fly("eager", config=config).table.dropna(subset="move_fps_0")
    assert (
        np.isclose(table["move_fps_0"], (2 * table["advisory_fps_0"]).clip(-50, 50)).mean() > 0.95
    )


def test_contrary_flies_25_fps_against_the_first_advisory_even_after_a_reversal():
    results = fly(["contrary", "obedient"])
    events = results.events.query("seat == 0")
    first_sense = events.query("kind == 'advisory'").groupby("episode")["sense"].first()
    moves = events.query("kind == 'move'")
    assert results.table["reversals_0"].sum() > 10
    np.testing.assert_allclose(moves["move_fps"], -25 * first_sense[moves["episode"]])


def test_measured_responds_at_the_measured_rates_or_stays_on_its_plan():
    results = fly("measured", 4000)
    table, summary = results.table, results.summary()
    for sense, rate in (("climb", 0.58), ("descend", 0.69)):
        assert summary["response_rate"][sense]["mean"] == pytest.approx(rate, abs=0.03)
    assert table["trait_delay_s_0"].mean() == pytest.approx(5, abs=4 * 2 / np.sqrt(4000))
    assert table.query("trait_reluctance_0 > 0.69")["deviation_ft_0"].max() < 1e-6


@pytest.mark.parametrize("encounters", ["head-on", "mixed-traffic"])
@pytest.mark.slow
def test_population_responds_within_3_points_on_a_seed_that_the_fit_did_not_use(encounters):
    rates = fly("population", 30_000, 2, encounters=encounters).summary()["response_rate"]
    assert [rate["mean"] for rate in rates.values()] == pytest.approx([0.58, 0.69], abs=0.03)


def test_kinds_and_traits_have_the_distributions_asked_for():
    pilot = Population()
    traits = pd.DataFrame(pilot.draw_traits(np.arange(20_000)))
    assert sum(share for kind, share in pilot.shares.items() if "level" in kind) >= 0.5
    expected = 20_000 * np.array(list(pilot.shares.values()))
    assert stats.chisquare(np.bincount(traits["kind"]), expected).pvalue > 1e-3
    assert stats.chisquare(traits["delay_s"].value_counts()[[3, 4, 5, 6, 7]]).pvalue > 1e-3

    reasoning, (low, high) = traits.dropna(subset="level"), pilot.ranges["habit"]
    assert [pilot.kinds[kind] for kind in reasoning["kind"]] == [
        f"level-{level:.0f}" for level in reasoning["level"]
    ]
    assert stats.kstest(reasoning["habit"], stats.uniform(low, high - low).cdf).pvalue > 1e-3
    assert traits["trust"].isna().equals(traits["level"].isna())
    varied = reasoning[
        ["level", "delay_s", "acceleration_g", "safety", "obedience", "trust", "habit"]
    ]
    assert abs(varied.corr() - np.eye(7)).max(axis=None) < 4 / np.sqrt(len(varied))


@pytest.mark.parametrize("kind", list(Population().kinds))
def test_a_population_of_one_kind_with_standard_traits_is_that_pilot(kind):
    standard = {"delay_s": 5, "acceleration_g": 0.25}
    if "level" in kind:
        standard |= dict(candidates=5, safety_scale=1, obedience_scale=1, trust=0.95, habit=0)  # noqa: C408
    ours, plain = fly(Population(**{kind.replace("-", "_"): 1}, **standard), 100), fly(kind, 100)
    assert set(ours.table["pilot_0"]) == {kind}
    pd.testing.assert_frame_equal(ours.table[unnamed(plain).columns], unnamed(plain))


def test_a_users_population_is_the_same_by_name_pickled_and_resumed(tmp_path):
    pilot = Population(MODEL, **OWN)
    whole = fly(pilot, 200)
    assert set(whole.table["pilot_0"]) == {"level-2", "contrary"}
    assert whole.table["trait_trust_0"].dropna().between(0.5, 0.8).all()
    for same in (OWN_SPEC, whole.manifest["pilots"][0], pickle.loads(pickle.dumps(pilot))):
        pd.testing.assert_frame_equal(fly(same, 200, batch_size=37).table, whole.table)

    fly(pilot, 80, out=tmp_path)
    pd.testing.assert_frame_equal(fly(pilot, 200, out=tmp_path).table, whole.table)
    with pytest.raises(InputError, match="holds another run"):
        fly(Population(MODEL, **OWN | {"delay_s": 5}), 200, out=tmp_path)


def test_an_object_keeps_its_name_and_its_traits_through_a_series():
    results = fly(Population(**OWN), 50, config={"preset": "cockpit", "meetings": 5})
    assert results.manifest["pilots"][0] == Population(**OWN).name
    assert results.manifest["warnings"] == []
    assert results.table.groupby("series")["trait_acceleration_g_0"].nunique().eq(1).all()


@pytest.mark.parametrize("kind", [Population, MeasuredPilot])
def test_without_traits_it_warns_and_draws_them_from_the_seeds_or_the_row(kind):
    steps = fly("obedient", 20, record=True).trajectories.query("can_move")
    seen = np.stack(steps.groupby("episode")["observation"].first()).repeat(5, axis=0)
    pilot, seeds = kind(MODEL, seed=0), np.arange(len(seen))
    with pytest.warns(ResultWarning, match="called without traits="):
        seeded, first, second = pilot.act(seen, seeds), pilot.act(seen), pilot.act(seen)
    np.testing.assert_array_equal(seeded, pilot.act(seen, seeds, traits=pilot.draw_traits(seeds)))
    # Level-K pilots draw new candidates at each call, and all others repeat their move.
    assert np.mean(first == second) > 0.35


def test_traits_that_are_not_its_own_are_refused():
    seen = np.stack(fly("obedient", 1, record=True).trajectories.query("can_move")["observation"])
    others = Population(level_3=1).draw_traits(np.arange(len(seen)))
    with pytest.raises(InputError, match="more levels or candidates"):
        Population(level_1=1).act(seen, traits=others)
    with pytest.raises(InputError, match="traits must be"):
        Population().act(seen, traits=others[:1])
    with pytest.raises(InputError, match="ObedientPilot has no traits"):
        ObedientPilot(MODEL).act(seen, traits=others)


def test_it_explains_the_decisions_of_its_level_k_pilots_alone():
    steps = fly("obedient", 1, record=True).trajectories.query("can_move")
    seen, pilot = steps["observation"].iloc[0], Population(level_2=0.5, eager=0.5)
    traits = pilot.draw_traits(np.arange(20))
    reasoning, eager = (traits[traits["kind"] == kind][:1] for kind in (0, 1))
    why = pilot.explain(seen, 3, reasoning)
    assert len(why.candidates) == reasoning["candidates"][0]
    assert why.move[0] == pytest.approx(50 * pilot.act(seen, [3], traits=reasoning)[0], abs=1e-4)
    with pytest.raises(InputError, match="eager, who does not reason"):
        pilot.explain(seen, 3, eager)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("population,ignore=0.3", "must sum to 1, and these sum to 0.3"),
        ("population,ignore=0,eager=0", "must sum to 1"),
        ("population,ignore=-0.5,eager=1.5", "The share eager must be a number from 0 to 1"),
        ("population,ignore=nan", "The share ignore must be"),
        ("population,level-2=1", "Did you mean level_2"),
        ("population,trust=[0.9,0.5]", "trust must give its least value first"),
        ("population,trust=[0.5,2]", "trust must be a number from 0 to 1"),
        ("population,habit=[0,0.1,0.2]", "habit must be one number, or a range of two"),
        ("population,delay_s=2.5", "delay_s must be a whole number"),
        ("population,acceleration_g=0", "acceleration_g must be a number from 0.01"),
        ("population,candidates=0", "candidates must be a whole number of at least 1"),
        ("population,samples=1000", "imagined endings for one decision"),
        ("population,obedient=1,trust=0.5", "trust has no effect"),
        ("population,kinematics.response=filter", "needs kinematics.response=acceleration"),
        ("measured,climb=58", "climb must be a number from 0 to 1"),
    ],
)
def test_shares_and_traits_that_make_no_sense_are_refused(spec, message):
    with pytest.raises(InputError, match=message):
        make_pilot(spec, MODEL)


@pytest.mark.parametrize("config", ["paper", "sequential"])
@pytest.mark.parametrize("pilot", ["contrary", "measured", "population", ContraryPilot()])
def test_a_pilot_of_the_cockpit_is_refused_in_another_game(pilot, config):
    with pytest.raises(
        InputError, match=f"{getattr(pilot, 'name', pilot)} is a pilot of the cockpit"
    ):
        fly(pilot, 1, config=config)


@pytest.mark.slow
def test_calibration_finds_a_population_from_its_response_rates():
    base = "population,level_1=0.6,obedient={},ignore={},habit=[{},{}]"
    rates = fly(base.format(0.1, 0.3, 0.2, 0.6), 3000).summary()["response_rate"]
    target = [100 * rate["mean"] for rate in rates.values()]
    fit = calibrate(target, 3000, pilot=base.format(0.4, 0, -0.2, 0.2), encounters="head-on")
    found = make_pilot(fit.pilot, MODEL)
    assert fit.reached
    assert found.shares == pytest.approx({"level-1": 0.6, "obedient": 0.1, "ignore": 0.3}, abs=0.02)
    assert found.ranges["habit"] == pytest.approx([0.2, 0.6], abs=0.1)
    assert fit.fresh == fly(fit.pilot, 3000, 1).summary()["response_rate"]


def test_the_command_says_when_no_population_reaches_the_target():
    options = "--target", "5", "5", "--episodes", "100", "--encounters", "head-on", "--json"
    summary = tcas("calibrate", "--pilot", "population", *options).json
    assert not summary["reached"]
    assert "out of reach" in summary["warnings"][0]
    assert "obedient" not in make_pilot(summary["pilot"], MODEL).shares


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pilot": "level-2"}, "Only population"),
        ({"target": [58, 69]}, "Only population"),
        ({"target": [0.58, 0.69], "pilot": "population"}, "in percent"),
        ({"target": [58, 169], "pilot": "population"}, "from 0 to 100"),
        ({"config": "sequential"}, "population is a pilot of the cockpit game"),
        ({"partner": "obedient"}, "takes no partner"),
        ({"pilot": "population,obedient=1"}, "cannot be fitted"),
    ],
)
def test_a_calibration_that_cannot_work_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        calibrate(**arguments)
