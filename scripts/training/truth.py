"""The critic's inputs from the true state. No policy sees them."""

from typing import Any, NamedTuple

import numpy as np

from tcas_agents.learned.features import entries, geometry_of, squashed
from tcas_env.arrays import Floats
from tcas_env.model.scaled_state import scaled_layout

RESPONSE_S = 4.0


class Truth(NamedTuple):
    columns: list[Any]
    to_go_s: Floats
    danger: Floats
    """`near_miss`, if the aircraft keep their rates."""


def truth_of(envs: Any, sense: Floats) -> Truth:
    """The true features of each row of a `VecEnv`, mirrored so that its `sense` is up."""
    state = entries(scaled_layout(2), np.array(envs.env_method("scaled_state")))
    own = {
        "turn_rate_rps": state["own_turn_rate_rps"],
        "commanded_speed_fps": state["own_speed_fps"],
    }
    to_go_s, _, _, aside_ft, above_ft = geometry_of(state | own)
    above_ft = above_ft - state["own_vertical_rate_fps"] * to_go_s
    columns, coming_ft = [], above_ft
    for whose, sign in (("own", -1), ("intruder", 1)):
        rate_fps, can_move = state[f"{whose}_vertical_rate_fps"], state[f"{whose}_can_move"]
        change_fps = (
            can_move * state[f"{whose}_has_moved"] * (state[f"{whose}_move_fps"] - rate_fps)
        )
        coming_ft = coming_ft + sign * change_fps * np.maximum(to_go_s - RESPONSE_S, 0)
        rates = rate_fps, change_fps, state[f"{whose}_advisory_fps"]
        columns += [can_move, *(sense * each / 25 for each in rates)]
        columns.append(squashed(state[f"{whose}_since_first_advisory_s"], 4))
    danger = near_miss(aside_ft, above_ft)
    columns += [
        squashed(to_go_s, 4) - 2,
        np.minimum(to_go_s, 6) / 3 - 2,
        squashed(abs(aside_ft), 500) - 1,
        np.log1p(np.hypot(aside_ft, coming_ft) / 50) - 2.5,
        *(
            sense * squashed(each, 200)
            for each in (state["intruder_above_ft"], above_ft, coming_ft)
        ),
        3 * danger,
        3 * near_miss(aside_ft, coming_ft),
    ]
    return Truth(columns, to_go_s, danger)


def near_miss(aside_ft: Floats, above_ft: Floats) -> Floats:
    """A smoothed NMAC indicator. Near misses are common, so they give more training signal."""
    inside = (500 - abs(aside_ft)) / 80, (100 - abs(above_ft)) / 60
    softened: Floats = np.prod([(1 + np.tanh(each)) / 2 for each in inside], axis=0)
    return softened
