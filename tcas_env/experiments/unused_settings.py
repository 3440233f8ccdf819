"""Detects a varied setting that the pilots or the advisor never read."""

from collections.abc import Mapping
from typing import Any

from tcas_env.engine.world import Advisor
from tcas_env.harness.players import reads_setting
from tcas_env.harness.run import Run, Setup
from tcas_env.policies.mixes import members_of
from tcas_env.policies.sequential_advisors import SequentialAdvisor
from tcas_env.specs import split_spec

_RATES_OF_ADVISORIES = ("tcas.rate_fps", "tcas.strong_rate_fps")  # whoever issues them


def why_unread(key: str, setup: Setup, run: Run, *, partner: bool = True) -> str | None:
    """Explains why varying this setting has no effect on behaviour, or returns None if it has one.

    Most settings are rules of the world and always apply. The TCAS settings apply only if the
    advisor reads them. The utility weights change a flight only if a pilot reasons with them.
    `run` is made from `setup`. With `partner=False`, only the pilot in seat 0 is considered.
    """
    if key.startswith("advisor_reward."):
        return f"{key} is never read by a run. It changes only an advisor's reward."
    advisors = zip(setup.advisors, run.world.advisors, strict=True)
    reasons = [_why_advisor_ignores(key, given, advisor) for given, advisor in advisors]
    if all(reasons):
        return " ".join(dict.fromkeys(reasons))
    if key.startswith("utility."):
        seats = list(zip(setup.pilots, run.pilots.values(), strict=False))[: None if partner else 1]
        pilots = [
            pair
            for given, mix in seats
            for pair in zip(
                given if isinstance(given, Mapping) else members_of(given), mix.pilots, strict=True
            )
        ]
        if not any(reads_setting(given, made.pilot, key, "pilot") for given, made in pilots):
            names = " or ".join(dict.fromkeys(made.name for _, made in pilots))
            return (
                f"{key} is never read by {names}. The weights then change only how flights are "
                "scored, not the flights. Give the name of a pilot that reasons, such as level-2."
            )
    return None


def _why_advisor_ignores(key: str, given: Any, advisor: Advisor) -> str:
    if advisor.logic is None and key in split_spec(advisor.name)[1]:
        return f"The advisor {advisor.name} never reads {key}, since its own option overrides it."
    is_of_logic = key.startswith(("tcas.", "tcas_ii.")) and key != "tcas.equipped"
    if isinstance(advisor, SequentialAdvisor) and key in _RATES_OF_ADVISORIES:
        return ""
    is_replaced = is_of_logic and advisor.replaces_tcas
    if is_replaced and not reads_setting(given, advisor.logic, key, "advisor"):
        return (
            f"The advisor {advisor.name} never reads {key}, so its values change only what "
            "reasoning pilots imagine. An advisor reads settings if it is given by name and "
            "takes a `model`."
        )
    return ""
