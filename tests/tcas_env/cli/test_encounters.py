import re

import numpy as np
import pytest
from command_line import tcas
from sample_files import CSV, model_file, saved
from scipy import stats

from tcas_env import evaluate


def test_the_summary_of_a_file_is_that_of_its_straight_lines(tmp_path):
    summary = tcas("encounters", saved(tmp_path, CSV), "--json").json
    assert (summary["count"], summary["nmac_share"]) == (1, 0)
    expected = {
        "altitude_0_ft": 15_000,
        "speed_1_kt": 150 * 0.3048 * 3600 / 1852,
        "angle_deg": 180,
        "horizontal_miss_ft": 800.5,
        "vertical_miss_ft": 0,
        "closest_s": 80,
    }
    assert {name: summary[name]["median"] for name in expected} == pytest.approx(expected)


def test_the_table_gives_count_altitudes_speeds_and_misses(tmp_path):
    out = tcas("encounters", saved(tmp_path, CSV, "[red].csv")).out
    for words in ("1 encounter from", "[red].csv", "Altitude", "15,000", "speed", "miss", "800"):
        assert words in out


def test_the_summary_counts_the_nmacs_that_the_same_episodes_fly(tmp_path):
    source = f"{saved(tmp_path, model_file())},importance=true"
    summary = tcas("encounters", source, "--episodes", 1500, "--seed", 4, "--json").json
    table = evaluate("obedient", 1500, 4, encounters=source, risk_ratio=True).table
    expected = np.average(table.nmac_without_tcas, weights=table.weight)
    assert summary["nmac_share"] == pytest.approx(expected)


def test_quantiles_honour_the_weights(tmp_path):
    header, *rows = CSV.splitlines()
    lines = [f"{header},weight"]
    for number, (altitude, weight) in enumerate([("3000", 1), ("4000", 1), ("9000", 5)]):
        lines += [f"{number}{row[1:].replace('15000', altitude)},{weight}" for row in rows]
    summary = tcas("encounters", saved(tmp_path, "\n".join(lines)), "--json").json
    assert list(summary["altitude_0_ft"].values()) == [3000, 3000, 9000, 9000, 9000]


def test_out_writes_a_file_with_the_same_summary(tmp_path):
    file = tmp_path / "new" / "out.csv"
    before = tcas("encounters", "all-angles", "--episodes", 50, "--out", file, "--json").json
    after = tcas("encounters", file, "--json").json
    assert after["count"] == 50
    assert after["least_distance_ft"] == pytest.approx(before["least_distance_ft"])


@pytest.mark.parametrize(
    "arguments", [["nothing.csv"], ["head-on", "--episodes", 0], ["head-on,closest_s=1e6"]]
)
def test_bad_input_gets_one_message_and_status_2(arguments):
    ran = tcas("encounters", *arguments)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)


ENDS_EARLY = CSV.replace(",100,2999.5", ",10,-10500.5").replace(",100,-3000.5", ",10,10499.5")


def test_a_recorded_distance_is_told_from_an_extrapolated_one(tmp_path):
    summary = tcas("encounters", saved(tmp_path, ENDS_EARLY), "--json").json
    assert summary["least_distance_ft"]["min"] == pytest.approx(800.5)
    assert summary["recorded_least_distance_ft"]["min"] == pytest.approx(np.hypot(21_000, 800.5))
    assert summary["extrapolated"] == 1
    assert tcas("encounters", saved(tmp_path, CSV), "--json").json["extrapolated"] == 0


def test_the_closest_encounters_are_listed_with_what_their_nmacs_rest_on(tmp_path):
    header, *whole = CSV.replace("800.5", "300").splitlines()
    early = [f"2{row[1:]}" for row in ENDS_EARLY.replace("800.5", "0").splitlines()[1:]]
    out = tcas("encounters", saved(tmp_path, "\n".join([header, *early, *whole]))).out
    assert "50.00%, and 50.00% more only by extrapolation" in out
    rows = [line.split() for line in out.splitlines() if re.match(r" \d ", line)]
    assert rows == [
        ["1", "80", "s", "300", "300", "100", "0", "recorded"],
        ["2", "10", "s", "21,000", "0", "10", "70", "extrapolated"],
    ]


@pytest.mark.parametrize("command", ["encounters", "run --episodes 2", "render --out a.png"])
def test_a_sources_warning_is_printed_once(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    flags = [] if command == "encounters" else ["--pilot", "obedient", "--encounters"]
    ran = tcas(*command.split(), *flags, saved(tmp_path, ENDS_EARLY))
    assert (ran.out + ran.err).count("The least distance recorded there is 21,015 ft") == 1


def test_a_picture_is_drawn_of_a_pair_or_of_a_lone_flight(tmp_path):
    picture = tmp_path / "new" / "tracks.png"
    for text in (ENDS_EARLY, re.sub(".*Bravo.*", "", CSV)):
        assert tcas("encounters", saved(tmp_path, text), "--picture", picture).status == 0
        assert picture.read_bytes().startswith(b"\x89PNG")
        picture.unlink()
    assert "head-on has none" in tcas("encounters", "head-on", "--picture", picture).err


@pytest.mark.slow
def test_the_risk_ratio_and_its_interval_agree_with_a_bootstrap(shared_data):
    source = f"{shared_data}/lincoln/cor_v1.txt,importance=true"
    seats = "--pilot", "level-0", "--partner", "ignore", "--episodes", 20_000
    summary = tcas("run", "--encounters", source, *seats, "--risk-ratio", "--json").json
    table = evaluate(["level-0", "ignore"], 20_000, encounters=source, risk_ratio=True).table
    with_tcas, without = (
        (table.weight * table[name]).to_numpy() for name in ("nmac", "nmac_without_tcas")
    )

    ratio = summary["risk_ratio"]
    assert ratio["mean"] == pytest.approx(with_tcas.sum() / without.sum())
    unresolved = without[table.nmac].sum() / without.sum()
    assert summary["risk_ratio_unresolved"]["mean"] == pytest.approx(unresolved)
    assert summary["risk_ratio_induced"]["mean"] == pytest.approx(ratio["mean"] - unresolved)
    error = stats.bootstrap(
        (with_tcas, without),
        lambda a, b: a.sum() / b.sum(),
        paired=True,
        n_resamples=400,
        method="percentile",
        random_state=np.random.default_rng(0),
    ).standard_error
    # 400 resamples know the error to 4%, and an exact interval is a little wider than a normal one.
    assert 0.85 < (ratio["high"] - ratio["low"]) / (2 * 1.96 * error) < 1.3
