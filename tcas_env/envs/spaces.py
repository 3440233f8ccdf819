"""What the environments share at their edges: spaces, actions, states and infos."""

import math
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from tcas_env.arrays import Floats, Floats32, Ints
from tcas_env.envs.simulation import Simulation
from tcas_env.errors import InputError, suggest
from tcas_env.model import Model, observation
from tcas_env.model.flight import NMAC
from tcas_env.model.kinematics import STATE_FIELDS
from tcas_env.pilots import action_form, as_numbers

AGENTS = ("pilot_0", "pilot_1")
RENDER_MODES = ("rgb_array", "human")
RENDER_FPS = 8  # a power of 2: at 10, rounding makes RecordVideo drop the last frame
CAN_MOVE = observation.Observation._fields.index("can_move")

_SEAT_FIELDS = (*STATE_FIELDS, "has_advisory", "advisory_fps", "advised_turn_rps")
STATE_NAMES = ("time_s", *(f"{name}_{seat}" for seat in range(2) for name in _SEAT_FIELDS))
"""The entries of a true state, which are in physical units."""
_STATE_BOUND = 1e9

NO_OUTCOME: dict[str, Any] = {
    "welfare_ft": 0.0,
    "nmac": False,
    "least_distance_ft": 0.0,
    "revised": False,
    "utility": 0.0,
    "safety": 0.0,
    "effort": 0.0,
    "obedience": 0.0,
}
"""The outcome's part of an info, as it stands until the last step."""


def checked_render_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in RENDER_MODES:
        raise InputError(f"{mode} is not a render mode. {suggest(str(mode), RENDER_MODES)}")
    return mode


def observation_space() -> Box:
    return Box(*observation.bounds(), dtype=np.float32)


def action_space(model: Model) -> Box:
    return Box(-1.0, 1.0, model.action_scale.shape, np.float32)


def state_space() -> Box:
    return Box(-_STATE_BOUND, _STATE_BOUND, (len(STATE_NAMES),), np.float32)


def true_states(simulation: Simulation, rows: Ints) -> Floats32:
    """A row of `STATE_NAMES` for each of the rows."""
    seats = simulation.seats
    advisory = seats["advisory_fps"][rows]
    advice = ~np.isnan(advisory), np.nan_to_num(advisory), seats["advised_turn_rps"][rows]
    both = np.dstack([simulation.states[rows], *advice]).reshape(len(rows), 2 * len(_SEAT_FIELDS))
    time_s = simulation.flights["step"][rows] * simulation.world.model.config.kinematics.step_s
    states: Floats = np.column_stack([time_s, both])
    return np.clip(states, -_STATE_BOUND, _STATE_BOUND).astype(np.float32)


def outcomes(simulation: Simulation, rows: Ints, seat: int) -> dict[str, Any]:
    """The keys of `NO_OUTCOME` as arrays, for rows that have ended."""
    flights, seats = simulation.flights, simulation.seats
    return {
        "welfare_ft": flights["welfare_ft"][rows],
        "nmac": flights["ending"][rows] == NMAC,
        "least_distance_ft": np.sqrt(flights["least_ft2"][rows]),
        "revised": flights["revised"][rows],
        **{part: seats[part][rows, seat] for part in ("utility", "safety", "effort", "obedience")},
    }


def reward_key(model: Model) -> str:
    """The part of the outcome that is paid as the reward."""
    return "utility" if model.config.reward == "utility" else "welfare_ft"


def read_action(action: Any, axes: int, agent: str) -> list[float]:
    """One agent's action as plain numbers, clipped to [-1, 1]."""
    array = as_numbers(action)
    if array is None or array.ndim > 1 or array.size != axes:
        got = f"{action!r:.60}" if array is None else f"of shape {array.shape}"
        raise InputError(
            f"The action of {agent} is {got}. It must have shape ({axes},): {action_form(axes)}."
        )
    values: list[float] = array.tolist() if array.ndim else [array.item()]
    for index, value in enumerate(values):
        if not -1 <= value <= 1:
            if math.isnan(value):
                raise InputError(
                    f"The action of {agent} is NaN. If it comes from advisory_fps, that is NaN "
                    "until there is an advisory."
                )
            values[index] = math.copysign(1, value)
    return values
