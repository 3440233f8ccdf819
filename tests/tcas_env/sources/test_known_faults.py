"""Small files that a release refused or flew wrongly, with their right values."""

import hashlib
import json

import numpy as np
import pandas as pd
import pytest
from sample_files import assert_same_encounters

from tcas_env import InputError, evaluate, load_results
from tcas_env.sources import describe, open_source
from tcas_env.sources.files import write_csv


@pytest.fixture
def folder(shared_data):
    return shared_data.parent / "faults" / "tracks"


ONE_PAIR = (
    "opensky.csv opensky_x_speed.csv traffic.csv traffic.json fr24 one_file_each "
    "timestamp_and_utc.csv alt_msl_ft.csv blank_cell.csv duplicate_row.csv "
    "by_callsign.csv,ownship=TST101"
)
LEAST_FT = {
    **dict.fromkeys(ONE_PAIR.split(), 788.7),
    **dict.fromkeys(["ditto.daa", "no_units_line.daa", "clock_column.daa"], 1005.9),
    "no_time_column.daa": 121.5,
    "instant_latlon.daa": 0,
    "spike.csv": 2022.4,
}


@pytest.mark.parametrize("name", LEAST_FT)
def test_a_file_gives_one_pair_at_its_known_distance(folder, name):
    summary = describe(f"{folder}/{name}")
    assert summary["count"] == 1
    # Without its blank row, a track cuts the curve of its parallel by a foot.
    allowed_ft = 1 if name == "blank_cell.csv" else 0.1
    assert summary["least_distance_ft"]["min"] == pytest.approx(LEAST_FT[name], abs=allowed_ft)


@pytest.mark.parametrize("name", ["gap_two_flights.csv", "on_ground.csv", "date_and_time.csv"])
def test_aircraft_that_never_share_the_air_have_no_encounter(folder, name):
    with pytest.raises(InputError, match="no encounter"):
        open_source(folder / name)


@pytest.mark.parametrize("name", ["steps_spurious_ra.csv", "spike.csv"])
def test_a_glitch_gives_no_advisory_unless_it_is_flown_raw(folder, name):
    cleaned, raw = (
        evaluate("obedient", 1000, encounters=open_source(folder / name, raw=raw)).table
        for raw in (False, True)
    )
    assert cleaned.filter(like="advisory_time").isna().all(axis=None)
    assert raw.filter(like="advisory_time").notna().any(axis=1).mean() > 0.9


@pytest.mark.parametrize("name", ["spike", "stale_positions"])
def test_a_file_with_glitches_flies_as_its_clean_twin(folder, name):
    assert_same_encounters(folder / f"{name}.csv", folder / f"{name}_clean.csv")


def test_a_file_that_ends_early_gives_its_recorded_distance(folder):
    (warning,) = open_source(folder / "ends_before_cpa.csv").warnings
    assert "extrapolated" in warning
    assert "84,000 ft" in warning


@pytest.mark.parametrize("raw", [False, True])
def test_the_plane_touches_the_earth_within_the_shared_time(folder, raw):
    summary = describe(open_source(folder / "tangent_point.csv", raw=raw))
    speeds_kt = [summary[f"speed_{seat}_kt"]["min"] for seat in range(2)]
    np.testing.assert_allclose(speeds_kt, [450, 477], atol=0.5)


@pytest.mark.parametrize(("name", "why"), [("ghost", "two addresses"), ("taxiing", "the ground")])
@pytest.mark.parametrize("pairs", [",pairs=close", ""])
def test_a_pair_that_is_no_encounter_is_counted_and_can_be_kept(folder, name, why, pairs):
    with pytest.raises(InputError, match=f"Left out 1 pair: 1 with .* {why}.*keep_all=true"):
        open_source(f"{folder}/{name}.csv{pairs}")
    assert describe(f"{folder}/{name}.csv{pairs},keep_all=true")["nmac_share"] == 1


def test_a_pair_that_the_file_calls_an_encounter_is_kept(folder):
    assert open_source(pd.read_csv(folder / "taxiing.csv").assign(encounter=1)).count == 1


def test_a_track_that_ends_makes_no_nmac_with_one_that_turns_away(folder):
    summary = describe(f"{folder}/track_ends.csv,pairs=close")
    assert (summary["nmac_share"], summary["extrapolated_nmac_share"]) == (0, 0)
    assert summary["recorded_least_distance_ft"]["min"] == pytest.approx(24_300, abs=1)
    assert summary["closest"][0]["extrapolated_s"] == 20


def test_two_aircraft_that_circle_are_one_encounter_with_all_its_rows(folder):
    summary = describe(f"{folder}/orbit.csv,pairs=close")
    assert (summary["count"], summary["nmac_share"]) == (1, 0)
    assert not [each for each in summary["warnings"] if "Dropped" in each]


def test_a_second_meeting_is_a_second_encounter(folder):
    closest = describe(f"{folder}/meet_twice.csv,pairs=close")["closest"]
    nmacs = {each["encounter"]: each["nmac"] for each in closest}
    assert nmacs == {"f00001-f00002": False, "f00001-f00002-2": True}


@pytest.mark.parametrize(
    ("spec", "miss_ft"),
    [
        ("stray_callsign.csv,ownship=BBB2,intruder=CCC3", 7000),
        ("stray_callsign.csv,ownship=BBB2,intruder=CCC3,pairs=close", 7000),
        ("padded_header.csv", 800),
    ],
)
def test_the_right_two_aircraft_are_read(folder, spec, miss_ft):
    summary = describe(f"{folder}/{spec}")
    assert summary["count"] == 1
    assert summary["least_distance_ft"]["min"] == pytest.approx(miss_ft, rel=0.01)


def released_digest(file, options):
    """The digest in release fbeb05e of an export, which release a5afbce did not read."""
    parts = [[hashlib.sha256(file.read_bytes()).hexdigest()], options, 1]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@pytest.mark.parametrize("name", ["level_1000", "orbit", "meet_twice", "track_ends"])
def test_a_digest_changes_only_with_the_encounters_and_names_the_way_back(folder, name):
    file = folder / f"{name}.csv"
    released, source = released_digest(file, {"pairs": "close"}), open_source(file, pairs="close")
    assert (source.digest == released) == (name == "level_1000")
    assert source.former_digests == ({released: "extrapolate=true"} if name == "track_ends" else {})
    undone = open_source(file, pairs="close", keep_all=True, extrapolate=True)
    assert (undone.digest == released) == (name in ("level_1000", "track_ends"))


def test_each_set_of_corrections_has_its_own_digest(folder):
    table = pd.concat(pd.read_csv(folder / f"{name}.csv") for name in ("track_ends", "ghost"))
    table.loc[table.altitude > 5000, "icao24"] += "x"
    digests = {
        open_source(table, pairs="close", keep_all=keep_all, extrapolate=extrapolate).digest
        for keep_all in (False, True)
        for extrapolate in (False, True)
    }
    assert len(digests) == 4


def test_a_written_file_still_tells_the_record_from_the_extrapolation(folder, tmp_path):
    write_csv(folder / "ends_before_cpa.csv", tmp_path / "out.csv")
    for file in (folder / "ends_before_cpa.csv", tmp_path / "out.csv"):
        summary = describe(file)
        assert (summary["nmac_share"], summary["extrapolated_nmac_share"]) == (0, 1)


def test_altimetry_errors_move_the_true_altitudes_of_recorded_flights(folder, tmp_path):
    def flown(spec, **more):
        return evaluate("obedient", 1000, config="sequential", encounters=spec, **more).table

    spec = f"{folder}/level_1000.csv,pairs=close"
    write_csv(spec, tmp_path / "out.csv")
    for table in (flown(spec), flown(tmp_path / "out.csv")):
        assert table.filter(like="advisory_time").isna().all(axis=None)
        # They pass overhead. Two Laplace errors of scale 72 ft differ by 144 ft, to within 4%.
        assert table.least_distance_ft.std() == pytest.approx(144, rel=0.12)
    before = flown(f"{spec},true_altitudes=true", out=tmp_path / "run")
    assert before.filter(like="advisory_time").notna().any(axis=1).mean() > 0.01
    with pytest.raises(InputError, match="without true_altitudes=true"):
        flown(spec, out=tmp_path / "run")


@pytest.mark.parametrize("config", [None, "cockpit"])
def test_a_run_marks_an_extrapolated_nmac_and_counts_it_apart(folder, config):
    spec = f"{folder}/ends_before_cpa.csv"
    results = evaluate("ignore", 4, config=config, encounters=spec, risk_ratio=True)
    table, summary = results.table, results.summary()
    assert table.extrapolated_nmac.all()
    assert not (table.nmac | table.nmac_without_tcas).any()
    assert (summary["nmacs"], summary["extrapolated_nmacs"]) == (0, 4)
    assert any("after the end of a track: 4." in each for each in summary["warnings"])
    assert evaluate("ignore", 4, encounters=f"{spec},extrapolate=true").table.nmac.all()


@pytest.mark.parametrize("config", [None, "sequential", "cockpit"])
def test_a_run_stops_20_s_after_a_recorded_track_ends(folder, config):
    table = evaluate("ignore", 2, config=config, encounters=folder / "track_ends.csv").table
    assert (table.duration_s == 60 + 20).all()
    assert not (table.nmac | table.extrapolated_nmac | table.truncated).any()


def test_encounter_scripts_are_refused_without_advice_about_columns(folder):
    with pytest.raises(InputError, match="is not a waypoint file") as caught:
        open_source(folder / "sisles_scripts.dat")
    assert "trk" not in str(caught.value)


def test_a_run_that_a_release_stored_warns_and_names_the_option_that_resumes_it(folder, tmp_path):
    spec, path = f"{folder}/track_ends.csv,pairs=close", tmp_path / "manifest.json"
    evaluate("ignore", 2, encounters=f"{spec},extrapolate=true", out=tmp_path)  # as fbeb05e flew it
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 2}))
    with pytest.raises(InputError, match="add the option extrapolate=true"):
        evaluate("ignore", 4, encounters=spec, out=tmp_path)
    opened = load_results(tmp_path).summary()
    evaluate("ignore", 4, encounters=f"{spec},extrapolate=true", out=tmp_path)
    for summary in (opened, load_results(tmp_path).summary()):
        assert sum("An earlier release paired" in text for text in summary["warnings"]) == 1


@pytest.mark.parametrize(("name", "version"), [("track_ends.csv", 2), (None, 1)])
def test_a_written_file_has_version_2_only_if_it_needs_it(folder, tmp_path, name, version):
    write_csv(folder / name if name else "head-on", tmp_path / "out.csv", episodes=1)
    assert set(pd.read_csv(tmp_path / "out.csv")["format_version"]) == {version}
