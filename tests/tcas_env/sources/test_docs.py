import pytest


def test_the_encounters_page_runs_and_its_examples_do_what_it_says(run_page):
    names = run_page("docs/encounters.md")
    assert names["ignored"].welfare_ft.mean() == pytest.approx(800)
    assert names["obeyed"].welfare_ft.min() > 800
    assert names["summary"]["nmac_rate_without_tcas"]["mean"] == 1
