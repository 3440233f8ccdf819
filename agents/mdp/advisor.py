"""The advisor `mdp`, as the engine and users call it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats, Floats32, Ints
from tcas_env.errors import InputError
from tcas_env.model import Model
from tcas_env.model.sequential.tracks import LAYOUT
from tcas_env.names import ADVISORIES
from tcas_env.policies.advisors import other_game
from tcas_env.specs import join_spec

from .cache import table_of
from .constants import pack_constants
from .options import checked_options
from .problem import Problem
from .unit import BLOCK, UnitMemory, Workspace, price_advisories

_STATE_SIZE = UnitMemory.dtype.itemsize // 8


class MdpAdvisor:
    """An advisory logic that is optimised by dynamic programming. It is a research model.

    Its table is solved on first use, and then cached.

    Args:
        model: A model of the sequential or the cockpit game. The default is the preset `cockpit`.
        pilot: The pilot that it is optimised for: `population` or `standard`.
        options: Changes to its costs, to its model of the pilot and the traffic, or to its grid.
    """

    thread_safe = True
    relies_on_model = True

    def __init__(
        self, model: Model | None = None, *, pilot: str = "population", **options: float
    ) -> None:
        self.model = model or Model("cockpit")
        if not self.model.config.sequential:
            raise other_game("mdp", "sequential")
        self.options = checked_options(pilot, options)
        """The value of every option."""
        self.name = join_spec("mdp", ({} if pilot == "population" else {"pilot": pilot}) | options)
        self.problem = Problem.of(self.options, self.model.config)
        self._constants = pack_constants(self.problem, self.model.config)
        self._table: Floats32 | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_table": None}  # a cluster's workers solve it, or have it cached

    @property
    def table(self) -> Floats32:
        """The solved costs, which are read-only. `problem.shape` names the axes."""
        if self._table is None:
            self._table = table_of(self.problem)
        return self._table

    def initial_state(self, count: int) -> Floats:
        """The memory of units that have seen nothing yet."""
        return np.zeros((count, _STATE_SIZE))

    def act(
        self, observations: ArrayLike, state: Floats, *, state_rows: Ints | None = None
    ) -> tuple[Ints, Floats]:
        """Returns the cheapest allowed advisory for each row, and the state, changed in place.

        If the state also holds other units, `state_rows` gives its row for each observation.
        """
        return self._price(observations, state, state_rows)[1:]

    def costs(
        self, observations: ArrayLike, state: Floats, *, state_rows: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Like `act`, but returns the cost of each advisory. Call one of the two each second."""
        return self._price(observations, state, state_rows)[::2]

    def _price(
        self, observations: ArrayLike, state: Floats, state_rows: Ints | None
    ) -> tuple[Floats, Ints, Floats]:
        seen = LAYOUT.records(np.atleast_2d(LAYOUT.checked(observations)))
        state = np.require(state, np.float64, ["C", "W"])
        rows = _checked_rows(state, state_rows, len(seen))
        costs, choices = np.empty((len(seen), len(ADVISORIES))), np.empty(len(seen), np.int64)
        fixed = self.table, self._constants, self.model.rules
        memories = state.view(UnitMemory.dtype)[:, 0]
        price_advisories(seen, memories, rows, *fixed, Workspace.zeros(BLOCK), costs, choices)
        return costs, choices, state


def _checked_rows(state: Floats, state_rows: Ints | None, count: int) -> Ints:
    """The state's row for each of `count` observations. The kernel does not check its indices."""
    rows = np.arange(len(state))[slice(None) if state_rows is None else state_rows]
    if state.shape[1:] != (_STATE_SIZE,) or rows.shape != (count,):
        raise InputError(
            f"The state of mdp must come from initial_state({count}), with a row for each "
            f"observation. This one has shape {(*rows.shape, *state.shape[1:])}."
        )
    return rows
