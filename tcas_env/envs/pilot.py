"""The environments whose agents are pilots. docs/encounter_v1.md describes them."""

from typing import Any

from gymnasium.vector import AutoresetMode

from tcas_env.arrays import Records
from tcas_env.config import ConfigLike
from tcas_env.engine import readouts
from tcas_env.engine.world import AdvisorsLike
from tcas_env.envs.episodes import METADATA, only_info
from tcas_env.envs.forms.base import Adapter, Fixed, Forwarded, SimulatedPilots
from tcas_env.envs.forms.parallel import AecForm, Infos, Observations, ParallelForm, Step
from tcas_env.envs.forms.single import SingleForm
from tcas_env.envs.forms.vector import ParallelVectorForm, VectorForm
from tcas_env.envs.pilot_episodes import PilotEpisodes
from tcas_env.errors import InputError
from tcas_env.model import observation
from tcas_env.model.encounter import FLYING, TRUNCATED
from tcas_env.names import HEAD_ON
from tcas_env.policies.discrete_moves import DiscreteMoves
from tcas_env.policies.mixes import PartnersLike
from tcas_env.sources import SourceLike


def _refuse_partner(partner: object, version: int) -> None:
    if partner is not None:
        raise InputError(
            "Every pilot is an agent of this environment, so it takes no partner. To fly one seat, "
            f'use gymnasium.make("tcas_env:TCAS/Encounter-v{version}", partner=...).'
        )


class PilotRole(Adapter):
    """The attributes that `PilotEpisodes` adds to any form."""

    actions, nmac_penalty = Fixed(), Fixed()
    decode = staticmethod(observation.decode)
    skip_idle: bool
    _episodes: PilotEpisodes

    @property
    def moves(self) -> DiscreteMoves | None:
        """The meaning of each discrete action, or None if actions are continuous."""
        return self._episodes.moves

    def _configure(self) -> None:
        super()._configure()
        self._episodes.simulation.skip_idle = bool(self.skip_idle)


class EncounterEnv(PilotRole, ParallelForm):
    """Two aircraft converge, TCAS advises each pilot, and each decides how far to obey.

    The agents are `pilot_0`, `pilot_1` and so on, one for each aircraft. The reward is 0 until
    the last step.

    Args:
        config: A `Config`, a preset's name or a dict of changed settings.
        encounters: A source of encounters, its name, a path or a DataFrame of tracks.
        skip_idle: Whether `reset` and `step` skip the steps at which no agent can move.
        max_cycles: Truncates an episode after this many steps, including skipped ones.
        render_mode: `"rgb_array"`, `"human"` or None.
        advisor: An advisor, or its name, to use instead of the game's built-in logic.
        actions: `"continuous"` for rates scaled to [-1, 1], or `"discrete"` for `DiscreteMoves`.
        nmac_penalty: The amount subtracted from the reward at a near mid-air collision.
        partner: Only None, so that the `options` of a self-play scenario can be passed whole.
    """

    metadata: Any = {"name": "encounter_v0", "is_parallelizable": True, **METADATA}  # noqa: RUF012

    def __init__(
        self,
        config: ConfigLike = None,
        encounters: SourceLike = HEAD_ON,
        skip_idle: bool = False,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        *,
        advisor: AdvisorsLike = None,
        actions: str = "continuous",
        nmac_penalty: float = 0.0,
        partner: None = None,
    ) -> None:
        _refuse_partner(partner, self.version)
        episodes = PilotEpisodes(
            self.version, 1, config, encounters, advisor, skip_idle, actions, nmac_penalty
        )
        super().__init__(episodes, max_cycles, render_mode)

    def truth(self, agent: str) -> Records:
        """Returns the hidden state that a privileged pilot's `act` takes as `truth=`."""
        self._episodes.require_reset("truth()")
        return self.simulation.truth(self.simulation.rows, self._seat_of(agent))

    def pilot_seed(self, agent: str) -> int:
        """Returns the seed that `evaluate` would pass to this pilot at the current step."""
        self._episodes.require_reset("pilot_seed()")
        return int(self.simulation.pilot_seeds(self.simulation.rows, self._seat_of(agent))[0])

    # These equal the form's methods. They are several times faster, with Python scalars for arrays.

    def _look(self) -> tuple[Observations, Infos]:
        simulation, episodes = self.simulation, self._episodes
        seen = simulation.observe_seats(simulation.rows)
        shared = {
            "episode_number": simulation.episodes.item(),
            "time_s": simulation.records["step"].item() * episodes.step_s,
            "can_move": False,
            **episodes.no_outcome,
        }
        if episodes.has_series:
            series, meeting = divmod(shared["episode_number"], episodes.meetings)
            shared |= {"series": series, "meeting": meeting, "meeting_ended": False}
        if episodes.weights is not None:
            shared["weight"] = episodes.weights.item()
        observations, infos = {}, {}
        for seat, agent in enumerate(episodes.agents):
            observations[agent] = seen[0, seat]
            info = infos[agent] = shared.copy()
            info["can_move"] = seen.item(0, seat, episodes.can_move_at) == 1
        return observations, infos

    def _step(self, actions: list[Any]) -> Step:
        simulation, episodes = self.simulation, self._episodes
        if episodes.moves is None:
            # A refused action leaves the earlier ones here, and the next step overwrites them.
            for seat, agent in enumerate(episodes.agents):
                action: Any = episodes.form.one(actions[seat], agent)
                simulation.actions[0, seat, 0] = action[0]
                if episodes.axes > 1:
                    simulation.actions[0, seat, 1] = action[1]
            simulation.step(simulation.rows)
        else:
            episodes.step(list(map(episodes.form.one, actions, episodes.agents)))
        ending = simulation.records["ending"].item()
        is_plain = ending == FLYING or (ending != TRUNCATED and not episodes.has_series)
        if not is_plain or episodes.max_episode_steps is not None:
            return self._report()
        observations, infos = self._look()
        rewards, no = dict.fromkeys(infos, 0.0), dict.fromkeys(infos, False)
        if ending == FLYING:
            return observations, rewards, no, no.copy(), infos
        for seat, agent in enumerate(infos):
            infos[agent] |= only_info(readouts.outcomes(simulation, simulation.rows, seat))
            rewards[agent] = episodes.reward(infos[agent])
        episodes.over[0], self.agents = True, []
        return observations, rewards, dict.fromkeys(infos, True), no, infos


class AecEncounterEnv(AecForm):
    """The AEC version of `encounter_v0.parallel_env`, which takes the same arguments."""

    actions, moves, nmac_penalty, skip_idle = Forwarded(), Forwarded(), Forwarded(), Forwarded()
    truth, pilot_seed = Forwarded(), Forwarded()

    _parallel_env = EncounterEnv

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(self._parallel_env(*args, **kwargs))


class ParallelVectorEncounterEnv(PilotRole, ParallelVectorForm):
    """`encounter_v0.parallel_env` for `num_envs` encounters at once. It adds three arguments.

    Args:
        autoreset_mode: `"NextStep"`, `"SameStep"` or `"Disabled"`, as in Gymnasium.
        max_episode_steps: Truncates an episode after this many calls of `step`.
        threads: The number of threads that share a large batch. It changes no result.
    """

    skip_idle: Any = Fixed()

    def __init__(
        self,
        num_envs: int = 1,
        *,
        config: ConfigLike = None,
        encounters: SourceLike = HEAD_ON,
        skip_idle: bool = False,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        advisor: AdvisorsLike = None,
        actions: str = "continuous",
        nmac_penalty: float = 0.0,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        threads: int = 1,
        partner: None = None,
    ) -> None:
        _refuse_partner(partner, self.version)
        episodes = PilotEpisodes(
            self.version, num_envs, config, encounters, advisor, skip_idle, actions, nmac_penalty
        )
        super().__init__(
            episodes, max_cycles, render_mode, autoreset_mode, max_episode_steps, threads
        )


class SingleEncounterEnv(PilotRole, SingleForm):
    """`TCAS/Encounter-v0`: the agent flies `seat`, and `partner` flies the other aircraft.

    `partner` is a pilot, or a dict from pilots to weights from which each episode draws one for
    each other seat. It can also be a list of those, with one for each other seat. The other
    arguments are those of `encounter_v0.parallel_env`.
    """

    seat = Fixed()
    partner = SimulatedPilots()
    """The pilots of the other aircraft. A change takes effect from the next episode."""

    def __init__(
        self,
        *,
        partner: PartnersLike = "level-2",
        config: ConfigLike = None,
        encounters: SourceLike = HEAD_ON,
        skip_idle: bool = True,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        advisor: AdvisorsLike = None,
        actions: str = "continuous",
        nmac_penalty: float = 0.0,
        seat: int = 0,
    ) -> None:
        episodes = PilotEpisodes(
            self.version,
            1,
            config,
            encounters,
            advisor,
            skip_idle,
            actions,
            nmac_penalty,
            (partner, seat),
        )
        super().__init__(episodes, max_cycles, render_mode)


class VectorEncounterEnv(PilotRole, VectorForm):
    """`gymnasium.make_vec("TCAS/Encounter-v0")`: `num_envs` single environments at once.

    `autoreset_mode`, `max_episode_steps` and `threads` are as in `encounter_v0.vector_env`.
    """

    seat = Fixed()
    partner = SimulatedPilots()
    """The pilots of the other aircraft. A change takes effect from the next episode."""
    skip_idle: Any = Fixed()

    def __init__(
        self,
        num_envs: int = 1,
        *,
        partner: PartnersLike = "level-2",
        config: ConfigLike = None,
        encounters: SourceLike = HEAD_ON,
        skip_idle: bool = True,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        advisor: AdvisorsLike = None,
        actions: str = "continuous",
        nmac_penalty: float = 0.0,
        seat: int = 0,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        threads: int = 1,
    ) -> None:
        episodes = PilotEpisodes(
            self.version,
            num_envs,
            config,
            encounters,
            advisor,
            skip_idle,
            actions,
            nmac_penalty,
            (partner, seat),
        )
        super().__init__(
            episodes, max_cycles, render_mode, autoreset_mode, max_episode_steps, threads
        )
