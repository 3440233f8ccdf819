"""The advisor `ppo` of the cockpit game: a network that corrects the close calls of `mdp`.

A saved network names these features, so neither they nor the costs of `mdp` behind them may change.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats, Floats32, Ints, Records
from tcas_env.model import Model
from tcas_env.model.sequential.tracks import LAYOUT, action_masks
from tcas_env.names import ADVISORIES

from ..mdp.advisor import MdpAdvisor
from ..mdp.unit import UnitMemory
from .features import MIRRORED, check_sizes, entries, squashed
from .network import Network

FEATURES, INPUTS = "advisor-mdp-1", 42
SMALL_COST, SLOPE = 2e-5, 3.0
"""An advisory's logit is -SLOPE ln(1 + its extra cost / SMALL_COST), plus the network's output."""
CLOSE_LOGIT = -8.0
"""An advisory that `mdp` rates below this is never chosen, so its coordination still holds."""
_UP, _DOWN = slice(1, 4), slice(4, 7)


class CloseCalls(NamedTuple):
    """The rows of a batch in which `mdp` has more than one candidate."""

    rows: Ints
    inputs: Floats
    logits: Floats
    """Without the network. They are -inf for an advisory that is no candidate."""
    advisories: Ints
    """The advisory in each column of `logits`. Inputs and columns are mirrored to a sense of up."""


class CorrectedMdp:
    """Issues the candidate of `mdp` whose logit is greatest after a network has been added."""

    thread_safe = True
    relies_on_model = True

    def __init__(self, network: Network, name: str, model: Model) -> None:
        network.require_no_memory(name)
        check_sizes(network, name, INPUTS, len(ADVISORIES))
        self.network, self.name, self.model = network, name, model
        self._mdp = MdpAdvisor(model)

    def initial_state(self, count: int) -> Floats:
        return self._mdp.initial_state(count)

    def act(self, observations: ArrayLike, state: Floats) -> tuple[Ints, Floats]:
        """Indices into `ADVISORIES`, and the state, which is changed in place."""
        costs, state = self.costs(observations, state)
        chosen = np.where(action_masks(observations), costs, np.inf).argmin(axis=1)
        return chosen if np.ndim(observations) == 2 else chosen[0], state

    def costs(self, observations: ArrayLike, state: Floats) -> tuple[Floats, Floats]:
        """The costs of `mdp`, with those of its candidates made to fit their corrected logits."""
        seen = np.atleast_2d(LAYOUT.checked(observations))
        costs, state = self._mdp.costs(seen, state)
        calls = close_calls(seen, costs, state)
        logits = calls.logits + self.network(calls.inputs)
        at = calls.rows[:, None], calls.advisories
        is_candidate = np.isfinite(logits)
        least = np.where(is_candidate, costs[at], np.inf).min(axis=1, keepdims=True)
        extra = SMALL_COST * np.expm1((logits.max(axis=1, keepdims=True) - logits) / SLOPE)
        costs[at] = np.where(is_candidate, least + extra, costs[at])
        return costs, state


def close_calls(observations: Floats32, costs: Floats, state: Floats) -> CloseCalls:
    """Finds the close calls among the costs and the state that `mdp` has just returned."""
    allowed = np.where(action_masks(observations), costs, np.inf)
    least = allowed.min(axis=1, keepdims=True)
    is_close = allowed < least + SMALL_COST * np.expm1(-CLOSE_LOGIT / SLOPE)
    rows = np.flatnonzero(is_close.sum(axis=1) > 1)
    seen, allowed, least = entries(LAYOUT, observations[rows]), allowed[rows], least[rows]

    cheaper = np.where(allowed[:, _UP].min(axis=1) <= allowed[:, _DOWN].min(axis=1), 1.0, -1.0)
    sense = np.where(seen["intruder_sense"] != 0, -seen["intruder_sense"], cheaper)
    sense = np.where(seen["advisory_sense"] != 0, seen["advisory_sense"], sense)
    advisories = np.where(sense[:, None] > 0, np.arange(len(ADVISORIES)), MIRRORED)
    logits = -SLOPE * np.log1p((np.take_along_axis(allowed, advisories, 1) - least) / SMALL_COST)
    inputs = np.column_stack(
        [
            np.maximum(logits, 1.5 * CLOSE_LOGIT) / 4 + 1.5,
            np.log1p(least / SMALL_COST) / 2 - 2,
            *_geometry(seen, sense),
            *_beliefs(state[rows].view(UnitMemory.dtype)[:, 0], seen, sense),
        ]
    )
    is_candidate = is_close[rows[:, None], advisories]
    return CloseCalls(rows, inputs, np.where(is_candidate, logits, -np.inf), advisories)


def _geometry(seen: dict[str, Floats], sense: Floats) -> list[Any]:
    stands, closing_fps = abs(seen["advisory_sense"]), -seen["range_rate_fps"]
    own_fps, their_fps = seen["vertical_rate_fps"], seen["intruder_vertical_rate_fps"]
    to_go_s = np.minimum(seen["range_ft"] / np.maximum(closing_fps, 10), 50)
    miss_ft = seen["intruder_above_ft"] + (their_fps - own_fps) * to_go_s
    return [
        squashed(to_go_s, 5) - 2.3,
        squashed(seen["range_ft"], 1500) - 2.5,
        squashed(closing_fps, 100) - 1.5,
        sense * squashed(seen["intruder_above_ft"], 200),
        sense * squashed(miss_ft, 150),
        sense * squashed(own_fps, 15),
        sense * squashed(their_fps, 15),
        2 * stands - 1,
        2 * stands * (seen["least_rate_fps"] < 1),
        2.0 * (seen["least_rate_fps"] > 30),
        2 * sense * seen["intruder_sense"],
        squashed(seen["since_first_advisory_s"], 4),
        squashed(seen["since_advisory_s"], 4),
        squashed(seen["altitude_ft"], 5000) - 1.2,
        2 * sense * (1 - seen["radio_altitude_ft"] / 2500),
    ]


def _beliefs(memory: Records, seen: dict[str, Floats], sense: Floats) -> list[Floats]:
    """What `mdp` remembers: how each pilot responds, and if and when the aircraft will meet."""
    own, intruder = memory["own"], memory["intruder"]
    return [
        *(2 * own["now"]["weights"].T - 0.5),
        *(2 * intruder["now"]["weights"].T - 0.5),
        sense * squashed(seen["vertical_rate_fps"] - own["planned_fps"], 15),
        sense * squashed(seen["intruder_vertical_rate_fps"] - intruder["planned_fps"], 15),
        sense * (seen["advisory_sense"] != 0),  # pilots follow a descent more often
        2 * memory["has_reversed"],
        squashed(memory["heard_age_s"] * abs(seen["intruder_sense"]), 4),
        squashed(memory["horizontal"]["misfit"], 1),
        np.log(memory["probability"] + 1e-4) / 3 + 1.5,
        3 * memory["probability"] - 1,
        squashed(memory["median_s"], 5) - 1.5,
    ]
