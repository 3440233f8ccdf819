"""The pages about sources and files of encounters do what they say."""

import pytest


def test_the_example_source_draws_only_collision_courses(run_page):
    assert run_page("docs/encounters.md")["results"].table["nmac_without_tcas"].all()


def test_the_example_files_aircraft_pass_800_ft_apart(run_page):
    assert run_page("docs/files.md")["ignored"]["welfare_ft"].mean() == pytest.approx(800)
