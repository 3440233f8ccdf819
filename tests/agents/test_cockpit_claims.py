"""Small versions of the experiments in docs/cockpit-results.md."""

import numpy as np
import pytest

from tcas_agents import Population
from tcas_env import Config, evaluate

COCKPIT, CONFLICTS = Config.preset("cockpit"), "mixed-traffic,conflicts=true"


@pytest.fixture
def experiments(script):
    return script("cockpit_experiments")


def test_the_copy_of_tcas_ii_flies_the_episodes_that_evaluate_does(experiments):
    table = evaluate("measured", 300, 2, config="cockpit", encounters=CONFLICTS).table
    nmacs = experiments.nmacs_with_tcas_ii("measured", COCKPIT, CONFLICTS, 300, 2, opposite=False)
    assert nmacs.sum() > 5
    np.testing.assert_array_equal(nmacs, table["nmac"])


@pytest.mark.slow
def test_with_level_2_pilots_the_opposite_sense_has_at_least_twice_the_risk(
    experiments, shared_data
):
    source = f"{shared_data / 'lincoln' / 'cor_v1.txt'},importance=true"
    table = evaluate("level-2", 10_000, 2, config="cockpit", encounters=source).table
    nmacs = experiments.nmacs_with_tcas_ii("level-2", COCKPIT, source, 10_000, 2, opposite=True)
    assert table["weight"][nmacs].sum() > 2 * table["weight"][table["nmac"]].sum() > 0


def test_a_contrary_partner_shows_after_one_meeting_and_not_before_it_responds(experiments):
    groups = ["contrary"], [kind for kind in Population().kinds if kind != "contrary"]
    seen = [experiments.watch(experiments.population_of(g), 600, at) for at, g in enumerate(groups)]
    before, after = map(experiments.accuracy, zip(*seen, strict=True))
    assert before["low"] < 0.5 < before["high"]
    assert after["low"] > 0.85
