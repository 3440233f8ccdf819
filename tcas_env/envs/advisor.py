"""The environments whose agents are TCAS units. docs/advisor_v1.md describes them."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from gymnasium.vector import AutoresetMode

from tcas_env.arrays import Bools, Floats, Floats32, Ints
from tcas_env.config import Config, ConfigLike, as_config
from tcas_env.engine import advisor_rewards, kernels, readouts
from tcas_env.engine.simulation import CALLER
from tcas_env.engine.world import World
from tcas_env.envs.actions import IndexActions
from tcas_env.envs.episodes import METADATA, Episodes, starting_from
from tcas_env.envs.forms.base import Adapter, Forwarded, SimulatedPilots
from tcas_env.envs.forms.parallel import AecForm, ParallelForm
from tcas_env.envs.forms.single import SingleForm
from tcas_env.envs.forms.vector import ParallelVectorForm, VectorForm
from tcas_env.errors import InputError
from tcas_env.model.games import TCAS_II
from tcas_env.model.sequential import tracks
from tcas_env.names import ADVISORIES
from tcas_env.policies.advisors import AdvisorLike
from tcas_env.policies.mixes import PartnerLike, seat_pilots
from tcas_env.policies.sequential_advisors import UNIT, UNIT_IN_SERIES
from tcas_env.sources import SourceLike

PilotsLike: TypeAlias = PartnerLike | Sequence[PartnerLike]

SOURCE = "mixed-traffic"
_PRESETS = ("sequential", "cockpit")  # that a dict of settings changes, by version
_CHARGES = advisor_rewards.Charges._fields
_SHARED_OUTCOME = ("welfare_ft", "nmac", "least_distance_ft", "cost")
_OWN_OUTCOME = {"reversals": 0, "strengthenings": 0, "deviation_ft": 0.0}
_NO_OUTCOME = {key: readouts.NO_OUTCOME[key] for key in _SHARED_OUTCOME} | {"advised": False}


class UnitEpisodes(Episodes):
    """The caller plays the equipped units of the first `count` seats, and `advisor` any other.

    A step is one second. The engine calls the pilots within the step.
    """

    form = IndexActions(len(ADVISORIES), "an advisory")
    _truncation_effect = "An NMAC that would have followed is not penalised."

    def __init__(
        self,
        version: int,
        size: int,
        pilots: PilotsLike,
        config: ConfigLike,
        encounters: SourceLike,
        advisor: AdvisorLike | None = None,
        count: int | None = None,
    ) -> None:
        world = World.of(_checked_config(config, _PRESETS[version]), encounters, advisor)
        if len(world.advisors) > 1:
            raise InputError("advisor is the other aircraft's logic, so give one and not a list.")
        self.arguments = {"pilots": pilots, "encounters": encounters, "advisor": advisor}
        equipped, wanted = world.model.config.tcas.equipped, world.model.game.units[:count]
        agents = {unit: seat for seat, unit in enumerate(wanted) if equipped[seat]}
        if not agents:
            raise InputError(
                f"tcas.equipped is {list(equipped)}, so there is no {' or '.join(wanted)} to play."
            )
        roles = {**seat_pilots(pilots, world.model), **dict.fromkeys(agents, CALLER)}
        super().__init__(version, world, size, agents, roles, skip_idle=True)
        self.interface = UNIT_IN_SERIES if self.meetings > 1 else UNIT
        size, settings = len(self.over), world.model.config
        # Where version 0 has no price for them, its infos lack the last two parts, as released.
        has_all = version > 0 or settings.advisor_reward.advised_s or settings.advisor_reward.bonus
        timed = {"advised_s": 0.0} if has_all else {}
        charged = _CHARGES if has_all else _CHARGES[:-2]
        self._own_outcome = _OWN_OUTCOME | timed
        self.no_outcome = _NO_OUTCOME | self._own_outcome
        self._part_keys = [f"reward_{name.partition('_')[0]}" for name in charged]
        self._prices = np.array([[getattr(settings.advisor_reward, name)] for name in charged])
        self.weights: Floats = np.ones(size)
        self._charged = np.zeros((size, len(_CHARGES)))
        self._parts = np.zeros((len(charged), size))
        self._tcas_ii_actions = np.zeros((size, world.model.game.aircraft), np.int64)

    def change_pilots(self, pilots: PilotsLike) -> None:
        for seat, mix in enumerate(seat_pilots(pilots, self.simulation.world.model).values()):
            self.simulation.change_pilots(seat, mix)

    def _act(self, actions: Sequence[Any]) -> None:
        for seat, chosen in zip(self.seats, actions, strict=True):
            self.simulation.answers[:, seat] = chosen

    def _note_step(self, rows: Ints) -> None:
        charges = np.zeros(self._charged.shape[::-1])
        advisor_rewards.charge(self.simulation.records, rows, self._charged, charges)
        costs = charges[: len(self._prices)] * self._prices * self.weights
        self._parts = 0.0 - costs  # no negative zero
        self._consult_tcas_ii(rows)

    def observe(self, rows: Ints) -> Floats32:
        seen = self.simulation.observe_units(rows, self.seats[0], len(self.seats))
        return self.simulation.with_meetings(seen, rows) if self.interface.sees_meetings else seen

    def _infos(self, observations: Floats32, rows: Ints, seat: int) -> dict[str, Any]:
        return {
            "action_mask": tracks.action_masks(observations).view(np.int8),  # as `sample` takes it
            "tcas_ii_action": self._tcas_ii_actions[:, seat][rows],
            **{key: np.zeros(len(rows)) for key in self._part_keys},
        }

    def _pay(self, infos: dict[str, Any], ended: Ints, seat: int) -> Floats:
        infos.update(zip(self._part_keys, self._parts.copy(), strict=True))
        if len(ended):
            shared, own = readouts.outcomes(self.simulation, ended, seat), self.simulation.seats
            for key in _SHARED_OUTCOME:
                infos[key][ended] = shared[key]
            for key in self._own_outcome:
                infos[key][ended] = own[key][ended, seat]
            infos["advised"][ended] = own["advisory_step"][ended, seat] >= 0
        rewards: Floats = self._parts.sum(axis=0)
        return rewards

    def _note_start(self, rows: Ints) -> None:
        self._charged[rows] = 0
        self._consult_tcas_ii(rows)
        # The engine calls the watcher only after the units answer, and `render` may come sooner.
        if (watcher := self.simulation.watcher) is not None:
            watcher(self.simulation, rows)

    def _consult_tcas_ii(self, rows: Ints) -> None:
        records, rules = self.simulation.records, self.simulation.world.model.rules
        kernels.consult_tcas_ii(records, rows, np.array(self.seats), rules, self._tcas_ii_actions)


def _checked_config(config: ConfigLike, preset: str) -> Config:
    """Requires the sequential game. A dict changes `preset` by default."""
    settings = as_config(starting_from(preset, config))
    if not settings.sequential:
        raise InputError(
            "A unit can be played only in the sequential game, and these settings are of the "
            f'one-shot game. Use the preset: config="{preset}".'
        )
    if settings.aircraft > 2:
        raise InputError(
            f"The advisor environments have two aircraft, and aircraft is {settings.aircraft}. An "
            "advisor that was trained with two can fly with more, as `advisor=` in evaluate."
        )
    if settings.reward != "utility":
        raise InputError("reward applies only to pilots. For TCAS units, set advisor_reward.")
    return settings


class UnitRole(Adapter):
    """The attributes that `UnitEpisodes` adds to any form."""

    decode = staticmethod(tracks.decode_tracks)
    pilots = SimulatedPilots()
    """The pilots of the two aircraft. A change takes effect from the next episode."""

    def action_masks(self, agent: str | None = None) -> Bools:
        """Returns the advisories allowed to `agent` (default: the first), as MaskablePPO needs."""
        episodes = self._episodes
        episodes.require_reset("action_masks()")
        place = episodes.seats.index(self._seat_of(agent or self.roles[0]))
        seen = episodes.observe(episodes.simulation.rows)[place]
        return tracks.action_masks(self._per_slot(seen))


class AdvisorEnv(UnitRole, ParallelForm):
    """Each second, the agents `tcas_0` and `tcas_1` choose an index into `ADVISORIES`.

    The other arguments are those of `encounter_v0.parallel_env`.

    Args:
        pilots: A pilot or a dict from pilots to weights, for both aircraft, or a pair of those.
        config: Settings of the sequential game. A dict changes the preset `sequential`.
    """

    metadata: Any = {"name": "advisor_v0", "is_parallelizable": True, **METADATA}  # noqa: RUF012

    def __init__(
        self,
        *,
        pilots: PilotsLike = "level-2",
        config: ConfigLike = "sequential",
        encounters: SourceLike = SOURCE,
        max_cycles: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        episodes = UnitEpisodes(self.version, 1, pilots, config, encounters)
        super().__init__(episodes, max_cycles, render_mode)


class AecAdvisorEnv(AecForm):
    """The AEC version of `advisor_v0.parallel_env`, which takes the same arguments."""

    action_masks, pilots = Forwarded(), Forwarded()

    _parallel_env = AdvisorEnv

    def __init__(self, **options: Any) -> None:
        super().__init__(self._parallel_env(**options))


class ParallelVectorAdvisorEnv(UnitRole, ParallelVectorForm):
    """`advisor_v0.parallel_env` for `num_envs` encounters, like `encounter_v0.vector_env`."""

    def __init__(
        self,
        num_envs: int = 1,
        *,
        pilots: PilotsLike = "level-2",
        config: ConfigLike = "sequential",
        encounters: SourceLike = SOURCE,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        threads: int = 1,
    ) -> None:
        episodes = UnitEpisodes(self.version, num_envs, pilots, config, encounters)
        super().__init__(
            episodes, max_cycles, render_mode, autoreset_mode, max_episode_steps, threads
        )


class SingleAdvisorEnv(UnitRole, SingleForm):
    """`TCAS/Advisor-v0`: the agent is `tcas_0`, and `advisor` is the other aircraft's logic."""

    def __init__(
        self,
        *,
        pilots: PilotsLike = "level-2",
        advisor: AdvisorLike | None = TCAS_II,
        config: ConfigLike = "sequential",
        encounters: SourceLike = SOURCE,
        max_cycles: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        episodes = UnitEpisodes(self.version, 1, pilots, config, encounters, advisor, count=1)
        super().__init__(episodes, max_cycles, render_mode)


class VectorAdvisorEnv(UnitRole, VectorForm):
    """`gymnasium.make_vec("TCAS/Advisor-v0")`: `num_envs` single environments at once."""

    def __init__(
        self,
        num_envs: int = 1,
        *,
        pilots: PilotsLike = "level-2",
        advisor: AdvisorLike | None = TCAS_II,
        config: ConfigLike = "sequential",
        encounters: SourceLike = SOURCE,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        threads: int = 1,
    ) -> None:
        episodes = UnitEpisodes(
            self.version, num_envs, pilots, config, encounters, advisor, count=1
        )
        super().__init__(
            episodes, max_cycles, render_mode, autoreset_mode, max_episode_steps, threads
        )
