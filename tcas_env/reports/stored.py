"""Reads an episode from a saved run, and repeats its moves without the pilots' own code."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tcas_env.arrays import Floats
from tcas_env.errors import InputError
from tcas_env.harness.human_runs import RecordedPilot
from tcas_env.harness.results import Results
from tcas_env.model.games import game_of
from tcas_env.policies.pilots import PilotLike
from tcas_env.render.trajectory import Trajectory


def ends_as(trajectory: Trajectory, row: Mapping[str, Any]) -> bool:
    """Whether a trajectory ends as a row of results does, within a network's rounding error."""
    flown = [trajectory.least_distance_ft, *trajectory.latest_seats["utility"]]
    stored = [row["least_distance_ft"], row["utility_0"], row["utility_1"]]
    return np.allclose(flown, stored, rtol=1e-4, atol=0.05)


def row_of(results: Results, episode: int) -> dict[str, Any]:
    for block in results.blocks():
        for row in block[block["episode"] == episode].to_dict("records"):
            return dict(row)
    last = results.manifest["episodes"] - 1
    cause = f"Its episodes are 0 to {last}" if episode > last else "Finish the run first"
    raise InputError(f"The run has no episode {episode}. {cause}.")


def stored_pilots(
    results: Results, row: Mapping[str, Any], action_scale: Floats
) -> list[PilotLike]:
    """Pilots that repeat both seats' moves, or an empty list if the run did not store them all."""
    names = results.manifest["pilots"]
    if results.manifest.get("played"):
        return [RecordedPilot(results, row["episode"], seat) for seat in range(len(names))]
    if game_of(results.config).has_events or results.config.control != "once":
        return []
    return [StoredMove(row, seat, action_scale, name) for seat, name in enumerate(names)]


def partner_of_human(given: Any, person: str) -> Any:
    """The partner among the pilots that are given for a run of `tcas play`."""
    if not (isinstance(given, list | tuple) and len(given) == 2 and given[0] == person):
        raise InputError(
            f"A person flew pilot_0 in this run. To replace the partner, give {person} as the "
            "pilot and yours as the partner. To see another pilot as pilot_0, overlay it."
        )
    return given[1]


class StoredMove:
    """A pilot who makes the move that a row of results holds."""

    def __init__(self, row: Mapping[str, Any], seat: int, action_scale: Floats, name: str) -> None:
        move = row[f"move_fps_{seat}"], math.radians(row.get(f"turn_dps_{seat}", 0.0))
        self.name, self._action = name, np.nan_to_num(move[: len(action_scale)] / action_scale)

    def act(self, observations: Any, seeds: Any = None) -> Floats:
        return np.tile(self._action, (len(observations), 1))


class StoredTurn:
    """An advisor that gives the turn that a row of results holds. The first advisory has none."""

    def __init__(self, row: Mapping[str, Any]) -> None:
        self._turn_dps = np.nansum([row["advised_turn_dps_0"], row["advised_turn_dps_1"]])

    def advise_turns(self, conflicts: Any) -> Floats:
        return np.full(len(conflicts.states), self._turn_dps)
