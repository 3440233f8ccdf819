"""Records trajectories: a row for each pilot and step, as in the parallel environment."""

from typing import Any

import numpy as np
import pyarrow as pa

from tcas_env.arrays import Ints
from tcas_env.engine.readouts import outcomes, pilot_names, pilot_traits, reward_key, true_states
from tcas_env.engine.simulation import Simulation
from tcas_env.harness.table import labelled
from tcas_env.model.encounter import FLYING, TRUNCATED
from tcas_env.model.games import COCKPIT
from tcas_env.names import NMAC_PENALTY


class TransitionRecorder:
    """Watches a simulation, and keeps every observation with the actions that led to it."""

    def __init__(self, nmac_penalty: float | None = None) -> None:
        self._nmac_penalty = nmac_penalty
        self._seen: list[dict[str, Any]] = []
        self._names: list[str] = []

    def __call__(self, simulation: Simulation, rows: Ints) -> None:
        model = simulation.world.model
        seats = range(model.game.aircraft)

        def for_each_seat(values: Any) -> Any:
            return np.stack([values] * len(seats), axis=1)

        ends = [outcomes(simulation, rows, seat) for seat in seats]
        penalty = self._nmac_penalty
        if penalty is None:  # as in `encounter_v1` and in `encounter_v0`
            penalty = NMAC_PENALTY if model.game.name == COCKPIT else 0.0
        seen = {
            "episode": for_each_seat(simulation.episodes[rows]),
            "step": for_each_seat(simulation.records["step"][rows]),
            "seat": np.tile(seats, (len(rows), 1)),
            "observation": simulation.observe_seats(rows),
            "state": for_each_seat(true_states(simulation, rows)),
            "can_move": simulation.can_move[rows],
            "last_action": simulation.actions[rows, :, : len(model.action_scale)],
            "ending": for_each_seat(simulation.records["ending"][rows]),
            "reward": np.column_stack(
                [each[reward_key(model)] - penalty * each["cost"] for each in ends]
            ),
            "cost": np.column_stack([each["cost"] for each in ends]),
        }
        self._seen.append(seen | self._pilots(simulation, rows))

    def _pilots(self, simulation: Simulation, rows: Ints) -> dict[str, Any]:
        """Who flies each seat, as indices into `_names`, and their traits."""
        seats = range(simulation.world.model.game.aircraft)
        named = [pilot_names(simulation, rows, seat) for seat in seats]
        self._names = list(dict.fromkeys(name for _, names in named for name in names))
        pilots = [np.array([*map(self._names.index, names)])[at] for at, names in named]
        traits = [pilot_traits(simulation, rows, seat) for seat in seats]
        none = np.full(len(rows), np.nan)
        columns = {key: [each.get(key, none) for each in traits] for key in max(traits, key=len)}
        return {key: np.column_stack(each) for key, each in ({"pilot": pilots} | columns).items()}

    def table(self) -> pa.Table:
        """The transitions, in order of episode, step and seat."""
        seen = {name: np.concatenate([each[name] for each in self._seen]) for name in self._seen[0]}
        order = np.argsort(seen["episode"][:, 0], stable=True)
        at = np.flatnonzero(seen["ending"][order, 0] == FLYING)
        before, after = order[at], order[at + 1]
        names = ("episode", "step", "seat", "observation", "state", "can_move")
        columns, ending = {name: seen[name][before] for name in names}, seen["ending"][after]
        columns |= {
            "action": np.where(columns["can_move"][..., None], seen["last_action"][after], 0),
            "reward": np.where(ending == FLYING, 0.0, seen["reward"][after]),
            "cost": seen["cost"][after],
            "terminated": (ending != FLYING) & (ending != TRUNCATED),
            "truncated": ending == TRUNCATED,
            "next_observation": seen["observation"][after],
            "next_state": seen["state"][after],
        }
        table = {name: _column(values) for name, values in columns.items()}
        table["pilot"] = labelled(seen["pilot"][before].ravel(), self._names)
        return pa.table(table | {key: seen[key][before].ravel() for key in seen if "trait_" in key})


def _column(values: Any) -> pa.Array:
    flat = pa.array(values.ravel())
    return pa.FixedSizeListArray.from_arrays(flat, values.shape[2]) if values.ndim == 3 else flat
