"""Inspects the signatures of users' functions and classes, to decide how to call them."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any


def accepts(function: Any, parameter: str) -> bool:
    """Whether a function's signature names this parameter."""
    return parameter in _parameters(function)


def requires(function: Any, parameter: str) -> bool:
    """Whether a function has this parameter, and no default for it."""
    found = _parameters(function).get(parameter)
    return found is not None and found.default is found.empty


def inputs_of(function: Any) -> int:
    """Counts a policy's required positional arguments, not including its state and keywords."""
    return sum(
        each.default is each.empty
        and each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        and each.name not in ("state", "seeds", "own_rates_fps")
        for each in _parameters(function).values()
    )


def can_take(function: Any, count: int) -> bool:
    """Whether a function accepts this many positional arguments. True if it has no signature."""
    try:
        inspect.signature(function).bind_partial(*range(count))
    except TypeError:
        return False
    except ValueError:  # it has no signature
        pass
    return True


def keywords_of(function: Any) -> list[str]:
    """The names of a function's keyword-only parameters."""
    return [name for name, each in _parameters(function).items() if each.kind is each.KEYWORD_ONLY]


def factory_keywords(factory: Any) -> tuple[list[str], bool]:
    """Returns a factory's keywords, including its base classes', and whether it accepts any key."""
    names: list[str] = []
    for each in inspect.getmro(factory)[:-1] if inspect.isclass(factory) else [factory]:
        parameters = _parameters(each).values()
        names += [one.name for one in parameters if one.kind is not one.VAR_KEYWORD]
        if all(one.kind is not one.VAR_KEYWORD for one in parameters):
            return list(dict.fromkeys(names)), False
    return names, True


def _parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}
