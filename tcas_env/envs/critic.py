"""What `scaled_state` gives a critic. In the cockpit game it adds each pilot's sight and traits."""

import numpy as np

from tcas_env.arrays import Floats32
from tcas_env.engine.scaled_state import SCALED_STATE, scaled_states
from tcas_env.envs.episodes import Episodes
from tcas_env.model.cockpit_layout import INTRUDER_SCALES, OWN_SCALES
from tcas_env.model.games import COCKPIT, Game
from tcas_env.model.layout import BOUND, Layout
from tcas_env.model.sequential.records import NEVER
from tcas_env.policies.traits import TRAIT_NAMES

FLAGGED_PILOTS = 8  # the first of a seat's pilot names also have a flag each

_SHARED = {"visual_range_ft": 4 * INTRUDER_SCALES.range_ft, "meeting": OWN_SCALES.meeting}
_FLAGS = ("has_spotted", "in_sight", *(f"is_pilot_{at}" for at in range(FLAGGED_PILOTS)))
_TRAIT_SCALES = {"delay_s": 5.0, "acceleration_g": 0.25, "candidates": 10.0, "safety": 50.0}
_EACH = {
    **dict.fromkeys(_FLAGS, 1.0),
    "pilot": 4.0,
    **{f"trait_{name}": _TRAIT_SCALES.get(name, 2.0) for name in TRAIT_NAMES},
}
_WHOSE = ("own", "intruder")
_ADDED = _SHARED | {f"{whose}_{name}": _EACH[name] for whose in _WHOSE for name in _EACH}
_ADDED_SCALES = np.array(list(_ADDED.values()))
_COCKPIT_STATE = Layout(
    dict(zip(SCALED_STATE.names, SCALED_STATE.scales, strict=True)) | _ADDED,
    [*SCALED_STATE.flags, *(f"{whose}_{name}" for whose in _WHOSE for name in _FLAGS)],
)


def critic_layout(game: Game) -> Layout:
    return _COCKPIT_STATE if game.name == COCKPIT else SCALED_STATE


def critic_states(episodes: Episodes, seat: int) -> Floats32:
    """A row of `critic_layout` for each slot, with this seat's aircraft as own."""
    simulation = episodes.simulation
    model, records = simulation.world.model, simulation.records
    states = scaled_states(records, seat, model.rules)
    if model.game.name != COCKPIT:
        return states
    entries = [records[name] for name in _SHARED]
    for index in (seat, 1 - seat):
        sighting, pilots = simulation.seats["sightings"][:, index, 0], simulation.seat_pilots
        pilot = pilots[index].named if index in pilots else np.full(len(records), -1)
        entries += [sighting["spotted_step"] != NEVER, sighting["in_sight"]]
        entries += [*(pilot == np.arange(FLAGGED_PILOTS)[:, None]), pilot]
        entries += list(episodes.pilot_infos.traits(index))
    added = (np.array(entries).T / _ADDED_SCALES).clip(-BOUND, BOUND)
    return np.concatenate([states, added], axis=1, dtype=np.float32)
