"""Writes `scaled_state`, which a critic or a privileged pilot reads."""

import math
from collections.abc import Mapping

import numpy as np

from tcas_env.arrays import Floats, Floats32, Ints, Records
from tcas_env.engine.seat_pilots import SeatPilots
from tcas_env.model import Model
from tcas_env.model.compiler import batch_kernel
from tcas_env.model.encounter import aircraft_in, place_of
from tcas_env.model.games import COCKPIT
from tcas_env.model.layout import BOUND, write_scaled
from tcas_env.model.scaled_state import seat_at, write_states
from tcas_env.model.sequential.records import NEVER
from tcas_env.policies.state_layout import EACH_SIZE, state_layout
from tcas_env.policies.traits import KINDS, TRAIT_NAMES, usual_traits

_KINDS = len(KINDS)


def scaled_states(
    model: Model,
    records: Records,
    seat_pilots: Mapping[int, SeatPilots],
    rows: Ints,
    seat: int,
    room: int,
) -> Floats32:
    """A row of `state_layout` for each of the rows, with this seat's aircraft as own.

    It has `room` for so many aircraft. The entries of any that are absent are 0.
    """
    layout = state_layout(model.game, room)
    out = np.zeros((len(rows), layout.size), np.float32)
    write_states(records, rows, seat, room, model.rules, out)
    if model.game.name == COCKPIT:
        shape = model.game.aircraft, len(rows)
        pilots, kinds = np.full((2, *shape), -1)
        traits = np.full((*shape, len(TRAIT_NAMES)), np.nan)
        for each, seated in seat_pilots.items():
            pilots[each] = seated.named[rows]
            kinds[each] = seated.kind_of_name[pilots[each]]
            if seated.traits is not None:
                fields = seated.traits.take(rows)[:, None].view(np.float64)
                traits[each] = fields[:, -len(TRAIT_NAMES) :]
        known = pilots, kinds, traits, usual_traits(model.config)
        _write_cockpits(records, rows, seat, room, *known, 1 / layout.scales, out)
    return out


@batch_kernel
def _write_cockpits(
    records: Records,
    rows: Ints,
    index: int,
    room: int,
    pilots: Ints,
    kinds: Ints,
    traits: Floats,
    usual: Floats,
    inverses: Floats,
    out: Floats32,
) -> None:
    """Ends each row with the cockpit game's shared entries, and then those of each aircraft.

    Own pilot's sight is that of the first intruder, and an intruder's is that of own aircraft.
    """
    for row in range(len(rows)):
        state = records[rows[row]]
        at = out.shape[1] - EACH_SIZE * room - 2
        write_scaled((state.visual_range_ft, 1.0 * state.meeting), inverses[at:], out[row, at:])
        at += 2
        for rank in range(min(aircraft_in(state), room)):
            seat = seat_at(state, index, rank)
            watched = seat_at(state, index, 1) if rank == 0 else index
            sighting = state.seats[seat].sightings[place_of(watched, seat)]
            out[row, at], out[row, at + 1] = sighting.spotted_step != NEVER, sighting.in_sight
            out[row, at + 2] = state.seats[seat].nmac
            if kinds[seat, row] >= 0:
                out[row, at + 3 + kinds[seat, row]] = 1
            at += 3 + _KINDS
            out[row, at] = min(pilots[seat, row] * inverses[at], BOUND)
            at += 1
            for trait in range(len(usual)):
                value = traits[seat, row, trait]
                value = usual[trait] if math.isnan(value) else value
                out[row, at] = min(max(value * inverses[at], -BOUND), BOUND)
                at += 1
