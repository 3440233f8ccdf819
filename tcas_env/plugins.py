"""Finding pilots and advisors by name: in an entry-point group, or as `module:attribute`."""

import importlib
import inspect
import json
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, reduce
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from tcas_env.errors import InputError, TcasError, suggest
from tcas_env.model import Model
from tcas_env.settings_file import parse_assignment

_USERS_CODE = threading.RLock()
_INSIDE = ContextVar("inside_users_code", default=False)


@contextmanager
def calling(thread_safe: bool) -> Iterator[None]:
    """Around a call to a pilot or an advisor. Users' code need not expect threads."""
    if thread_safe:
        yield
        return
    with _USERS_CODE:
        token = _INSIDE.set(True)
        try:
            yield
        finally:
            _INSIDE.reset(token)


def inside_users_code() -> bool:
    """Whether this thread holds the lock of `calling`."""
    return _INSIDE.get()


@cache
def registered(group: str) -> dict[str, EntryPoint]:
    """The entry points of a group, by name."""
    return {point.name: point for point in sorted(entry_points(group=group))}


def split_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """The name and the options of `name,key=value,...`. A comma inside brackets is a value's."""
    name, *options = re.split(r",(?![^\[]*\])", spec)
    return name.strip(), dict(map(parse_assignment, options))


def join_spec(name: str, options: Mapping[str, Any]) -> str:
    """The inverse of `split_spec`."""
    values = (each if isinstance(each, str) else json.dumps(each) for each in options.values())
    return ",".join([name, *map("=".join, zip(options, values, strict=True))])


def build(name: str, options: Mapping[str, Any], model: Model, kind: str) -> Any:
    """The pilot or advisor (`kind`) of this name, made for a clone of the model.

    An option with a dot in its key changes that setting in the clone alone.
    """
    beliefs = {key: value for key, value in options.items() if "." in key}
    arguments = {key: value for key, value in options.items() if "." not in key}
    if ":" in name:
        target = _imported(name)
        if not _is_factory(target):
            if options:
                raise InputError(f"{name} takes no options: it is not a class or a factory.")
            return target
    else:
        target, implied = _registered_factory(name, kind)
        arguments = implied | arguments
    return _call_factory(name, target, model.clone(**beliefs), arguments)


def accepts(function: Any, parameter: str) -> bool:
    """Whether a function's signature names this parameter."""
    return parameter in _parameters(function)


def name_of(thing: object) -> str:
    """What to call a pilot or an advisor in results and errors."""
    name = getattr(thing, "name", None)
    if isinstance(name, str):
        return name
    if inspect.isroutine(thing):
        return f"{thing.__module__}:{thing.__qualname__}"
    return type(thing).__name__


def _parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}


def _all_parameters(factory: Any) -> tuple[list[str], bool]:
    """A factory's keywords, with those that it hands on to its bases, and whether any will do."""
    names: list[str] = []
    for each in inspect.getmro(factory)[:-1] if inspect.isclass(factory) else [factory]:
        parameters = _parameters(each).values()
        names += [one.name for one in parameters if one.kind is not one.VAR_KEYWORD]
        if all(one.kind is not one.VAR_KEYWORD for one in parameters):
            return list(dict.fromkeys(names)), False
    return names, True


def _is_factory(target: Any) -> bool:
    return inspect.isclass(target) or (inspect.isfunction(target) and accepts(target, "model"))


def _registered_factory(name: str, kind: str) -> tuple[Any, dict[str, Any]]:
    """An entry point named `level-K` answers to `level-0`, `level-1` and so on."""
    known = registered(f"tcas_env.{kind}s")
    family, _, level = name.lower().rpartition("-")
    if re.fullmatch(r"[0-9]{1,9}", level) and f"{family}-K" in known:
        return known[f"{family}-K"].load(), {"level": int(level)}
    for spelling in (name, name.lower()):
        if spelling in known and not spelling.endswith("-K"):
            return known[spelling].load(), {}
    digits = re.search(r"[0-9]+", name)
    examples = [re.sub("-K$", f"-{digits[0] if digits else 2}", entry) for entry in known]
    raise InputError(
        f'"{name}" is not a known {kind}. {suggest(name, examples)} '
        "Name your own as module:attribute."
    )


def _imported(name: str) -> Any:
    module_name, _, attribute = name.partition(":")
    try:
        return reduce(getattr, attribute.split("."), importlib.import_module(module_name))
    except Exception as error:
        raise InputError(f"{name} cannot be loaded: {type(error).__name__}: {error}") from error


def _call_factory(name: str, factory: Any, model: Model, arguments: dict[str, Any]) -> Any:
    parameters, takes_any = _all_parameters(factory)
    known = [key for key in parameters if key != "model"]
    for key in arguments:
        if key not in known and not takes_any:
            hint = suggest(key, known) if known else "It has none."
            raise InputError(f"{key} is not an option of {name}. {hint}")
    if "model" in parameters:
        arguments = {**arguments, "model": model}
    try:
        return factory(**arguments)
    except TcasError:
        raise
    except Exception as error:
        raise InputError(f"{name} cannot be made: {type(error).__name__}: {error}") from error
