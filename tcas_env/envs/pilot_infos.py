"""The infos that say which pilot flies each simulated seat, and with which traits."""

from typing import Any

import numpy as np

from tcas_env.arrays import Floats, Ints
from tcas_env.engine.readouts import pilot_names, pilot_traits
from tcas_env.engine.simulation import Simulation
from tcas_env.policies.traits import TRAIT_NAMES, usual_traits


class PilotInfos:
    """The keys are the result table's. The values are finite numbers, which any library can store.

    A pilot is an index into `names`. A trait that it lacks is 0, or the setting that applies.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._defaults = usual_traits(simulation.world.model.config)[:, None]
        self._keys = {
            s: [f"trait_{name}_{s}" for name in TRAIT_NAMES] for s in simulation.seat_pilots
        }
        self._traits: dict[int, Floats] = {}

    @property
    def names(self) -> dict[str, tuple[str, ...]]:
        """The pilots who can fly in each simulated seat. A change in flight only adds to them."""
        simulation = self._simulation
        roles = simulation.world.model.game.pilots
        return {roles[seat]: tuple(each.names) for seat, each in simulation.seat_pilots.items()}

    def update(self, rows: Ints) -> None:
        """Notes the traits of the pilots who have just been drawn. Other rows keep theirs."""
        for seat in self._keys:
            if traits := pilot_traits(self._simulation, rows, seat):
                if seat not in self._traits:
                    self._traits[seat] = self.traits(seat)
                drawn = np.array(list(traits.values()))
                self._traits[seat][:, rows] = np.where(np.isnan(drawn), self._defaults, drawn)

    def traits(self, seat: int) -> Floats:
        """A row for each of `TRAIT_NAMES`, and a column for each slot. Do not change it."""
        if seat in self._traits:
            return self._traits[seat]
        return self._defaults.repeat(len(self._simulation.rows), axis=1)

    def of(self, rows: Ints) -> dict[str, Any]:
        """The infos of these rows, in new arrays."""
        simulation, infos = self._simulation, {}
        for seat, keys in self._keys.items():
            infos[simulation.world.model.game.pilots[seat]] = pilot_names(simulation, rows, seat)[0]
            if simulation.seat_pilots[seat].traits is not None:
                infos.update(zip(keys, self.traits(seat).take(rows, axis=1), strict=True))
        return infos
