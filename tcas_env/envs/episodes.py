"""The episode logic of every environment: which episode is next, and when one is over."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tcas_env.arrays import Bools, Floats, Floats32, Ints
from tcas_env.checks import whole_number
from tcas_env.config import ConfigLike
from tcas_env.engine.simulation import NO_LIMIT, Roles, Simulation
from tcas_env.engine.world import World
from tcas_env.envs.actions import BoxActions, IndexActions
from tcas_env.envs.numbering import next_episode, next_series
from tcas_env.envs.pilot_infos import PilotInfos
from tcas_env.errors import InputError, OrderError, require_known
from tcas_env.memory_limit import require_memory
from tcas_env.model.encounter import FLYING, TRUNCATED
from tcas_env.model.games import COCKPIT
from tcas_env.policies.interface import Interface
from tcas_env.sources import Encounters

if TYPE_CHECKING:
    from tcas_env.render.renderer import Renderer

MAX_ENVS = 2**20
RENDER_MODES = ("rgb_array", "human")
RENDER_FPS = 8  # a power of 2: at 10, rounding makes RecordVideo drop the last frame
METADATA = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}
_NO_ROWS = np.zeros(0, np.int64)


class Report(NamedTuple):
    """One agent's results of a step, with one entry per slot. The arrays are never reused."""

    observations: Floats32
    rewards: Floats
    terminated: Bools
    truncated: Bools
    infos: dict[str, Any]

    def only(self) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        """Returns the results of a batch with one slot, without the batch axis."""
        ends = self.terminated.item(), self.truncated.item()
        return self.observations[0], self.rewards.item(), *ends, only_info(self.infos)


def only_info(infos: Mapping[str, Any]) -> dict[str, Any]:
    """Converts the infos of a batch with one slot to Python scalars."""
    return {key: each.item() if each.ndim == 1 else each[0] for key, each in infos.items()}


def starting_from(preset: str, config: ConfigLike) -> ConfigLike:
    """Makes a dict of settings change this preset, unless it names another."""
    if config is None or isinstance(config, Mapping):
        return {"preset": preset, **(config or {})}
    return config


class Episodes(ABC):
    """A `Simulation` in which each slot counts its own episodes, and the caller plays `agents`.

    An episode is a series of encounters, most often of one. `over` marks the slots whose last step
    has been reported. With `skip_idle`, an encounter in which the caller never moves ends as soon
    as it starts. It still has one step, which returns its reward.
    """

    arguments: dict[str, Any]
    """The role's arguments as they were given, which become attributes of the environment."""
    interface: Interface
    """An agent's observations, and its actions in the form that the engine takes."""
    form: BoxActions | IndexActions
    no_outcome: Mapping[str, Any]
    """The outcome's infos, with the zeros that they hold until an encounter's last step."""
    _truncation_effect: str

    def __init__(
        self,
        version: int,
        world: World,
        size: int,
        agents: Mapping[str, int],
        roles: Roles,
        skip_idle: bool,
    ) -> None:
        size = whole_number(size, "num_envs", 1, MAX_ENVS)
        require_memory(size * world.slot_bytes, f"{size:,} sub-environments", "Make fewer.")
        self.simulation = Simulation(world, size, roles, skip_idle=skip_idle)
        self.version, self.meetings = version, world.model.config.meetings
        self.has_series = world.model.game.name == COCKPIT
        self.pilot_infos = PilotInfos(self.simulation)
        self.agents, self.seats = tuple(agents), tuple(agents.values())
        self.over = np.zeros(size, np.bool_)
        self.step_s = world.model.config.kinematics.step_s
        self._seeds = np.zeros(size, np.uint64)
        self._was_reset = False
        self._viewers: list[Renderer] = []
        self._viewing: tuple[str | None, float] = None, RENDER_FPS
        self.weights: Floats | None = None
        self._copied_at: Ints | None = None
        self._has_warned_of_cuts = False
        self._steps_taken = np.zeros(size, np.int64)
        self.max_episode_steps: int | None = None
        """A limit on the caller's steps. Version 0's `max_cycles` counts skipped ones too."""

    def spaces(self) -> tuple[Any, Any]:
        """Returns a new observation space and a new action space."""
        return deepcopy(self.interface[:2])

    @abstractmethod
    def change_pilots(self, pilots: Any) -> None:
        """Replaces the simulated pilots, from each slot's next episode."""

    @abstractmethod
    def _act(self, actions: Sequence[Any]) -> None:
        """Gives the simulation a validated action for each agent and slot."""

    def _note_step(self, rows: Ints) -> None:  # noqa: B027
        """Called when these rows have taken a step."""

    def _note_start(self, rows: Ints) -> None:  # noqa: B027
        """Called when these rows have reached the first observation of an encounter."""

    @abstractmethod
    def observe(self, rows: Ints) -> Floats32:
        """The agents' observations, in a new array of shape (agents, rows, size)."""

    @abstractmethod
    def _infos(self, observations: Floats32, rows: Ints, seat: int) -> dict[str, Any]:
        """Returns the role's infos that go with one seat's observations."""

    @abstractmethod
    def _pay(self, infos: dict[str, Any], ended: Ints, seat: int) -> Floats:
        """Returns each slot's reward for the step, and writes its parts and outcomes to `infos`."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_copied_at": self._progress() if self._was_reset else None}

    def configure(self, max_cycles: int | None, render_mode: str | None, fps: float) -> None:
        """Applies these arguments of the environment to the episodes that start from now on."""
        if render_mode is not None:
            require_known(render_mode, RENDER_MODES, "a render mode")
        limit = None if max_cycles is None else whole_number(max_cycles, "max_cycles", 1)
        if self.version == 0:
            self.simulation.max_steps = limit or NO_LIMIT
        else:
            self.max_episode_steps = limit
        if self._viewers and (render_mode, fps) != self._viewing:
            self.close()
            self._viewers = []
        self._viewing = render_mode, fps
        self.simulation.watcher = None if render_mode is None else self._show

    def reset(
        self, rows: Ints, seeds: Sequence[int | None], options: Sequence[Mapping[str, Any] | None]
    ) -> None:
        """Starts an episode in each row, chosen by the row's seed and options."""
        if len(rows) < len(self.over):
            self.require_reset("reset() with a reset_mask")
        numbers = self.simulation.episodes[rows].tolist()
        played = zip(self._seeds[rows].tolist(), numbers, strict=True)
        asked = [
            next_episode(last if self._was_reset else None, seed, option, self.meetings)
            for last, seed, option in zip(played, seeds, options, strict=True)
        ]
        if self._copied_at is not None:
            self._warn_of_copies(all(seed is None for seed in seeds) and not any(options))
        self._seeds[rows] = np.array([seed for seed, _ in asked], np.uint64)
        self._start(rows, np.array([episode for _, episode in asked], np.int64))
        self._was_reset = True

    def start_next(self, rows: Ints) -> None:
        """Starts each row's next episode."""
        if len(rows):
            self._start(rows, next_series(self.simulation.episodes[rows], self.meetings))

    def step(self, actions: Sequence[Any], due: Ints = _NO_ROWS) -> None:
        """Applies a validated action for each agent and slot. The `due` rows start anew instead."""
        simulation, running = self.simulation, (~self.over).nonzero()[0]
        self._act(actions)
        if len(due) == 0:
            simulation.step(simulation.rows)
            self._note_step(running)
            return
        episodes = next_series(simulation.episodes[due], self.meetings)
        encounters = simulation.start_and_step(due, self._seeds[due], episodes)
        self._note_step(running)
        self._begin_episodes(due, encounters)

    def report(self, stepped: Bools) -> list[Report]:
        """Returns each agent's results, and starts the next meeting where a series goes on.

        Only the slots that have `stepped` can end. The infos are of the encounter in which the step
        was taken, except for those that go with the observation.
        """
        simulation, rows = self.simulation, self.simulation.rows
        truncated = self._count_step(stepped)  # even with a termination, as in TimeLimit
        endings = simulation.records["ending"].copy()
        terminated = stepped & (endings != FLYING)
        ended = terminated.nonzero()[0]
        infos = [self._encounter_infos(rows, ended) for _ in self.seats]
        rewards = [self._pay(each, ended, s) for each, s in zip(infos, self.seats, strict=True)]
        if self.version == 0 and len(ended):
            self._warn_of_max_cycles(ended)
        if self.meetings > 1:
            going_on = ended[simulation.meeting(ended) < self.meetings - 1]
            terminated[going_on] = False
            if len(going_on):
                self._begin_encounters(going_on, simulation.start_next_meeting(going_on))
        if self.version == 0:  # in version 1, the game's own overtime is an end like any other
            truncated |= (was_cut := terminated & (endings == TRUNCATED))
            terminated &= ~was_cut
        self.over |= terminated | truncated
        return [
            Report(seen, reward, terminated.copy(), truncated.copy(), told)
            for (seen, told), reward in zip(self._observed(rows, infos), rewards, strict=True)
        ]

    def cut_off(self, rows: Ints, max_episode_steps: int | None) -> None:
        """Truncates those of the rows that are still flying, because they reached this limit."""
        if len(rows := self.simulation.flying(rows)):
            self.simulation.truncate(rows)
            self._warn_of_cuts(f"max_episode_steps={max_episode_steps}")

    def look(self, rows: Ints) -> list[tuple[Floats32, dict[str, Any]]]:
        """For each agent, the observations of these rows, and their infos without an outcome."""
        return self._observed(rows, [self._encounter_infos(rows) for _ in self.seats])

    def render(self) -> list[Any]:
        """A frame for each slot."""
        if self.simulation.watcher is None:
            raise InputError('render() needs an environment made with render_mode="rgb_array".')
        self.require_reset("render()")
        return [viewer.render() for viewer in self._viewers]

    def close(self) -> None:
        self.simulation.threads.close()
        for viewer in self._viewers:
            viewer.close()

    def require_reset(self, call: str) -> None:
        if not self._was_reset:
            raise OrderError(f"{call} was called before reset(). Call reset() first.")

    def require_running(self) -> None:
        """Raises `OrderError` unless the single slot has a running episode."""
        self.require_reset("step()")
        if self.over[0]:
            raise OrderError(
                "step() was called after the encounter ended. Call reset() to start an encounter."
            )

    def _encounter_infos(self, rows: Ints, ended: Ints = _NO_ROWS) -> dict[str, Any]:
        """Which encounter each row is in, who flies it, and zeros for its outcome."""
        simulation = self.simulation
        infos = {
            # Not "episode": Stable-Baselines3 and Gymnasium keep their statistics there.
            "episode_number": simulation.episodes[rows],
            "time_s": simulation.records["step"][rows] * self.step_s,
            **self.pilot_infos.of(rows),
        }
        if self.has_series:
            infos["series"], infos["meeting"] = np.divmod(infos["episode_number"], self.meetings)
            infos["meeting_ended"] = np.zeros(len(rows), np.bool_)
            infos["meeting_ended"][ended] = True
        for key, zero in self.no_outcome.items():
            infos[key] = np.zeros(len(rows), type(zero))
        if self.weights is not None:
            infos["weight"] = self.weights[rows]
        return infos

    def _observed(
        self, rows: Ints, infos: Sequence[dict[str, Any]]
    ) -> list[tuple[Floats32, dict[str, Any]]]:
        by_agent = zip(self.seats, self.observe(rows), infos, strict=True)
        return [(seen, self._infos(seen, rows, seat) | told) for seat, seen, told in by_agent]

    def _start(self, rows: Ints, episodes: Ints) -> None:
        self._begin_episodes(rows, self.simulation.start(rows, self._seeds[rows], episodes))

    def _begin_episodes(self, rows: Ints, encounters: Encounters) -> None:
        self.over[rows], self._steps_taken[rows] = False, 0
        self.pilot_infos.update(rows)
        self._begin_encounters(rows, encounters)

    def _begin_encounters(self, rows: Ints, encounters: Encounters) -> None:
        if encounters.weights is not None and self.weights is None:
            self.weights = np.ones(len(self.over))
            warnings.warn(
                f"{self.simulation.world.source.name} has importance weights, and rewards are not "
                'weighted. Weight each episode by info["weight"] in any mean, as evaluate does.',
                stacklevel=6,
            )
        if self.weights is not None:
            self.weights[rows] = 1.0 if encounters.weights is None else encounters.weights
        self._note_start(rows)

    def _warn_of_copies(self, is_plain_reset: bool) -> None:
        """Warns if a copy is reset without a seed before any step: it is probably one of many."""
        copied_at, self._copied_at = self._copied_at, None
        if is_plain_reset and np.all(copied_at == self._progress()):
            warnings.warn(
                "This environment is a copy of one that had been reset, so reset() without a seed "
                "runs the same encounters as every other copy. For different ones, as under "
                "SuperSuit's concat_vec_envs_v1, give each its own seed, or copy before any reset. "
                "The vector_env beside parallel_env, and tcas_env.envs.sb3, need no copies.",
                stacklevel=4,
            )

    def _progress(self) -> Ints:
        simulation = self.simulation
        return np.stack([simulation.episodes, simulation.records["step"], self.over])

    def _count_step(self, stepped: Bools) -> Bools:
        """Returns the slots that have reached `max_episode_steps`. Version 0 settles their pay."""
        if self.max_episode_steps is None:
            return np.zeros(len(stepped), np.bool_)
        self._steps_taken += stepped
        at_limit: Bools = stepped & (self._steps_taken == self.max_episode_steps)
        if self.version == 0:
            self.cut_off(np.flatnonzero(at_limit), self.max_episode_steps)
        return at_limit

    def _warn_of_max_cycles(self, ended: Ints) -> None:
        if (limit := self.simulation.max_steps) != NO_LIMIT and not self._has_warned_of_cuts:
            records = self.simulation.records
            at_limit = records["step"][ended] >= limit
            if (at_limit & (records["ending"][ended] == TRUNCATED)).any():
                self._warn_of_cuts(f"max_cycles={limit}")

    def _warn_of_cuts(self, limit: str) -> None:
        if not self._has_warned_of_cuts:
            self._has_warned_of_cuts = True
            warnings.warn(
                f"{limit} cut off an encounter before the aircraft had passed. "
                f"{self._truncation_effect} Encounters end by themselves without a limit.",
                stacklevel=1,
            )

    def _show(self, simulation: Simulation, rows: Ints) -> None:
        if not self._viewers:
            from tcas_env.render.renderer import Renderer

            mode, fps = self._viewing
            self._viewers = [Renderer(simulation.world.model.config, mode, fps) for _ in self.over]
        for row in rows.tolist():
            self._viewers[row].watch(simulation.records[row : row + 1], simulation.episodes[row])
