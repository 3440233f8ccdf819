"""The role of a pilot: its observations, actions and rewards, in any form of environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tcas_env.arrays import Floats, Floats32, Ints
from tcas_env.checks import real_number, whole_number
from tcas_env.config import ConfigLike
from tcas_env.engine import readouts
from tcas_env.engine.world import AdvisorsLike, World
from tcas_env.envs.actions import BoxActions, IndexActions
from tcas_env.envs.episodes import Episodes, starting_from
from tcas_env.errors import InputError, require_known
from tcas_env.model import Model
from tcas_env.names import source_for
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
