"""The arguments and attributes of an environment in which the caller is a pilot."""

from tcas_env.checks import whole_number
from tcas_env.config import ConfigLike
from tcas_env.engine.simulation import Simulation
from tcas_env.engine.world import World
from tcas_env.envs.adapter import Adapter
from tcas_env.envs.arguments import Fixed
from tcas_env.envs.pilot_episodes import PilotEpisodes
from tcas_env.errors import InputError
from tcas_env.model import observation
from tcas_env.names import AGENTS
from tcas_env.policies.advisors import AdvisorLike
from tcas_env.policies.discrete_moves import DiscreteMoves
from tcas_env.policies.mixes import PartnerLike, PilotMix
from tcas_env.sources import SourceLike


class PilotRole(Adapter):
    """The caller flies both aircraft."""

    actions, nmac_penalty = Fixed(), Fixed()
    decode = staticmethod(observation.decode)
    _episodes: PilotEpisodes

    @property
    def moves(self) -> DiscreteMoves | None:
        """The meaning of each discrete action, or None if actions are continuous."""
        return self._episodes.moves

    def _pilot_episodes(
        self,
        size: int,
        config: ConfigLike,
        encounters: SourceLike,
        advisor: AdvisorLike | None,
        skip_idle: bool,
        actions: str,
        nmac_penalty: float,
    ) -> PilotEpisodes:
        world = World.of(config, encounters, advisor)
        self.encounters, self.advisor, self.skip_idle = encounters, advisor, bool(skip_idle)
        self.actions, self.nmac_penalty = actions, nmac_penalty
        simulation = Simulation(world, size, self._crews(world), skip_idle=self.skip_idle)
        return PilotEpisodes(simulation, actions, nmac_penalty)

    def _crews(self, world: World) -> dict[str, PilotMix]:
        return {}

    def _configure(self) -> None:
        super()._configure()
        self._episodes.simulation.skip_idle = bool(self.skip_idle)


class Partnered(PilotRole):
    """The caller flies one aircraft, and a partner flies the other."""

    seat = Fixed()
    _partner: PartnerLike

    @property
    def partner(self) -> PartnerLike:
        """The pilot of the other aircraft. A change takes effect from the next episode."""
        return self._partner

    @partner.setter
    def partner(self, partner: PartnerLike) -> None:
        if partner is None:
            raise InputError(
                "This environment needs a partner. To fly both seats, use encounter_v0.vector_env, "
                "encounter_v0.parallel_env or SelfPlayVecEnv."
            )
        if hasattr(self, "_episodes"):
            simulation = self._episodes.simulation
            simulation.change_pilots(1 - self.seat, PilotMix(partner, simulation.world.model))
        self._partner = partner

    def _crews(self, world: World) -> dict[str, PilotMix]:
        other = AGENTS[1 - whole_number(self.seat, "seat", 0, 1)]
        return {other: PilotMix(self._partner, world.model)}
