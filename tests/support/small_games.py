"""Small games for the tests of tcas_agents.netform, and checks with tolerances from the error."""

import numpy as np
from scipy import stats

from tcas_agents.netform import Categorical, Chance, Decision, Game

SIGMAS = 4.5


def assert_mean(values, expected):
    values = np.asarray(values, dtype=float)
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    assert np.all(np.abs(values.mean(axis=0) - expected) <= SIGMAS * error + 1e-12), (
        f"mean {values.mean(axis=0)}, expected {expected}, standard error {error}"
    )


def assert_shares(values, expected):
    assert set(np.unique(values).tolist()) <= set(expected)
    for value, share in expected.items():
        error = np.sqrt(share * (1 - share) / len(values))
        assert abs(np.mean(values == value) - share) <= SIGMAS * error + 1e-12, (
            f"{value} has share {np.mean(values == value)}, expected {share}"
        )


def player(utility, moves=(0, 1), **options):
    """A decision whose level 0 and candidates are uniform over the moves, unless given."""
    uniform = Categorical(moves)
    return Decision(**{"level_0": uniform, "satisficing": uniform, "utility": utility, **options})


def archer(**options):
    return Game(
        wind=Chance(lambda: stats.norm(0, 10)),
        forecast=Chance(lambda wind: stats.norm(wind, 3)),
        aim=Decision(
            observes=["forecast"],
            level_0=lambda forecast: stats.norm(0, 5),
            satisficing=lambda forecast: stats.uniform(-30, 60),
            utility=lambda wind, aim: -abs(wind + aim),
            **options,
        ),
    )
