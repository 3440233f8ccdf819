"""A batch of encounters seen from `pilot_0`'s seat: what both Gymnasium environments adapt."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tcas_env.arrays import Bools, Floats, Floats32, Ints
from tcas_env.envs import spaces
from tcas_env.envs.episodes import next_episode
from tcas_env.envs.partners import PartnerLike, Partners
from tcas_env.envs.simulation import Simulation, World
from tcas_env.errors import InputError, OrderError
from tcas_env.model.flight import FLYING, TRUNCATED

if TYPE_CHECKING:
    from tcas_env.render.viewer import Viewer

YOU, PARTNER = 0, 1


class Report(NamedTuple):
    """What a step returns, with an entry for each slot. No array is used again."""

    observations: Floats32
    rewards: Floats
    terminated: Bools
    truncated: Bools
    infos: dict[str, Any]


class Solo:
    """A `Simulation` whose second seat is taken, and whose slots count their own episodes.

    `over` marks the slots whose last step has been reported. That is later than the end of the
    flight when `skip_idle` flies a whole encounter without finding you a move: such an episode
    still has one step, which pays its reward.
    """

    def __init__(
        self,
        world: World,
        size: int,
        partner: PartnerLike,
        skip_idle: bool,
        max_cycles: int | None,
        render_mode: str | None,
    ) -> None:
        self.simulation = Simulation(world, size, max_cycles)
        self.over = np.zeros(size, np.bool_)
        self._partners = Partners(partner, world.model)
        self._drawn = np.zeros(size, np.int64)
        self._seeds = np.zeros(size, np.uint64)
        self._was_reset = False
        self._skip_idle = bool(skip_idle)
        self._render_mode = spaces.checked_render_mode(render_mode)
        # A viewer has to see every step, so with one the idle steps are flown one at a time.
        self._kernel_skips = self._skip_idle and render_mode is None
        self._viewers: list[Viewer] = []

    def reset(
        self, rows: Ints, seeds: Sequence[int | None], options: Sequence[Mapping[str, Any] | None]
    ) -> None:
        """Starts in each row the episode that `reset` with its seed and options asks for."""
        if len(rows) < len(self.over):
            self.require_reset("reset() with a reset_mask")
        played = zip(self._seeds[rows].tolist(), self._episodes[rows].tolist(), strict=True)
        asked = [
            next_episode(last if self._was_reset else None, seed, option)
            for last, seed, option in zip(played, seeds, options, strict=True)
        ]
        self._seeds[rows] = np.array([seed for seed, _ in asked], np.uint64)
        self._start(rows, np.array([episode for _, episode in asked], np.int64))
        self._was_reset = True

    def start_next(self, rows: Ints) -> None:
        """Starts each row's next episode."""
        if len(rows):
            self._start(rows, self._episodes[rows] + 1)

    def step(self, actions: Any) -> None:
        """Takes your checked actions, a row for each slot, and flies to your next observation."""
        simulation = self.simulation
        simulation.actions[:, YOU, : actions.shape[1]] = actions
        self._fly(simulation.rows)
        self._skip(simulation.rows)

    def report(self, stepped: Bools) -> Report:
        """Every slot as it stands. Of those that have just `stepped`, ended ones are paid."""
        simulation = self.simulation
        endings = simulation.flights["ending"].copy()
        finished = stepped & (endings != FLYING)
        truncated = finished & (endings == TRUNCATED)
        self.over |= finished
        observations, infos = self.look(simulation.rows)
        if len(rows := np.flatnonzero(finished)):
            for key, values in spaces.outcomes(simulation, rows, YOU).items():
                infos[key][rows] = values
        rewards = infos[spaces.reward_key(simulation.world.model)].copy()
        return Report(observations, rewards, finished & ~truncated, truncated, infos)

    def look(self, rows: Ints) -> tuple[Floats32, dict[str, Any]]:
        """Your observations in these rows, and their infos without an outcome."""
        simulation = self.simulation
        observations = simulation.observe(rows, YOU)
        step_s = simulation.world.model.config.kinematics.step_s
        infos = {
            "episode_number": self._episodes[rows],
            "time_s": simulation.flights["step"][rows] * step_s,
            "can_move": observations[:, spaces.CAN_MOVE] == 1,
            "partner": self._drawn[rows],
        }
        for key, nothing in spaces.NO_OUTCOME.items():
            infos[key] = np.zeros(len(rows), type(nothing))
        return observations, infos

    def render(self) -> list[Any]:
        """A frame for each slot."""
        if self._render_mode is None:
            raise InputError('render() needs an environment made with render_mode="rgb_array".')
        self.require_reset("render()")
        return [viewer.render() for viewer in self._viewers]

    def close(self) -> None:
        for viewer in self._viewers:
            viewer.close()

    def require_reset(self, call: str) -> None:
        if not self._was_reset:
            raise OrderError(f"{call} was called before reset(). Call reset() first.")

    @property
    def _episodes(self) -> Ints:
        return self.simulation.episodes

    def _start(self, rows: Ints, episodes: Ints) -> None:
        seeds = self._seeds[rows]
        self._drawn[rows] = self._partners.draw(seeds, episodes)
        self.simulation.start(rows, seeds, episodes, skip_idle=self._kernel_skips)
        self._watch(rows, fresh=True)
        self._skip(rows)
        self.over[rows] = False

    def _skip(self, rows: Ints) -> None:
        """The kernel stops for either pilot's move, and only yours ends an idle stretch."""
        simulation = self.simulation
        while self._skip_idle:
            rows = simulation.flying(rows[~simulation.can_move[rows, YOU]])
            if len(rows) == 0:
                return
            self._fly(rows)

    def _fly(self, rows: Ints) -> None:
        simulation = self.simulation
        if self._render_mode is not None:
            rows = simulation.flying(rows)
        if len(moving := rows[simulation.can_move[:, PARTNER][rows]]):
            for index, pilot in enumerate(self._partners.pilots):
                simulation.ask(pilot, moving[self._drawn[moving] == index], PARTNER)
        simulation.advance(rows, skip_idle=self._kernel_skips)
        self._watch(rows, fresh=False)

    def _watch(self, rows: Ints, fresh: bool) -> None:
        if self._render_mode is None:
            return
        if not self._viewers:
            from tcas_env.render.viewer import Viewer

            self._viewers = [Viewer(self._render_mode, spaces.RENDER_FPS) for _ in self.over]
        for row in rows.tolist():
            self._viewers[row].watch(self.simulation, fresh, row)
