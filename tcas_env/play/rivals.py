"""The baseline pilots that fly the same encounter as the person, for comparison."""

from tcas_env.engine.rollout import Episode
from tcas_env.errors import InputError, PolicyError
from tcas_env.harness.run import Run
from tcas_env.policies.mixes import PilotMix
from tcas_env.render.take import Take
from tcas_env.reports.recording import record

RIVALS = ("obedient", "level-2", "ppo")


class Rivals:
    """The baselines that support a run's settings, and a note for each that does not."""

    def __init__(self, run: Run) -> None:
        model = run.world.model
        self._crews: list[dict[str, PilotMix]] = []
        self._notes: list[str] = []
        for name in RIVALS:
            try:
                mix = PilotMix(name, model)
            except InputError as error:
                self._notes.append(f"{name} is left out. {error}")
                continue
            self._crews.append(run.pilots | {"pilot_0": mix})

    def fly(self, episode: Episode) -> tuple[list[Take], list[str]]:
        takes, notes = [], list(self._notes)
        for pilots in self._crews:
            try:
                takes.append(record(episode, pilots))
            except PolicyError as error:
                notes.append(f"{pilots['pilot_0'].name} is left out. {error}")
        return takes, notes
