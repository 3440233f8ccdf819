"""Forecasts how each intruder would pass if own aircraft flew a given vertical rate from now on.

The features of saved networks include these forecasts, so they must not change.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from tcas_env.arrays import Floats, Floats32, Ints
from tcas_env.errors import InputError
from tcas_env.model import Model
from tcas_env.model.cockpit_layout import cockpit_layout
from tcas_env.model.compiler import batch_kernel
from tcas_env.model.layout import Layout
from tcas_env.model.sequential.response import accelerate
from tcas_env.policies.state_layout import cockpit_state_layout
from tcas_env.units import G_FPS2

from .base import require_cockpit
from .scripted import CONTRARY_FPS

INTRUDERS = 4
OBSERVATION, STATE = cockpit_layout(INTRUDERS), cockpit_state_layout(1 + INTRUDERS)
MOST_FPS, WAIT_S, ACCELERATION_FPS2 = 50.0, 2.0, 0.25 * G_FPS2  # those of the preset cockpit
HORIZON_S = 45.0
ARROW_GUESS_FPS = 20.0  # the rate behind an arrow on the display


class Entries:
    """A batch of observations or states, read by name in physical units."""

    def __init__(self, layout: Layout, batch: Floats32) -> None:
        self._layout, self._batch = layout, batch

    def __getitem__(self, name: str) -> Floats:
        """A column of shape (n, 1). A name with `*` gives one for each intruder."""
        at = _columns(self._layout, name)
        return self._batch[:, at] * self._layout.scales[at[0]]  # type: ignore[no-any-return]


@cache
def _columns(layout: Layout, name: str) -> Ints:
    names = [name.replace("*", f"intruder_{rank}") for rank in range(INTRUDERS)]
    return np.array([layout.names.index(each) for each in dict.fromkeys(names)])


class Forecast(NamedTuple):
    """Own entries have shape (n, 1), and the others have a column for each intruder."""

    own_fps: Floats
    own_move_fps: Floats
    """What own aircraft flies towards until a new move takes effect."""
    to_go_s: Floats
    nearness: Floats
    """From 0 to 1: about the probability that it will pass close enough for an NMAC."""
    above_ft: Floats
    rate_fps: Floats
    move_fps: Floats
    """The rate that it is expected to fly towards, after `wait_s`."""
    wait_s: Floats
    acceleration_fps2: Floats

    def misses_ft(self, rates_fps: Floats) -> Floats:
        """Each intruder's height as it passes, in shape (n, intruders, rates)."""
        out = np.zeros((*self.to_go_s.shape, rates_fps.shape[1]))
        _write_misses(Forecast(*map(np.ascontiguousarray, self)), rates_fps, out)
        return out

    def risks(self, misses_ft: Floats, error_ft: float, error_fps: float) -> Floats:
        """About the probability of an NMAC at each rate, if a miss has an error that grows so."""
        sigma_ft = (error_ft + error_fps * self.to_go_s)[..., None].astype(np.float32)
        inside = (100 - abs(misses_ft.astype(np.float32))) / sigma_ft
        return np.einsum("ni,nik->nk", self.nearness, logistic(1.7 * inside))  # type: ignore[no-any-return]


@batch_kernel
def _write_misses(forecast: Forecast, rates_fps: Floats, out: Floats) -> None:
    for row in range(len(out)):
        for at in range(INTRUDERS):
            if forecast.nearness[row, at] == 0:
                continue
            to_go_s, rate_fps = forecast.to_go_s[row, at], forecast.rate_fps[row, at]
            wait_s = min(forecast.wait_s[row, at], to_go_s)
            move = forecast.move_fps[row, at], forecast.acceleration_fps2[row, at]
            their_ft = rate_fps * wait_s + accelerate(rate_fps, *move, to_go_s - wait_s)[0]
            wait_s, own = min(WAIT_S, to_go_s), (forecast.own_fps, forecast.own_move_fps)
            own_ft, own_fps = accelerate(own[0][row, 0], own[1][row, 0], ACCELERATION_FPS2, wait_s)
            for choice in range(rates_fps.shape[1]):
                later = rates_fps[row, choice], ACCELERATION_FPS2, to_go_s - wait_s
                gain_ft = their_ft - own_ft - accelerate(own_fps, *later)[0]
                out[row, at, choice] = forecast.above_ft[row, at] + gain_ft


def from_cockpit(seen: Entries) -> Forecast:
    """What one observation suggests. Each intruder is expected to hold its rate."""
    in_sight, range_ft, closing_fps = (
        seen["*_in_sight"],
        seen["*_range_ft"],
        -seen["*_range_rate_fps"],
    )
    to_go_s = np.minimum(range_ft / np.maximum(closing_fps, 10), HORIZON_S) * (closing_fps > 0)
    sigma_ft = 50 + 0.08 * range_ft
    nearness = np.where(in_sight, logistic(1.7 * (500 - abs(seen["*_seen_miss_ft"])) / sigma_ft), 1)
    nearness *= seen["*_present"] * ((closing_fps > 0) | (range_ft < 1000))
    # The eye beats the display at short range.
    above_ft = np.where(in_sight * (range_ft < 8000), seen["*_seen_above_ft"], seen["*_above_ft"])
    rate_fps = np.where(in_sight, seen["*_seen_rate_fps"], ARROW_GUESS_FPS * seen["*_arrow"])
    held = rate_fps, rate_fps, np.zeros_like(rate_fps), np.full_like(rate_fps, ACCELERATION_FPS2)
    own = seen["vertical_rate_fps"], seen["commanded_rate_fps"]
    return Forecast(*own, to_go_s, nearness, above_ft, *held)


def from_state(seen: Entries, true: Entries) -> Forecast:
    """What the true state says. A pilot who has not yet moved is expected to act as its kind."""
    to_go_s, miss_ft = horizontal_pass(true)
    nearness = logistic(1.7 * (500 - miss_ft) / (20 + 8 * to_go_s)) * (true["*_speed_fps"] > 0)
    rate_fps, has_moved = true["*_vertical_rate_fps"], true["*_has_moved"]
    move_fps = np.where(has_moved, true["*_move_fps"], first_move_fps(true))
    move_fps = np.where(true["*_has_advisory"] > true["*_is_ignore"], move_fps, rate_fps)
    wait_s = np.maximum(true["*_trait_delay_s"] - true["*_since_first_advisory_s"], 0)
    acceleration_fps2 = G_FPS2 * np.maximum(true["*_trait_acceleration_g"], 0.01)
    own = true["own_vertical_rate_fps"], seen["commanded_rate_fps"]
    theirs = true["*_above_ft"], rate_fps, move_fps, wait_s, acceleration_fps2
    return Forecast(*own, to_go_s, nearness, *theirs)


def horizontal_pass(true: Entries) -> tuple[Floats, Floats]:
    """The time until each intruder is nearest horizontally in straight flight, and its distance."""
    ahead_ft, left_ft, speed_fps = true["*_ahead_ft"], true["*_left_ft"], true["*_speed_fps"]
    ahead_fps = speed_fps * true["*_heading_cos"] - true["own_speed_fps"]
    left_fps = speed_fps * true["*_heading_sin"]
    to_go_s = -(ahead_ft * ahead_fps + left_ft * left_fps) / (ahead_fps**2 + left_fps**2 + 1)
    to_go_s = np.clip(to_go_s, 0, HORIZON_S)
    return to_go_s, np.sqrt(
        (ahead_ft + ahead_fps * to_go_s) ** 2 + (left_ft + left_fps * to_go_s) ** 2
    )


def first_move_fps(true: Entries) -> Floats:
    """The first move to expect of each advised intruder. A strong habit overrules the advisory."""
    move_fps = true["*_advisory_fps"] * (1 + true["*_is_eager"])
    against_fps = -CONTRARY_FPS * true["*_advisory_sense"]
    habit = true["*_trait_habit"]
    move_fps = np.where(abs(habit) > 0.9, habit * MOST_FPS / 2, move_fps)
    return np.where(true["*_is_contrary"], against_fps, move_fps.clip(-MOST_FPS, MOST_FPS))


def rate_before_fps(seen: Entries) -> Floats:
    """The rate from which effort is measured, also at the first move."""
    return np.where(seen["has_moved"], seen["rate_before_fps"], seen["commanded_rate_fps"])


def logistic(values: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(values / 2)


def require_layout(name: str, model: Model) -> None:
    """Raises an error unless observations and actions mean here what these forecasts assume."""
    require_cockpit(name, model)
    for key, own, here in (
        ("sight.intruders", INTRUDERS, model.config.sight.intruders),
        ("moves.max_rate_fps", MOST_FPS, model.config.moves.max_rate_fps),
    ):
        if own != here:
            raise InputError(f"{name} was made for {key}={own:g}, and here it is {here:g}.")
