"""Runs and experiments with more than two aircraft, or with an advisor for each seat."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from command_line import tcas
from traffic_scenes import Traffic, arriving, several

from tcas_agents import LevelKPilot
from tcas_env import Config, InputError, Model, calibrate, compare, evaluate, load_results, sweep
from tcas_env.engine.readouts import state_names
from tcas_env.harness.summary import summarize
from tcas_env.specs import split_seats

FOUR = {"preset": "cockpit", "aircraft": 4}
AT_FOUR = ("--preset", "cockpit", "--set", "aircraft=4", "--workers", 1)
SEATS = range(4)


@pytest.fixture(scope="module")
def run():
    return evaluate("population", 400, config=FOUR, risk_ratio=True, workers=1)


def pairs_in(bits):
    """The pairs in the documented order of their bits."""
    order = [(lower, higher) for higher in SEATS for lower in range(higher)]
    return {pair for bit, pair in enumerate(order) if bits >> bit & 1}


def retraced(steps):
    """Each pair's least distance and whether it had an NMAC, by sampling the recorded flight."""
    own = steps[steps["seat"] == 0]
    states = pd.DataFrame([*own["state"], own["next_state"].iloc[-1]], columns=state_names(4))
    times = np.arange(0, states["time_s"].iloc[-1], 0.002)
    paths = [
        np.array([np.interp(times, states["time_s"], states[f"{x}_ft_{seat}"]) for x in "xyz"])
        for seat in SEATS
    ]
    offsets = {(a, b): paths[a] - paths[b] for a, b in combinations(SEATS, 2)}
    distances = {pair: np.linalg.norm(each, axis=0).min() for pair, each in offsets.items()}
    is_nmac = {
        pair: ((np.hypot(x, y) < 500) & (np.abs(z) < 100)).any()
        for pair, (x, y, z) in offsets.items()
    }
    return distances, {pair for pair in offsets if is_nmac[pair]}


def test_each_seats_nmac_and_distance_are_those_of_the_recorded_flights():
    results = evaluate("ignore", 12, config=FOUR, partner="population", record=True, workers=1)
    assert results.table["nmac"].sum() >= 2
    for episode, steps in results.trajectories.groupby("episode"):
        row, (distances, nmacs) = results.table.iloc[episode], retraced(steps)
        assert pairs_in(row["nmac_pairs"]) == nmacs
        for seat, own in steps.groupby("seat"):
            has_nmac = any(seat in pair for pair in nmacs)
            least_ft = min(distances[pair] for pair in distances if seat in pair)
            assert row[f"nmac_{seat}"] == has_nmac == own["cost"].sum()
            # The engine holds each second's first rate, at up to 0.35 g of acceleration.
            assert row[f"welfare_ft_{seat}"] == pytest.approx(least_ft * (not has_nmac), abs=12)
            assert own["reward"].sum() == row[f"utility_{seat}"] - 10_000 * row[f"nmac_{seat}"]
    rewards = results.decisions().groupby(["episode", "seat"])["reward"].sum().unstack()
    utilities, nmacs = (results.table.filter(regex=rf"^{x}_\d$") for x in ("utility", "nmac"))
    np.testing.assert_array_equal(rewards, utilities - 10_000 * nmacs.to_numpy())


def test_the_summary_counts_every_seat(run):
    table, summary = run.table, run.summary()
    threats, level_offs = table.filter(like="most_threats") > 1, table.filter(like="level_offs") > 0
    for seat, (role, figures) in enumerate(summary["by_seat"].items()):
        nmacs, without = table[f"nmac_{seat}"], table[f"nmac_{seat}_without_tcas"]
        expected = {
            "welfare_ft": table[f"welfare_ft_{seat}"].mean(),
            "nmac_rate": nmacs.mean(),
            "alert_rate": table[f"advisory_fps_{seat}"].notna().mean(),
            "multi_threat_rate": threats.iloc[:, seat].mean(),
            "level_off_rate": level_offs.iloc[:, seat].mean(),
            "nmac_rate_without_tcas": without.mean(),
            "risk_ratio": nmacs.sum() / without.sum(),
        }
        assert {key: each["mean"] for key, each in figures.items()} == pytest.approx(expected)
        assert summary["utility"][role]["mean"] == pytest.approx(table[f"utility_{seat}"].mean())
    advised = table.filter(like="advisory_fps").notna().to_numpy()
    expected = {
        "multi_threat_rate": threats.any(axis=1).mean(),
        "level_off_rate": level_offs.any(axis=1).mean(),
        "deviation_ft": table.filter(like="deviation_ft").to_numpy().mean(),
        "reversal_rate": (table.filter(like="reversals") > 0).to_numpy().sum() / advised.sum(),
    }
    assert {key: summary[key]["mean"] for key in expected} == pytest.approx(expected)
    assert list(summary["by_seat"]) == list(summary["compliance_by_pilot"]) == [*summary["utility"]]
    assert len(summary["utility"]) == 4


def test_an_nmac_of_another_pair_is_induced_even_if_the_encounter_had_one_without_tcas(run):
    table, summary = run.table, run.summary()
    pairs, without, close = (
        table[name].map(pairs_in)
        for name in ("nmac_pairs", "nmac_pairs_without_tcas", "close_pairs_without_tcas")
    )
    induced, bystander = (pairs - without).map(bool), (pairs - close).map(bool)
    assert (induced & table["nmac_without_tcas"]).any()
    counts = {"induced": induced, "unresolved": table["nmac"] & ~induced, "bystander": bystander}
    for name, rows in counts.items():
        part = summary[f"risk_ratio_{name}"]
        assert part["mean"] == pytest.approx(rows.sum() / table["nmac_without_tcas"].sum())
        assert part["low"] <= part["mean"] < part["high"]


def test_the_baseline_is_a_run_without_equipage_and_a_climb_can_hit_a_bystander():
    def zoom(seen):
        return Model.decode(seen)["first_advisory_sense"]

    world = {"encounters": "layers", "workers": 1}
    table = evaluate(zoom, 600, config=FOUR, risk_ratio=True, **world).table
    unequipped = evaluate("eager", 600, config=FOUR | {"tcas.equipped": [False] * 4}, **world).table
    for name in ("nmac", "nmac_pairs", "nmac_3", "vertical_miss_ft", "altitude_ft"):
        assert table[f"{name}_without_tcas"].equals(unequipped[name])
    assert table["bystander_nmac"].any()
    assert table["induced_nmac"][table["bystander_nmac"]].all()


def test_a_summary_in_blocks_is_that_of_the_whole_table(run):
    whole, parts = summarize(run.table), summarize([run.table[:150], run.table[150:]])
    for key in ("risk_ratio_induced", "multi_threat_rate"):
        assert parts[key] == pytest.approx(whole[key])
    for key, estimate in whole["by_seat"]["pilot_3"].items():
        assert parts["by_seat"]["pilot_3"][key] == pytest.approx(estimate)


def test_a_multi_threat_level_off_has_a_least_rate_of_zero_in_the_events(run):
    events = run.events
    level_offs = events[(events["words"] == "Level off") & (events["sense"] == 0)]
    assert len(level_offs) == run.table.filter(like="level_offs").to_numpy().sum() > 0
    assert (level_offs["least_rate_fps"] == 0).all()
    assert events["least_rate_fps"][events["words"] == "Clear of conflict"].isna().all()


def test_the_time_of_the_first_traffic_advisory_is_that_of_the_first_announcement(run):
    first = run.events.query("kind != 'move'").groupby(["episode", "seat"])["time_s"].min()
    times = run.table.filter(like="traffic_time_s").set_axis(SEATS, axis=1).stack().dropna()
    assert first.to_dict() == times.to_dict()


def test_traffic_has_no_event_if_a_resolution_advisory_comes_in_the_same_second():
    late = Traffic(arriving(0, late_s=-45), arriving(180, 50, late_s=-45), arriving(90, 5000))
    results = evaluate("obedient", 1, config=several(3), encounters=late)
    row, first = results.table.iloc[0], results.events.query("seat == 0").iloc[0]
    assert row["traffic_time_s_0"] == row["advisory_time_s_0"] == first["time_s"]
    assert "traffic" not in set(results.events["kind"])


def test_a_series_resumes_and_a_change_in_the_last_seat_is_noticed(tmp_path):
    rate = [0.0]
    pilots = ["population", "obedient", "obedient", lambda seen: np.full(len(seen), rate[0])]
    game = {"config": FOUR | {"meetings": 2}, "risk_ratio": True, "record": True, "workers": 1}
    evaluate(pilots, 4, out=tmp_path, **game)
    evaluate(pilots, 10, out=tmp_path, batch_size=3, **game)
    stored, fresh = load_results(tmp_path), evaluate(pilots, 10, **game)
    assert stored.table.equals(fresh.table)
    assert stored.summary() == fresh.summary()
    np.testing.assert_array_equal(
        *(np.stack(each.trajectories["state"]) for each in (stored, fresh))
    )
    rate[0] = 0.5
    with pytest.raises(InputError, match="now end differently"):
        evaluate(pilots, 12, out=tmp_path, **game)


def test_a_pilot_that_was_made_for_two_aircraft_flies_with_four_and_no_warning():
    made = LevelKPilot(Model(Config.preset("cockpit")), level=1)
    given, named = (evaluate(pilot, 4, config=FOUR, workers=1) for pilot in (made, "level-1"))
    assert given.table.filter(like="utility").equals(named.table.filter(like="utility"))
    assert given.summary()["warnings"] == named.summary()["warnings"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pilots": ["obedient", "ignore"]}, "one pilot for all seats, or 4 pilots, not 2"),
        ({"partner": ["ignore"]}, "a list of partners needs 3"),
        ({"advisor": "tcas-ii and ppo"}, "one for each of the 4 aircraft, and this has 2"),
        ({"encounters": "head-on"}, "head-on gives 2 aircraft"),
    ],
)
def test_arguments_for_another_number_of_aircraft_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        evaluate(**{"pilots": "obedient", "config": FOUR} | arguments)


def test_ending_at_the_first_nmac_gives_a_warning():
    config = Config.preset("cockpit").updated({"aircraft": 4, "separation.ending": "passed"})
    warnings = evaluate("ignore", 10, config=config, workers=1).summary()["warnings"]
    assert any("ends the encounter for all aircraft" in text for text in warnings)


def test_the_command_takes_a_partner_for_each_seat_and_fits_eight_in_100_columns():
    partners = ["ignore", "eager", "obedient"]
    run = ["run", "--pilot", "obedient", "--episodes", 20, *AT_FOUR]
    summary = tcas(*run, *(f"--partner={each}" for each in partners), "--json").json
    assert summary == evaluate("obedient", 20, partner=partners, config=FOUR).summary()
    assert summary["pilots"] == ["obedient", *partners]
    assert "a list of partners needs 3" in tcas(*run, "--partner=eager", "--partner=eager").err

    out = tcas(*run, "--set", "aircraft=8", "--partner", "ignore", "--risk-ratio").out
    assert "Worst episodes of pilot_0: " in out
    assert out.index("induced with a bystander") < out.index("Starts inside")
    assert "obedient in seat 0, ignore in seats 1 to 7" in out
    lines = [
        line.rstrip() for line in out.splitlines() if not line.startswith(("Warning", "To replay"))
    ]
    assert max(map(len, lines)) <= 100
    assert [line.split()[0] for line in lines if "% (" in line] == list("01234567")


def test_a_comparison_gives_the_nmacs_of_the_compared_seat():
    partners = ["obedient", "ignore", "eager"]
    comparison = compare(["ignore", "obedient"], 60, partner=partners, cross_play=True, config=FOUR)
    first, second = (each.table["nmac_0"].mean() for each in comparison.results.values())
    change = comparison.differences()["obedient"]["nmac_rate_0"]
    assert change["mean"] == pytest.approx(second - first)
    assert comparison.matrix("nmac_rate_0").iloc[:, -1].tolist() == pytest.approx([first, second])
    assert "NMAC rate of seat 0" in tcas("compare", "ignore", "eager", "--episodes=9", *AT_FOUR).out


def test_a_sweep_over_aircraft_flies_converging_at_every_point(tmp_path):
    found = sweep({"aircraft": [3, 2]}, 40, pilot="ignore", config="cockpit", out=tmp_path)
    assert found.summary()["encounters"] == "converging"
    for row in found.table.itertuples():
        config = FOUR | {"aircraft": row.aircraft}
        table = evaluate("ignore", 40, config=config, encounters="converging").table
        assert (row.nmac_rate, row.nmac_rate_0) == pytest.approx(table[["nmac", "nmac_0"]].mean())


@pytest.mark.slow
def test_a_calibration_counts_the_responses_of_every_seat():
    fit = calibrate([58, 69], 100, pilot="population", config=FOUR | {"aircraft": 3}, workers=1)
    table = evaluate(fit.pilot, 100, config=fit.config, workers=1).table
    responses = table.filter(regex=r"^response_\d").to_numpy()
    judged = (table.filter(like="response_sense").to_numpy() == 1) & (responses != "not judged")
    assert judged.shape[1] == 3
    share = np.isin(responses[judged], ["full", "weak"]).mean()
    assert fit.fitted["climb"]["mean"] == pytest.approx(share)


def test_each_seats_advisor_is_named_stored_and_warned_of(tmp_path):
    game = {"config": "sequential", "out": tmp_path, "workers": 1}
    first = evaluate("obedient", 4, advisor=["tcas-ii", "ppo"], **game).summary()
    assert first["advisor"] == "tcas-ii and ppo"
    assert any("The advisor ppo" in text for text in first["warnings"])
    assert len(evaluate("obedient", 6, advisor=first["advisor"], **game).table) == 6
    with pytest.raises(InputError, match="holds another run: advisor"):
        evaluate("obedient", 6, advisor=["ppo", "tcas-ii"], **game)


def test_a_setting_is_unread_only_if_no_seats_advisor_reads_it():
    def silent(seen):
        return np.zeros(len(seen), int)

    def unread(*advisors):
        vary = {"tcas.dmod_scale": [1, 2]}
        return sweep(vary, 2, pilot="obedient", config="cockpit", advisor=advisors).unread

    assert unread(silent, silent)
    assert not unread(silent, "tcas-ii")


def test_names_are_split_into_seats_except_in_quotes_or_the_name_of_a_file(tmp_path):
    assert split_seats("a,file='x and y' and b") == ["a,file='x and y'", "b"]
    (path := tmp_path / "this and that.zip").touch()
    assert split_seats(f"{path},frames=2") == [f"{path},frames=2"]
