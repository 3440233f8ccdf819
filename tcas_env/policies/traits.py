"""The traits of a pilot who differs from episode to episode.

Such a pilot has `kinds`, the names under which results show who flew, and `draw_traits(keys)`,
which returns `PilotTraits` for each key. The engine passes them back to it as `traits=`.
"""

import numpy as np

from tcas_env.arrays import Floats, Records
from tcas_env.config import Config
from tcas_env.model.records import Record

RESPONSE_RATES = {"climb": 0.58, "descend": 0.69}
"""How often pilots responded, in US radar data (Londner and Moss, as reported by Stroeve, 2023)."""

KINDS = ("level-1", "level-2", "level-3", "obedient", "eager", "contrary", "ignore")
"""The kinds of pilot in a population. `scaled_state` has a flag for each."""


class PilotTraits(Record):
    """A pilot in one episode and seat. A trait that the pilot does not have is NaN."""

    kind: int  # an index into the pilot's `kinds`
    decision_steps: int  # for which it holds a move
    delay_s: float  # whole seconds. With NaN, the setting applies
    acceleration_g: float  # likewise
    reluctance: float
    level: float
    candidates: float
    safety: float
    obedience: float
    trust: float
    habit: float


TRAIT_NAMES = tuple(PilotTraits.__annotations__)[2:]
"""The traits that tables and infos record."""


def kind_of(name: str) -> str:
    """A pilot's name without its options."""
    return name.partition(",")[0]


def usual_traits(config: Config) -> Floats:
    """What stands for each of `TRAIT_NAMES` in a pilot who lacks it: the setting, or else 0."""
    usual = {"delay_s": config.moves.delay_s, "acceleration_g": config.kinematics.acceleration_g}
    return np.array([usual.get(name, 0.0) for name in TRAIT_NAMES])


def no_traits(count: int, decision_steps: int = 1) -> Records:
    """The `PilotTraits` of a pilot who has none."""
    traits = PilotTraits.zeros(count)
    traits["decision_steps"], traits[list(TRAIT_NAMES)] = decision_steps, np.nan
    return traits
