"""A scenario on the user's own seed, and a suite of the user's own scenarios."""

from dataclasses import replace

import pytest

from tcas_agents import IgnoringPilot
from tcas_env import InputError, benchmark, evaluate, load_experiment, scenarios, write_report
from tcas_env.experiments.scenario import AdvisorScenario, Scenario

CALM = Scenario(name="calm", encounters="head-on", config="sequential", partner="obedient")
ADVISED = AdvisorScenario(
    name="advised", encounters="head-on", config="cockpit", pilots=("obedient", "ignore")
)


def test_a_scenario_is_scored_on_the_users_seed():
    scenario = scenarios("tcas-v2")[4]
    summary = scenario.evaluate("eager", 50, 7).summary()
    options = {key: scenario.options[key] for key in ("partner", "config", "encounters")}
    tables = [evaluate(pilot, 50, 7, **options).table for pilot in ("eager", "obedient")]
    ours, theirs = ((each["utility_0"] - 10_000 * each["nmac"]).mean() for each in tables)
    assert summary["score"]["mean"] == pytest.approx(ours - theirs)
    assert summary == benchmark("eager", 50, suite=[replace(scenario, seed=7)]).summary()
    with pytest.raises(InputError, match="reserved for the benchmark"):
        scenario.evaluate("eager", 50, scenario.seed)


@pytest.mark.parametrize(
    ("policy", "first"),
    [
        ("ignore", replace(CALM, config="paper", partner=IgnoringPilot())),
        ("tcas-ii,tcas_ii.weaken=false", ADVISED),
    ],
)
def test_a_suite_of_ones_own_is_stored_loaded_and_reported(tmp_path, policy, first):
    suite = [first, replace(first, name="wide", encounters="all-angles", seed=1)]
    summary = benchmark(policy, 20, suite=suite, out=tmp_path / "own").summary()
    parts = [each["score"]["mean"] for each in summary["scenarios"].values()]
    assert summary["score"]["mean"] == pytest.approx(sum(parts) / 2)
    assert not any("share a seed" in text for text in summary["warnings"])
    loaded = load_experiment(tmp_path / "own")
    assert loaded.summary() == summary
    if first is ADVISED:
        assert "your scenarios" in write_report(loaded, tmp_path / "own.html").read_text()


def test_scenarios_that_share_a_seed_get_a_warning():
    summary = benchmark("ignore", 5, suite=[CALM, replace(CALM, name="again")]).summary()
    assert any("share a seed" in text for text in summary["warnings"])


@pytest.mark.parametrize(
    ("suite", "message"),
    [
        ([], "suite is empty"),
        (["tcas-v2"], "one name or a list of scenarios"),
        ([CALM, replace(CALM, name="Calm", seed=1)], "2 scenarios are named calm"),
        (scenarios("tcas-v2"), "seed 1000000000100 of the scenario straight-0 is reserved"),
        ([replace(CALM, name="../up")], "cannot name a scenario"),
        ([CALM, ADVISED], "must have one role"),
        ([CALM, replace(CALM, name="typo", partner="obediant")], "Did you mean obedient"),
    ],
)
def test_a_faulty_suite_gets_one_short_line_before_anything_runs(suite, message):
    flown = []
    with pytest.raises(InputError, match=message) as caught:
        benchmark("ignore", suite=suite, progress=flown.append)
    assert len(str(caught.value)) < 200
    assert not flown


@pytest.mark.parametrize("mistake", [{"seat": 2}, {"seat": -1}, {"nmac_penalty": -1}])
def test_a_scenario_refuses_a_seat_or_a_penalty_that_cannot_be(mistake):
    with pytest.raises(InputError, match=f"{next(iter(mistake))} must be"):
        replace(CALM, **mistake)


def test_the_baseline_scores_exactly_zero_when_it_is_recorded():
    card = CALM.evaluate("obedient", 5, record=True)
    assert card.summary()["score"] == {"mean": 0, "low": 0, "high": 0}
    assert len(card.trials["calm"].results.trajectories)


def test_a_scenarios_penalty_is_not_subtracted_from_its_recording_again():
    card = replace(CALM, nmac_penalty=100).evaluate("ignore", 5, record=True)
    with pytest.raises(InputError, match="already have an NMAC penalty"):
        card.trials["calm"].results.decisions(nmac_penalty=100)
