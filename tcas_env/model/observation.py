"""The layout of an observation: a flat float32 vector in the pilot's own frame."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats32
from tcas_env.model.cockpit_layout import LAYOUTS
from tcas_env.model.compiler import kernel
from tcas_env.model.kinematics import Aircraft, Move, in_frame
from tcas_env.model.layout import Layout, plain, write_scaled
from tcas_env.model.rules import Rules
from tcas_env.model.sensors import perceive
from tcas_env.model.streams import Key, branch
from tcas_env.units import RAD_PER_DEG


class Observation(NamedTuple):
    """An observation's entries in order, before scaling. Flags are 0 or 1."""

    intruder_ahead_ft: float
    intruder_left_ft: float
    intruder_above_ft: float
    intruder_heading_cos: float
    intruder_heading_sin: float
    intruder_turn_rate_rps: float
    intruder_vertical_rate_fps: float
    intruder_speed_fps: float
    altitude_ft: float
    turn_rate_rps: float
    vertical_rate_fps: float
    speed_fps: float
    commanded_rate_fps: float
    commanded_turn_rps: float
    commanded_speed_fps: float
    advisory_fps: float
    advised_turn_rps: float
    has_advisory: float
    was_first: float
    can_move: float
    has_moved: float
    intruder_equipped: float


class Cockpit(NamedTuple):
    """What a pilot knows without noise."""

    command: Move
    advice: Move
    was_first: bool
    can_move: bool
    has_moved: bool
    intruder_equipped: bool


SIZE = len(Observation._fields)
FLAGS = Observation._fields[Observation._fields.index("has_advisory") :]

_RATE, _TURN, _SPEED = 50.0, 3 * RAD_PER_DEG, 500.0
SCALES = Observation(
    intruder_ahead_ft=20_000.0,
    intruder_left_ft=20_000.0,
    intruder_above_ft=1_000.0,
    intruder_heading_cos=1.0,
    intruder_heading_sin=1.0,
    intruder_turn_rate_rps=_TURN,
    intruder_vertical_rate_fps=_RATE,
    intruder_speed_fps=_SPEED,
    altitude_ft=40_000.0,
    turn_rate_rps=_TURN,
    vertical_rate_fps=_RATE,
    speed_fps=_SPEED,
    commanded_rate_fps=_RATE,
    commanded_turn_rps=_TURN,
    commanded_speed_fps=_SPEED,
    advisory_fps=_RATE,
    advised_turn_rps=_TURN,
    **dict.fromkeys(FLAGS, 1.0),
)


class SequentialObservation(NamedTuple):
    """The entries that follow in the sequential game: what a cockpit shows or a pilot remembers."""

    traffic_advisory: float
    advisory_sense: float
    least_rate_fps: float
    since_first_advisory_s: float
    since_advisory_s: float
    rate_before_fps: float


TIME_SCALE_S = 30.0
SEQUENTIAL_SCALES = SequentialObservation(1.0, 1.0, _RATE, TIME_SCALE_S, TIME_SCALE_S, _RATE)

ONE_SHOT = Layout(SCALES._asdict(), FLAGS)
SEQUENTIAL = Layout(
    SCALES._asdict() | SEQUENTIAL_SCALES._asdict(),
    (*FLAGS, "traffic_advisory"),
    has_plan_action=True,
)
_BY_WIDTH: dict[tuple[int, ...], Layout] = {(each.size,): each for each in (SEQUENTIAL, *LAYOUTS)}
_INVERSE_SCALES = 1 / ONE_SHOT.scales


@kernel
def sight(own: Aircraft, intruder: Aircraft, key: Key, rules: Rules) -> tuple[Aircraft, Aircraft]:
    """Both aircraft as a pilot sees them."""
    noise = rules.pilot_noise
    return perceive(own, noise, branch(key, 0)), perceive(intruder, noise, branch(key, 1))


@kernel
def encode(
    own: Aircraft, intruder: Aircraft, cockpit: Cockpit, key: Key, rules: Rules, out: Floats32
) -> None:
    """Writes the observation of a pilot whose aircraft and intruder are truly these."""
    me, seen = sight(own, intruder, key, rules)
    other = in_frame(seen, me)
    advised = not math.isnan(cockpit.advice.rate_fps)
    entries = Observation(
        other.x_ft,
        other.y_ft,
        other.z_ft - me.z_ft,
        other.east,
        other.north,
        other.turn_rate_rps,
        other.vertical_rate_fps,
        other.speed_fps,
        me.z_ft,
        me.turn_rate_rps,
        me.vertical_rate_fps,
        me.speed_fps,
        cockpit.command.rate_fps,
        cockpit.command.turn_rps,
        own.speed_fps,
        cockpit.advice.rate_fps if advised else 0.0,
        cockpit.advice.turn_rps,
        1.0 * advised,
        1.0 * (cockpit.was_first and rules.turns),
        1.0 * cockpit.can_move,
        1.0 * cockpit.has_moved,
        1.0 * cockpit.intruder_equipped,
    )
    write_scaled(entries, _INVERSE_SCALES, out)


def layout_of(observations: ArrayLike) -> Layout:
    """The layout of these observations, by their width.

    It is only for the public functions that take a bare array of any game, such as `decode` and
    `ObedientPilot().act`. Everything else is told its layout, by `Model.game`.
    """
    return _BY_WIDTH.get(np.shape(observations)[-1:], ONE_SHOT)


def as_observations(observations: ArrayLike) -> Floats32:
    """One observation or a batch of them, of any game, checked for its shape."""
    return layout_of(observations).checked(observations)


def entry(observations: Floats32, name: str) -> Any:
    """One named entry of bare observations, in physical units."""
    return layout_of(observations).entry(observations, name)


def decode(observations: ArrayLike) -> dict[str, Any]:
    """Named values in physical units: numbers for one observation, arrays for a batch."""
    array = as_observations(observations)
    layout = layout_of(array)
    values = layout.named(array)
    # Rounding undoes float32, so that an advisory compares equal to the rate that was advised.
    advisory = np.round(values["advisory_fps"], 4)
    values["advisory_fps"] = np.where(values["has_advisory"], advisory, np.nan)
    if layout in LAYOUTS:
        return plain(values, array)
    values["advised_turn_dps"] = np.round(np.degrees(values["advised_turn_rps"]), 5)
    values["intruder_heading_rad"] = np.arctan2(
        values["intruder_heading_sin"], values["intruder_heading_cos"]
    )
    values["range_ft"] = np.hypot(values["intruder_ahead_ft"], values["intruder_left_ft"])
    return plain(values, array)
