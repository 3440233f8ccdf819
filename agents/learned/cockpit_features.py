"""The inputs and the moves of a network that flies from a cockpit. They have no memory.

They are mirrored vertically so that the first advisory is up, and each case is learned once. A
saved network names its features, so they must not change.
"""

from typing import NamedTuple

import numpy as np

from tcas_env.arrays import Floats, Floats32, Ints

from .. import forecast
from ..forecast import MOST_FPS, Entries, Forecast
from .features import squashed

SEEN, TRUE = "cockpit-1", "cockpit-state-1"
"""The names of the features of an observation alone, and of those with the true state."""
INPUTS = {SEEN: 57, TRUE: 105}
RATES_FPS = np.array([-50.0, -30.0, -12.0, 0.0, 12.0, 30.0, 50.0])
MOVES = len(RATES_FPS) + 1
"""A network's outputs: a logit for each of the rates, and one for the rate before the advisory."""


class CockpitInputs(NamedTuple):
    """A network's inputs, and the vertical rate that each of its outputs stands for."""

    values: Floats32
    rates_fps: Floats
    expected: Forecast
    """From the true state, if that was given."""
    misses_ft: Floats

    def risks(self) -> Floats:
        """The forecast probability of an NMAC if each of the rates were flown from now on."""
        return np.minimum(self.expected.risks(self.misses_ft, error_ft=10, error_fps=2), 1)

    def actions(self, moves: Ints) -> Floats:
        """The environment's actions, for an index of an output in each row."""
        return np.take_along_axis(self.rates_fps, moves[:, None], axis=1) / MOST_FPS


def cockpit_inputs(observations: Floats32, states: Floats32 | None = None) -> CockpitInputs:
    """The features of a batch. With its `scaled_state`, more follow those of the observation."""
    seen = Entries(forecast.OBSERVATION, observations)
    sense = np.where(seen["first_advisory_sense"] < 0, -1, 1)
    before_fps = forecast.rate_before_fps(seen)
    rates_fps = np.hstack([sense * RATES_FPS, before_fps])
    expected = forecast.from_cockpit(seen)
    misses_ft = expected.misses_ft(rates_fps)
    columns = [*_own(seen, sense, before_fps), *_displayed(seen, sense)]
    columns += _passes(expected, misses_ft, sense, error_ft=80)
    if states is not None:
        true = Entries(forecast.STATE, states)
        expected = forecast.from_state(seen, true)
        misses_ft = expected.misses_ft(rates_fps)
        columns += _hidden(true, expected, sense) + _passes(expected, misses_ft, sense, error_ft=15)
    values = np.concatenate(columns, axis=1, dtype=np.float32)
    return CockpitInputs(values, rates_fps, expected, misses_ft)


def _own(seen: Entries, sense: Ints, before_fps: Floats) -> list[Floats | Ints]:
    rates = seen["vertical_rate_fps"], seen["commanded_rate_fps"], seen["advisory_fps"], before_fps
    return [
        *(sense * rate_fps / 25 for rate_fps in rates),
        sense,
        sense * seen["advisory_sense"] - 1,
        seen["least_rate_fps"] / 25 - 1,
        squashed(seen["since_first_advisory_s"], 3) - 2,
        squashed(seen["since_advisory_s"], 3) - 1,
        squashed(seen["altitude_ft"], 4000) - 1.5,
        2 * seen["new_meeting"],
        2 * seen["in_cloud"] - 1,
    ]


def _displayed(seen: Entries, sense: Ints) -> list[Floats]:
    """The symbols of all intruders, and more of the first."""
    first = [
        sense * squashed(seen["intruder_0_above_ft"], 100),
        sense * seen["intruder_0_arrow"],
        seen["intruder_0_arrow"],  # not mirrored, for a habit of climbing or descending
        squashed(seen["intruder_0_range_ft"], 1500) - 2,
        squashed(seen["intruder_0_range_rate_fps"], 150) + 1.5,
    ]
    return [*first, seen["*_threat"], seen["*_in_sight"]]


def _hidden(true: Entries, expected: Forecast, sense: Ints) -> list[Floats]:
    """Each intruder's expected move, more of the first, and how the encounter has gone so far."""
    kinds = (true[f"intruder_0_is_{kind}"] for kind in ("obedient", "eager", "contrary", "ignore"))
    return [
        sense * expected.move_fps / 25,
        *(2 * each for each in kinds),
        sense * true["intruder_0_trait_habit"],
        sense * true["intruder_0_advisory_sense"],
        true["intruder_0_has_moved"],
        expected.wait_s[:, :1] / 2,
        true["intruder_0_trait_acceleration_g"] * 10 - 2.5,
        abs(true["intruder_0_turn_rate_rps"]) * 30 + abs(true["own_turn_rate_rps"]) * 30,
        3 * true["own_has_had_nmac"],
        squashed(true["least_distance_ft"], 300) / 2 - 1,
    ]


def _passes(expected: Forecast, misses_ft: Floats, sense: Ints, error_ft: float) -> list[Floats]:
    """How each intruder will pass, and the risk of each move."""
    risks = expected.risks(misses_ft, error_ft, error_fps=6)
    is_near = expected.nearness > 0
    return [
        expected.nearness,
        is_near * (squashed(expected.to_go_s, 3) - 2),
        is_near * sense * squashed(expected.above_ft, 150),
        is_near * sense * expected.rate_fps / 25,
        *(sense * squashed(misses_ft[..., move], 150) for move in (0, len(RATES_FPS) - 1)),
        2 * np.sqrt(risks) - 0.5,
    ]
