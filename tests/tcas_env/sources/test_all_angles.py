import numpy as np
from scipy import stats
from unaided import draw, fly_unaided

from tcas_env import Config, Model
from tcas_env.sources import AllAngles, open_source

COUNT = 20_000


def test_every_level_of_the_table_meets_every_kind_of_conflict():
    states = draw("all-angles", COUNT).states
    floors_ft = [level.above_ft for level in Config().tcas.levels]
    levels = np.searchsorted(floors_ft, states[:, :, 2]) - 1
    kinds = np.digitize(np.degrees(np.abs(states[:, 1, 3])), [45, 135])
    assert (levels[:, 0] == levels[:, 1]).all()
    counts = np.bincount(levels[:, 0] * 3 + kinds, minlength=18)
    assert stats.chisquare(counts, np.tile([1, 2, 1], 6) * COUNT / 24).pvalue > 0.001


def test_no_encounter_starts_inside_the_alert_thresholds():
    model, states = Model(), draw("all-angles", COUNT).states
    for seats in ([0, 1], [1, 0]):
        readings = model.read(states[:, seats])
        readings[:, 1] -= 3 * model.config.noise.tcas.range_rate_fps
        assert np.isnan(model.advise(readings)).all()


def test_without_errors_every_encounter_is_a_collision_at_its_stated_time():
    source = AllAngles(horizontal_miss_sigma_ft=0, vertical_miss_sigma_ft=0)
    encounters = draw(source, 500)
    x, y, z, heading, _, rate, speed = encounters.states.T
    velocity = np.array([speed * np.cos(heading), speed * np.sin(heading), rate])
    there = np.array([x, y, z]) + velocity * encounters.closest_s
    np.testing.assert_allclose(there[:, 0], there[:, 1], atol=1e-6)
    assert fly_unaided(source, 500)[1].all()


def test_either_seat_overtakes_equally_often():
    states = draw("all-angles", COUNT).states
    speeds = states[np.abs(states[:, 1, 3]) < np.pi / 4, :, 6]
    assert stats.binomtest((speeds[:, 0] > speeds[:, 1]).sum(), len(speeds)).pvalue > 0.001


def test_an_episode_is_the_same_in_any_batch():
    assert (draw("all-angles", [7]).states[0] == draw("all-angles", 10).states[7]).all()


def test_only_the_default_values_go_by_the_name():
    assert open_source("all-angles").name == "all-angles"
    assert AllAngles(lead_s=(1, 2)).name != "all-angles"
