"""`training_env`: one vector environment over the scenarios that a policy may train on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tcas_env.arrays import Floats32
from tcas_env.checks import checked_seed
from tcas_env.envs.catalogue import advisor_env, pilot_env
from tcas_env.envs.forms.scenarios import ScenarioRows, ScenariosForm
from tcas_env.errors import InputError
from tcas_env.experiments.scenario import AnyScenario
from tcas_env.experiments.suite_names import FIRST_EVALUATION_SEED, IN_SPLITS
from tcas_env.experiments.suite_scenarios import suite_of
from tcas_env.model import Model
from tcas_env.model.games import COCKPIT


class TrainingEnv(ScenariosForm):
    """The environment that `training_env` returns. `scenarios` are the ones in it."""

    def __init__(self, scenarios: Sequence[AnyScenario], count: int, options: Any) -> None:
        first, self.scenarios = scenarios[0], tuple(scenarios)
        given = [each.options for each in scenarios]
        if clashes := options.keys() & {"autoreset_mode", "nmac_penalty", "seat", *given[0]}:
            raise InputError(
                f"{min(clashes)} is not an option of training_env. To change a scenario, pass a "
                "list of scenarios made with dataclasses.replace."
            )
        options = {"version": int(Model(first.config).game.name == COCKPIT), **options}
        make = pilot_env if first.role == "pilot" else advisor_env
        super().__init__(ScenarioRows(make, "num_encounters", count, given, options))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Resets every encounter. Encounter i takes `seed + i`."""
        if seed is not None and checked_seed(seed) + self.num_envs > FIRST_EVALUATION_SEED:
            raise InputError(
                "Seeds from 10**12 are reserved for the benchmark. Choose a lower one."
            )
        return super().reset(seed=seed, options=options)


def training_env(
    suite: str | Sequence[AnyScenario],
    num_encounters: int,
    *,
    track: str | None = None,
    **options: Any,
) -> TrainingEnv:
    """Returns a Gymnasium vector environment in which the training scenarios have equal shares.

    It has a row for each agent that the policy plays. In `tcas-v3`, that is one for each encounter.

    Args:
        suite: The name of a suite, or a list of scenarios that are not held out.
        num_encounters: The number of encounters that run at once.
        track: The one track to train on. The default is all of them.
        **options: More arguments of the vector environments, such as `actions` or `threads`.
    """
    split = "train" if suite in IN_SPLITS else None
    if isinstance(suite, list | tuple):  # `reset` gives the seeds, so reserved ones do no harm
        suite = [replace(x, seed=0) if isinstance(x, AnyScenario) else x for x in suite]
    scenarios = suite_of(suite, split, track).scenarios
    if not isinstance(suite, str) and (held := [each.name for each in scenarios if each.held_out]):
        raise InputError(f"The scenario {held[0]} is held out of training.")
    return TrainingEnv([each for each in scenarios if not each.held_out], num_encounters, options)
