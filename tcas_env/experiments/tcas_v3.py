"""The scenarios of the suite `tcas-v3`. docs/tcas-v3.md describes them and the score."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from tcas_env.config import Config
from tcas_env.experiments.scenario import Scenario
from tcas_env.names import NMAC_PENALTY

SCALES = Path(__file__).with_name("tcas_v3.json")
"""By split and scenario, the rule and the reference's gain. scripts/freeze_tcas_v3.py writes it."""

_NEAR = "horizontal_miss_sigma_ft=150,vertical_miss_sigma_ft=60"
_RESTLESS = "turn_share=0.5,rate_change_share=1.0"
_COARSE = {"surveillance.altitude_step_ft": 100.0}
_SERIES = {"meetings": 5}

_WILFUL = "habit=[-1,1],trust=[0.5,1],obedience_scale=[0,4]"
_TRAIN = (
    "population,level_1=0.25,level_2=0.25,obedient=0.12,eager=0.05,contrary=0.1,ignore=0.23,"
    f"{_WILFUL}"
)
_VALIDATION = (
    "population,level_1=0.35,level_2=0.15,obedient=0.1,eager=0.1,contrary=0.12,ignore=0.18,"
    f"{_WILFUL},delay_s=[3,6],candidates=[2,4]"
)
_TEST = (
    "population,level_1=0.2,level_2=0.25,level_3=0.05,obedient=0.15,eager=0.05,contrary=0.1,"
    f"ignore=0.2,{_WILFUL},delay_s=[2,7],acceleration_g=[0.2,0.4],candidates=[3,8]"
)


def _conflicting(standard: str, reasoners: str, response: str = "") -> str:
    """Four equal parts: contrary pilots, standard ones, and those who always climb or descend."""
    habitual = (f"{reasoners},trust=0.5,obedience_scale=0,habit={sign}" for sign in (1, -1))
    parts = "contrary=1", standard, *habitual
    return " or ".join(f"population,{part},{response}".removesuffix(",") for part in parts)


_STANDARD = "obedient=0.4,eager=0.3,ignore=0.3"
_TRAIN_KINDS = _conflicting(_STANDARD, "level_1=0.7,level_2=0.3")
_VALIDATION_KINDS = _conflicting(
    "obedient=0.2,eager=0.4,ignore=0.4", "level_2=1,candidates=[2,4]", "delay_s=[3,6]"
)
_TEST_KINDS = _conflicting(
    "obedient=0.5,eager=0.3,ignore=0.2",
    "level_1=0.4,level_2=0.5,level_3=0.1,candidates=[3,8]",
    "delay_s=[2,7],acceleration_g=[0.2,0.4]",
)


def _scenario(
    name: str, partner: str, encounters: str, changes: Any = None, seat: int = 0
) -> Scenario:
    return Scenario(
        name=name,
        track=name.partition("-")[0],
        partner=partner,
        encounters=encounters,
        config=Config.preset("cockpit").updated(changes or {}),
        seat=seat,
        nmac_penalty=NMAC_PENALTY,
    )


def _late(least_s: int, most_s: int, *options: str) -> str:
    return ",".join(["converging", _NEAR, f"closest_s=[{least_s},{most_s}]", *options])


def _between(low_ft: int, high_ft: int) -> str:
    return f"altitude_ft=[{low_ft},{high_ft}]"


def _head_on(least_s: int, most_s: int, altitude_ft: int) -> str:
    return (
        f"head-on,closest_s=[{least_s},{most_s}],altitude_ft={altitude_ft},range_sigma_ft=0,"
        "altitude_sigma_ft=60,bearing_sigma_deg=1,vertical_rate_fpm=[-1500,1500]"
    )


def _crowd(aircraft: int, partner: str, encounters: str, seat: int = 0) -> Scenario:
    return _scenario(f"multi-{aircraft}", partner, encounters, {"aircraft": aircraft}, seat)


UNSCALED = {
    "train": (
        _scenario("pair-late", _TRAIN, _late(10, 20, _between(3_000, 45_000))),
        _scenario("pair-restless", _TRAIN, _late(10, 20, _RESTLESS), _COARSE, seat=1),
        _scenario(
            "pair-unequipped",
            "ignore",
            _late(10, 15, _between(3_000, 20_000), "rate_change_share=0.3"),
            {"tcas.equipped": (True, False)},
        ),
        _scenario("series-late", _TRAIN_KINDS, _late(11, 18), _SERIES),
        _scenario(
            "series-low", _TRAIN_KINDS, _late(11, 18, _between(3_000, 10_000)), _SERIES, seat=1
        ),
        _scenario(
            "series-high",
            _TRAIN_KINDS,
            _late(11, 20, _between(15_000, 45_000), "rate_change_share=0.3"),
            _SERIES | _COARSE,
        ),
        _crowd(3, _TRAIN, _late(11, 20, "later_s=[-2,6]", "rate_change_share=0.3")),
        _crowd(4, _TRAIN, _late(12, 22, "later_s=[-2,6]"), seat=3),
        _crowd(5, "measured or eager or contrary", _late(13, 22, "later_s=[-2,6]"), seat=2),
    ),
    "validation": (
        _scenario("pair-turning", _VALIDATION, _late(10, 18, "turn_share=1.0")),
        _scenario("pair-head-on", _VALIDATION, _head_on(10, 17, 25_000), seat=1),
        _scenario("series-turning", _VALIDATION_KINDS, _late(11, 17, "turn_share=1.0"), _SERIES),
        _scenario("series-head-on", _VALIDATION_KINDS, _head_on(11, 17, 25_000), _SERIES, seat=1),
        _crowd(3, _VALIDATION, _late(11, 19, "later_s=[-3,3]", "turn_share=0.5"), seat=1),
        _crowd(4, _VALIDATION, _late(12, 20, "later_s=[0,8]")),
    ),
    "test": (
        _scenario("pair-head-on", _TEST, _head_on(10, 16, 12_000)),
        _scenario("pair-terminal", _TEST, _late(10, 17, _between(3_000, 6_000), _RESTLESS), seat=1),
        _scenario("pair-en-route", _TEST, _late(10, 17, _between(25_000, 45_000)), _COARSE),
        _scenario("series-head-on", _TEST_KINDS, _head_on(12, 17, 12_000), _SERIES, seat=1),
        _scenario(
            "series-terminal",
            _TEST_KINDS,
            _late(12, 17, _between(3_000, 6_000), "turn_share=0.5"),
            _SERIES,
        ),
        _scenario(
            "series-en-route", _TEST_KINDS, _late(12, 17, _between(25_000, 45_000)), _SERIES, seat=1
        ),
        _crowd(
            3, _TEST, _late(11, 18, "later_s=[-2,4]", _between(3_000, 12_000), _RESTLESS), seat=1
        ),
        _crowd(4, _TEST, _late(12, 20, "later_s=[-3,5]", _between(10_000, 45_000))),
        _crowd(5, _TEST, _late(12, 20, "later_s=[-2,8]")),
    ),
}
"""The scenarios of each split, before their rules and scales are known."""


def scaled(split: str) -> list[Scenario]:
    """A split's scenarios, each with its rule and the gain that scores 100."""
    frozen = json.loads(SCALES.read_text(encoding="utf-8"))[split]
    return [
        replace(each, baseline=frozen[each.name]["rule"], reference_gain=frozen[each.name]["gain"])
        for each in UNSCALED[split]
    ]
