"""Files as people save them read like clean ones."""

import re

import pytest
from sample_files import (
    CSV,
    SAMPLED,
    TRACK_FILE,
    WAYPOINTS,
    assert_same_encounters,
    model_file,
    saved,
    waypoint_file,
)
from unaided import fly_unaided

HEADER, *ROWS = CSV.splitlines()


def with_times(heading, start, end):
    text = CSV.replace("time_s", heading)
    return re.sub(r"(?<=[ao]),(0|100),", lambda t: f",{start if t[1] == '0' else end},", text)


def rewritten(header, change):
    rows = [change(*row.split(",")) for row in ROWS]
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def decimal_commas(text):
    return text.replace(",", ";").replace(".", ",")


ANY_TEXT = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "capitals": str.upper,
    "blank rows": lambda text: text.replace("\n", "\n\n \t\n"),
    "title": lambda text: "Aircraft time and altitude, east and north of Zürich\n\n" + text,
    "title in a code page": lambda text: ("Über 3000 ft\n" + text).encode("cp1252"),
}

TABLES = {
    "track file": TRACK_FILE,
    "track file with a space in a name": TRACK_FILE.replace("Alpha,", "UAL 1,").replace(
        "Alpha 2999.5\t0, 15000 90", "UAL 1, 2999.5, 0, 15000, 90"
    ),
    "track file with decimal commas": decimal_commas(re.sub(r",? +|[,\t]", ",", TRACK_FILE)),
    "binary": waypoint_file(WAYPOINTS),
    "binary that repeats its start": waypoint_file([[track[0], *track] for track in WAYPOINTS]),
    "decimal commas": decimal_commas(CSV),
    "decimal commas and tabs": decimal_commas(CSV).replace(";", "\t"),
    "decimal commas in one column": CSV.replace(",", ";").replace("800.5", "800,5"),
    "thousands commas": CSV.replace("15000", '"15,000"'),
    "thousands points": decimal_commas(CSV).replace("15000", "15.000"),
    "thousands spaces": decimal_commas(CSV).replace("15000", "15\u00a0000"),
    "minus signs": CSV.replace("-", "\u2212"),
    "exponents": CSV.replace("15000", "+1.5E4"),
    "all in quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CSV),
    "a delimiter ends each row": CSV.replace("\n", ",\n") + ",,,,,,\n",
    "a sep line": "sep=;\n" + decimal_commas(CSV),
    "a line of dashes": CSV.replace("\n", "\n-,-,-,-,-,-\n", 1),
    "column order": "\n".join(",".join(line.split(",")[::-1]) for line in CSV.splitlines()),
    "grouped by aircraft": "\n".join([HEADER, *ROWS[::2], *ROWS[1::2]]),
    "no ids": re.sub(r"(?m)^\w+,", "", CSV),
    "one name in capitals": CSV.replace("Alpha", "ALPHA", 1),
    "one id with a point": CSV.replace("\n1,", "\n1.0,", 1),
    "headings in words": CSV.replace(
        HEADER, "Encounter ID,Call sign,Time (s),East [ft],northFeet,Altitude in feet"
    ),
    "other columns": rewritten(
        f"altitude_source,time_zone,{HEADER},speed_kt,note",
        lambda *row: ("baro", "CET", *row, "", '"two\nlines, one cell"'),
    ),
    "metres": rewritten(
        HEADER.replace("_ft", "_m"), lambda *row: (*row[:3], *(float(x) * 0.3048 for x in row[3:]))
    ),
    "epoch milliseconds": with_times("time_ms", 1709287200000, 1709287300000),
    "ISO": with_times("time", "2024-02-29T23:59:00Z", "2024-03-01T00:00:40Z"),
    "ISO under a unit": with_times("time_s", "2024-03-01 10:00:00.25", "2024-03-01 10:01:40.25"),
    "ISO with offsets": with_times("UTC", "2024-03-31T01:59:00+01:00", "2024-03-31T03:00:40+0200"),
    "times of day": with_times("time", "9:59:00", "10:00:40"),
}


@pytest.fixture
def clean(tmp_path):
    return saved(tmp_path, CSV, "clean.csv")


def test_the_clean_file_passes_where_its_straight_lines_do(clean):
    assert fly_unaided(clean, 1)[0] == pytest.approx(800.5)


@pytest.mark.parametrize("form", TABLES)
def test_a_table_reads_like_the_clean_one(tmp_path, clean, form):
    assert_same_encounters(saved(tmp_path, TABLES[form]), clean)


@pytest.mark.parametrize("form", ANY_TEXT)
@pytest.mark.parametrize("text", [CSV, TRACK_FILE, model_file()], ids=["csv", "track", "model"])
def test_any_text_file_reads_like_its_clean_one(tmp_path, text, form):
    assert_same_encounters(saved(tmp_path, ANY_TEXT[form](text)), saved(tmp_path, text, "clean"))


@pytest.mark.parametrize(
    "change", [str, *ANY_TEXT.values(), lambda text: decimal_commas(text.replace("\t", ","))]
)
def test_sampled_encounters_read_like_the_clean_table(tmp_path, clean, change):
    (folder := tmp_path / "sampled").mkdir()
    for name, text in SAMPLED.items():
        saved(folder, change(text), name)
    assert_same_encounters(folder, clean)


def test_a_model_reads_with_semicolons_and_decimal_commas(tmp_path):
    changed = re.sub(r"(?<=\d) ", ";", model_file()).replace(".", ",")
    assert_same_encounters(saved(tmp_path, changed), saved(tmp_path, model_file(), "clean"), 5)


@pytest.mark.parametrize(
    ("headings", "own", "intruder"),
    [
        ("vx_mps,vy_mps,vz_mps", "92.6,0,5.08", "0,-92.6,0"),
        ("Track (°),Ground speed (km/h),Vertical rate (m/s)", "90,333.36,5.08", "180,333.36,0"),
    ],
)
def test_velocities_agree_in_any_unit(tmp_path, headings, own, intruder):
    table = "name,t_s,x_nm,y_nm,z_ft,{}\nA,0,0,0,9000,{}\nB,0,0.1,0.1,9000,{}\n"
    knots = table.format("trk_deg,gs_knots,vs_fpm", "90,180,1000", "180,180,0")
    other = table.format(headings, own, intruder)
    assert_same_encounters(saved(tmp_path, other), saved(tmp_path, knots, "knots"))
