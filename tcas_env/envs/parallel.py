"""The encounter as a PettingZoo parallel environment."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from tcas_env.advisors import AdvisorLike
from tcas_env.arrays import Floats32, Records
from tcas_env.config import Config
from tcas_env.envs import spaces
from tcas_env.envs.episodes import next_episode
from tcas_env.envs.simulation import Simulation, World
from tcas_env.envs.spaces import AGENTS, NO_OUTCOME
from tcas_env.errors import InputError, OrderError
from tcas_env.model import observation
from tcas_env.model.flight import FLYING, TRUNCATED
from tcas_env.sources import SourceLike

if TYPE_CHECKING:
    from tcas_env.render.viewer import Viewer

Observations = dict[str, Floats32]
Infos = dict[str, dict[str, Any]]


class EncounterEnv(ParallelEnv):  # type: ignore[misc]
    """Two aircraft converge, TCAS advises each pilot, and each decides how far to obey.

    docs/environment.md is the reference for its arguments, observations, actions and infos.
    """

    metadata: ClassVar[dict[str, Any]] = {
        "name": "encounter_v0",
        "render_modes": list(spaces.RENDER_MODES),
        "render_fps": spaces.RENDER_FPS,
        "is_parallelizable": True,
    }

    def __init__(
        self,
        config: Config | Mapping[str, Any] | str | None = None,
        encounters: SourceLike = "head-on",
        skip_idle: bool = False,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        *,
        advisor: AdvisorLike | None = None,
    ) -> None:
        world = World.of(config, encounters, advisor)
        self.model = world.model
        self.skip_idle = bool(skip_idle)
        self.max_cycles = max_cycles
        self.render_mode = spaces.checked_render_mode(render_mode)
        self.possible_agents = list(AGENTS)
        self.agents: list[str] = []
        self.observation_spaces = {agent: spaces.observation_space() for agent in AGENTS}
        self.action_spaces = {agent: spaces.action_space(self.model) for agent in AGENTS}
        self.state_space = spaces.state_space()
        self.simulation = Simulation(world, 1, max_cycles)
        self._axes = len(self.model.action_scale)
        self._step_s = self.model.config.kinematics.step_s
        self._playing: tuple[int, int] | None = None
        self._outcomes: Infos = {}
        self._viewer: Viewer | None = None

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Starts episode 0 of `seed`, or the next episode, or `options["episode"]`.

        A plain `reset()` after an encounter's end repeats that encounter's outcome in its infos.
        SuperSuit writes these infos over the last step's, and the outcome would be lost.
        """
        self._playing = next_episode(self._playing, seed, options)
        outcomes = self._outcomes if seed is None and not options else {}
        self._outcomes = {}
        self.agents = []
        self.simulation.limit_steps(self.max_cycles)
        self.simulation.start(self.simulation.rows, *self._playing, skip_idle=self._kernel_skips)
        self._watch(fresh=True)
        self.agents = list(AGENTS)
        observations, infos = self._report()
        for agent, outcome in outcomes.items():
            infos[agent].update(outcome)
        return observations, infos

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Flies a step. Every agent acts, but an action counts only where its pilot may move."""
        if not self.agents:
            when = "before reset()" if self._playing is None else "after the encounter ended"
            raise OrderError(f"step() was called {when}. Call reset() to start an encounter.")
        simulation = self.simulation
        self._take(actions)
        simulation.advance(simulation.rows, skip_idle=self._kernel_skips)
        self._watch(fresh=False)
        observations, infos = self._report()

        ending = simulation.flights["ending"].item()
        rewards = {"pilot_0": 0.0, "pilot_1": 0.0}
        if ending != FLYING:
            self.agents = []
            for seat, agent in enumerate(AGENTS):
                outcome = spaces.outcomes(simulation, simulation.rows, seat)
                self._outcomes[agent] = {key: values.item() for key, values in outcome.items()}
                infos[agent].update(self._outcomes[agent])
                rewards[agent] = infos[agent][spaces.reward_key(self.model)]
        truncated = ending == TRUNCATED
        terminated = ending != FLYING and not truncated
        terminations = {"pilot_0": terminated, "pilot_1": terminated}
        truncations = {"pilot_0": truncated, "pilot_1": truncated}
        return observations, rewards, terminations, truncations, infos

    def state(self) -> Floats32:
        """The true state in physical units, in the order of `state_names`."""
        self._require_reset("state")
        state: Floats32 = spaces.true_states(self.simulation, self.simulation.rows)[0]
        return state

    state_names = spaces.STATE_NAMES
    decode = staticmethod(observation.decode)

    def truth(self, agent: str) -> Records:
        """What a privileged pilot reads, which no agent can observe: pass it as `truth=`."""
        self._require_reset("truth")
        return self.simulation.truth(self.simulation.rows, _seat_of(agent))

    def pilot_seed(self, agent: str) -> int:
        """The seed that the harness gives this pilot's decision at the present step."""
        self._require_reset("pilot_seed")
        return int(self.simulation.pilot_seeds(self.simulation.rows, _seat_of(agent))[0])

    def render(self) -> Any:
        """An RGB frame under `rgb_array`. Under `human` it updates a window and returns None."""
        if self.render_mode is None:
            raise InputError('render() needs an environment made with render_mode="rgb_array".')
        self._require_reset("render")
        assert self._viewer is not None
        return self._viewer.render()

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()

    @property
    def _kernel_skips(self) -> bool:
        """A viewer has to see every step, so with one the idle steps are skipped in `_watch`."""
        return self.skip_idle and self.render_mode is None

    def _watch(self, fresh: bool) -> None:
        if self.render_mode is None:
            return
        if self._viewer is None:
            from tcas_env.render.viewer import Viewer

            self._viewer = Viewer(self.render_mode, self.metadata["render_fps"])
        simulation = self.simulation
        self._viewer.watch(simulation, fresh)
        while self.skip_idle and len(simulation.flying(simulation.rows)):
            if simulation.can_move.any():
                break
            simulation.advance(simulation.rows)
            self._viewer.watch(simulation, False)

    def _take(self, actions: Mapping[str, Any]) -> None:
        try:
            first, second = actions["pilot_0"], actions["pilot_1"]
        except (KeyError, TypeError, IndexError):
            raise InputError(_wrong_agents(actions)) from None
        if len(actions) != 2:
            raise InputError(_wrong_agents(actions))
        axes, buffer = self._axes, self.simulation.actions
        moves = (
            spaces.read_action(first, axes, "pilot_0"),
            spaces.read_action(second, axes, "pilot_1"),
        )
        for axis in range(axes):
            buffer[0, 0, axis], buffer[0, 1, axis] = moves[0][axis], moves[1][axis]

    def _report(self) -> tuple[Observations, Infos]:
        simulation = self.simulation
        seen = simulation.observe_both(simulation.rows)
        episode = simulation.episodes.item()
        time_s = simulation.flights["step"].item() * self._step_s
        infos = {}
        for seat, agent in enumerate(AGENTS):
            can_move = seen.item(0, seat, spaces.CAN_MOVE) == 1
            infos[agent] = {
                # Not "episode": Stable-Baselines3 and Gymnasium keep their statistics there.
                "episode_number": episode,
                "time_s": time_s,
                "can_move": can_move,
                **NO_OUTCOME,
            }
        return {"pilot_0": seen[0, 0], "pilot_1": seen[0, 1]}, infos

    def _require_reset(self, method: str) -> None:
        if self._playing is None:
            raise OrderError(f"{method}() was called before reset().")


def _seat_of(agent: str) -> int:
    if agent not in AGENTS:
        raise InputError(f"{agent} is not an agent. The agents are {' and '.join(AGENTS)}.")
    return AGENTS.index(agent)


def _wrong_agents(actions: Any) -> str:
    if not isinstance(actions, Mapping):
        return f"step() takes a dict from agent to action, not a {type(actions).__name__}."
    missing = [agent for agent in AGENTS if agent not in actions]
    if missing:
        return f"No action for {' or '.join(missing)}. Both agents act at every step."
    extra = next(agent for agent in actions if agent not in AGENTS)
    return f"{extra} is not an agent. The agents are {' and '.join(AGENTS)}."
