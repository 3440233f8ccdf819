"""The arguments and attributes of an environment in which the caller is a TCAS unit."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from tcas_env.arrays import Bools
from tcas_env.config import Config, ConfigLike, as_config
from tcas_env.engine.simulation import CALLER, Simulation
from tcas_env.engine.world import World
from tcas_env.envs.adapter import Adapter
from tcas_env.envs.unit_episodes import UnitEpisodes
from tcas_env.errors import InputError
from tcas_env.model.sequential.tracks import action_masks, decode_tracks
from tcas_env.names import UNITS
from tcas_env.policies.advisors import AdvisorLike
from tcas_env.policies.mixes import PartnerLike, seat_pilots
from tcas_env.sources import SourceLike

PilotsLike: TypeAlias = PartnerLike | Sequence[PartnerLike]


class UnitRole(Adapter):
    """The caller issues the advisories, and simulated pilots fly both aircraft."""

    decode = staticmethod(decode_tracks)
    _episodes: UnitEpisodes
    _pilots: PilotsLike

    @property
    def pilots(self) -> PilotsLike:
        """The pilots of the two aircraft. A change takes effect from the next episode."""
        return self._pilots

    @pilots.setter
    def pilots(self, pilots: PilotsLike) -> None:
        simulation = self._episodes.simulation
        for seat, mix in enumerate(seat_pilots(pilots, simulation.world.model).values()):
            simulation.change_pilots(seat, mix)
        self._pilots = pilots

    def action_masks(self, agent: str | None = None) -> Bools:
        """Returns the advisories allowed to `agent` (default: the first), as MaskablePPO needs."""
        episodes = self._episodes
        episodes.require_reset("action_masks()")
        place = episodes.seats.index(self._seat_of(agent or self.roles[0]))
        return action_masks(self._per_slot(episodes.observe(episodes.simulation.rows)[place]))

    def _unit_episodes(
        self,
        size: int,
        pilots: PilotsLike,
        config: ConfigLike,
        encounters: SourceLike,
        advisor: AdvisorLike | None = None,
        wanted: Sequence[str] = UNITS,
    ) -> UnitEpisodes:
        """The caller plays the `wanted` units that are equipped, and `advisor` plays any other."""
        world = World.of(_checked_config(config), encounters, advisor)
        self._pilots, self.encounters, self.advisor = pilots, encounters, advisor
        equipped = world.model.config.tcas.equipped
        agents = {unit: seat for seat, unit in enumerate(wanted) if equipped[seat]}
        if not agents:
            raise InputError(
                f"tcas.equipped is {list(equipped)}, so there is no {' or '.join(wanted)} to play."
            )
        roles = {**seat_pilots(pilots, world.model), **dict.fromkeys(agents, CALLER)}
        return UnitEpisodes(Simulation(world, size, roles, skip_idle=True), agents)


def _checked_config(config: ConfigLike) -> Config:
    """Requires the sequential game. A dict changes the preset `sequential` by default."""
    if config is None or isinstance(config, Mapping):
        config = {"preset": "sequential", **(config or {})}
    settings = as_config(config)
    if not settings.sequential:
        raise InputError(
            "A unit can be played only in the sequential game, and these settings are of the "
            'one-shot game. Use config="sequential", or set game=sequential.'
        )
    if settings.reward != "utility":
        raise InputError("reward applies only to pilots. For TCAS units, set advisor_reward.")
    return settings
