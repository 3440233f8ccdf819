import math

import numpy as np
import pytest
from scenes import head_on
from scipy import linalg, stats

from tcas_env import evaluate
from tcas_env.advisors import decode_tracks
from tcas_env.model.sequential.surveillance import _within_a_turn


def tracks(scene, count=4000, seconds=1, **changes):
    """What seat 0's unit holds in each of the first seconds."""
    seen = []

    def listen(observations):
        seen.append(decode_tracks(observations))
        return np.zeros(len(observations))

    config = {"preset": "sequential", "tcas.equipped": (True, False), **changes}
    evaluate("ignore", count, config=config, encounters=scene, advisor=listen, batch_size=count)
    return seen[:seconds]


def test_without_noise_the_tracks_are_the_truth_from_the_first_second():
    scene = head_on(20_000, left_ft=3000, above_ft=400, rate=10)
    exact = {"noise.tcas_scale": 0, "surveillance.altitude_step_ft": 0}
    (seen,) = tracks(scene, 1, **exact)
    offset, velocity = np.array([20_000, 3000, 400]), np.array([-600, 0, -10])
    range_ft = np.linalg.norm(offset)
    assert seen["range_ft"] == pytest.approx(range_ft, abs=2)
    assert seen["range_rate_fps"] == pytest.approx(offset @ velocity / range_ft, abs=1)
    assert seen["bearing_rad"] == pytest.approx(np.arctan2(3000, 20_000), abs=0.002)
    assert seen["intruder_above_ft"] == pytest.approx(400)
    assert seen["vertical_rate_fps"] == pytest.approx(10)
    assert seen["intruder_vertical_rate_fps"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("second", [0, 20])
def test_the_range_tracker_has_its_steady_noise_from_the_start(second):
    step = np.array([[1, 1, 0.5], [0, 1, 1], [0, 0, 1]])
    gains = np.array([[0.4], [0.1], [0.01]])
    closed = (np.eye(3) - gains @ [[1, 0, 0]]) @ step
    steady = np.sqrt(np.diag(linalg.solve_discrete_lyapunov(closed, 50**2 * gains @ gains.T)))
    seen = tracks(head_on(40_000), seconds=21)[second]
    found = [seen[name].std() for name in ("range_ft", "range_rate_fps", "range_acceleration_fps2")]
    np.testing.assert_allclose(found, steady, rtol=4 / np.sqrt(2 * 4000) + 0.02)


def test_the_bearing_is_tracked_through_the_tail_where_its_angle_wraps():
    scene = head_on(-9000)
    scene.second[3], scene.second[6] = 0, 400
    (seen,) = tracks(scene)
    errors_deg = np.degrees(np.angle(-np.exp(1j * seen["bearing_rad"])))
    # The steady variance of an alpha-beta filter's position, over that of its measurements.
    alpha, beta = 0.4, 0.1
    share = (2 * alpha**2 + beta * (2 - 3 * alpha)) / (alpha * (4 - 2 * alpha - beta))
    assert stats.kstest(errors_deg, "norm", (0, 10 * np.sqrt(share))).pvalue > 1e-3


@pytest.mark.parametrize(
    ("altitude_ft", "scale_ft"), [(1500, 35), (7000, 43), (30_000, 72), (43_000, 94)]
)
def test_the_altimetry_error_is_laplace_by_altitude_and_fixed_for_the_encounter(
    altitude_ft, scale_ft
):
    scene = head_on()
    scene.first[2] = scene.second[2] = altitude_ft
    first, *_, later = tracks(scene, seconds=10, **{"surveillance.altitude_step_ft": 0})
    errors_ft = first["altitude_ft"] - altitude_ft
    assert stats.kstest(errors_ft, "laplace", (0, scale_ft)).pvalue > 1e-3
    assert abs(np.corrcoef(errors_ft, errors_ft + first["intruder_above_ft"])[0, 1]) < 0.06
    np.testing.assert_allclose(later["altitude_ft"], first["altitude_ft"], atol=0.01)


@pytest.mark.parametrize("step_ft", [25, 100])
def test_altitude_is_reported_in_steps(step_ft):
    seen = tracks(head_on(), 300, 30, **{"surveillance.altitude_step_ft": step_ft})[-1]
    steps = seen["altitude_ft"] / step_ft
    np.testing.assert_allclose(steps, steps.round(), atol=0.002)
    assert len(set(steps.round())) > 3


def test_the_quick_wrap_of_an_angle_is_the_remainder():
    turns = np.arange(-3, 4) * math.tau
    edges = [turns, np.nextafter(turns, -np.inf), np.nextafter(turns, np.inf)]
    for angle in np.concatenate([*edges, np.random.default_rng(0).uniform(-20, 20, 200)]).tolist():
        assert _within_a_turn(angle) == angle % math.tau
