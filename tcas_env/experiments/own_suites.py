"""A suite of the user's own scenarios: its validation, and its form in a stored folder."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from tcas_env.config import Config
from tcas_env.errors import InputError
from tcas_env.experiments.scenario import AdvisorScenario, AnyScenario, Scenario
from tcas_env.policies import plugins


def checked_scenarios(given: Sequence[Any]) -> tuple[AnyScenario, ...]:
    """Raises an error unless these scenarios can be scored together."""
    if not given:
        raise InputError("suite is empty. Give a suite's name, or a list of scenarios.")
    for each in given:
        if not isinstance(each, AnyScenario):
            raise InputError(
                f"suite must be one name or a list of scenarios, and this list holds {each!r:.60}. "
                "tcas_env.scenarios(name) returns scenarios to start from."
            )
        if not re.fullmatch(r"\w[\w.-]{0,99}", str(each.name)):
            raise InputError(
                f'"{each.name!s:.60}" cannot name a scenario. Use letters, digits and hyphens.'
            )
        each.require_own_seed()
    name, count = Counter(each.name.casefold() for each in given).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} scenarios are named {name}. Give each a name of its own.")
    kinds = {
        (each.role, each.config.game, each.config.sight.kind, each.is_priced) for each in given
    }
    if len(kinds) > 1:
        raise InputError("A suite's scenarios must have one role, one game and one kind of reward.")
    return tuple(given)


def described(scenario: AnyScenario) -> dict[str, Any]:
    """A scenario as JSON. A pilot or a source that is an object is kept as its name."""

    def plain(value: Any) -> Any:
        if isinstance(value, Config):
            return value.model_dump(mode="json")
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        return value if isinstance(value, str | int | float | None) else plugins.name_of(value)

    values = {field.name: plain(getattr(scenario, field.name)) for field in fields(scenario)}
    return values | {"role": scenario.role}


def restored(description: Mapping[str, Any]) -> AnyScenario:
    """The inverse of `described`."""
    values = {**description, "config": Config(**description["config"])}
    return (AdvisorScenario if values.pop("role") == "advisor" else Scenario)(**values)
