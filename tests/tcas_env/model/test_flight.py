import math

import numpy as np
import pytest
from scenes import NO_NOISE, NO_TCAS, Scene, aircraft, fly, head_on, play

from tcas_env import InputError, encounter_v0

Z, HEADING, TURN, RATE, SPEED = 2, 3, 4, 5, 6


def test_collision_between_two_ticks_is_caught():
    # Closing at 1,600 ft/s, the aircraft are 800 ft apart at both ends of the step.
    states, info = fly(head_on(range_ft=800, speed=800), NO_TCAS)
    assert (len(states), info["nmac"], info["welfare_ft"]) == (2, True, 0)


def test_welfare_of_a_straight_pass_is_its_miss_distance():
    _, info = fly(head_on(range_ft=30_100, left_ft=600, above_ft=800), NO_TCAS)
    assert info["welfare_ft"] == pytest.approx(1000)
    assert info["utility"] == pytest.approx(100 * math.log(1001))
    assert info["time_s"] == 51


def test_a_move_reaches_the_filter_five_steps_later_and_follows_its_exponential():
    states, _ = fly(head_on(range_ft=20_000, left_ft=600), NO_NOISE, action=[0.5])
    steps = np.arange(len(states))
    expected = 25 * -np.expm1(-np.maximum(steps - 5, 0) / 3)
    np.testing.assert_allclose(states[:, 0, RATE], expected, atol=1e-9)
    np.testing.assert_allclose(np.diff(states[:, 0, Z]), expected[:-1], atol=1e-9)


def test_only_the_action_at_the_first_advisory_counts():
    env = encounter_v0.parallel_env()

    def wild_when_idle(idle):
        return lambda agent, seen: 0.5 if env.decode(seen)["can_move"] else idle

    assert play(env, wild_when_idle(-1), seed=3)[1] == play(env, wild_when_idle(1), seed=3)[1]


def test_under_continuous_control_every_move_has_the_same_delay_and_costs_are_means():
    config = NO_NOISE | {"control": "continuous"}
    env = encounter_v0.parallel_env(config, head_on(range_ft=20_000, left_ft=600, rate=4))
    advisory = env.decode(env.reset(seed=0)[0]["pilot_0"])["advisory_fps"]
    moves, rates = [], []
    while env.agents:
        moves.append(50 * (len(moves) % 8 - 3) / 8)
        *_, infos = env.step({"pilot_0": moves[-1] / 50, "pilot_1": 0})
        rates.append(env.simulation.states[0, 0, RATE])
    expected = [4.0] * 5
    for move in moves[:-5]:
        expected.append(expected[-1] + (1 - math.exp(-1 / 3)) * (move - expected[-1]))
    np.testing.assert_allclose(rates, expected)
    assert infos["pilot_0"]["effort"] == pytest.approx(-np.abs(np.array(moves) - 4).mean())
    gaps = np.abs(np.array(moves) - advisory)
    assert infos["pilot_0"]["obedience"] == pytest.approx(-0.35 * gaps.mean())


def test_a_plan_is_flown_exactly_then_straight_and_a_move_replaces_only_its_own_axis():
    plan = np.zeros((20, 2, 3))
    plan[:, 0] = np.column_stack([np.full(20, 0.002), np.arange(20), 300 + np.arange(20)])
    plan[:, 1, 2] = 300
    scene = Scene(aircraft(turn=0.002), aircraft(20_000, 0, 30_000, math.pi), 32, plan)

    free, _ = fly(scene, NO_TCAS)
    np.testing.assert_array_equal(free[:20, 0, TURN:], plan[:, 0])
    np.testing.assert_array_equal(free[25, 0, TURN:], [0, 19, 319])

    moved, _ = fly(scene, NO_NOISE, action=[-1])
    np.testing.assert_array_equal(moved[:20, 0, [TURN, SPEED]], plan[:, 0, ::2])
    np.testing.assert_array_equal(moved[:6, 0, RATE], plan[:6, 0, 1])
    assert moved[25, 0, RATE] == pytest.approx(-50, abs=0.1)


def test_an_encounter_with_a_plan_does_not_end_before_the_plans_closest_approach():
    apart = aircraft(), aircraft(-2000, heading=math.pi)
    plan = np.tile([0.0, 0.0, 300.0], (5, 2, 1))
    assert fly(Scene(*apart, 30), NO_TCAS)[1]["time_s"] == 1
    assert fly(Scene(*apart, 30, plan), NO_TCAS)[1]["time_s"] == 31


def test_plans_are_refused_with_another_time_step():
    scene = Scene(aircraft(), aircraft(9000), 30, np.zeros((5, 2, 3)))
    with pytest.raises(InputError, match="step_s must be 1"):
        fly(scene, {"kinematics.step_s": 0.5})


def test_aircraft_that_never_pass_are_truncated_120_s_after_their_closest_approach():
    env = encounter_v0.parallel_env(NO_TCAS, Scene(aircraft(), aircraft(y=3000), 10), True)
    env.reset(seed=0)
    _, _, terminations, truncations, infos = env.step(dict.fromkeys(env.agents, 0))
    assert (terminations["pilot_0"], truncations["pilot_0"]) == (False, True)
    assert (infos["pilot_0"]["time_s"], infos["pilot_0"]["welfare_ft"]) == (130, 3000)


def test_turning_flight_converges_to_the_circle_as_the_step_shrinks():
    rate = math.radians(3)
    errors = []
    for step_s in (1, 0.5, 0.1, 0.02):
        config = NO_NOISE | {"horizontal.advisor": "maintain", "moves.delay_s": 0}
        scene = Scene(aircraft(turn=rate), aircraft(20_000, 0, 30_000, math.pi, rate), 30)
        steps = round(12 / step_s)
        states, _ = fly(scene, config | {"kinematics.step_s": step_s}, [0, 1], max_cycles=steps)
        circle = 300 / rate * np.array([math.sin(rate * 12), 1 - math.cos(rate * 12)])
        errors.append(np.linalg.norm(states[steps, 0, :2] - circle))
    # Forward Euler lags half a step of heading, so the error is the chord times that angle.
    chord_ft = 2 * 300 / rate * math.sin(rate * 6)
    np.testing.assert_allclose(errors, chord_ft * rate * np.array([1, 0.5, 0.1, 0.02]) / 2, 1e-3)


def test_an_unequipped_aircraft_gets_no_advisory_and_pays_no_cost():
    env = encounter_v0.parallel_env({"tcas.equipped": (True, False)})
    seen, infos = play(env, lambda agent, _: 1, seed=0)
    last = {agent: env.decode(observation) for agent, observation in seen[-1].items()}
    assert [each["has_advisory"] for each in last.values()] == [True, False]
    assert [each["intruder_equipped"] for each in last.values()] == [False, True]
    assert infos["pilot_1"]["effort"] == infos["pilot_1"]["obedience"] == 0
    assert infos["pilot_0"]["effort"] < 0
