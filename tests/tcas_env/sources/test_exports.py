"""Exports and containers are read as they are, and any other table with options."""

import gzip
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from sample_files import CSV, WAYPOINTS, assert_same_encounters, saved, waypoint_file
from unaided import draw, fly_unaided

from tcas_env import InputError, encounter_v0, evaluate
from tcas_env.sources import SourceWarning, describe, open_source
from tcas_env.sources.readers import json_tables

START = 1_700_000_000
SECONDS = np.arange(0, 101, 10)
# On the equator a minute of latitude is 1,842.9 m, so these pass 0.1 of that apart, and 300 ft.
LEAST_FT = np.hypot(184.29 / 0.3048, 300)
TRAFFIC = pd.concat(
    pd.DataFrame(
        {
            "timestamp": pd.to_datetime(START + SECONDS, unit="s", utc=True),
            "icao24": address,
            "callsign": callsign,
            "latitude": latitude,
            "longitude": way * (SECONDS - 50) * 0.002,
            "altitude": altitude,
        }
    )
    for address, callsign, latitude, way, altitude in [
        ("4e1234", "ONE1", 0.0, 1, 9000.0),
        ("00a001", 'T"W[O', 0.1 / 60, -1, 9300.0),
    ]
).reset_index(drop=True)
UNIX_S = np.tile(START + SECONDS, 2)
OPENSKY = TRAFFIC.drop(columns=["timestamp", "altitude"]).rename(
    columns={"latitude": "lat", "longitude": "lon"}
)
OPENSKY = OPENSKY.assign(time=UNIX_S + 3, lastposupdate=UNIX_S, onground=False)
OPENSKY = OPENSKY.assign(geoaltitude=0.0, baroaltitude=TRAFFIC.altitude * 0.3048)


def in_json(orient, **more):
    return lambda table: table.to_json(orient=orient, date_format="iso", **more).encode()


CONTAINERS = {
    "csv": lambda table: table.to_csv().encode(),
    "csv with the index last": lambda table: table.assign(**{"": 7}).to_csv(index=False).encode(),
    "parquet": lambda table: table.to_parquet(),
    "lines": in_json("records", lines=True),
    "indented": in_json("records", indent=2),
    "utf-16": lambda table: in_json("records")(table).decode().encode("utf-16"),
    **{each: in_json(each) for each in ("records", "columns", "index", "split", "table")},
}


def assert_is_the_pair(source):
    summary = describe(source)
    assert summary["count"] == 1
    assert summary["least_distance_ft"]["min"] == pytest.approx(LEAST_FT, abs=0.1)
    assert summary["altitude_0_ft"]["min"] == pytest.approx(9000)
    assert summary["closest_s"]["min"] == pytest.approx(50, abs=0.01)


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("table", [TRAFFIC, OPENSKY], ids=["traffic", "opensky"])
def test_an_export_brings_its_units_in_any_container(tmp_path, table, container, pack):
    assert_is_the_pair(saved(tmp_path, pack(CONTAINERS[container](table))))


def test_json_is_read_alike_wherever_its_chunks_end(tmp_path, monkeypatch):
    records = json.loads(in_json("records")(TRAFFIC))
    records[3] |= {"altitude": "9000", "note": "\\"}
    records.insert(5, records[4] | {"altitude": "ground"})
    for size in (7, 100, 1000):
        monkeypatch.setattr(json_tables, "_CHUNK", size)
        assert_is_the_pair(saved(tmp_path, json.dumps(records)))
        with pytest.raises(InputError, match="something other than a record"):
            open_source(saved(tmp_path, json.dumps(records).replace("}, ", "}, 7, ", 1)))


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_a_unix_time_shows_its_unit_by_its_size(per_second):
    assert_is_the_pair(TRAFFIC.assign(timestamp=UNIX_S * per_second))
    # pandas saves OpenSky's timestamps to JSON as milliseconds.
    times = OPENSKY[["time", "lastposupdate"]] * per_second
    assert_is_the_pair(OPENSKY.assign(**times))


def test_openskys_times_may_count_seconds_from_any_start():
    assert_is_the_pair(OPENSKY.drop(columns="lastposupdate").assign(time=UNIX_S - START))


def test_a_dataframe_flies_in_the_harness_and_in_an_environment():
    assert_is_the_pair(TRAFFIC.set_index("timestamp").astype({"icao24": "category"}))
    assert evaluate("obedient", 5, encounters=TRAFFIC).table.welfare_ft.min() > LEAST_FT
    with pytest.warns(SourceWarning) as caught:
        encounter_v0.parallel_env(encounters=TRAFFIC).reset(seed=0)
    assert "altitude in ft" in str(caught[0].message)
    digests = [open_source(each).digest for each in (TRAFFIC, TRAFFIC.copy(), TRAFFIC[1:])]
    assert digests[0] == digests[1] != digests[2]


def flightradar(rows):
    columns = {
        "Timestamp": START + SECONDS,
        "UTC": rows.timestamp,
        "Callsign": ["", *rows.callsign[1:]],
        "Position": rows.latitude.astype(str) + "," + rows.longitude.astype(str),
        "Altitude": [*rows.altitude[:-1], 0],
        "Speed": 433,
        "Direction": 90,
    }
    return pd.DataFrame(columns).to_csv(index=False)


def readsb(rows):
    trace = [
        [t, *row, 433, 90, 0]
        for t, row in zip(SECONDS.tolist(), rows.values[:, 3:].tolist(), strict=True)
    ]
    trace[4][3], trace[4][6], trace[-1][3] = 9100, 8, "ground"  # 8 marks a geometric altitude
    whole = {"icao": rows.icao24.iloc[0], "timestamp": START, "trace": trace}
    return gzip.compress(json.dumps(whole).encode())


def nameless(rows):
    return "\n".join(
        [
            "time,lat_deg,lon_deg,alt_ft",
            rows.iloc[:, [0, 3, 4, 5]].to_csv(index=False, header=False),
        ]
    )


@pytest.mark.parametrize("write", [flightradar, readsb, nameless])
def test_a_folder_with_a_file_for_each_flight_gives_their_encounter(tmp_path, write):
    for number, (_, rows) in enumerate(TRAFFIC.groupby("icao24", sort=False)):
        saved(tmp_path, write(rows), f"2024.03.{number}.dat")
    saved(tmp_path, '{"name": "survey", "time": "10:00:00"}', "about.json")
    assert_is_the_pair(tmp_path)


def test_a_flight_goes_on_from_one_file_of_traffic_to_the_next(tmp_path):
    for late, rows in TRAFFIC.groupby(UNIX_S > START + 45):
        rows.to_parquet(tmp_path / f"{late}.parquet")
    assert_is_the_pair(f"{tmp_path},pairs=close")


def test_responses_of_openskys_api_are_read(tmp_path):
    lines = []
    for time, rows in OPENSKY.groupby("lastposupdate"):
        states = [
            [
                each.icao24,
                each.callsign,
                "",
                time,
                time,
                each.lon,
                each.lat,
                each.baroaltitude,
                False,
                None,
                None,
                None,
            ]
            for each in rows.itertuples()
        ]
        lines.append(json.dumps({"time": time, "states": states}))
    assert_is_the_pair(saved(tmp_path, "\n".join(lines)))


def test_one_message_lists_all_that_is_missing_and_its_options_mend_it(tmp_path):
    table = TRAFFIC.assign(timestamp=UNIX_S).drop(columns="callsign")
    table.columns = ["time", "tail", "lat", "lon", "Höhe"]
    file = saved(tmp_path, table.to_csv(index=False))
    with pytest.raises(InputError) as caught:
        open_source(file)
    answers = {"aircraft_column": "tail", "altitude_column": "Höhe", "time_unit": "s"}
    answers |= {"latitude_unit": "deg", "longitude_unit": "deg", "altitude_unit": "ft"}
    assert set(re.findall(r"(\w+)=[A-Z]+", str(caught.value))) == set(answers)
    assert_is_the_pair(open_source(file, **answers))
    assert_is_the_pair(open_source(table, **answers))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("altitude_column=tall", 'no column "tall"'),
        ("altitude_unit=kt", "must be one of ft, m"),
        ("latitude_unit=deg", "no latitude for latitude_unit"),
        ("east_first=true", "does not apply"),
        ("within_nm=3", "applies only with pairs=close"),
        ("pairs=all", "can only be close"),
        ("pairs=close,within_ft=-1", "must be a number above 0"),
        ("raw=maybe", "true or false"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        open_source(f"{saved(tmp_path, CSV)},{options}")


def test_an_option_picks_another_column_of_an_export():
    summary = describe(open_source(OPENSKY, altitude_column="geoaltitude"))
    assert summary["vertical_miss_ft"]["min"] == 0


@pytest.mark.parametrize("heading", ["run", "Scenario ID", "trial"])
def test_a_column_of_runs_tells_encounters_apart(tmp_path, heading):
    later = CSV.partition("\n")[2].replace("1,", "2,").replace("800.5", "900")
    file = saved(tmp_path, CSV.replace("encounter", heading) + later)
    np.testing.assert_allclose(fly_unaided(file, 2)[0], [800.5, 900])


def test_data_whose_name_starts_like_a_licence_is_read(tmp_path):
    for name in ("a.csv", "notice_17.csv", "licensed_ops.csv", "copying_run.csv"):
        saved(tmp_path, CSV, name)
    before = open_source(tmp_path)
    saved(tmp_path, f"The columns are\n{CSV.splitlines()[0]}\nand so on.", "README.md")
    saved(tmp_path, "Permission is granted.", "LICENSE")
    after = open_source(tmp_path)
    assert (after.count, after.warnings, after.digest) == (4, (), before.digest)


@pytest.mark.parametrize("dates", [["2024-02-29", "2024-03-01"], None])
def test_a_flight_goes_on_past_midnight(tmp_path, dates):
    rows = pd.read_csv(saved(tmp_path, CSV, "clean")).rename(columns={"time_s": "time"})
    rows["time"] = np.repeat(["23:59:00", "00:00:40"], 2)
    rows = rows if dates is None else rows.assign(date=np.repeat(dates, 2))
    assert_same_encounters(saved(tmp_path, rows.to_csv()), tmp_path / "clean")


def test_a_date_that_belongs_to_the_encounter_is_not_read(tmp_path):
    rows = pd.read_csv(saved(tmp_path, CSV, "clean"))
    rows = pd.concat([rows.assign(encounter=day, date=f"0{day}/03/2024") for day in (1, 2)])
    undated = saved(tmp_path, rows.drop(columns="date").to_csv(), "undated")
    assert_same_encounters(saved(tmp_path, rows.to_csv()), undated, 2)


def test_daidalus_parameters_aliases_and_default_units_are_read(tmp_path):
    parameters = "".join(f"alert_{number}_time = 55 [s]\n" for number in range(150))
    rows = 'A 0 0 9000 0 180 0 0:00\n" 0 3 9000 0 180 0 1:00\nB 0.125 3 9000 0 -180 0 0:00\n'
    text = f"{parameters}NAME sx sy sz vx vy hdot clock\n{rows}"
    assert fly_unaided(saved(tmp_path, text + '" 0.125 0 9000 0 -180 0 1:00'), 1)[
        0
    ] == pytest.approx(1852 / 0.3048 / 8)


def test_daidalus_comments_dashes_and_tight_parameters_are_read(tmp_path):
    parameters = "".join(f"alert_{number}_time=55\n" for number in range(150))
    text = f"""{parameters}NAME sx sy sz trk gs vs time # in metres
- [m] [m] [m] - - - [s]  # but for the velocities
AC#1 0 0 3000 0 100 0 0 # the ownship, flying north
B 200 6000 3000 - - - 0
AC#1 0 6000 3000 - - - 60\t#
B 200 0 3000 180 100 0 60
"""
    source = open_source(saved(tmp_path, text), ownship="AC#1")
    assert fly_unaided(source, 1)[0] == pytest.approx(200 / 0.3048)


@pytest.mark.parametrize("container", ["csv", "records"])
def test_a_table_with_no_known_name_is_told_the_options(tmp_path, container):
    table = TRAFFIC.set_axis(list("abcdef"), axis=1)
    with pytest.raises(InputError, match="QUANTITY_column=NAME for aircraft, time, altitude"):
        open_source(saved(tmp_path, CONTAINERS[container](table)))


def test_waypoints_are_north_first_unless_the_user_says_otherwise(tmp_path):
    file = saved(tmp_path, waypoint_file(WAYPOINTS))
    usual, told, mirrored = (
        open_source(f"{file}{each}") for each in ("", ",east_first=false", ",east_first=true")
    )
    assert ["Contrail" in each for each in usual.warnings] == [True]
    assert (told.warnings, told.digest) == ((), usual.digest)
    np.testing.assert_array_equal(
        draw(mirrored, 1).states[0, :, :2], draw(usual, 1).states[0, :, 1::-1]
    )


def test_real_flights_of_three_exports_are_read_from_one_folder(shared_data, tmp_path):
    for name in ("noisy_landing.json.gz", "opensky_one_flight.parquet", "trace_full_ac671b.json"):
        shutil.copy(shared_data / "adsb" / name, tmp_path)
    with pytest.raises(InputError, match=r"3 aircraft \(3c664e, 4d2271, ac671b\).*pairs=close"):
        open_source(tmp_path)


def test_two_of_openskys_aircraft_pass_at_their_known_distance(shared_data):
    spec = f"{shared_data}/adsb/OpenSky_Plane_States.csv,ownship=40621b,intruder=407836"
    assert fly_unaided(f"{spec},raw=true", 1)[0] == pytest.approx(2777, abs=1)
    # The reports' noise is 50 ft, and their positions are some tenths of a second old.
    assert fly_unaided(spec, 1)[0] == pytest.approx(2777, abs=150)


def as_pyopensky(altitudes, **more):
    return TRAFFIC.assign(altitude=altitudes, onground=False, track=90.0, **more)


STATES = {"sensors": None, "spi": False, "position_source": 0}


def test_pyopenskys_tables_are_in_metres_until_the_traffic_library_converts_them():
    in_metres = as_pyopensky(TRAFFIC.altitude * 0.3048, groundspeed=222.6, **STATES)
    for table in (in_metres, in_metres[list(TRAFFIC)], as_pyopensky(TRAFFIC.altitude * 0.3048)):
        assert_is_the_pair(table)
        assert "pyopensky, with altitude in m," in open_source(table).warnings[0]
    assert_is_the_pair(as_pyopensky(TRAFFIC.altitude, groundspeed=433, **STATES))
    assert_is_the_pair(as_pyopensky(TRAFFIC.altitude))
    told = describe(open_source(in_metres, altitude_unit="ft"))
    assert told["altitude_0_ft"]["min"] == pytest.approx(9000 * 0.3048)


def test_flightradars_granular_export_is_read(tmp_path):
    lines = ["time,hex,callsign,latitude,longitude,no_position,altitude,on_ground,speed,vspeed,,"]
    for row in TRAFFIC.itertuples():
        start = f"{row.timestamp:%Y-%m-%d %H:%M:%S}Z"
        place = f"{row.latitude},{row.longitude + 1},P,{row.altitude}"
        lines.append(f"{start}.250,0x{row.icao24},ONE1,{place},A,433,0,X:1,Y:2")
        lines.append(f"{start}.750,0x{row.icao24},,0,0,N,{row.altitude},A,433,0,,")
    lines.append("2023-11-14 22:15:09Z.000,0x4e1234,,0,1.2,P,9000,G,9,0,,")
    source = open_source(saved(tmp_path, "\n".join(lines)))
    assert_is_the_pair(source)
    assert source.warnings[0].endswith("1 on the ground, 22 with a blank cell.")


def test_a_value_beyond_the_unnamed_columns_is_still_an_error(tmp_path):
    header, *rows = CSV.splitlines()
    with pytest.raises(InputError, match="line 2: there are 8 values"):
        open_source(saved(tmp_path, "\n".join([f"{header},", *(f"{row},1,2" for row in rows)])))


def test_openskys_tracks_are_read_and_their_long_legs_are_no_gaps(tmp_path):
    for name, rows in OPENSKY.groupby("icao24"):
        columns = rows[["lastposupdate", "lat", "lon", "baroaltitude"]]
        first, *path = [[*row, 90, False] for row in columns.to_numpy().tolist()]
        earlier = [first[0] - 900, first[1], first[2] * 19, *first[3:]]
        whole = {"icao24": name, "callsign": "X", "startTime": 0, "path": [earlier, first, *path]}
        saved(tmp_path, json.dumps(whole), f"{name}.json")
    summary = describe(open_source(tmp_path, pairs="close"))
    assert summary["least_distance_ft"]["min"] == pytest.approx(LEAST_FT, abs=0.5)
    assert summary["closest_s"]["min"] == pytest.approx(90, abs=0.01)


@pytest.mark.parametrize("form", ["states", "trace", "trace before 2022"])
def test_geometric_altitudes_are_read_from_json(tmp_path, form):
    lines = []
    for (name, _), rows in TRAFFIC.assign(time=UNIX_S).groupby(["icao24", "time"]):
        t, lat, lon, feet = rows[["time", "latitude", "longitude", "altitude"]].iloc[0]
        state = [name, "", "", t, t, lon, lat, 500, False, 222, 90, 0, None, feet * 0.3048]
        more = [None, "adsb_icao", feet] if form == "trace" else [{"alt_geom": feet}]
        trace = {"icao": name, "timestamp": t, "trace": [[0, lat, lon, 500, 433, 90, 0, 0, *more]]}
        lines.append(json.dumps({"states": [state]} if form == "states" else trace))
    file = saved(tmp_path, "\n".join(lines))
    assert_is_the_pair(open_source(file, altitude_column="geoaltitude", ownship="4e1234"))
    assert describe(file)["vertical_miss_ft"]["min"] == 0


@pytest.mark.parametrize("delimiter", ",;\t")
def test_an_sbs_log_is_read_whatever_else_it_holds(tmp_path, delimiter):
    lines = ["3.5,,,0,0,0,0", "STA,,5,179,400AE7,1,2023/11/14,22:13:20.1,2023/11/14,22:13:20.1,RM"]
    for row in TRAFFIC.sort_values("timestamp", kind="stable").itertuples():
        when = f"{row.timestamp:%Y/%m/%d,%H:%M:%S}.000"
        start = f"1,1,{row.icao24.upper()},1,{when},{when}"
        lines.append(f"MSG,1,{start},N{row.icao24}  ,,,,,,,,,,,0")
        lines.append(f"MSG,3,{start},,{row.altitude:.0f},,,{row.latitude},{row.longitude},,,0,,0,0")
        lines.append(f"MSG,4,{start},,,433,90,,,0,,,,,0")
    text = "\r\n".join([*lines, "MSG,3,1,1,4E"]).replace(",", delimiter)
    source = open_source(saved(tmp_path, text), ownship="N4e1234")
    assert_is_the_pair(source)
    assert "Skipped 2 lines with no whole SBS message." in source.warnings


def test_readsbs_nested_folders_are_read(tmp_path):
    for name, rows in TRAFFIC.groupby("icao24"):
        folder = tmp_path / "2023" / "11" / "14" / "traces" / name[-2:]
        folder.mkdir(parents=True)
        saved(folder, readsb(rows), f"trace_full_{name}.json")
    saved(tmp_path, '{"now": 1, "messages": 2, "aircraft": []}', "aircraft.json")
    for folder in (tmp_path, tmp_path / "2023/11/14/traces"):
        assert_is_the_pair(open_source(folder, pairs="close", ownship="4e1234"))


@pytest.mark.parametrize("above", ["", "A survey of 2023\n", "1,2,3,4,5,6\n", "a,b,c,d,e,f\n"])
def test_columns_without_a_header_are_named_by_number(tmp_path, above):
    file = saved(tmp_path, above + TRAFFIC.to_csv(index=False, header=False))
    with pytest.raises(InputError, match="the column's number, from 1"):
        open_source(file)
    numbers = "time_column=1,aircraft_column=2,latitude_column=4,longitude_column=5"
    units = "latitude_unit=deg,longitude_unit=deg,altitude_unit=ft"
    assert_is_the_pair(f"{file},{numbers},altitude_column=6,{units}")
    with pytest.raises(InputError, match='no column "7"'):
        open_source(f"{file},{numbers},altitude_column=7,{units}")


def test_an_igc_log_is_named(tmp_path):
    text = "AXXX001\r\nHFDTE010324\r\nB1101355206343N00006198WA0058700558\r\n"
    with pytest.raises(InputError, match="an IGC flight log, which tcas-env does not read"):
        open_source(saved(tmp_path, text))
