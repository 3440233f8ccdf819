"""The layout of `scaled_state`. In the cockpit game it adds each pilot's sight, kind and traits."""

from functools import cache

from tcas_env.model.cockpit_layout import INTRUDER_SCALES, OWN_SCALES
from tcas_env.model.games import COCKPIT, Game
from tcas_env.model.layout import Layout
from tcas_env.model.scaled_state import prefixes, scaled_layout
from tcas_env.policies.traits import KINDS, TRAIT_NAMES

_SHARED = {"visual_range_ft": 4 * INTRUDER_SCALES.range_ft, "meeting": OWN_SCALES.meeting}
KIND_FLAGS = tuple(f"is_{kind}".replace("-", "_") for kind in KINDS)
_FLAGS = ("has_spotted", "in_sight", "has_had_nmac", *KIND_FLAGS)
_TRAIT_SCALES = {"delay_s": 5.0, "acceleration_g": 0.25, "candidates": 10.0, "safety": 50.0}
_EACH = {
    **dict.fromkeys(_FLAGS, 1.0),
    "pilot": 4.0,
    **{f"trait_{name}": _TRAIT_SCALES.get(name, 2.0) for name in TRAIT_NAMES},
}
EACH_SIZE = len(_EACH)


def state_layout(game: Game, aircraft: int) -> Layout:
    """The layout with room for this many aircraft."""
    return cockpit_state_layout(aircraft) if game.name == COCKPIT else scaled_layout(aircraft)


@cache
def cockpit_state_layout(aircraft: int) -> Layout:
    first, everyone = scaled_layout(aircraft), prefixes(aircraft)
    scales = dict(zip(first.names, first.scales, strict=True)) | _SHARED
    scales |= {f"{whose}_{name}": _EACH[name] for whose in everyone for name in _EACH}
    flags = (f"{whose}_{name}" for whose in everyone for name in _FLAGS)
    return Layout(scales, [*first.flags, *flags])
