"""The environments whose agents are pilots. docs/encounter_v1.md describes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from tcas_env.arrays import Floats, Floats32, Ints, Records
from tcas_env.checks import real_number, whole_number
from tcas_env.config import ConfigLike
from tcas_env.engine import readouts
from tcas_env.engine.world import AdvisorsLike, World
from tcas_env.envs.actions import BoxActions, IndexActions
from tcas_env.envs.episodes import METADATA, Episodes, only_info, starting_from
from tcas_env.envs.forms.base import Adapter, Fixed, Forwarded, SimulatedPilots
from tcas_env.envs.forms.parallel import AecForm, Infos, Observations, ParallelForm, Step
from tcas_env.envs.forms.single import SingleForm
from tcas_env.envs.forms.vector import ParallelVectorForm, VectorForm
from tcas_env.errors import InputError, require_known
from tcas_env.model import Model, observation
from tcas_env.model.encounter import FLYING, TRUNCATED
from tcas_env.names import HEAD_ON, source_for
from tcas_env.policies.discrete_moves import DiscreteMoves
from tcas_env.policies.interface import mark_steps
from tcas_env.policies.mixes import PartnersLike, PilotMix, partners_in
from tcas_env.policies.pilots import pilot_interface
from tcas_env.sources import SourceLike

ACTION_KINDS = ("continuous", "discrete")
MAX_PENALTY = 1e12
_PRESETS = ("paper", "cockpit")  # that a dict of settings changes, by version


class PilotEpisodes(Episodes):
    """The caller flies every seat, or only one if `partnered` gives a partner and a seat."""

    _truncation_effect = (
        "Its reward uses the least distance so far, which overstates its safety and can reward "
        "stalling."
    )

    def __init__(
        self,
        version: int,
        size: int,
        config: ConfigLike,
        encounters: SourceLike,
        advisor: AdvisorsLike,
        skip_idle: bool,
        actions: str,
        nmac_penalty: float,
        partnered: tuple[PartnersLike, int] | None = None,
    ) -> None:
        world = World.of(starting_from(_PRESETS[version], config), encounters, advisor)
        skip_idle, encounters = bool(skip_idle), source_for(encounters, world.model.game.aircraft)
        self.arguments = {"encounters": encounters, "advisor": advisor, "skip_idle": skip_idle}
        self.arguments |= {"actions": actions, "nmac_penalty": nmac_penalty}
        model, partners = world.model, {}
        agents = {agent: seat for seat, agent in enumerate(model.game.pilots)}
        if partnered is not None:
            partner, seat = self.arguments["partner"], self.arguments["seat"] = partnered
            own = model.game.pilots[whole_number(seat, "seat", 0, model.game.aircraft - 1)]
            others = [agent for agent in agents if agent != own]
            partners = dict(zip(others, _mixes(partner, model, version), strict=True))
            agents = {own: agents[own]}
        super().__init__(version, world, size, agents, partners, skip_idle)
        self.no_outcome = readouts.no_outcome(model.game.aircraft)
        require_known(actions, ACTION_KINDS, "a kind of actions")
        self.interface, self.axes = pilot_interface(model), len(model.action_scale)
        self.moves = DiscreteMoves.of(model.config) if actions == "discrete" else None
        self.form = BoxActions(self.axes)
        if self.moves is not None:
            self.form = IndexActions(len(self.moves), "a discrete action")
        self._nmac_penalty = real_number(nmac_penalty, "nmac_penalty", 0, MAX_PENALTY)
        self._reward_key = readouts.reward_key(model)
        self.can_move_at = model.layout.names.index("can_move")

    def spaces(self) -> tuple[Any, Any]:
        seen, chosen = super().spaces()
        spaces = seen, chosen if self.moves is None else self.moves.space()
        if self.version > 0:
            mark_steps(spaces, self.simulation.skip_idle, len(self.seats))
        return spaces

    def change_pilots(self, pilots: PartnersLike) -> None:
        simulation = self.simulation
        mixes = _mixes(pilots, simulation.world.model, self.version)
        for seat, mix in zip(simulation.seat_pilots, mixes, strict=True):
            simulation.change_pilots(seat, mix)

    def _act(self, actions: Sequence[Any]) -> None:
        simulation = self.simulation
        for seat, chosen in zip(self.seats, actions, strict=True):
            if self.moves is None:
                simulation.actions[:, seat, : self.axes] = chosen
            elif len(rows := np.flatnonzero(simulation.can_move[:, seat])):
                moves = self.moves(np.reshape(chosen, -1)[rows], simulation.observe(rows, seat))
                simulation.actions[rows, seat, : self.axes] = moves

    def observe(self, rows: Ints) -> Floats32:
        return self.simulation.observe_seats(rows, self.seats[0], len(self.seats)).swapaxes(0, 1)

    def _infos(self, observations: Floats32, rows: Ints, seat: int) -> dict[str, Any]:
        infos = {"can_move": observations[:, self.can_move_at] == 1}
        if len(partners := list(self.simulation.seat_pilots.values())) == 1:
            infos["partner"] = partners[0].drawn[rows]
        return infos

    def _pay(self, infos: dict[str, Any], ended: Ints, seat: int) -> Floats:
        if len(ended):
            for key, values in readouts.outcomes(self.simulation, ended, seat).items():
                infos[key][ended] = values
        rewards: Floats = self.reward(infos)
        return rewards

    def reward(self, infos: dict[str, Any]) -> Any:
        """The reward for these infos, which may hold scalars or arrays."""
        return infos[self._reward_key] - self._nmac_penalty * infos["cost"]


def _mixes(partner: PartnersLike, model: Model, version: int) -> list[PilotMix]:
    """The mix of each other seat."""
    partners = partners_in(partner, model.game.aircraft)
    if any(each is None for each in partners):
        raise InputError(
            "This environment needs a partner. To fly every seat, use "
            f"encounter_v{version}.vector_env, encounter_v{version}.parallel_env or SelfPlayVecEnv."
        )
    if isinstance(partner, list | tuple):
        return [PilotMix(each, model) for each in partners]
    return [PilotMix(partners[0], model)] * len(partners)  # so that one call can ask every seat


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
