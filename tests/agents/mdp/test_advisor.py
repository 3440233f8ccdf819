import numpy as np
import pytest
from scipy.interpolate import interpn

from tcas_agents import MdpAdvisor
from tcas_agents.mdp.problem import FOLLOWING, IGNORING, WAITING
from tcas_agents.mdp.unit import UnitMemory
from tcas_env import Config, InputError, Model, evaluate
from tcas_env.advisors import ADVISORIES, action_masks, decode_tracks
from tcas_env.experiments.advisories import changes_of, same_sense_s
from tcas_env.model.sequential.tracks import LAYOUT, SCALES
from tcas_env.sources import Encounters

SMALL = {"miss_points": 10, "probability_points": 4, "altimetry_points": 1}
COCKPIT = Config.preset("cockpit")


class Watched:
    """`mdp`, with a log of each call's observations, costs, answers and memory."""

    def __init__(self):
        self.mdp, self.calls = MdpAdvisor(**SMALL), []
        self.initial_state = self.mdp.initial_state

    def act(self, observations, state):
        costs, _ = self.mdp.costs(observations, state.copy())
        far = observations.copy()
        far[:, LAYOUT.names.index("range_ft")] = 50
        far_costs, _ = self.mdp.costs(far, state.copy())
        answers, state = self.mdp.act(observations, state)
        memory = state.copy().view(UnitMemory.dtype)[:, 0]
        self.calls.append((observations.copy(), costs, far_costs, answers, memory))
        return answers, state

    def log(self):
        return map(np.concatenate, zip(*self.calls, strict=True))


class Level:
    """Level aircraft that meet head-on after 55 s, this far apart horizontally."""

    name = "level"

    def __init__(self, aside_ft):
        self.aside_ft = aside_ft

    def draw(self, keys, episodes):
        states = np.zeros((len(keys), 2, 7))
        states[:, 0] = 0, 0, 12_000, 0, 0, 0, 250
        states[:, 1] = 500 * 55, self.aside_ft, 12_050, np.pi, 0, 0, 250
        return Encounters(states, np.full(len(keys), 55.0))


def fly(pilots, episodes, encounters, advisor=None, config=COCKPIT, **more):
    advisor = advisor or MdpAdvisor(Model(config), **SMALL)
    more = {"config": config, "encounters": encounters, "advisor": advisor, "workers": 1} | more
    return evaluate(pilots, episodes, **more)


def test_it_acts_on_the_least_allowed_cost_and_a_distant_intruder_costs_least():
    fly("population", 200, "mixed-traffic,altitude_ft=[1000,4000]", watched := Watched())
    observations, costs, far_costs, answers, _ = watched.log()
    assert np.isfinite(costs).all()
    assert set(answers) == set(range(len(ADVISORIES)))
    allowed_costs = np.where(action_masks(observations), costs, np.inf)
    np.testing.assert_array_equal(answers, allowed_costs.argmin(axis=1))
    assert (far_costs <= costs).all()
    assert not far_costs.argmin(axis=1).any()


@pytest.mark.parametrize(("own_fps", "their_fps"), [(0, 0), (7, -16), (-20, 4)])
def test_its_costs_are_the_table_interpolated_at_its_belief(own_fps, their_fps):
    mdp = MdpAdvisor(**SMALL)
    seen = dict.fromkeys(LAYOUT.names, 0.0) | {
        "range_ft": 5_000,
        "range_rate_fps": -900,
        "bearing_cos": 1,
        "altitude_ft": 12_000,
        "vertical_rate_fps": own_fps,
        "intruder_above_ft": 130,
        "intruder_vertical_rate_fps": their_fps,
    }
    costs, state = mdp.costs(np.divide(list(seen.values()), SCALES), mdp.initial_state(1))
    memory, problem = state.view(UnitMemory.dtype)[0, 0], mdp.problem
    assert memory["median_s"] == pytest.approx(5_000 / 900, abs=1)

    to_go_s = (memory["early_s"] + memory["late_s"]) / 2
    time = round((to_go_s - problem.later_delay_s) / problem.step_s)
    rates_fps = problem.rate_step_fps * np.arange(-problem.most_steps, problem.most_steps + 1)
    axes = rates_fps, rates_fps, np.linspace(-1, 1, len(problem.misses_ft)), problem.probabilities
    miss_ft = (130 + (their_fps - own_fps) * to_go_s) * mdp._constants["miss_scales"][0, 3]
    # It is linear in the index of the miss, which a much finer grid of the same form gives.
    fine_ft = problem._replace(options=mdp.options._replace(miss_points=1_000)).misses_ft
    place = np.array([own_fps, -their_fps, np.interp(miss_ft, fine_ft, np.linspace(-1, 1, 2_001))])
    up, down = (
        interpn(axes, mdp.table[0, time, 0], [*sign * place, memory["probability"]])[0]
        for sign in (1, -1)
    )
    expected = mdp._constants["advisory_costs"][0, 0] + [*up, *down[1:]]
    np.testing.assert_allclose(costs[0], expected, rtol=1e-4)


def test_it_resolves_a_collision_and_lets_a_wide_pass_be():
    close, wide = (fly("obedient", 200, Level(aside_ft)) for aside_ft in (0, 7_000))
    assert not close.table["nmac"].any()
    assert close.table["advisory_time_s_0"].between(10, 45).all()
    assert wide.table["advisory_time_s_0"].notna().mean() < 0.1
    changes = changes_of(close)
    assert (changes["sense"][changes["is_last"]] == 0).all()


def test_its_filters_beat_the_tracker_on_a_collision_course():
    fly(
        "ignore",
        100,
        Level(0),
        watched := Watched(),
        COCKPIT.updated({"tcas.equipped": (True, False)}),
    )
    observations, *_, memory = watched.log()
    seen = decode_tracks(observations)
    rows = (seen["range_ft"] > 8_000) & (seen["range_ft"] < 12_000)
    longest_rps = memory["horizontal"]["bearings"]["rate"][rows, 0]
    assert longest_rps.std() < seen["bearing_rate_rps"][rows].std() / 2
    assert abs(memory["horizontal"]["own_turn_rps"]).max() < 1e-4
    assert np.median(abs(memory["median_s"] - seen["range_ft"] / 500)[rows]) < 1


@pytest.mark.parametrize(("pilot", "mode"), [("obedient", FOLLOWING), ("ignore", IGNORING)])
def test_it_learns_whether_its_pilot_responds(pilot, mode):
    fly(
        (pilot, "ignore"),
        50,
        Level(0),
        watched := Watched(),
        COCKPIT.updated({"tcas.equipped": (True, False)}),
    )
    observations, *_, memory = watched.log()
    since_s, weights = (
        decode_tracks(observations)["since_first_advisory_s"],
        memory["own"]["now"]["weights"],
    )
    assert np.median(weights[since_s == 1, WAITING]) > 0.8
    assert np.median(weights[since_s == 12, mode]) > 0.6


@pytest.mark.parametrize("seats", [("mdp", "mdp"), ("mdp", "tcas-ii"), ("tcas-ii", "mdp")])
def test_senses_never_clash_for_long_and_it_reverses_when_it_must(seats):
    advisors = [MdpAdvisor(**SMALL) if each == "mdp" else each for each in seats]
    results = fly(("obedient", "ignore"), 300, "uberlingen", advisors)
    assert same_sense_s(results).max() <= 2
    assert results.table["reversals_0"].any()
    assert results.table["nmac"].mean() < 0.1


@pytest.mark.slow  # it compiles the kernels for several aircraft
def test_it_keeps_four_aircraft_apart():
    config = COCKPIT.updated({"aircraft": 4})
    table = fly("obedient", 100, "converging", config=config, risk_ratio=True).table
    assert table["nmac"].sum() < table["nmac_without_tcas"].sum() / 4


def test_results_do_not_depend_on_the_batch():
    one, other = (fly("population", 60, "mixed-traffic", batch_size=size) for size in (60, 7))
    assert one.table.equals(other.table)
    assert one.events.equals(other.events)


def test_it_changes_only_the_given_rows_of_a_larger_state():
    fly("obedient", 20, Level(0), watched := Watched())
    mdp, seen = watched.mdp, watched.calls[30][0]
    costs, alone = mdp.costs(seen, mdp.initial_state(len(seen)))
    rows, larger = 2 * np.arange(len(seen))[::-1], mdp.initial_state(2 * len(seen))
    np.testing.assert_array_equal(mdp.costs(seen, larger, state_rows=rows)[0], costs)
    np.testing.assert_array_equal(larger[rows], alone)
    assert not larger[rows + 1].any()
    with pytest.raises(IndexError):
        mdp.costs(seen, larger, state_rows=rows + 2)


def test_a_state_that_is_changed_in_place_flies_as_a_copied_one():
    in_place, copied = (fly("measured", 60, "mixed-traffic", each) for each in (None, Watched()))
    assert in_place.table.equals(copied.table)
    assert in_place.events.equals(copied.events)


def test_a_run_warns_of_an_object_that_was_made_for_other_sensors():
    coarse = COCKPIT.updated({"surveillance.altitude_step_ft": 100})
    for made_for, count in ((COCKPIT, 1), (coarse, 0)):
        results = fly("obedient", 1, Level(0), MdpAdvisor(Model(made_for), **SMALL), coarse)
        assert sum("own surveillance." in text for text in results.manifest["warnings"]) == count


def test_dearer_alerts_are_fewer():
    spec = "mdp,rate_points=1,miss_points=6,probability_points=3,alert_cost="
    cheap, dear = (fly("obedient", 200, "mixed-traffic", spec + each) for each in ("1e-4", "0.01"))
    assert dear.summary()["alert_rate"]["high"] < cheap.summary()["alert_rate"]["mean"]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mdp,alert_cost=-0.001", "alert_cost of mdp must be a number from 0 to 1"),
        ("mdp,alert_cost=nan", "alert_cost of mdp must be a number"),
        ("mdp,rate_points=40", r"would take [\d,]+ MB"),
        ("mdp,miss_points=2.5", "miss_points of mdp must be a whole number"),
        ("mdp,alert_cots=1", "Did you mean alert_cost"),
        ("mdp,pilot=standart", "Did you mean standard"),
        ("mdp,ignores=0.6,wavers=0.6", r"ignores \+ wavers \+ opposes"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_solved(spec, message, monkeypatch):
    monkeypatch.setattr("tcas_agents.mdp.advisor.table_of", None)
    with pytest.raises(InputError, match=message):
        evaluate("obedient", 1, config="cockpit", advisor=spec)


def test_the_one_shot_game_and_a_foreign_state_are_refused():
    with pytest.raises(InputError, match="belongs to the sequential game"):
        evaluate("obedient", 1, advisor="mdp")
    with pytest.raises(InputError, match=r"initial_state\(2\)"):
        MdpAdvisor(**SMALL).act(np.zeros((2, LAYOUT.size)), np.zeros((2, 3)))
