from functools import cache

import numpy as np
import pytest
from reference_pilot import Reference, Situation, welfare
from scenes import head_on
from scipy import stats

from tcas_agents import LevelKPilot
from tcas_env import InputError, Model, encounter_v0, evaluate, make_pilot

MODEL = Model("sequential")
WEIGHTS = tuple(MODEL.config.utility.model_dump(include={"safety", "effort", "obedience"}).values())


@cache
def observation(seconds, equipped=True):
    """Seat 0's, this long after its first advisory, in a conflict in which both do too little."""
    config = {"preset": "sequential", "tcas.equipped": (True, equipped)}
    env = encounter_v0.parallel_env(config, head_on(left_ft=200, above_ft=60, rate=3))
    seen, infos = env.reset(seed=1)
    while not (
        infos["pilot_0"]["can_move"]
        and env.decode(seen["pilot_0"])["since_first_advisory_s"] == seconds
    ):
        seen, _, _, _, infos = env.step({"pilot_0": -0.1, "pilot_1": 0.05})
    return seen["pilot_0"]


def moves(name, seen, count):
    return 50 * make_pilot(name, MODEL).act(np.tile(seen, (count, 1)), np.arange(count))[:, 0]


def reference(seen, level, count, weights=WEIGHTS, **options):
    pilot = Reference(weights, np.random.default_rng(0), **options)
    return pilot.decide(Situation.of(seen, count), level)


def alike(first, second):
    # Rounding makes the move being flown one value in both.
    return stats.ks_2samp(np.round(first, 3), np.round(second, 3)).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "level", "options", "seconds"),
    [
        ("level-0", 0, {}, 0),
        ("level-1", 1, {}, 0),
        ("level-1,look_again_s=1", 1, {}, 2),
        ("level-1,look_again_s=1", 1, {}, 4),
        ("level-1,look_again_s=1", 1, {}, 15),
        ("level-2,samples=3", 2, {"samples": 3}, 0),
        ("level-2,samples=3,look_again_s=1", 2, {"samples": 3}, 15),
        ("quantal-1,look_again_s=1", 1, {"precision": 0.2}, 15),
        ("hierarchy-2,samples=3,look_again_s=1", 2, {"samples": 3, "mean_level": 1.5}, 15),
    ],
)
def test_the_compiled_pilot_moves_as_the_plain_reference_does(name, level, options, seconds):
    seen = observation(seconds)
    assert alike(moves(name, seen, 20_000), reference(seen, level, 2000, **options))


def test_so_it_does_beside_an_intruder_without_tcas():
    seen = observation(10, equipped=False)
    assert alike(moves("level-2,look_again_s=1", seen, 20_000), reference(seen, 2, 2000))


@pytest.mark.slow
@pytest.mark.parametrize(
    "wrong",
    [{"intruder_reacts": 1.0}, {"candidates": 3}, {"weights": (WEIGHTS[0], 1.5, WEIGHTS[2])}],
)
def test_that_comparison_can_tell_a_wrong_pilot(wrong):
    seen = observation(15)
    assert not alike(
        moves("level-1,look_again_s=1", seen, 20_000), reference(seen, 1, 2000, **wrong)
    )


@pytest.mark.slow
@pytest.mark.parametrize("encounters", ["head-on", "all-angles"])
def test_imagined_endings_are_within_half_a_percent_of_flying_step_by_step(encounters):
    pilot = make_pilot("level-1,look_again_s=1,samples=4", MODEL)
    steps = evaluate(
        "level-1", 12, config="sequential", encounters=encounters, record=True
    ).trajectories
    ours, plain = [], []
    for seed, seen in enumerate(steps[steps["can_move"]]["observation"][::3]):
        why, now = pilot.explain(seen, seed), Situation.of(seen, 1)
        worlds = np.tile(why.worlds[..., [0, 1, 2, 3, 5, 6]], (len(why.candidates), 1, 1))
        replies = np.tile(why.replies[:, 0], len(why.candidates))
        plain += [welfare(worlds, why.candidates[:, 0].repeat(4), replies, now.flown, now.elapsed)]
        ours += [why.welfare_ft.ravel()]
    ours, plain = np.concatenate(ours), np.concatenate(plain)
    # The reference finds NMACs on a grid, and so misses those that only graze the limits.
    grazing = (ours == 0) & (plain > 0)
    assert grazing.sum() < 0.02 * (ours == 0).sum()
    np.testing.assert_allclose(ours[~grazing], plain[~grazing], rtol=0.005)


def test_explain_gives_the_move_that_act_makes_and_counts_the_move_being_flown():
    pilot = make_pilot("level-2,look_again_s=1", MODEL)
    for seconds, candidates in ((0, 5), (15, 6)):
        why = pilot.explain(observation(seconds), seed=3)
        assert why.move[0] == pytest.approx(50 * pilot.act(observation(seconds), 3)[0], abs=1e-4)
        assert why.welfare_ft.shape == (candidates, 10)
    assert why.candidates[-1, 0] == pytest.approx(-5)


@pytest.mark.parametrize(
    "name",
    [
        "obedient",
        "ignore",
        "level-0",
        "level-2",
        "level-1,look_again_s=0",
        "level-1,decide_again=false",
    ],
)
def test_a_built_in_pilot_flies_the_same_if_it_is_asked_at_every_step(name, tmp_path):
    pilot, options = make_pilot(name, MODEL), {"config": "sequential", "encounters": "all-angles"}
    skipped = evaluate(pilot, 150, **options)
    asked = evaluate(lambda seen, seeds: pilot.act(seen, seeds), 150, **options)
    assert skipped.events.equals(asked.events)
    columns = ["welfare_ft", "utility_0", "utility_1", "deviation_ft_0"]
    assert skipped.table[columns].equals(asked.table[columns])


def test_a_pilot_decides_at_each_new_advisory_and_every_five_seconds_after_it():
    def gaps_s(name):
        events = evaluate(name, 200, config="sequential").events
        events = events[events["kind"] != "traffic"]
        advised_s = events["time_s"].where(events["kind"] == "advisory")
        since_s = events["time_s"] - advised_s.groupby([events["episode"], events["seat"]]).ffill()
        return since_s[events["kind"] == "move"], events

    assert {0, 5, 10, 15} <= set(gaps_s("level-1")[0]) <= set(range(0, 200, 5))
    assert set(gaps_s("level-1,look_again_s=0")[0]) == {0}
    _, events = gaps_s("level-1,decide_again=false")
    assert events[events["kind"] == "move"].groupby(["episode", "seat"]).size().max() == 1


def test_the_partner_works_harder_against_a_pilot_who_flies_the_wrong_way():
    def flies(share):
        return lambda seen: share * Model.decode(seen)["advisory_sense"]

    def effort(partner):
        tables = (
            evaluate([flies(share), partner], 1000, config="sequential").table
            for share in (-0.15, 0.5)
        )
        against, helping = (-table["effort_1"] for table in tables)
        return (against - helping).mean(), stats.sem(against - helping)

    gain, error = effort("level-2")
    assert gain > 5 * error
    assert abs(effort("level-2,decide_again=false")[0]) < gain / 4


def test_pilots_need_no_fallback_whatever_the_advisor_says():
    table = evaluate(
        "level-2", 30, config="sequential", advisor=lambda seen: np.full(len(seen), 2)
    ).table
    assert (table["fallbacks"] == 0).all()
    assert table["move_fps_0"].notna().all()


@pytest.mark.parametrize(
    ("name", "config", "cause"),
    [
        ("level-2,imagine=privileged", "sequential", "imagine is an option of the one-shot game"),
        ("level-2,tries=5", "sequential", "tries is an option of the one-shot game"),
        ("quantal-2,look_again_s=2", "paper", "look_again_s is an option of the sequential game"),
        ("level-2,decide_again=false,look_again_s=2", "sequential", "no effect"),
        ("level-2,decide_again=3", "sequential", "true or false"),
        (LevelKPilot(), "sequential", "made for the one-shot game"),
        (LevelKPilot(MODEL), "paper", "made for the sequential game"),
    ],
)
def test_what_belongs_to_the_other_game_is_refused(name, config, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(name, 1, config=config)
