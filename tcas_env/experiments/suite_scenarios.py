"""The benchmark's scenarios. A released suite never changes: add a new suite instead."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tcas_env.config import Config
from tcas_env.errors import InputError, require_known
from tcas_env.experiments import advisor_v2, tcas_v3
from tcas_env.experiments.own_suites import checked_scenarios
from tcas_env.experiments.scenario import AdvisorScenario, AnyScenario, Scenario
from tcas_env.experiments.suite_names import (
    DEFAULT_SPLIT,
    DEFAULT_SUITE,
    OWN_SUITE,
    SPLITS,
    SUITES,
)
from tcas_env.experiments.suite_names import FIRST_EVALUATION_SEED as FIRST_EVALUATION_SEED
from tcas_env.names import NMAC_PENALTY as NMAC_PENALTY

# Copies of the presets' weights and the partners' options at release, so that they cannot change.
_BOSTON = {"utility": {"safety": 38.7, "effort": 1.0, "obedience": 0.246}}
_PAPER = {"utility": {"safety": 100.0, "effort": 1.0, "obedience": 0.35}}
_LEVEL_1, _LEVEL_2 = (f"level-{level},candidates=5,samples=10" for level in (1, 2))

_UNEQUIPPED = {"tcas": {"equipped": (True, False)}}
_NOISY = {"noise": {"pilot_scale": 2.0, "tcas_scale": 2.0}}


def _one_shot(
    situation: str, control: str, encounters: str, partner: str, changes: Any = None, **fields: Any
) -> Scenario:
    name = f"{situation}-{control}"
    config = Config(control=control, **_BOSTON | (changes or {}))
    return Scenario(name=name, encounters=encounters, config=config, partner=partner, **fields)


_V1 = (
    _one_shot("head-on", "once", "head-on", _LEVEL_2),
    _one_shot("all-angles", "once", "all-angles", _LEVEL_2),
    _one_shot("obeyed", "once", "all-angles", "obedient", held_out=True),
    _one_shot("ignored", "once", "head-on", "ignore", held_out=True),
    _one_shot("paper", "once", "head-on", _LEVEL_2, held_out=True, changes=_PAPER),
    _one_shot("head-on", "continuous", "head-on", _LEVEL_2),
    _one_shot("all-angles", "continuous", "all-angles", _LEVEL_2),
    _one_shot("unequipped", "continuous", "head-on", "ignore", changes=_UNEQUIPPED),
    _one_shot("obeyed", "continuous", "all-angles", "obedient", held_out=True),
    _one_shot("noisy", "continuous", "head-on", _LEVEL_1, held_out=True, changes=_NOISY),
)

_SEQUENTIAL = {
    "game": "sequential",
    "utility": {"safety": 30.5, "effort": 1.0, "obedience": 0.242},
}
_LATER = "candidates=5,samples=10,look_again_s=5,intruder_reacts=0.5"
_KNOWN = f"level-1,{_LATER} or level-2,{_LATER} or obedient or ignore"
_STRANGERS = (
    f"quantal-1,precision=0.2,{_LATER} or level-1,candidates=5,samples=10,decide_again=false"
)
_STRAIGHT = "all-angles,horizontal_miss_sigma_ft=200.0"
_CONFLICTS = "mixed-traffic,conflicts=true"
_MANOEUVRING, _LOW = (f"{_CONFLICTS},altitude_ft=[1500,{top}]" for top in (10_000, 5_000))
_RESTLESS = f"{_LOW},turn_share=1.0,rate_change_share=1.0"
_LEARNED = "learned-1 or learned-2"
_COARSE = _NOISY | {"surveillance": {"altitude_step_ft": 100.0}}


def _sequential(
    name: str, encounters: str, partner: str | None, changes: Any = None, **fields: Any
) -> Scenario:
    config = Config(**_SEQUENTIAL, **(changes or {}))
    scenario = Scenario(name=name, encounters=encounters, config=config, partner=partner, **fields)
    return replace(scenario, nmac_penalty=NMAC_PENALTY)


_V2 = (
    _sequential("straight-0", _STRAIGHT, _KNOWN),
    _sequential("straight-1", _STRAIGHT, _KNOWN, seat=1),
    _sequential("manoeuvring-0", _MANOEUVRING, _KNOWN),
    _sequential("manoeuvring-1", _MANOEUVRING, _KNOWN, seat=1),
    _sequential("unequipped", _CONFLICTS, "ignore", changes=_UNEQUIPPED),
    _sequential("self-play", _LOW, None),
    _sequential("learned-partner-0", _LOW, _LEARNED, held_out=True),
    _sequential("learned-partner-1", _LOW, _LEARNED, seat=1, held_out=True),
    _sequential("strangers", _MANOEUVRING, _STRANGERS, seat=1, held_out=True),
    _sequential("noisy", _MANOEUVRING, _KNOWN, held_out=True, changes=_COARSE),
    _sequential("restless", _RESTLESS, _KNOWN, seat=1, held_out=True),
    _sequential("pop-up", "head-on,closest_s=[15,25]", _KNOWN, held_out=True),
)

_PRICES = {
    "nmac": 1.0,
    "alert": 0.0003,
    "reversal": 0.0005,
    "strengthening": 0.0002,
    "deviation_ft": 3e-7,
}
_HUMAN, _QUANTAL = f"level-2,{_LATER}", f"quantal-2,precision=0.2,{_LATER}"


def _advisor(
    name: str,
    encounters: str = "mixed-traffic",
    pilots: tuple[str, str] = (_HUMAN, _HUMAN),
    held_out: bool = True,
    changes: Any = None,
) -> AdvisorScenario:
    config = Config(**_SEQUENTIAL, advisor_reward=_PRICES, **(changes or {}))
    return AdvisorScenario(
        name=name, encounters=encounters, config=config, pilots=pilots, held_out=held_out
    )


_ADVISOR_V1 = (
    _advisor("level-2", held_out=False),
    _advisor("obedient", pilots=("obedient", "obedient")),
    _advisor("ignoring", pilots=("ignore", "obedient")),
    _advisor("quantal", pilots=(_QUANTAL, _QUANTAL)),
    _advisor("unequipped", pilots=(_HUMAN, "ignore"), changes=_UNEQUIPPED),
    _advisor("all-angles", "all-angles"),
    _advisor("head-on", "head-on"),
    _advisor("restless", "mixed-traffic,turn_share=1.0,rate_change_share=1.0"),
)
THRESHOLD_FACTORS = (0.6, 0.8, 1.0, 1.2, 1.4)

# Each scenario has a seed of its own, which makes their errors independent. These are the first.
_WHOLE: dict[str, tuple[int, Sequence[AnyScenario]]] = {
    "tcas-v1": (0, _V1),
    "tcas-v2": (100, _V2),
    "advisor-v1": (200, _ADVISOR_V1),
}
_IN_SPLITS: dict[str, tuple[int, Callable[[str], Sequence[AnyScenario]], Sequence[AnyScenario]]] = {
    "tcas-v3": (400, tcas_v3.scaled, ()),
    "advisor-v2": (300, advisor_v2.priced, advisor_v2.PROBES),
}
_SEEDS_OF_A_SPLIT, _FIRST_PROBE = 30, 20


@dataclass(frozen=True)
class Suite:
    """The scenarios of a suite, or of one of its splits."""

    name: str
    split: str | None
    scenarios: tuple[AnyScenario, ...]
    probes: tuple[AnyScenario, ...] = ()
    """The scenarios that are flown for the checks, and not scored."""

    @property
    def threshold_factors(self) -> tuple[float, ...]:
        """The points of the baseline's trade-off curve, in a built-in suite for advisors."""
        has_curve = self.name != OWN_SUITE and self.scenarios[0].role == "advisor"
        return THRESHOLD_FACTORS if has_curve else ()


def suite_of(
    suite: str | Sequence[AnyScenario], split: str | None = None, track: str | None = None
) -> Suite:
    """Looks up a suite by its name, or makes one of the user's scenarios."""
    whole = _all_tracks(suite, split)
    if track is None:
        return whole
    if not (tracks := dict.fromkeys(each.track for each in whole.scenarios if each.track)):
        raise InputError(f"There are no tracks in {whole.name}. Leave the track out.")
    require_known(str(track), tracks, f"a track of {whole.name}")
    return replace(whole, scenarios=tuple(x for x in whole.scenarios if x.track == track))


def _all_tracks(suite: str | Sequence[AnyScenario], split: str | None) -> Suite:
    if not isinstance(suite, str | list | tuple):
        kind, names = type(suite).__name__, ", ".join(SUITES)
        raise InputError(f"suite must be a name or a list, not a {kind}. Choose from {names}.")
    if isinstance(suite, str):
        require_known(suite, SUITES, "a suite")
    if isinstance(suite, str) and suite in _IN_SPLITS:
        return _split_of(suite, DEFAULT_SPLIT if split is None else split)
    if split is not None:
        raise InputError(
            f"{suite if isinstance(suite, str) else 'A list of scenarios'} has no splits. Leave "
            f"the split out, or choose the suite {' or '.join(_IN_SPLITS)}."
        )
    if isinstance(suite, str):
        return Suite(suite, None, _seeded(*_WHOLE[suite]))
    return Suite(OWN_SUITE, None, checked_scenarios(suite))


def scenarios(
    suite: str = DEFAULT_SUITE, split: str | None = None, track: str | None = None
) -> tuple[Any, ...]:
    """Returns the scenarios of a suite. Each is a `Scenario` or an `AdvisorScenario`.

    Args:
        suite: `tcas-v3`, `advisor-v2`, or an earlier one: `tcas-v1`, `tcas-v2` or `advisor-v1`.
        split: In the first two: `train`, `validation` or `test`. The default is `test`.
        track: In `tcas-v3`: `pair`, `series` or `multi`. The default is all of them.
    """
    return suite_of(suite, split, track).scenarios


def _split_of(suite: str, split: str) -> Suite:
    require_known(str(split), SPLITS, f"a split of {suite}")
    first, members, probes = _IN_SPLITS[suite]
    first += _SEEDS_OF_A_SPLIT * SPLITS.index(split)
    scored = _seeded(first, members(split), held_out=split != "train")
    return Suite(suite, split, scored, _seeded(first + _FIRST_PROBE, probes))


def _seeded(first: int, members: Sequence[AnyScenario], **fields: Any) -> tuple[AnyScenario, ...]:
    seeded = enumerate(members, FIRST_EVALUATION_SEED + first)
    return tuple(replace(scenario, seed=seed, **fields) for seed, scenario in seeded)


def with_thresholds(config: Config, factor: float) -> Config:
    """The settings in which `tcas-ii` alerts at this multiple of its TAU, TVTHR, DMOD and ZTHR."""
    levels = [each._replace(tau_s=factor * each.tau_s) for each in config.tcas.levels]
    later = [each._replace(tvthr_s=factor * each.tvthr_s) for each in config.tcas_ii.levels]
    scales = {"tcas.dmod_scale": factor, "tcas.zthr_scale": factor}
    return config.updated({"tcas.levels": levels, "tcas_ii.levels": later, **scales})
