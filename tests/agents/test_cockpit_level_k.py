import numba
import numpy as np
import pytest
from reference_cockpit_pilot import CockpitReference, known_from, welfare
from scenes import aircraft
from scipy import stats

from tcas_agents import LevelKPilot, Population
from tcas_agents.reasoning.cockpit_records import KeyLanes
from tcas_agents.reasoning.lane_draws import fill_lane_normals, lane_uniform, set_key
from tcas_agents.reasoning.lanes import LANES
from tcas_env import InputError, Model, evaluate, make_pilot
from tcas_env.model.streams import branch

MODEL = Model("cockpit")
UTILITY = MODEL.config.utility
WEIGHTS = UTILITY.safety, UTILITY.effort, UTILITY.obedience

FIRST = {
    **{"altitude_ft": 30_000, "speed_fps": 400, "vertical_rate_fps": 3, "rate_before_fps": 3},
    **{"advisory_fps": 25, "least_rate_fps": 25, "advisory_sense": 1, "first_advisory_sense": 1},
    **{"since_first_advisory_s": 3, "since_advisory_s": 3, "has_advisory": 1, "can_move": 1},
    **{"range_ft": 12_000, "range_rate_fps": -650, "bearing_cos": 0.8, "bearing_sin": 0.6},
    **{"above_ft": 100, "present": 1, "threat": 1},
}
IN_SIGHT = FIRST | {"in_sight": 1, "seen_above_ft": -60, "seen_miss_ft": 300, "seen_rate_fps": 6}
LATER = IN_SIGHT | {
    **{"since_first_advisory_s": 13, "since_advisory_s": 13, "since_first_move_s": 10},
    **{"has_moved": 1, "commanded_rate_fps": 9, "vertical_rate_fps": 6, "range_ft": 7_000},
    **{"arrow": 1, "seen_rate_fps": 12},
}
REVERSED = LATER | {"advisory_fps": -25, "advisory_sense": -1, "since_advisory_s": 0}


def observation(entries):
    names = [name.removeprefix("intruder_0_") for name in MODEL.layout.names]
    assert set(entries) <= set(names)
    return np.float32([entries.get(name, 0) for name in names] / MODEL.layout.scales)


def moves(name, entries, count=20_000):
    seen = np.tile(observation(entries), (count, 1))
    return 50 * make_pilot(name, MODEL).act(seen, np.arange(count))[:, 0]


def reference(entries, level, habit=0.0, weights=WEIGHTS, response=(), count=1500, **options):
    pilot = CockpitReference(weights, np.random.default_rng(0), **options)
    return pilot.decide(known_from(observation(entries), count, *response), level, habit)


def alike(first, second):
    # Rounding makes the move being flown one value in both.
    return stats.ks_2samp(np.round(first, 3), np.round(second, 3)).pvalue > 1e-3


SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "level", "options", "entries"),
    [
        ("level-0", 0, {}, FIRST),
        ("level-1", 1, {}, FIRST),
        ("level-1,habit=-0.6,trust=0.7", 1, {"habit": -0.6, "trust": 0.7}, IN_SIGHT),
        ("level-1", 1, {}, REVERSED),
        ("quantal-1", 1, {"precision": 0.2}, LATER),
        pytest.param("level-2,samples=3", 2, {"samples": 3}, FIRST, marks=SLOW),
        pytest.param(
            "level-2,samples=3,habit=0.5", 2, {"samples": 3, "habit": 0.5}, LATER, marks=SLOW
        ),
        pytest.param("level-3,samples=2", 3, {"samples": 2}, IN_SIGHT, marks=SLOW),
        pytest.param(
            "hierarchy-2,samples=3", 2, {"samples": 3, "mean_level": 1.5}, LATER, marks=SLOW
        ),
    ],
)
def test_the_compiled_pilot_moves_as_the_plain_reference_does(name, level, options, entries):
    assert alike(moves(name, entries), reference(entries, level, **options))


def test_so_does_a_pilot_of_a_population_with_its_own_traits():
    traits = {"delay_s": 9, "acceleration_g": 0.12, "candidates": 3, "trust": 0.8, "habit": 0.4}
    pilot = Population(MODEL, level_1=1, safety_scale=2, obedience_scale=3, **traits)
    seeds = np.arange(20_000)
    seen = np.tile(observation(FIRST | {"since_first_advisory_s": 7}), (len(seeds), 1))
    ours = 50 * pilot.act(seen, seeds, traits=pilot.draw_traits(seeds))[:, 0]
    weights, entries = np.multiply(WEIGHTS, (2, 1, 3)), FIRST | {"since_first_advisory_s": 7}
    assert alike(ours, reference(entries, 1, 0.4, weights, (9, 0.12), candidates=3, trust=0.8))


@SLOW
@pytest.mark.parametrize(
    "wrong", [{"trust": 0.5}, {"habit": 0.3}, {"response": (12, 0.1)}, {"candidates": 2}]
)
def test_that_comparison_can_tell_a_wrong_pilot(wrong):
    assert not alike(moves("level-1", FIRST), reference(FIRST, 1, count=4000, **wrong))


def with_further(entries, **blocks):
    """Adds intruders, who are like the first one where `blocks` has no entry for them."""
    shown = ("range_ft", "range_rate_fps", "bearing_cos", "bearing_sin", "present")
    return entries | {
        f"{block}_{name}": value
        for block, own in blocks.items()
        for name, value in ({name: entries[name] for name in shown} | own).items()
    }


BELOW = FIRST | {"above_ft": -100}
UNDER_A_BYSTANDER = with_further(BELOW, intruder_1={"above_ft": 700, "range_ft": 16_000})
TWO_THREATS = with_further(
    BELOW, intruder_1={"above_ft": -300, "threat": 1}, intruder_2={"above_ft": 400, "arrow": -1}
)
SANDWICHED = with_further(
    BELOW | {"advisory_fps": 0, "advisory_sense": 0, "least_rate_fps": 0},
    intruder_1={"above_ft": 300, "threat": 1, "range_ft": 14_000},
)


@pytest.mark.parametrize(
    ("level", "entries", "further"),
    [
        (1, UNDER_A_BYSTANDER, 1),
        (1, SANDWICHED, 1),
        pytest.param(2, TWO_THREATS, 2, marks=SLOW),
        pytest.param(2, SANDWICHED, 1, marks=SLOW),
    ],
)
def test_it_weighs_several_intruders_as_the_plain_reference_does(level, entries, further):
    samples = 10 if level == 1 else 3
    pilot = CockpitReference(WEIGHTS, np.random.default_rng(0), samples=samples)
    first, *others = (known_from(observation(entries), 1500, block=at) for at in range(further + 1))
    ours = moves(f"level-{level},samples={samples}", entries)
    assert alike(ours, pilot.decide(first, level, others=others))
    assert not alike(ours, pilot.decide(first, level))


def test_a_decision_does_not_depend_on_how_many_intruders_the_rest_of_its_batch_has():
    pilot, kinds = make_pilot("level-2", MODEL), (FIRST, UNDER_A_BYSTANDER, TWO_THREATS)
    seen, seeds = np.tile([observation(each) for each in kinds], (40, 1)), np.arange(120)
    together = pilot.act(seen, seeds)
    for kind in range(3):
        np.testing.assert_array_equal(together[kind::3], pilot.act(seen[kind::3], seeds[kind::3]))
    assert pilot.explain(seen[2], seed=2).intruders == 3
    assert pilot.explain(seen[2], seed=2).move[0] == pytest.approx(50 * together[2, 0])


def random_entries(generator):
    """From a slow overtaking to a head-on pass, before and after the closest approach."""
    closing_fps, elapsed_s = np.exp(generator.uniform(2, 7)), generator.integers(0, 8)
    abeam_s = generator.uniform(-4, 35)
    return [FIRST, LATER, REVERSED][generator.integers(3)] | {
        "range_ft": 400 + abs(abeam_s) * closing_fps,
        "range_rate_fps": -np.sign(abeam_s) * closing_fps,
        "above_ft": 100 * generator.integers(-4, 5),
        "in_sight": generator.integers(2),
        "vertical_rate_fps": generator.uniform(-60, 60),
        "since_first_advisory_s": elapsed_s + 1,
        "since_advisory_s": 0,
    }


def offset_and_velocity(states):
    heading, speed = states[..., 3], states[..., 6]
    flat = np.stack([speed * np.cos(heading), speed * np.sin(heading)], axis=-1)
    return states[:, 1, :3] - states[:, 0, :3], flat[:, 1] - flat[:, 0]


def test_imagined_endings_equal_flying_step_by_step_within_1_percent_or_3_ft():
    generator, pilot = np.random.default_rng(0), make_pilot("level-1,samples=4", MODEL)
    ours, flights, knowns = [], [], []
    for seed in range(400):
        seen = observation(random_entries(generator))
        why = pilot.explain(seen, seed)
        states = np.tile(why.worlds, (len(why.candidates), 1, 1))
        both = np.stack(np.broadcast_arrays(why.candidates[:, :1], why.replies[:, 0]), axis=-1)
        flights.append((*offset_and_velocity(states), states[..., 5], both.reshape(-1, 2)))
        knowns.append(known_from(seen, len(states)))
        ours.append(why.welfare_ft.ravel())
    known = {name: np.concatenate([each[name] for each in knowns]) for name in knowns[0]}
    ours, plain = (
        np.concatenate(ours),
        welfare(*map(np.concatenate, zip(*flights, strict=True)), known),
    )

    # The plain flight looks for an NMAC at 200 points a second, and so can miss a graze.
    disagree = (ours == 0) != (plain == 0)
    assert (plain == 0).sum() > 300
    assert disagree.sum() <= 3
    assert np.all((abs(ours - plain) <= np.maximum(0.01 * plain, 3)) | disagree)


def test_an_explanation_is_of_the_move_made_and_of_worlds_that_fit_the_display():
    pilot, seen = make_pilot("level-2,samples=50", MODEL), observation(LATER)
    why = pilot.explain(seen, 7)
    assert why.move[0] == pytest.approx(50 * pilot.act(seen, [7])[0], abs=1e-4)
    assert why.choice == why.utilities.argmax()
    assert why.worlds.shape == (50, 2, 7)

    offset, flat = offset_and_velocity(why.worlds)
    velocity = np.column_stack([flat, np.diff(why.worlds[..., 5])])
    np.testing.assert_allclose(np.linalg.norm(offset, axis=1), 7_000, rtol=1e-4)
    np.testing.assert_allclose((offset * velocity).sum(axis=1) / 7_000, -650, rtol=1e-4)
    np.testing.assert_allclose(offset[:, 1] / offset[:, 0], 0.6 / 0.8, rtol=1e-4)
    own_is_above = (
        offset[:, 2] - velocity[:, 2] * (offset[:, :2] * flat).sum(1) / (flat**2).sum(1) < 0
    )
    weights = np.where(own_is_above, 0.95, 0.05)
    assert 0 < own_is_above.mean() < 1
    np.testing.assert_allclose(why.weights, weights / weights.sum(), rtol=1e-4)

    for world, reply, welfare_ft in zip(
        why.worlds, why.replies, why.welfare_ft[why.choice], strict=True
    ):
        apart = np.diff(MODEL.imagined_path(world, why.move, reply, why.timing), axis=1)[:, 0]
        between = np.linspace(apart[:-1], apart[1:], 100)
        assert welfare_ft in (0, pytest.approx(np.linalg.norm(between, axis=2).min(), rel=0.01))


def test_an_imagined_pilot_gains_86_ft_in_10_s_as_tcas_assumes():
    state = np.array([aircraft(), aircraft(x=20_000, heading=np.pi)])
    path = MODEL.imagined_path(state, np.array([25.0, 0]), np.array([-25.0, 0]))
    gain_ft = 25 * 5 - 25**2 / (2 * 0.25 * 32.174)
    assert path[10, :, 2] - 30_000 == pytest.approx([gain_ft, -gain_ft], abs=0.01)


def test_a_decision_does_not_depend_on_its_batch():
    generator, pilot, seeds = np.random.default_rng(1), Population(MODEL), np.arange(1500)
    seen = np.array([observation(random_entries(generator)) for _ in seeds])
    traits = pilot.draw_traits(seeds)
    whole = pilot.act(seen, seeds, traits=traits)
    for rows in np.split(generator.permutation(seeds), [1, 8, 41, 700]):
        np.testing.assert_array_equal(pilot.act(seen[rows], rows, traits=traits[rows]), whole[rows])


@pytest.mark.parametrize(("habit", "climbs"), [(-1, 0), (-0.6, 0.2), (0, 0.5), (1, 1)])
def test_habit_sets_the_share_of_candidates_that_climb(habit, climbs):
    drawn = moves(f"level-1,candidates=1,habit={habit}", FIRST)
    assert np.mean(drawn > 0) == pytest.approx(climbs, abs=0.015)
    assert stats.kstest(abs(drawn), stats.uniform(0, 50).cdf).pvalue > 1e-3


def test_a_pilot_of_perfect_trust_can_decide_when_no_world_agrees():
    why = make_pilot("level-1,trust=1", MODEL).explain(observation(FIRST | {"above_ft": 2000}), 0)
    assert np.isfinite(why.utilities).all()
    np.testing.assert_allclose(why.weights, 0.1, rtol=1e-5)


def test_the_lanes_draws_are_normal_uniform_and_unrelated():
    keys, normals = KeyLanes.zeros(1), np.empty((4000, LANES), np.float32)
    uniforms = np.empty_like(normals)
    draw(keys, normals.ravel(), uniforms)
    assert stats.kstest(normals.ravel(), "norm").pvalue > 1e-3
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > 1e-3
    columns = np.hstack([normals[1:], normals[:-1], uniforms[1:], uniforms[:-1]])
    assert abs(np.corrcoef(columns.T) - np.eye(4 * LANES)).max() < 5 / np.sqrt(len(columns))


@numba.njit
def draw(keys, normals, uniforms):
    for lane in range(LANES):
        set_key(keys[0], lane, branch(np.uint64(0), lane))
    fill_lane_normals(keys[0], 0, normals)
    for index in range(len(uniforms)):
        for lane in range(LANES):
            uniforms[index, lane] = lane_uniform(keys[0], lane, len(uniforms) + index)


class CalledEveryStep(LevelKPilot):
    def act(self, observations, seeds=None):
        return super().act(observations, seeds)


@pytest.mark.parametrize(
    "config",
    [
        "cockpit",
        {"preset": "cockpit", "moves.ask": "at-advisory"},
        {"preset": "sequential", "moves.ask": "when-effective"},
    ],
)
def test_it_decides_at_just_the_steps_at_which_the_engine_asks(config):
    asked, every_step = (
        evaluate(kind(Model(config), 1), 300, config=config, encounters="all-angles").table
        for kind in (LevelKPilot, CalledEveryStep)
    )
    np.testing.assert_allclose(asked["welfare_ft"], every_step["welfare_ft"], atol=0.01)
    assert asked["imagined_worlds_0"].mean() > 4 * 10


@pytest.mark.parametrize(
    ("name", "config", "message"),
    [
        ("level-2,trust=0.5", "sequential", "trust is an option of the cockpit game"),
        ("level-2,habit=0.5", "paper", "habit is an option of the cockpit game"),
        ("level-2,tries=5", "cockpit", "tries is an option of the one-shot game"),
        ("level-2,trust=1.5", "cockpit", "trust must be a number from 0 to 1"),
        ("level-2,habit=-2", "cockpit", "habit must be a number from -1 to 1"),
        ("level-2", {"preset": "cockpit", "kinematics.response": "filter"}, "can imagine only"),
        ("level-2", {"preset": "cockpit", "sight.kind": "direct"}, "can imagine only"),
        ("level-2,moves.ask=when-effective", "sequential", "expects its first move 3 s after"),
        ("level-2,sight.intruders=1", "cockpit", "made for sight.intruders=1"),
        (LevelKPilot(Model("sequential")), "cockpit", "made for the sequential game"),
        (LevelKPilot(MODEL), "sequential", "made for the cockpit game"),
        ("learned-1", "cockpit", "learned-1 is a pilot of the sequential game"),
        (make_pilot("ppo", Model()), "cockpit", "ppo was made for .* this is the cockpit game"),
    ],
)
def test_what_belongs_to_another_game_is_refused_by_name(name, config, message):
    with pytest.raises(InputError, match=message):
        evaluate(name, 1, config=config)
