"""Whole trajectories: a row for each pilot and step, as the parallel environment plays them."""

from typing import Any

import numpy as np
import pyarrow as pa

from tcas_env.arrays import Ints
from tcas_env.envs import spaces
from tcas_env.envs.simulation import Simulation
from tcas_env.model.flight import FLYING, TRUNCATED


class Recorder:
    """Advances a simulation a step at a time, and keeps every transition."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._steps: list[dict[str, Any]] = []

    def advance(self, rows: Ints) -> None:
        """`Simulation.advance` for rows that are in flight."""
        simulation, model = self._simulation, self._simulation.world.model
        can_move = simulation.can_move[rows]
        actions = simulation.actions[rows, :, : len(model.action_scale)]
        step = {
            "episode": _for_both(simulation.episodes[rows]),
            "step": _for_both(simulation.flights["step"][rows]),
            "seat": np.tile([0, 1], (len(rows), 1)),
            "observation": simulation.observe_both(rows),
            "state": _for_both(spaces.true_states(simulation, rows)),
            "can_move": can_move,
            "action": np.where(can_move[..., None], actions, 0),
        }
        simulation.advance(rows)
        ending = _for_both(simulation.flights["ending"][rows])
        paid = [
            spaces.outcomes(simulation, rows, seat)[spaces.reward_key(model)] for seat in (0, 1)
        ]
        step |= {
            "reward": np.where(ending == FLYING, 0.0, np.column_stack(paid)),
            "terminated": (ending != FLYING) & (ending != TRUNCATED),
            "truncated": ending == TRUNCATED,
            "next_observation": simulation.observe_both(rows),
            "next_state": _for_both(spaces.true_states(simulation, rows)),
        }
        self._steps.append(step)

    def table(self) -> pa.Table:
        """The transitions, in order of episode, step and seat."""
        order = np.argsort(
            np.concatenate([step["episode"][:, 0] for step in self._steps]), stable=True
        )
        columns = {}
        for name in self._steps[0]:
            values = np.concatenate([step[name] for step in self._steps])[order]
            columns[name] = pa.array(values.ravel())
            if values.ndim == 3:
                columns[name] = pa.FixedSizeListArray.from_arrays(columns[name], values.shape[2])
        return pa.table(columns)


def _for_both(values: Any) -> Any:
    return np.stack([values, values], axis=1)
