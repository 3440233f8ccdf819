"""The pages about encounters and recorded traffic do what they say."""

import pytest


def test_the_encounters_page_runs_and_its_examples_do_what_it_says(run_page):
    names = run_page("docs/encounters.md")
    assert names["ignored"].welfare_ft.mean() == pytest.approx(800)
    assert names["obeyed"].welfare_ft.min() > 800
    assert names["summary"]["nmac_rate_without_tcas"]["mean"] == 1


def test_the_traffic_page_finds_its_one_pair_and_resolves_it(run_page):
    names = run_page("docs/traffic.md")
    assert list(names["source"].encounters.labels) == ["aa-bb"]
    assert names["results"].table.welfare_ft.mean() > 500
