"""Recorded tracks fly as the flights that they record, and smooth ones are left alone."""

import hashlib
import json

import numpy as np
import pandas as pd
import pymap3d
import pytest
from sample_files import assert_same_encounters, saved
from unaided import draw, fly_unaided, states_unaided

from tcas_env import InputError, evaluate
from tcas_env.sources import open_source
from tcas_env.sources.files import write_csv
from tcas_env.sources.paths import paths_of
from tcas_env.sources.tracks.pairs import LoneAircraftError
from tcas_env.sources.tracks.track_plots import lone_portrait


def straight(seconds=101):
    """Head-on at 450 ft/s each, and 2,000 ft above and 300 ft abeam at 50 s."""
    along_ft = 450.0 * (np.arange(seconds) - 50)[:, None] * [1, -1]
    return np.stack(np.broadcast_arrays(along_ft, [0, 300], [15_000, 17_000]), axis=-1)


@pytest.fixture(scope="module", params=["head-on", "manoeuvring"])
def truth(request, feeds):
    paths = feeds.sampled("head-on", 200) if request.param == "head-on" else feeds.manoeuvring(200)
    return paths, feeds.figures(feeds.table_of(paths))


@pytest.mark.slow
@pytest.mark.parametrize("feed", [(1, 25, 10), (4, 100, 30), (10, 100, 50)], ids=str)
def test_degraded_flights_keep_their_welfare_and_alert_rate(feeds, truth, feed):
    paths, expected = truth
    for pilot, (welfare_ft, alerts) in feeds.figures(
        feeds.table_of(paths, feeds.Feed(*feed))
    ).items():
        assert welfare_ft == pytest.approx(expected[pilot][0], rel=0.03)
        assert alerts == pytest.approx(expected[pilot][1], abs=0.03)


@pytest.fixture(scope="module")
def own_csv(tmp_path_factory):
    file = tmp_path_factory.mktemp("own") / "head_on.csv"
    write_csv("head-on", file, episodes=200)
    return pd.read_csv(file)


def with_noise(rows):
    return rows.assign(
        **rows[["east_ft", "north_ft"]] + np.random.default_rng(0).normal(0, 1, (len(rows), 2))
    )


def in_five_decimals(rows):
    places = pymap3d.enu2geodetic(rows.east_ft * 0.3048, rows.north_ft * 0.3048, 0, 47, 8, 0)
    rows = rows.drop(columns=["east_ft", "north_ft"])
    return rows.assign(lat_deg=np.round(places[0], 5), lon_deg=np.round(places[1], 5))


@pytest.mark.slow
@pytest.mark.parametrize("change", [with_noise, in_five_decimals])
def test_a_foot_of_noise_shows_pilots_no_turns(own_csv, change):
    def largest_turns_dps(raw):
        return np.degrees(
            np.percentile(
                np.abs(draw(open_source(change(own_csv), raw=raw), 200).plans.rates[..., 0]), 99
            )
        )

    assert largest_turns_dps(raw=False) < 0.01 < 0.3 < largest_turns_dps(raw=True)


@pytest.mark.slow
def test_rounded_altitudes_leave_the_risk_ratio_of_ignoring_at_1(own_csv):
    rows = own_csv.assign(altitude_ft=(own_csv.altitude_ft / 25).round() * 25)
    summary = evaluate("ignore", 200, encounters=rows, risk_ratio=True).summary()
    assert summary["risk_ratio"]["mean"] == pytest.approx(1, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("feed", [(1, 25, 30), (5, 100, 30)], ids=str)
def test_a_real_turn_and_a_real_level_off_are_kept(feeds, feed):
    seconds, path = np.arange(401), straight(401)
    headings = np.radians(3) * np.clip(seconds - 200, 0, 30)  # across the join of two blocks
    path[:, 0, :2] = 450 * np.cumsum([np.cos(headings), np.sin(headings)], axis=1).T
    path[:, 0, 2] = 9000 + 30 * np.minimum(seconds, 100)
    source = open_source(feeds.table_of([path] * 5, feeds.Feed(*feed)))
    plans = draw(source, 5).plans
    each = [plans.rates[first : first + 390, 0] for first in plans.start]
    turns_rps, rates_fps, _ = np.median(each, axis=0).T
    turned_deg = [np.degrees(rates[185:245, 0].sum()) for rates in each]
    np.testing.assert_allclose(turned_deg, 90, atol=1.5)
    # A turn is fitted as a few spells of constant acceleration, so its rate ripples.
    np.testing.assert_allclose(np.degrees(turns_rps[207:223]), 3, atol=1.5)
    np.testing.assert_allclose(np.degrees(turns_rps[np.r_[:185, 245:390]]), 0, atol=0.1)
    np.testing.assert_allclose(
        rates_fps[np.r_[:88, 112:390]], np.repeat([30, 0], [88, 278]), atol=2
    )


@pytest.mark.parametrize("column", ["north_ft", "altitude_ft"])
@pytest.mark.parametrize("rows", [[40], [1], [40, 41], [40, 41, 42], [40, 42], [100]], ids=str)
def test_outliers_are_dropped_and_counted(feeds, column, rows):
    table = feeds.table_of([straight()])
    table.loc[rows, column] += 5000
    source = open_source(table)
    assert source.warnings[0].endswith(f" of 202 rows: {len(rows)} with an outlier.")
    np.testing.assert_allclose(paths_of(draw(source, 1))[0][:100], straight(100), atol=1e-6)
    assert list(np.flatnonzero(~source.portrait.kept[0])) == [row for row in rows if row < 100]


def test_rows_are_sorted_and_those_that_cannot_be_flown_are_dropped(feeds):
    clean = feeds.table_of([straight()]).assign(on_ground=False)
    table = clean.copy()
    table.loc[[10, 11], "altitude_ft"] = np.nan
    table.loc[20, ["altitude_ft", "on_ground"]] = 0, True
    table.loc[[30, 31, 32], "east_ft"] = table.east_ft[29]
    table = pd.concat([table, table[50:54]]).sample(frac=1, random_state=0)
    source = open_source(table, ownship="0")
    assert_same_encounters(source, clean)
    assert source.warnings == (
        "Dropped 10 of 206 rows: 1 on the ground, 2 with a blank cell, 4 with a repeated time, "
        "3 with a stale position.",
        "Sorted rows that were not in order of time.",
    )


def test_an_encounter_that_cleaning_empties_is_left_out_and_named(feeds):
    table = feeds.table_of([straight()] * 3)
    source = open_source(table.assign(on_ground=(table.encounter == 1) & (table.aircraft == 0)))
    assert list(draw(source, 2).labels) == ["0", "2"]
    assert source.warnings[-1].endswith("at the same time: 1.")


def test_a_hole_in_a_track_splits_it_only_if_it_is_longer_than_gap_s(feeds):
    table = feeds.table_of([straight(401)], feeds.Feed(1, 25, 10, 0, 0, 0))
    table = table[(table.time_s <= 100) | (table.time_s >= 300)]
    assert draw(table, 1).plans.seconds == 100
    assert draw(open_source(table, gap_s=250), 1).plans.seconds == 400


def test_a_hovering_aircraft_in_a_smooth_file_is_not_stale(feeds):
    path = straight()
    path[:, 0, 0] = np.cumsum(np.repeat([100, 0, 100], [30, 30, 41]))
    np.testing.assert_allclose(paths_of(draw(feeds.table_of([path]), 1))[0], path, atol=1e-6)


def test_the_digest_is_the_releases_unless_the_file_now_flies_otherwise(feeds, tmp_path):
    for feed in (None, feeds.Feed(1, 25, 10)):
        file = saved(tmp_path, feeds.table_of([straight()], feed).to_csv(index=False))
        hashed = [[hashlib.sha256(file.read_bytes()).hexdigest()], {}]
        released = hashlib.sha256(json.dumps(hashed).encode()).hexdigest()
        assert (open_source(file).digest == released) == (feed is None)
        assert open_source(file, raw=True).digest == released


def test_smooth_manoeuvres_are_flown_exactly_and_without_a_word(feeds):
    paths = feeds.manoeuvring(100)
    source = open_source(feeds.table_of(paths))
    assert not [each for each in source.warnings if "extrapolated" not in each]
    flown = [path[:121] for path in paths_of(draw(source, 100))]
    np.testing.assert_allclose(flown, paths, atol=1e-6)


@pytest.mark.parametrize(
    ("column", "by_ft", "dropped"),
    [("altitude_ft", 500, 0), ("north_ft", 1500, 0), ("altitude_ft", 5000, 2)],
)
def test_a_hand_written_detour_stays_if_an_aircraft_can_fly_it(feeds, column, by_ft, dropped):
    table = feeds.table_of([straight(151)]).query("time_s % 15 == 0").reset_index(drop=True)
    table.loc[[3, 4], column] += by_ft
    assert (~open_source(table).portrait.kept[0]).sum() == dropped


@pytest.mark.parametrize("recorded_s", [600, 30])
def test_an_early_advisory_does_not_fly_an_aircraft_into_the_ground(tmp_path, recorded_s):
    # Side by side at 15,000 ft, and drawing together until 590 s.
    rows = [
        f"{name},{t},{400 * t + ahead * (590 - t)},{abeam},15000"
        for name, ahead, abeam in (("A", 0, 0), ("B", 6, 900))
        for t in (0, recorded_s)
    ]
    file = saved(tmp_path, "\n".join(["aircraft,time_s,east_ft,north_ft,altitude_ft", *rows]))
    cut, whole = (
        evaluate("obedient", 20, encounters=open_source(file, raw=raw)).table
        for raw in (False, True)
    )
    assert whole.duration_s.min() > 590
    assert cut.duration_s.max() * 42 < 15_000
    assert "TCAS may advise over 150 s before" in open_source(file).warnings[0]


def test_a_long_approach_with_no_early_threat_is_flown_whole(feeds):
    path = straight(601) + np.array([[-225_000, 0, 0], [225_000, 0, -2000]])
    table = feeds.table_of([path])
    np.testing.assert_allclose(states_unaided(table, 1, 0)[0, 0, :, :3], path[0])
    assert draw(open_source(table, window_s=60), 1).closest_s == pytest.approx(60)
    assert fly_unaided(open_source(table, window_s=60), 1)[1].all()


@pytest.mark.slow
def test_a_real_noisy_landing_is_flown_at_an_airliners_rates(shared_data):
    with pytest.raises(InputError) as caught:
        open_source(shared_data / "adsb/noisy_landing.json.gz")
    assert isinstance(caught.value, LoneAircraftError)
    (flight,) = caught.value.flights
    rates_fpm = 60 * np.diff(lone_portrait(flight).path[:, 0, 2])
    # Its own reports of vertical rate, which cleaning does not read.
    reported_fpm = pd.read_json(shared_data / "adsb/noisy_landing.json.gz").vertical_rate
    assert np.abs(rates_fpm - reported_fpm[: len(rates_fpm)]).quantile(0.9) < 500
