"""Inspects how a pilot or an advisor was given: by a name, as a file or as an object."""

from collections.abc import Iterator, Sequence
from typing import Any

from tcas_env.config import Config
from tcas_env.engine.world import World
from tcas_env.model import Model
from tcas_env.model.games import TCAS_II
from tcas_env.policies import plugins
from tcas_env.setting_groups import TcasII
from tcas_env.specs import imported

OWN_PACKAGES = ("tcas_env", "tcas_agents")
_NEVER_IMAGINED = (
    "advisor_reward.",
    "aircraft",
    "control",
    "meetings",
    "reward",
    "tcas.equipped",
    "horizontal.advisor",
)
_READ_WITH_ANY_ADVISOR = ("levels", "look_ahead_s")  # by traffic advisories and reasoning pilots


def is_built_in(given: Any, kind: str) -> bool:
    """Whether this pilot or advisor (`kind`) is fully identified by its name.

    An object is not, as it may have been changed. A text option may refer to a file or user code.
    """
    if not isinstance(given, str):
        return given is None
    if any(mark in given for mark in ":/\\") or (spec := _name_and_options(given, kind)) is None:
        return False
    name, options = spec
    if kind == "advisor" and name.lower() == TCAS_II:  # compiled in, with settings as its options
        return True
    has_text = any(isinstance(value, str) for key, value in options.items() if key != "imagine")
    return not has_text and is_ours(plugins.registered_factory(name, kind)[0])


def is_ours(thing: Any) -> bool:
    """Whether a function, a class or an instance's class is defined by this distribution."""
    return str(getattr(thing, "__module__", "")).partition(".")[0] in OWN_PACKAGES


def reads_setting(given: Any, player: Any, key: str, kind: str) -> bool:
    """Whether `player`, which was made from `given`, can see this run's value of a setting."""
    if _is_unreasoning(player) or (spec := _name_and_options(given, kind)) is None:
        return False
    name, options = spec
    factory = imported(name) if ":" in name else plugins.registered_factory(name, kind)[0]
    return key not in options and factory is not player and plugins.takes_model(factory)


def stale_beliefs(given: Any, config: Config) -> Iterator[str]:
    """Yields a warning if this is an object whose own model has other settings than the run."""
    own = getattr(given, "model", None)
    relies_on_it = getattr(given, "relies_on_model", False) or not _is_unreasoning(given)
    if not (isinstance(own, Model) and relies_on_it):
        return
    changed = own.config.changes_from(config)
    if keys := [key for key in changed if not key.startswith(_NEVER_IMAGINED)]:
        yield (
            f"{plugins.name_of(given)} is an object that was made with other settings, and still "
            f"assumes its own {', '.join(keys)}. Give it by name to use the settings of the run."
        )


def unread_rules(world: World, advisors: Sequence[Any]) -> Iterator[str]:
    """Yields a warning for each changed setting of `tcas-ii` that no seat's advisor can read."""
    if not all(each.replaces_tcas for each in world.advisors):
        return
    seated = list(zip(advisors, world.advisors, strict=True))
    for name, value in world.model.config.tcas_ii:
        key = f"tcas_ii.{name}"
        is_read = name in _READ_WITH_ANY_ADVISOR or any(
            reads_setting(given, each.logic, key, "advisor") for given, each in seated
        )
        if value != TcasII.model_fields[name].default and not is_read:
            yield f"{key} has no effect with {world.advisor_name}, because no seat has {TCAS_II}."


def uneven_seats(world: World, *roles: Sequence[Any]) -> Iterator[str]:
    """Yields a source's warning that its seats are not symmetric, if the seats differ.

    `roles` are the pilots and the advisors, each one for all seats or one for each.
    """
    is_same = all(
        each is first or (isinstance(each, str) and each == first)
        for first, *others in roles
        for each in others
    )
    text = getattr(world.source, "uneven_seats", None)
    if text and not (is_same and len(set(world.model.config.tcas.equipped)) == 1):
        yield text


def _is_unreasoning(player: Any) -> bool:
    """All built-in pilots have a model, but only those of level 1 and above reason with it."""
    return is_ours(player) and hasattr(player, "act") and not getattr(player, "level", 0)


def _name_and_options(given: Any, kind: str) -> tuple[str, dict[str, Any]] | None:
    """Splits a spec. Returns None for an object or a file."""
    if not isinstance(given, str):
        return None
    name, options = plugins.parse(given, kind)
    return None if plugins.file_loader(name, kind) else (name, options)
