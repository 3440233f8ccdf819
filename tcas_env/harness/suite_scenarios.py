"""The benchmark's scenarios. A released suite never changes: a new one goes beside it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from tcas_env.config import Config
from tcas_env.errors import InputError, suggest

FIRST_EVALUATION_SEED = 10**12
"""Seeds from here on are the benchmark's, so train on lower ones."""


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A source, settings and a partner, and the seed on which a pilot is scored there."""

    name: str
    encounters: str
    config: Config
    partner: str
    held_out: bool
    """Whether a pilot must not be trained on it."""
    seed: int

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that make this scenario of `TCAS/Encounter-v0`."""
        return {"encounters": self.encounters, "config": self.config, "partner": self.partner}


class _Situation(NamedTuple):
    name: str
    encounters: str
    partner: str
    weights: tuple[float, float, float]  # safety, effort, obedience
    held_out: bool
    noise_scale: float = 1.0
    partner_equipped: bool = True


# The presets' weights and the partners' options as they were at release, not references to them.
_BOSTON, _PAPER = (38.7, 1.0, 0.246), (100.0, 1.0, 0.35)
_LEVEL_1, _LEVEL_2 = (f"level-{level},candidates=5,samples=10" for level in (1, 2))

_V1 = (
    _Situation("head-on", "head-on", _LEVEL_2, _BOSTON, held_out=False),
    _Situation("all-angles", "all-angles", _LEVEL_2, _BOSTON, held_out=False),
    _Situation("unequipped", "all-angles", "ignore", _BOSTON, False, partner_equipped=False),
    _Situation("ignored", "head-on", "ignore", _BOSTON, held_out=True),
    _Situation("noisy", "all-angles", _LEVEL_1, _BOSTON, held_out=True, noise_scale=2.0),
    _Situation("paper", "head-on", _LEVEL_2, _PAPER, held_out=True),
)


def _in_both_controls(situations: tuple[_Situation, ...]) -> tuple[Scenario, ...]:
    """Each scenario has a seed of its own, which makes their errors independent."""
    pairs = [(control, each) for control in ("once", "continuous") for each in situations]
    return tuple(
        Scenario(
            name=f"{each.name}-{control}",
            encounters=each.encounters,
            config=Config(
                utility=dict(zip(("safety", "effort", "obedience"), each.weights, strict=True)),
                noise={"pilot_scale": each.noise_scale, "tcas_scale": each.noise_scale},
                tcas={"equipped": (True, each.partner_equipped)},
                control=control,
            ),
            partner=each.partner,
            held_out=each.held_out,
            seed=FIRST_EVALUATION_SEED + index,
        )
        for index, (control, each) in enumerate(pairs)
    )


DEFAULT_SUITE = "tcas-v1"
DEFAULT_EPISODES = 5000
_SUITES = {"tcas-v1": _in_both_controls(_V1)}


def scenarios(suite: str = DEFAULT_SUITE) -> tuple[Scenario, ...]:
    """The scenarios of a suite."""
    if suite not in _SUITES:
        raise InputError(f"{suite} is not a suite. {suggest(str(suite), _SUITES)}")
    return _SUITES[suite]
