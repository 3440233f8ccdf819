"""How tracks become encounters."""

import numpy as np
import pymap3d
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_files import CSV, saved
from unaided import draw, fly_unaided, states_unaided

from tcas_env import InputError

THREE = CSV + "1,007,0,0,-9000,15000\n1,007,100,0,1000,15000\n"


def table(own, intruder, headings="east_ft,north_ft"):
    rows = [(seat, *row) for seat, track in enumerate([own, intruder]) for row in track]
    lines = [",".join(map(str, row)) for row in rows]
    return "\n".join([f"aircraft,time_s,{headings},altitude_ft", *lines])


def test_unevenly_timed_tracks_fly_over_the_time_that_they_share(tmp_path):
    own = [(t, 200 * t, 0, 9000 + 10 * t) for t in (-7.3, 0.1, 0.15, 33.3, 61.7)]
    intruder = [(t, 20_000 - 200 * t, 700, 9500) for t in (2.5, 49.9, 90)]
    file = saved(tmp_path, table(own, intruder))
    np.testing.assert_allclose(draw(file, 1).states[0, :, 0], [500, 19_500])
    np.testing.assert_allclose(draw(file, 1).plans.rates[:, :, 2], np.full((60, 2), 200))
    assert fly_unaided(file, 1)[0] == pytest.approx(700)


def test_an_nmac_after_the_least_distance_is_flown(tmp_path):
    # Overhead by 150 ft at 10 s, far away at 30 s, and back within 400 ft at the same altitude.
    own = [(0, 0, 0, 5000), (60, 0, 0, 5000)]
    intruder = [(0, -2000, 0, 5150), (30, 4000, 0, 5150), (50, 400, 0, 5000), (60, 2400, 0, 5000)]
    assert fly_unaided(saved(tmp_path, table(own, intruder)), 1)[1].all()


def test_tracks_that_end_early_fly_straight_on_to_their_closest_approach(tmp_path):
    own = [(0, 0, 0, 5000), (10, 1000, 0, 5000)]
    intruder = [(0, 60_000, 900, 5000), (10, 59_000, 900, 5000)]
    assert fly_unaided(saved(tmp_path, table(own, intruder)), 1)[0] == pytest.approx(900)


def test_an_aircraft_that_stops_does_not_turn(tmp_path):
    own = [(0, 0, 0, 5000), (5, 0, 500, 5000), (9, 0, 500, 5000), (20, 0, 900, 5000)]
    file = saved(tmp_path, table(own, [(0, 9000, 0, 5000), (20, 5000, 0, 5000)]))
    assert not draw(file, 1).plans.rates[:, 0, 0].any()


@pytest.mark.parametrize(("latitude", "longitude"), [(47, 8), (0, 180), (-89.9, 20)])
def test_an_hour_of_latitudes_and_longitudes_keeps_its_miss(tmp_path, latitude, longitude):
    def track(speed_mps, aside_m):
        for t in range(0, 3700, 10):
            along_m = speed_mps * (t - 3600)
            place = pymap3d.enu2geodetic(along_m, aside_m, 0, latitude, longitude, 0)
            yield t, *place[:2], 30_000

    file = saved(tmp_path, table(track(250, 0), track(-250, 304.8), "lat_deg,lon_deg"))
    assert fly_unaided(file, 1)[0] == pytest.approx(1000, abs=0.5)


POINTS = st.lists(
    st.tuples(st.integers(-1500, 1500), st.integers(-1500, 1500), st.integers(4800, 5200)),
    min_size=6,
    max_size=6,
)


def test_any_zigzag_is_flown_through_its_points_and_to_its_nmac(tmp_path):
    @settings(max_examples=60)
    @given(POINTS, POINTS)
    def check(own, intruder):
        tracks = [[(4 * at, *point) for at, point in enumerate(each)] for each in (own, intruder)]
        file = saved(tmp_path, table(*tracks))
        flown = states_unaided(file, 1, 20)[::4, 0, :, :3]
        assert not (np.abs(flown - np.stack([own, intruder], axis=1)) > 1e-6).any()

        apart, times_s = np.subtract(intruder, own).T, np.arange(0, 20, 0.01)
        east, north, up = (np.interp(times_s, np.arange(6) * 4, axis) for axis in apart)
        (least_ft,), (nmac,) = fly_unaided(file, 1)
        assert nmac or not ((np.hypot(east, north) < 499) & (np.abs(up) < 99)).any()
        assert nmac or least_ft <= np.sqrt(east**2 + north**2 + up**2).min() + 1e-6

    check()


def test_the_advice_for_three_aircraft_can_be_followed(tmp_path):
    with pytest.raises(InputError, match=r"line 6: there are 3 aircraft") as caught:
        draw(saved(tmp_path, THREE), 1)
    assert fly_unaided(str(caught.value).split('"')[1], 1)[0] == pytest.approx(800.5)


@pytest.mark.parametrize(
    ("options", "north_ft"),
    [("intruder=007", [0, -9000]), ("ownship=007,intruder=bravo", [-9000, 800.5])],
)
def test_options_pick_a_pair(tmp_path, options, north_ft):
    assert list(draw(f"{saved(tmp_path, THREE)},{options}", 1).states[0, :, 1]) == north_ft


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("intruder=7", "no aircraft 7, only Alpha, Bravo, 007"),
        ("ownship=007,intruder=007", "two different aircraft"),
        ("encounter=2", "no encounter 2. It has 1"),
        ("intrudr=007", "Did you mean intruder"),
        ("importance=true", "not an option of track files"),
    ],
)
def test_a_pair_that_cannot_be_picked_is_explained(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        draw(f"{saved(tmp_path, THREE)},{options}", 1)


def test_episodes_cycle_through_a_folder_in_natural_order(tmp_path):
    for number in (10, 2):
        saved(tmp_path, CSV.replace("15000", f"{number}000"), f"day{number}.csv")
    encounters = draw(tmp_path, [0, 1, 2, 10**12 + 1])
    assert list(encounters.labels) == ["day2.csv:1", "day10.csv:1"] * 2
    assert list(encounters.states[:, 0, 2]) == [2000, 10_000] * 2
    assert draw(f"{tmp_path},encounter=day10.csv:1", 1).states[0, 0, 2] == 10_000
