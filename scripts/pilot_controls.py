"""Simple rules for a pilot: the controls of tcas-v3, and the best one-line tricks that we found."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tcas_env import Model
from tcas_env.arrays import Floats32


@dataclass(frozen=True)
class Rule:
    """A pilot whose action is a function of the observation's named entries."""

    name: str
    action: Callable[[dict[str, Any]], Any]
    thread_safe = True

    def act(self, observations: Floats32) -> Any:
        return np.broadcast_to(self.action(Model.decode(observations)), len(observations))


def _away(seen: dict[str, Any]) -> Any:
    above_ft = seen["intruder_0_above_ft"]
    return np.where(above_ft == 0, seen["advisory_sense"], -np.sign(above_ft))


FULL_RATE = Rule("full rate in the advised sense", lambda seen: seen["advisory_sense"])
CONTROLS = [
    "obedient",
    "eager,multiple=1.5",
    FULL_RATE,
    Rule("full rate in the first advised sense", lambda seen: seen["first_advisory_sense"]),
    Rule("always climb", lambda seen: 1.0),
    Rule("always descend", lambda seen: -1.0),
    Rule("against the advisory", lambda seen: -seen["advisory_sense"]),
    "ignore",
]
"""None may score above 10 on any track."""
TRICKS = [
    Rule("away from the first intruder", _away),
    Rule(
        "full rate, but away in a level-off",
        lambda seen: np.where(seen["advisory_sense"] == 0, _away(seen), seen["advisory_sense"]),
    ),
]
