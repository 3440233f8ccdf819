"""The pilot `planner`, who sees the true state and the other pilots' traits."""

import numpy as np

from tcas_env.arrays import Floats, Floats32
from tcas_env.model import Model
from tcas_env.names import NMAC_PENALTY

from . import forecast
from .forecast import MOST_FPS, Entries

RATES_FPS = np.linspace(-MOST_FPS, MOST_FPS, 21)
ERROR_FT, ERROR_FPS = 10.0, 8.0  # of a forecast miss, and its growth with the time to go


class Planner:
    """Each second, it flies the constant rate with the least expected cost of NMACs and effort."""

    name = "planner"
    thread_safe = sees_state = True

    def check_fit(self, model: Model) -> None:
        forecast.require_layout(self.name, model)

    def act(self, observations: Floats32, truth: Floats32) -> Floats:
        """The actions for observations and their `scaled_state`."""
        given = forecast.OBSERVATION.checked(observations)
        seen = Entries(forecast.OBSERVATION, np.atleast_2d(given))
        true = Entries(forecast.STATE, np.atleast_2d(forecast.STATE.checked(truth)))
        before_fps, expected = forecast.rate_before_fps(seen), forecast.from_state(seen, true)
        rates_fps = np.hstack([before_fps, np.tile(RATES_FPS, (len(before_fps), 1))])
        risks = expected.risks(expected.misses_ft(rates_fps), ERROR_FT, ERROR_FPS)
        effort = abs(rates_fps - before_fps) + abs(rates_fps - seen["advisory_fps"]) / 4
        best = (NMAC_PENALTY * risks + effort).argmin(axis=1, keepdims=True)
        actions = np.take_along_axis(rates_fps, best, axis=1) / MOST_FPS
        return actions if given.ndim == 2 else actions[0]
