"""Runs a person's episodes, one after another, in the same engine as any other pilot's."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tcas_env.arrays import Floats32, Ints
from tcas_env.engine.simulation import Simulation
from tcas_env.engine.single_episode import Episode
from tcas_env.errors import InputError, OrderError, PolicyError
from tcas_env.harness.run import Run
from tcas_env.harness.store import Chunk
from tcas_env.harness.transitions import TransitionRecorder
from tcas_env.model import Model
from tcas_env.model.observation import decode
from tcas_env.policies.mixes import PilotMix
from tcas_env.policies.pilots import CheckedPilot
from tcas_env.render.trajectory import Trajectory
from tcas_env.reports.cockpit import display_range_nm, instruments
from tcas_env.reports.rollout import Rollout, RolloutRecorder, record_rollout
from tcas_env.reports.viewer_data import viewer_data

BASELINES = ("obedient", "level-2", "ppo")
"""The pilots that fly the same encounter as the person, for comparison."""
LEAST_TICK_S = 0.2  # shorter steps are flown several at a time


class Controls(NamedTuple):
    """The rates that a person asks for. None keeps the current rate."""

    rate_fps: float | None = None
    turn_dps: float | None = None


class HumanPilot:
    """The pilot whose action is the position of the controls."""

    name = "human"

    def __init__(self, model: Model) -> None:
        self.controls = Controls()
        self._hands_off, self._scale = CheckedPilot("ignore", model).pilot, model.action_scale

    def act(self, observations: Floats32, seeds: Any = None) -> Any:
        rate_fps, turn_dps = np.array(self.controls, np.float64)
        asked = np.array([rate_fps, np.radians(turn_dps)])[: len(self._scale)] / self._scale
        return np.where(np.isnan(asked), self._hands_off.act(observations), asked)


def with_human_pilot(run: Run) -> Run:
    """The run with a `HumanPilot` in the first seat."""
    model = run.world.model
    pilots = run.pilots | {"pilot_0": PilotMix(HumanPilot(model), model)}
    return replace(run, pilots=pilots, record=True, built_in=False)


class Baselines:
    """The baselines that support a run's settings, and a note for each that does not."""

    def __init__(self, run: Run) -> None:
        model = run.world.model
        self._seat_pilots: list[dict[str, PilotMix]] = []
        self._notes: list[str] = []
        for name in BASELINES:
            try:
                mix = PilotMix(name, model)
            except InputError as error:
                self._notes.append(f"{name} is left out. {error}")
                continue
            self._seat_pilots.append(run.pilots | {"pilot_0": mix})

    def fly(self, episode: Episode) -> tuple[list[Rollout], list[str]]:
        rollouts, notes = [], list(self._notes)
        for pilots in self._seat_pilots:
            try:
                rollouts.append(record_rollout(episode, pilots))
            except PolicyError as error:
                notes.append(f"{pilots['pilot_0'].name} is left out. {error}")
        return rollouts, notes


class PlayState:
    """Plays a run from `with_human_pilot`, starting at `first`. `store` gets each ended episode."""

    def __init__(self, run: Run, first: int, store: Callable[[Chunk], None] | None = None) -> None:
        self.run, self._store = run, store
        self._human: HumanPilot = run.pilots["pilot_0"].pilots[0].pilot
        self._config = run.world.model.config
        self._steps_a_tick = max(round(LEAST_TICK_S / self._config.kinematics.step_s), 1)
        self._baselines = Baselines(run)
        # This compiles all that a game needs before any clock runs.
        self._baselines.fly(Episode(run.world, run.seed, first))
        self._start(first)

    def view(self) -> dict[str, Any]:
        """The data for the page. Until the episode ends, it reveals only the observation."""
        simulation, step_s = self._simulation, self._config.kinematics.step_s
        observation = simulation.observe(simulation.rows, 0)[0]
        seen = decode(observation)
        announced = Trajectory.of(simulation.records, self._config).announced(seat=0, step=0)
        return {
            "episode": self._episode.number,
            "step": self._step,
            "time_s": round(self._step * step_s, 6),
            "tick_s": self._steps_a_tick * step_s,
            "cockpit": instruments(observation, announced, self._config)._asdict(),
            "range_nm": self._range_nm,
            "can_move": seen["can_move"],
            "has_moved": seen["has_moved"],
            "commanded": {
                "rate_fps": round(seen["commanded_rate_fps"], 1),
                "turn_dps": round(float(np.degrees(seen["commanded_turn_rps"])), 2),
            },
            "lever": self._human.controls._asdict(),
            "debrief": self._debrief,
        }

    def fly(self, episode: int, step: int, controls: Controls) -> None:
        """Advances one tick of the clock, or less if the pilot becomes able to move."""
        if (episode, step) != (self._episode.number, self._step) or self._has_ended:
            raise OrderError(f"{self._place()}, so there is no step {step} of {episode} to fly.")
        simulation, could_move = self._simulation, self._can_move
        self._check(controls)
        self._human.controls = controls
        for _ in range(self._steps_a_tick):
            try:
                simulation.step(simulation.rows)
            except PolicyError as error:  # half a step must never be stored
                self._start(episode)
                raise PolicyError(f"{error} (The encounter starts again.)") from error
            if self._has_ended or self._can_move > could_move:
                break
        if self.run.world.model.game.has_events and not self._can_move:
            self._human.controls = Controls()  # the aircraft is back on its plan
        if self._has_ended:
            self._finish()

    def begin(self, episode: int) -> None:
        """Starts the next episode. None can be skipped, which would bias a run."""
        if not self._has_ended or episode != self._episode.number + 1:
            raise OrderError(f"{self._place()}, so episode {episode} cannot begin.")
        self._start(episode)

    @property
    def _step(self) -> int:
        return int(self._simulation.records["step"].item())

    @property
    def _can_move(self) -> bool:
        return bool(self._simulation.can_move[0, 0])

    @property
    def _has_ended(self) -> bool:
        return len(self._simulation.flying(self._simulation.rows)) == 0

    def _place(self) -> str:
        state = "has ended" if self._has_ended else f"is at step {self._step}"
        return f"Episode {self._episode.number} {state}"

    def _check(self, controls: Controls) -> None:
        moves = self._config.moves
        if controls != Controls() and not self._can_move:
            raise InputError("The pilot may not move at this step, so its rates must be null.")
        if controls.turn_dps is not None and not self._config.turns:
            raise InputError("Turns are off, so turn_dps must be null.")
        for name, most in (("rate_fps", moves.max_rate_fps), ("turn_dps", moves.max_turn_dps)):
            if not abs(getattr(controls, name) or 0) <= most:
                raise InputError(f"{name} must be from {-most:g} to {most:g}.")

    def _start(self, number: int) -> None:
        run, episode = self.run, Episode(self.run.world, self.run.seed, number)
        transitions, steps = TransitionRecorder(), RolloutRecorder(episode, run.pilots)

        def watch(simulation: Simulation, rows: Ints) -> None:
            transitions(simulation, rows)
            steps(simulation, rows)

        simulation = Simulation(run.world, 1, run.pilots, watcher=watch, log_events=True)
        self._encounters = simulation.start(simulation.rows, run.seed, number)
        self._episode, self._simulation = episode, simulation
        self._transitions, self._steps = transitions, steps
        self._range_nm = display_range_nm(simulation.observe(simulation.rows, 0)[0])
        self._human.controls = Controls()
        self._debrief: dict[str, Any] | None = None

    def _finish(self) -> None:
        """Stores the episode first, and then runs the baselines for the debrief."""
        stored, notes = False, []
        if self._store is not None:
            try:
                self._store(self.run.chunk(self._simulation, self._encounters, self._transitions))
                stored = True
            except OSError as error:
                notes.append(f"It is not stored yet. The next episode will try again. {error}")
        rollouts, remarks = self._baselines.fly(self._episode)
        data = viewer_data(self._episode, [self._steps.rollout(), *rollouts], notes + remarks)
        self._debrief = {"stored": stored, "reel": data}
