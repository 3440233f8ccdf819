"""Generated traffic whose truth is known: no near miss is lost, and none is invented."""

from itertools import combinations

import numpy as np
import pandas as pd
import pymap3d
import pytest

from tcas_env import InputError
from tcas_env.sources import describe, open_source
from tcas_env.sources.paths import paths_of

KT = 1852 / 0.3048 / 3600
SECONDS = np.arange(601.0)
SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 6))]


def profile(*knots):
    """A value for each second, from pairs of a time and a value."""
    return np.interp(SECONDS, knots[::2], knots[1::2])


def flight(speed_kt, heading_deg, altitude_ft, through=(0, 0), at_s=300):
    """East, north and up at each second, of a flight that passes a point at a time."""
    steps = speed_kt * KT * np.exp(1j * np.radians(heading_deg)) + 0 * SECONDS
    place = np.cumsum(steps)
    place += complex(*through) - place[at_s]
    return np.column_stack([place.real, place.imag, altitude_ft + 0 * SECONDS])


def reports(random, name, path, span_s=(0, 600), every_s=None, noise_ft=None):
    """A flight as a receiver hears it: now and then, with noise, and in steps of 25 ft."""
    every_s = every_s or random.choice([1, 2, 5])
    noise_ft = random.uniform(3, 25) if noise_ft is None else noise_ft
    rows = np.arange(span_s[0] + random.integers(every_s), span_s[1] + 1, every_s)
    rows = rows[(random.random(len(rows)) > 0.1) | (rows == rows[0]) | (rows == rows[-1])]
    east_m, north_m = (path[rows, :2] + random.normal(0, noise_ft, (len(rows), 2))).T * 0.3048
    latitude, longitude, _ = pymap3d.enu2geodetic(east_m, north_m, 0, 47, 8, 0)
    speeds_kt = np.hypot(*np.gradient(path[:, :2], axis=0).T) / KT
    columns = {"timestamp": 1_700_000_000 + rows, "icao24": name, "latitude": latitude}
    columns |= {"longitude": longitude, "altitude": np.round(path[rows, 2] / 25) * 25}
    return pd.DataFrame(columns | {"groundspeed": speeds_kt[rows].round()})


def found(*tracks, **options):
    """The numbers of encounters and of NMACs."""
    try:
        summary = describe(open_source(pd.concat(tracks), pairs="close", **options))
    except InputError as error:
        if "holds no encounter" not in str(error):
            raise
        return 0, 0
    return summary["count"], round(summary["nmac_share"] * summary["count"])


@pytest.fixture(params=SEEDS)
def random(request):
    return np.random.default_rng(request.param)


def turning(random):
    """The headings of a flight with one turn at up to 3 deg/s."""
    start_s = random.uniform(150, 330)
    return random.uniform(0, 360) + profile(start_s, 0, start_s + 40, random.uniform(-120, 120))


def test_an_echo_is_left_out_and_does_not_repeat_a_true_near_miss(random):
    headings = turning(random)
    path = flight(random.uniform(90, 200), headings, 4000)
    other = flight(130, headings[300] + random.uniform(60, 300), 4025, (100, 100))
    late = np.roll(path, random.integers(4), axis=0) + random.normal(0, [150, 150, 0])
    half_s = random.choice([10, 60, 250])
    echo = reports(random, "~e", late, (300 - half_s, 300 + half_s), 4, random.uniform(10, 100))
    own, intruder = reports(random, "a", path), reports(random, "b", other)
    assert found(own, echo) == (0, 0)
    assert found(own, echo, intruder) == found(own, intruder)
    assert found(own, echo, intruder, keep_all=True)[0] == 3
    source = open_source(pd.concat([own, echo, intruder]), pairs="close")
    assert list(source.encounters.labels) == ["a-b"]
    assert describe(source)["left_out"] == {"with one aircraft under two addresses": 2}


def test_two_addresses_in_one_place_are_one_aircraft(random):
    path = flight(150, turning(random), 4000)
    copy = reports(random, "b", path, (200, 400), 1, 10)
    assert found(reports(random, "a", path, every_s=1, noise_ft=10), copy) == (0, 0)


def test_a_formation_is_one_encounter_and_an_nmac(random):
    path = flight(random.uniform(90, 300), turning(random), 4000)
    wingman = path + np.array([0, random.uniform(120, 350), 25])
    assert found(reports(random, "a", path), reports(random, "b", wingman)) == (1, 1)


def test_an_anonymous_aircraft_that_joins_a_formation_is_kept(random):
    path = flight(150, turning(random), 4000)
    wingman = path + np.outer(profile(0, 9000, 250, 200), [0, 1, 0])
    assert found(reports(random, "a", path), reports(random, "~b", wingman)) == (1, 1)


@pytest.mark.parametrize(("angle_deg", "speed_kt"), [(180, 120), (90, 120), (20, 120), (0, 150)])
def test_a_near_miss_with_an_anonymous_aircraft_is_kept(random, angle_deg, speed_kt):
    own = reports(random, "a", flight(120, 0, 3000))
    half_s = random.choice([12, 60, 200])
    path = flight(speed_kt, angle_deg, 3050, (0, random.uniform(0, 300)))
    assert found(own, reports(random, "~b", path, (300 - half_s, 300 + half_s))) == (1, 1)


HOVERS = {
    "only seen hovering": (0, 1500),
    "drifting": (10, 1500),
    "stops on its way": (profile(180, 90, 220, 0, 380, 0, 420, 90), 1500),
    "descends to hover": (profile(180, 90, 220, 0), profile(100, 2500, 220, 1500)),
}


@pytest.mark.parametrize("noise_ft", [0, 10])
@pytest.mark.parametrize("hover", HOVERS)
def test_a_near_miss_with_a_hovering_helicopter_is_kept(random, hover, noise_ft):
    speed_kt, altitude_ft = HOVERS[hover]
    helicopter = reports(random, "h", flight(speed_kt, 0, altitude_ft), noise_ft=noise_ft)
    sink_fps = random.choice([-10, 0, 10])
    path = flight(110, random.uniform(30, 330), 1525 - sink_fps * (SECONDS - 300).clip(-90, 90))
    tracks = [helicopter, reports(random, "p", path + np.array([150, 0, 0]))]
    if random.random() < 0.5:
        tracks = [each.drop(columns="groundspeed") for each in tracks]
    assert found(*tracks) == (1, 1)


def test_aircraft_on_an_airfield_are_no_encounter(random):
    field_ft = random.uniform(0, 8000)
    waiting = flight(random.choice([0, 8, 15]), 180, field_ft, (0, 300))
    landing = flight(profile(300, 130, 335, 12), 0, field_ft + profile(0, 3400, 295, 0))
    leaving = flight(profile(275, 10, 315, 150), 0, field_ft + profile(315, 0, 600, 9000))
    for other in (landing, leaving, flight(12, 0, field_ft + 25)):
        tracks = reports(random, "a", waiting), reports(random, "b", other)
        assert found(*tracks) == (0, 0)
        assert found(*tracks, keep_all=True) == (1, 1)


def test_a_near_miss_soon_after_taxiing_together_is_kept(random):
    speeds_kt, climb_ft = profile(100, 10, 130, 90), 600 + profile(130, 0, 600, 4700)
    path = flight(speeds_kt, 0, climb_ft)
    other = path + np.outer(profile(130, 300, 220, 3000, 300, 200, 400, 4000), [0, 1, 0])
    source = open_source(
        pd.concat([reports(random, "a", path), reports(random, "b", other)]), pairs="close"
    )
    (encounter,) = describe(source)["closest"]
    assert encounter["nmac"]
    assert encounter["time_s"] - 1_700_000_000 == pytest.approx(300, abs=6)


@pytest.mark.parametrize("parting_ft", [2500, 20_000])
def test_each_of_several_near_misses_is_an_encounter(random, parting_ft):
    path = flight(200, 0, 6000)
    abeam_ft = 250 + parting_ft * np.sin(np.pi * (SECONDS - 100) / 200) ** 2
    other = path + np.outer(abeam_ft, [0, 1, 0])
    tracks = reports(random, "a", path, every_s=1), reports(random, "b", other, every_s=1)
    assert found(*tracks) == (3, 3)
    assert found(*tracks, window_s=400) == (3, 3)


@pytest.mark.parametrize("circles", [1, 20])
def test_a_tight_turn_with_sparse_reports_loses_no_row(random, circles):
    speed_kt, rate_dps = random.uniform(60, 160), random.uniform(4, 7)
    headings = (rate_dps * (SECONDS - 20 - 200 / circles)).clip(0, 360 * circles)
    path = flight(speed_kt, headings, 5000)
    every_s = random.choice([8, 12])
    tracks = [reports(random, *each, every_s=every_s) for each in (("a", path), ("b", path + 900))]
    source = open_source(pd.concat(tracks), pairs="close")
    assert not [each for each in source.warnings if "Dropped" in each]
    assert (source.count, describe(source)["nmac_share"]) == (1, 0)


def test_an_nmac_after_a_track_ends_is_counted_apart(random):
    own = reports(random, "a", flight(120, 0, 3000))
    end_s = random.integers(288, 296)
    other = reports(random, "b", flight(120, random.uniform(90, 270), 3000), (0, end_s), 1)
    summary = describe(open_source(pd.concat([own, other]), pairs="close"))
    assert (summary["nmac_share"], summary["extrapolated_nmac_share"]) == (0, 1)
    assert summary["closest"][0]["extrapolated_s"] == pytest.approx(300 - end_s, abs=1)
    assert found(own, other, extrapolate=True) == (1, 1)


def test_the_rows_of_a_turn_are_flown_after_the_other_track_ends(random):
    path = flight(120, profile(284, 0, 294, 60), 3000, (-20 * 120 * KT, 0), 280)
    other = reports(random, "b", flight(120, 180, 3000), (0, 282), 1)
    source = open_source(pd.concat([reports(random, "a", path, every_s=1), other]), pairs="close")
    summary = describe(source)
    assert (summary["nmac_share"], summary["extrapolated_nmac_share"]) == (0, 0)
    truth_ft = np.linalg.norm(path - flight(120, 180, 3000), axis=1).min()
    assert summary["least_distance_ft"]["min"] == pytest.approx(truth_ft, abs=75)


@pytest.mark.parametrize("field_ft", [0, 5000])
def test_no_aircraft_is_extrapolated_far_or_underground(random, field_ft):
    heights_ft = 12 * (random.uniform(302, 315) - SECONDS)
    first = reports(random, "a", flight(130, 0, field_ft + heights_ft), (0, 300), 1)
    landed = first[-1:].assign(timestamp=1_700_000_320, altitude=np.nan, onground=True)
    second = reports(random, "b", flight(150, 0, field_ft + 1000, (-9000, 0)))
    source = open_source(pd.concat([first, *[landed] * bool(field_ft), second]), pairs="close")
    (path,) = paths_of(source.encounters)
    assert path[..., 2].min() >= field_ft
    assert len(path) <= 90 + 20 + 1


def test_the_nmacs_of_a_busy_airspace_are_those_of_its_true_flights(random):
    paths, spans_s = [flight(120, turning(random), 3000)], [(0, 600)]
    for _ in range(14):  # each passes near an earlier flight, and may be lost just before
        at_s = random.integers(100, 500)
        *through, altitude_ft = paths[random.integers(len(paths))][at_s]
        through += random.normal(0, 300, 2)
        climb_ft = random.choice([-8, 0, 8]) * (SECONDS - at_s).clip(-60, 60) + random.normal(0, 70)
        speed_kt = random.uniform(80, 250)
        paths.append(flight(speed_kt, turning(random), altitude_ft + climb_ft, through, at_s))
        spans_s.append((0, random.choice([600, 600, at_s - 10])))
    tracks = [
        reports(random, f"f{n}", *each) for n, each in enumerate(zip(paths, spans_s, strict=True))
    ]
    source = open_source(pd.concat(tracks), pairs="close")
    reported = set()
    for row, path in enumerate(paths_of(source.encounters)):
        ends_s = source.encounters.ends_s
        recorded_s = len(path) if ends_s is None else min(ends_s[row, 0], len(path))
        if nearness(path[: int(recorded_s) + 1, 1] - path[: int(recorded_s) + 1, 0]) < 1:
            reported.add(tuple(source.encounters.labels[row].split("-")[:2]))
    truth = {}
    for one, other in combinations(range(len(paths)), 2):
        end_s = min(tracks[each].timestamp.max() for each in (one, other)) - 1_700_000_000
        truth[f"f{one}", f"f{other}"] = nearness((paths[one] - paths[other])[: end_s + 1])
    # Noise and the 25 ft steps may decide a pair that is within a quarter of the limits.
    certain, possible = ({pair for pair in truth if truth[pair] < most} for most in (0.75, 1.25))
    assert set() < certain <= reported <= possible


def nearness(offsets_ft):
    """The least separation as a share of the limits of an NMAC, judged 20 times a second."""
    seconds = np.arange(len(offsets_ft))
    fine = np.arange(0, seconds[-1], 0.05)
    east, north, up = (np.interp(fine, seconds, axis) for axis in offsets_ft.T)
    return np.maximum(np.hypot(east, north) / 500, np.abs(up) / 100).min()
