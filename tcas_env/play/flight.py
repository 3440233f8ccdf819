"""One encounter that a person flies step by step, in the same engine as any other pilot's."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tcas_env.arrays import Floats32, Ints
from tcas_env.engine.simulation import Simulation
from tcas_env.engine.single_episode import Episode
from tcas_env.errors import InputError
from tcas_env.harness.run import Run
from tcas_env.harness.store import Chunk
from tcas_env.harness.transitions import TransitionRecorder
from tcas_env.model import Model
from tcas_env.model.observation import decode
from tcas_env.policies.pilots import CheckedPilot
from tcas_env.render import captions
from tcas_env.render.trajectory import Trajectory
from tcas_env.reports.cockpit import display_range_nm, instruments
from tcas_env.reports.rollout import RolloutRecorder

LEAST_TICK_S = 0.2  # shorter steps are flown several at a time


class Controls(NamedTuple):
    """The rates that a person asks for. None keeps the current rate."""

    rate_fps: float | None = None
    turn_dps: float | None = None


class HumanPilot:
    """The pilot whose action is the position of the controls, or else one that is `repeated`."""

    name = "human"

    def __init__(self, model: Model) -> None:
        self.controls = Controls()
        self.repeated: Floats32 | None = None
        self._hands_off, self._scale = CheckedPilot("ignore", model).pilot, model.action_scale

    def act(self, observations: Floats32, seeds: Any = None) -> Any:
        if self.repeated is not None:
            return self.repeated[None]
        rate_fps, turn_dps = np.array(self.controls, np.float64)
        asked = np.array([rate_fps, np.radians(turn_dps)])[: len(self._scale)] / self._scale
        return np.where(np.isnan(asked), self._hands_off.act(observations), asked)


class Flight:
    """An episode of a run whose `pilot_0` is a `HumanPilot`.

    `earlier` has the person's actions in the earlier meetings of its series. They are flown again
    first, so that the partner remembers them.
    """

    def __init__(self, run: Run, number: int, earlier: Sequence[Floats32] = ()) -> None:
        self.run, self.episode = run, Episode(run.world, run.seed, number)
        self.recorder = RolloutRecorder(self.episode, run.pilots)
        self.actions: list[Floats32] = []
        """The person's action at each step so far."""
        self._human: HumanPilot = run.pilots["pilot_0"].pilots[0].pilot
        self._model, self._transitions = run.world.model, TransitionRecorder()
        self._steps_a_tick = max(round(LEAST_TICK_S / self._model.config.kinematics.step_s), 1)
        self._human.controls = Controls()

        self._simulation = simulation = Simulation(run.world, 1, run.pilots, log_events=True)
        for meeting in range(len(earlier) + 1):
            simulation.watcher = self._watch if meeting == len(earlier) else None
            if meeting == 0:
                self._encounters = simulation.start(
                    simulation.rows, run.seed, number - len(earlier)
                )
            else:
                self._encounters = simulation.start_next_meeting(simulation.rows)
            if meeting < len(earlier):
                self._repeat(earlier[meeting])
        self._range_nm = display_range_nm(simulation.observe(simulation.rows, 0)[0])

    @property
    def step(self) -> int:
        return int(self._simulation.records["step"].item())

    @property
    def has_ended(self) -> bool:
        return len(self._simulation.flying(self._simulation.rows)) == 0

    def view(self) -> dict[str, Any]:
        """What the page shows during the flight, which all comes from the pilot's observation."""
        simulation, config = self._simulation, self._model.config
        observation, step_s = simulation.observe(simulation.rows, 0)[0], config.kinematics.step_s
        seen, number = decode(observation), self.episode.number
        announced = Trajectory.of(simulation.records, config).announced(seat=0, step=0)
        advice = {"rate_fps": seen["advisory_fps"], "turn_dps": seen.get("advised_turn_dps", 0.0)}
        return {
            "title": f"Episode {number}{captions.meeting(number, config.meetings)}",
            "step": self.step,
            "time_s": round(self.step * step_s, 6),
            "tick_s": self._steps_a_tick * step_s,
            "cockpit": instruments(observation, announced, config)._asdict(),
            "range_nm": self._range_nm,
            "can_move": seen["can_move"],
            "has_moved": seen["has_moved"],
            "advice": advice if seen["has_advisory"] else None,
            "commanded": {
                "rate_fps": round(seen["commanded_rate_fps"], 1),
                "turn_dps": round(float(np.degrees(seen.get("commanded_turn_rps", 0.0))), 2),
            },
            "lever": self._human.controls._asdict(),
        }

    def fly(self, controls: Controls) -> None:
        """Advances one tick of the clock, or less if the pilot becomes able to move."""
        simulation, could_move = self._simulation, self._can_move
        self._check(controls)
        if could_move:  # in the one-shot game, the controls stay at the move that was made
            self._human.controls = controls
        for _ in range(self._steps_a_tick):
            simulation.step(simulation.rows)
            self.actions.append(simulation.actions[0, 0, : len(self._model.action_scale)].copy())
            if self.has_ended or self._can_move > could_move:
                break
        if self._model.game.has_events and not self._can_move:
            self._human.controls = Controls()  # the aircraft is back on its plan

    def chunk(self) -> Chunk:
        """The results of a flight that has ended."""
        return self.run.chunk(self._simulation, self._encounters, self._transitions)

    @property
    def _can_move(self) -> bool:
        return bool(self._simulation.can_move[0, 0])

    def _watch(self, simulation: Simulation, rows: Ints) -> None:
        self._transitions(simulation, rows)
        self.recorder(simulation, rows)

    def _repeat(self, actions: Floats32) -> None:
        try:
            for action in actions:
                self._human.repeated = action
                self._simulation.step(self._simulation.rows)
        finally:
            self._human.repeated = None

    def _check(self, controls: Controls) -> None:
        config = self._model.config
        if controls != Controls() and not self._can_move:
            raise InputError("The pilot may not move at this step, so its rates must be null.")
        if controls.turn_dps is not None and not config.turns:
            raise InputError("Turns are off, so turn_dps must be null.")
        limits = {"rate_fps": config.moves.max_rate_fps, "turn_dps": config.moves.max_turn_dps}
        for name, most in limits.items():
            if not abs(getattr(controls, name) or 0) <= most:
                raise InputError(f"{name} must be from {-most:g} to {most:g}.")
