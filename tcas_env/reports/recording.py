"""Runs one episode and records it for drawing, as a `Take` or as `Track`s."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from tcas_env.arrays import Floats32, Ints, Records
from tcas_env.engine.rollout import Episode, explainer
from tcas_env.engine.simulation import Roles, Simulation
from tcas_env.model import Model
from tcas_env.names import AGENTS
from tcas_env.policies import plugins
from tcas_env.policies.mixes import PilotMix
from tcas_env.policies.pilots import CheckedPilot
from tcas_env.render.decision import Reasons
from tcas_env.render.take import Take
from tcas_env.render.track import Track

SAME_MOVE_FPS = 0.01  # actions are float32


class TakeRecorder:
    """A simulation's watcher that records one episode."""

    def __init__(self, episode: Episode, pilots: Mapping[str, PilotMix]) -> None:
        self._model, self._pilots = episode.world.model, pilots
        self._flights: list[Records] = []
        self._observations: list[Floats32] = []
        self._explainers: list[tuple[int, int, Callable[[], Reasons]]] = []

    def __call__(self, simulation: Simulation, rows: Ints) -> None:
        seen = simulation.observe_seats(rows)[0]
        for seat, role in enumerate(AGENTS):
            pilot = self._pilots[role].pilots[simulation.seat_pilots[seat].drawn.item()]
            if simulation.due(rows, role).item() and _is_reasoning(pilot, seen[seat]):
                explain = explainer(simulation, seat, pilot)
                self._explainers.append((seat, len(self._flights), explain))
        self._flights.append(simulation.records[rows])
        self._observations.append(seen)

    def take(self) -> Take:
        """The steps so far. An explanation is kept only if it gives the move that was made."""
        first, second = (self._pilots[role].name for role in AGENTS)
        track = Track(np.concatenate(self._flights), self._model.config)
        pilots = (pilot for mix in self._pilots.values() for pilot in mix.pilots)
        notes = tuple(note for pilot in pilots for note in _notes_on(pilot, self._model))
        take = Take((first, second), track, np.stack(self._observations), ({}, {}), notes)
        for seat, step, explain in self._explainers:
            with plugins.calling(thread_safe=False):
                reasons = explain()
            chosen_fps = reasons.candidates[reasons.choice, 0]
            if abs(chosen_fps - take.moves[step, seat, 0]) < SAME_MOVE_FPS:
                take.decisions[seat][step] = reasons
        return take


def record(episode: Episode, pilots: Mapping[str, PilotMix]) -> Take:
    """Runs the episode as `evaluate` would, and records it."""
    recorder = TakeRecorder(episode, pilots)
    simulation = Simulation(episode.world, 1, pilots, skip_idle=True, watcher=recorder)
    simulation.start(simulation.rows, episode.seed, episode.number)
    return recorder.take()


def tracks_of(episode: Episode, pilots: Roles, variants: int = 1) -> list[Track]:
    """Runs the episode, and any variants of it, and returns their tracks."""
    return [Track(steps, episode.world.model.config) for steps in episode.fly(pilots, variants)]


def _notes_on(pilot: CheckedPilot, model: Model) -> Iterator[str]:
    yield from pilot.policy.warnings
    network: Any = getattr(pilot.pilot, "network", None)
    reads_observations = getattr(network, "features", None) == ""
    if reads_observations and len(network.layers[0][0]) < model.layout.size:
        yield f"{pilot.name} was trained in the one-shot game, not in this one."


def _is_reasoning(pilot: CheckedPilot, observation: Floats32) -> bool:
    """Whether this is a pilot of level 1 or above, at one of its decisions."""
    player = pilot.pilot
    reasons = all(hasattr(player, name) for name in ("level", "explain", "is_deciding"))
    return reasons and player.level > 0 and bool(player.is_deciding(observation[None])[0])
