"""What an advisor in Python is given, from the records of the encounters that wait for it."""

from typing import Any

import numpy as np

from tcas_env.arrays import Floats32, Ints, Keys, Records
from tcas_env.engine import kernels
from tcas_env.model import Model
from tcas_env.model.kinematics import STATE_FIELDS, VERTICAL_RATE
from tcas_env.model.sequential import tracks
from tcas_env.model.streams import branches
from tcas_env.policies.advisors import Conflicts
from tcas_env.setting_groups import MAX_AIRCRAFT

_STATE = slice(len(STATE_FIELDS))


def one_shot_inputs(records: Records, rows: Ints, model: Model) -> tuple[Any, ...]:
    """The reading, the intruder's intent and own vertical rate of each unit that is asked."""
    seats, asked = records["seats"], records["asked"][rows]
    intents = np.sign(seats["advisory_fps"][rows, 1 - asked])
    return seats["reading"][rows, asked], intents, seats["aircraft"][rows, asked, VERTICAL_RATE]


def unit_observations(
    records: Records, rows: Ints, seats: Ints, model: Model, is_fused: bool
) -> Floats32:
    """What the unit in each row and seat observes of each of its contacts."""
    observations = np.empty((len(rows), model.game.aircraft - 1, tracks.LAYOUT.size), np.float32)
    kernels.observe_units(records, rows, seats, is_fused, model.rules, observations)
    return observations


def unit_seeds(records: Records, rows: Ints, seats: Ints, model: Model) -> Keys:
    """The seed for each of those observations."""
    places = np.arange(model.game.aircraft - 1)
    # The first two seats have the same seeds against each other with any number of aircraft.
    further = (MAX_AIRCRAFT * places + seats[:, None] // 2) << 32
    calls = (2 * records["step"][rows] + seats % 2)[:, None] + further
    keys = records["advisor_key"][rows].repeat(len(places))
    return branches(keys, calls.ravel())


def new_conflicts(records: Records, rows: Ints, model: Model) -> tuple[Ints, Ints, Conflicts]:
    """The rows and seats that have just got their encounter's second advisory, for a turn."""
    seats = records["seats"]
    just_advised = seats["advisory_step"][rows] == records["step"][rows, None]
    at, second = np.nonzero(just_advised & ~seats["was_first"][rows])
    rows = rows[at]
    in_order = rows[:, None], np.column_stack([1 - second, second])
    conflicts = Conflicts(
        states=seats["aircraft"][..., _STATE][in_order],
        first_states=records["at_first_advisory"][rows, :, _STATE],
        elapsed_s=np.diff(seats["advisory_step"][in_order])[:, 0] * model.config.kinematics.step_s,
        advisories_fps=seats["advisory_fps"][in_order],
        seeds=records["advisor_key"][rows],
    )
    return rows, second, conflicts
