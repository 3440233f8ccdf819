"""A comparison with `risk_ratio`: its figures against the result tables, and its report."""

import numpy as np
import pytest
from browser import LAPTOP, chromium, fits_its_window, number, phone, tab
from command_line import tcas

from tcas_env import InputError, compare, evaluate, load_experiment, write_report
from tcas_env.advisors import decode_tracks

WEAK = "tcas-ii,tcas_ii.increase=false"
STUDY = {"config": "cockpit", "encounters": "mixed-traffic", "risk_ratio": True}


@pytest.fixture(scope="module")
def comparison():
    return compare("population", 2000, advisors=["tcas-ii", WEAK], **STUDY)


def parts_of(rows):
    """The unresolved and the induced part of the risk ratio."""
    nmacs, without = rows["weight"] * rows["nmac"], rows["nmac_without_tcas"]
    return np.array([nmacs @ without, nmacs @ ~without]) / (rows["weight"] @ without)


def test_the_risks_are_those_of_the_tables_rows(comparison):
    first, table = (each.table for each in comparison.results.values())
    safety = comparison.safety()[WEAK]
    contrary = (table["pilot_0"] == "contrary") | (table["pilot_1"] == "contrary")
    low = table["altitude_ft_without_tcas"].between(3000, 10_000)
    for found, rows in [
        (safety, table["episode"] >= 0),
        (safety["by_pilot"]["contrary"], contrary),
        (safety["by_layer"]["3,000 to 10,000 ft"], low),
    ]:
        parts = [found[f"risk_ratio_{part}"]["mean"] for part in ("unresolved", "induced")]
        assert parts == pytest.approx(parts_of(table[rows]))
        ours, theirs = ((each["weight"] * each["nmac"])[rows].sum() for each in (table, first))
        assert found["nmac_ratio"]["mean"] == pytest.approx(ours / theirs)
    assert sum(each["encounters"] for each in safety["by_layer"].values()) == 2000


def test_the_alerts_are_those_of_the_tables_rows(comparison):
    table, safety = comparison.results["tcas-ii"].table, comparison.safety()["tcas-ii"]
    alert_s, traffic_s = (
        table[[f"{name}_time_s_0", f"{name}_time_s_1"]].to_numpy()
        for name in ("advisory", "traffic")
    )
    advised, weights = ~np.isnan(alert_s), table["weight"].to_numpy()
    warnings_s = np.nan_to_num(alert_s - traffic_s).clip(0)
    expected_s = weights @ warnings_s.sum(axis=1) / (weights @ advised.sum(axis=1))
    assert safety["warning_s"]["mean"] == pytest.approx(expected_s)
    safe = table.eval(
        "horizontal_miss_ft_without_tcas >= 6076.1 or vertical_miss_ft_without_tcas >= 750"
    )
    nuisances = weights @ (safe & advised.any(axis=1))
    assert safety["nuisance_rate"]["mean"] == pytest.approx(nuisances / weights.sum())
    assert safety["nuisance_share"]["mean"] == pytest.approx(nuisances / (weights @ advised.any(1)))
    assert safety["by_type"]["Increase climb"]["mean"] > 0
    assert comparison.safety()[WEAK]["by_type"]["Increase climb"]["mean"] == 0


class Timed:
    """Climb from 2 s to 9 s, and from 12 s to 15 s."""

    initial_state = staticmethod(np.zeros)

    def act(self, observations, seconds):
        return 2 * (
            ((seconds >= 2) & (seconds < 9)) | ((seconds >= 12) & (seconds < 15))
        ), seconds + 1


def silent(observations):
    return 0 * decode_tracks(observations)["advisory_sense"]


def test_a_scripted_advisor_in_one_seat_has_the_figures_of_its_script():
    source = "head-on,closest_s=[80,90]"
    study = STUDY | {"encounters": source}
    found = compare("ignore", 20, advisors={"a": "tcas-ii", "b": [Timed(), silent]}, **study)
    safety = found.safety()["b"]
    keys = "advisory_s", "uncleared_share", "warning_s", "short_warning_share"
    assert [safety[key]["mean"] for key in keys] == pytest.approx([5, 0, 0, 1])
    assert safety["by_type"]["Descend"]["mean"] == 0
    assert found.results["b"].table["advisory_time_s_1"].isna().all()
    assert any("in one layer, above 29,000 ft" in text for text in found.warnings())


def test_the_command_takes_an_advisor_for_each_seat_and_stores_the_study(tmp_path):
    mixed = f"tcas-ii and {WEAK}"
    command = ["compare", "--pilot", "measured", "--preset", "cockpit", "--risk-ratio"]
    command += ["--advisor", "tcas-ii", "--advisor", mixed, "--episodes", 200, "--out", tmp_path]
    summary, stored = tcas(*command, "--json").json, load_experiment(tmp_path)
    assert summary["safety"] == stored.safety()
    table = evaluate("measured", 200, config="cockpit", advisor=["tcas-ii", WEAK]).table
    assert stored.results[mixed].table["welfare_ft"].equals(table["welfare_ft"])
    shown = tcas(*command).out
    assert f"{summary['safety'][mixed]['nmac_ratio']['mean']:.2f} (" in shown
    assert all(word in shown for word in ("above 29,000 ft", "nuisance", "Increase climb"))


@pytest.mark.parametrize("config", ["paper", "sequential"])
def test_other_games_give_what_they_can_and_say_what_they_cannot(config):
    found = compare(["ignore", "obedient"], 200, config=config, risk_ratio=True)
    assert found.safety()["obedient"]["nmac_ratio"]["high"] < 1
    assert ("by_type" in found.safety()["ignore"]) == (config == "sequential")
    assert any("only in the preset cockpit" in text for text in found.warnings())
    with pytest.raises(InputError, match="risk_ratio=True"):
        compare(["obedient", "ignore"], 2, config=config).safety()


@pytest.mark.slow
def test_the_report_shows_the_tables_numbers_on_a_laptop_and_on_phones(comparison, tmp_path):
    address = write_report(comparison, tmp_path / "safety.html").as_uri()
    first, table = (each.table for each in comparison.results.values())
    ratio = (table["weight"] @ table["nmac"]) / (first["weight"] @ first["nmac"])
    with chromium() as browser:
        for device in (LAPTOP, phone(390), phone(320)):
            with tab(browser, address, **device) as page:
                assert fits_its_window(page)
                assert page.locator(".headline").inner_text().startswith(f"NMAC ratio {ratio:.2f}")
                section = page.locator("section", has=page.get_by_text("Risk by altitude"))
                row = section.locator("table").nth(1).locator("tr", has_text="below 3,000 ft")
                shown = [number(text.split()[0]) for text in row.locator("td").all_inner_texts()]
                parts = parts_of(table[table["altitude_ft_without_tcas"] < 3000])
                assert shown[:3] == pytest.approx([parts.sum(), *parts], abs=0.00051)


def test_ratios_that_rest_on_too_few_nmacs_get_advice():
    few = compare("population", 100, advisors=["tcas-ii", WEAK], **STUDY)
    assert any("risk and NMAC ratios" in text and "Run more" in text for text in few.warnings())
    enough = compare(["ignore", "obedient"], 2000, config="sequential", risk_ratio=True)
    assert not any("risk and NMAC ratios" in text for text in enough.warnings())
