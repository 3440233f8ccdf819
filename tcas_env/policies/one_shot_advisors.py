"""Advisors of the one-shot game: loads them, calls them and validates their answers."""

from collections.abc import Sequence
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from tcas_env.arrays import Floats, Ints
from tcas_env.config import Config
from tcas_env.errors import InputError, PolicyError
from tcas_env.model import Model
from tcas_env.model.games import MINI_TCAS
from tcas_env.policies import advisors, plugins, signatures
from tcas_env.policies.calling import Policy, as_numbers
from tcas_env.policies.memory import Memory


class OneShotAdvisor:
    """Wraps any form of advisor for the one-shot game, and validates its answers.

    An advisor that advises turns switches them on, so simulate with this object's `model`.
    """

    def __init__(self, advisor: advisors.AdvisorLike | None, config: Config) -> None:
        logic: Any = None if advisor == MINI_TCAS else advisor
        if isinstance(logic, str | PathLike):
            name, options = advisors.parse_advisor(logic, config)
            if name in advisors.TURN_ADVISORS:
                config = config.updated({"horizontal.advisor": name})
            logic = plugins.build(name, options, Model(config), "advisor")
        adds_turns = hasattr(logic, "advise_turns")
        if adds_turns and not config.turns:
            config = config.updated({"horizontal.advisor": "maintain"})
        self.logic, self.model = logic, Model(config)
        self.name = advisors.default_advisor(config) if logic is None else plugins.name_of(advisor)
        self.policy = Policy(logic, f"Advisor {self.name}", ["advise"])
        self.replaces_tcas = self.policy.is_callable
        if logic is not None and not adds_turns and self._takes_observations():
            raise advisors.other_game(self.name, "sequential")
        if logic is not None and not (adds_turns or self.replaces_tcas):
            raise InputError(
                f"{self.name} is not an advisor: it needs an advise or an advise_turns method, or "
                "to be a function of readings and intents."
            )
        if self.policy.has_memory and not self.replaces_tcas:
            raise InputError(
                f"{self.name} has initial_state and no advise method. advise_turns is called once "
                "in an encounter, so it gets no state."
            )
        self._turn_advisor: Any = logic if adds_turns else None
        if config.turns and not adds_turns:
            self._turn_advisor = plugins.build(config.horizontal.advisor, {}, self.model, "advisor")

    def advise(
        self, inputs: Sequence[Floats], episodes: Ints, memory: Memory, slots: Ints
    ) -> Floats:
        """Returns the advisory for each reading, intruder's intent and own vertical rate."""
        check = partial(self._checked, np.append(self.model.advisories_fps, np.nan), episodes)
        keywords = {"own_rates_fps": inputs[2]}
        return self.policy.ask(inputs[:2], keywords, episodes, check, memory, slots)

    def advise_turns(self, conflicts: advisors.Conflicts, episodes: Ints) -> Floats:
        """Returns the turn in deg/s for each conflict."""
        with plugins.calling(self.logic is None or self.policy.thread_safe):
            try:
                answer = self._turn_advisor.advise_turns(conflicts)
            except Exception as error:
                where = f"the batch that starts with episode {episodes[0]}"
                raise self.policy.failure(error, where) from error
            return self._checked(self.model.turns_dps, episodes, answer)

    def _takes_observations(self) -> bool:
        if self.replaces_tcas:
            return not signatures.can_take(self.policy.declared, 2)
        return hasattr(self.logic, "act") or hasattr(self.logic, "predict")

    def _checked(self, allowed: Floats, episodes: Ints, answer: Any) -> Floats:
        if (numbers := as_numbers(answer, episodes.shape)) is None:
            raise self.policy.wrong_shape(answer, episodes, episodes.shape, "one number per row")
        advice: Floats = numbers.astype(np.float64)
        valid = np.isin(advice, allowed) | (np.isnan(advice) & np.isnan(allowed).any())
        if not valid.all():
            row = valid.argmin()
            choices = ", ".join(f"{value:g}" for value in np.sort(allowed)).replace("nan", "NaN")
            raise PolicyError(
                f"Advisor {self.name} advised {advice[row]:g} in episode {episodes[row]}. "
                f"The allowed values are {choices}."
            )
        return advice
