"""The expected symbols and bands are those of the FAA's Introduction to TCAS II Version 7.1."""

import numpy as np
import pytest

from tcas_env import Config
from tcas_env.model.observation import ONE_SHOT, SEQUENTIAL
from tcas_env.names import WORDS
from tcas_env.reports.cockpit import instruments


def shown(words=None, **entries):
    layout = ONE_SHOT if words is None else SEQUENTIAL
    entries = {"intruder_ahead_ft": 20_000, **entries}
    assert set(entries) <= set(layout.names)
    observation = np.array([entries.get(name, 0) for name in layout.names]) / layout.scales
    config = Config.preset("paper" if words is None else "sequential")
    return instruments(observation.astype(np.float32), words and WORDS.index(words), config)


@pytest.mark.parametrize(
    ("entries", "symbol"),
    [
        ({"intruder_ahead_ft": 6.1 * 6076}, "other"),
        ({"intruder_above_ft": -1250}, "other"),
        ({"intruder_ahead_ft": 5.9 * 6076, "intruder_above_ft": 1150}, "proximate"),
        ({"traffic_advisory": 1}, "traffic"),
        ({"traffic_advisory": 1, "has_advisory": 1}, "resolution"),
    ],
)
def test_the_intruders_symbol_follows_its_threat(entries, symbol):
    assert shown("Traffic", **entries).symbol == symbol


@pytest.mark.parametrize(("rate_fpm", "trend"), [(510, 1), (490, 0), (-490, 0), (-510, -1)])
def test_the_trend_arrow_begins_at_500_feet_a_minute(rate_fpm, trend):
    assert shown(intruder_vertical_rate_fps=rate_fpm / 60).trend == trend


@pytest.mark.parametrize(
    ("words", "target", "sense", "least", "red", "green"),
    [
        ("Climb", 25, 1, 25, (-50, 25), (25, 33.3)),
        ("Increase descent", -42, -1, 42, (-42, 50), (-50, -42)),
        ("Maintain vertical speed", -30, -1, 25, (-25, 50), (-38.3, -30)),
        ("Level off", 0, -1, 0, (0, 50), (-8.3, 0)),
        ("Monitor vertical speed", 4, 1, 0, (-50, 0), None),
    ],
)
def test_an_advisorys_bands(words, target, sense, least, red, green):
    advisory = {"advisory_fps": target, "advisory_sense": sense, "least_rate_fps": least}
    cockpit = shown(words, has_advisory=1, **advisory)
    assert (cockpit.words, cockpit.red, cockpit.green) == (words, [red], green)


def test_the_one_shot_games_bands():
    assert shown(has_advisory=1, advisory_fps=-25)[8:12] == (
        "Descend",
        "",
        [(-25, 50)],
        (-33.3, -25),
    )
    assert shown(has_advisory=1).red == [(-50, -4.2), (4.2, 50)]
    assert shown()[8:12] == ("", "", [], None)


def test_clear_of_conflict_fades():
    assert shown("Clear of conflict", since_advisory_s=4).words == "Clear of conflict"
    assert shown("Clear of conflict", since_advisory_s=5).words == ""
