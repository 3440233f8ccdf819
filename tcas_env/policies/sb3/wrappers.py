"""Reads a `Training` from the wrappers of the environments that a model trained in."""

import gc
import multiprocessing
from collections.abc import Collection
from functools import partial
from typing import Any

import cloudpickle
import gymnasium
import numpy as np
from gymnasium.spaces import Box

from tcas_env.errors import InputError, warn_of_result
from tcas_env.policies.discrete_moves import DiscreteMoves
from tcas_env.policies.interface import Interface, marked_steps
from tcas_env.policies.sb3.preprocessing import (
    ActionTable,
    EachRow,
    FrameStack,
    Joining,
    Normalisation,
    Reshaping,
    Training,
    oldest_frame,
)

_LIBRARIES = ("gymnasium", "pettingzoo", "stable_baselines3", "supersuit")
_METHODS = ("reset", "step", "step_async", "step_wait", "observation", "action")
_INNER = ("venv", "par_env", "env")

# These pass on every observation and action as it is.
_PASSING = frozenset(
    """
    Wrapper RewardWrapper VecEnv VecEnvWrapper BaseParallelWrapper
    OrderEnforcing PassiveEnvChecker TimeLimit RecordEpisodeStatistics NormalizeReward
    RecordVideo RenderCollection HumanRendering
    Monitor VecMonitor VecCheckNan VecVideoRecorder SB3VecEnvWrapper MarkovVectorEnv
    """.split()  # noqa: SIM905
)


class OutOfReachError(InputError):
    """The chain of wrappers cannot be followed to an environment of this package."""


def read_training(envs: Any, harmless: Collection[type] = ()) -> Training:
    """Reads the wrappers of a Gymnasium environment or a `VecEnv`. Unknown ones are an error."""
    name = _library_name(type(envs))
    if name == "SubprocVecEnv":
        return _agreed(_read_workers(envs, harmless))
    if name in ("DummyVecEnv", "ConcatVecEnv"):
        parts = envs.envs if name == "DummyVecEnv" else envs.vec_envs
        return _agreed([read_training(each, harmless) for each in parts])
    own = getattr(envs, "__dict__", {})
    inner = next((own[key] for key in _INNER if own.get(key) is not None), None)
    if inner is None:
        training = _read_environment(envs, harmless)
    else:
        training = read_training(inner, harmless)
        if not (type(envs) in harmless or _only_passes_on(envs)):
            add_wrapper(training, envs, inner)
    if "action_masks" in own or not all(map(_is_ours, _authors(envs, ["action_masks"]))):
        training.masker = type(envs)
    return training


def add_wrapper(training: Training, wrapper: Any, inner: Any) -> None:
    """Adds a wrapper's transformation to `training`. An unsupported wrapper is an error.

    Most of Gymnasium's own functions refer to their environment, so they are rebuilt here.
    """
    name, observing, acting = _library_name(type(wrapper)), training.observing, training.acting
    # Gymnasium's vector wrappers have the same names as those below, and other attributes.
    is_vector = isinstance(wrapper, gymnasium.vector.VectorEnv)
    if is_vector or not isinstance(getattr(wrapper, "observation_space", None), Box):
        raise _unknown(wrapper)
    match name:
        case "VecNormalize":
            if wrapper.norm_obs:
                observing.append(Normalisation(wrapper.obs_rms, wrapper.epsilon, wrapper.clip_obs))
        case "NormalizeObservation":
            observing.append(Normalisation(wrapper.obs_rms, wrapper.epsilon))
        case "VecFrameStack":
            stack = wrapper.stacked_obs
            observing.append(FrameStack(stack.n_stack, inner.observation_space, 0))
            observing.append(Joining(stack.stack_dimension))
        case "FrameStackObservation":
            padding = None if wrapper.padding_type == "reset" else wrapper.padding_value
            observing.append(FrameStack(wrapper.stack_size, inner.observation_space, padding))
        case "DelayObservation":
            observing += [FrameStack(wrapper.delay + 1, inner.observation_space, 0), oldest_frame]
        case "FlattenObservation" | "ReshapeObservation":
            observing.append(Reshaping(wrapper.observation_space.shape))
        case "DtypeObservation":
            observing.append(partial(np.asarray, dtype=wrapper.observation_space.dtype))
        case "RescaleObservation":
            observing.append(wrapper.func)
        case "TransformObservation":
            observing.append(EachRow(wrapper.func))
        case "ClipAction":
            low, high = inner.action_space.low, inner.action_space.high
            acting.insert(0, partial(np.clip, a_min=low, a_max=high))
        case "RescaleAction":
            acting.insert(0, wrapper.func)
        case "TransformAction":
            acting.insert(0, EachRow(wrapper.func))
        case "DiscretizeAction":
            acting.insert(0, _action_table(wrapper))
        case _:
            raise _unknown(wrapper)
    training.wrappers.append(name)


def _action_table(wrapper: Any) -> ActionTable:
    if wrapper.multidiscrete:
        shape = tuple(wrapper.action_space.nvec)
        actions = np.array([wrapper.action(index) for index in np.ndindex(shape)])
        return ActionTable(actions.reshape(*shape, -1))
    return ActionTable(np.array([wrapper.action(each) for each in range(wrapper.action_space.n)]))


def _library_name(kind: type) -> str:
    """Returns the name of a supported library's class, or "" for a user's class of any name."""
    return kind.__name__ if kind.__module__.partition(".")[0] in _LIBRARIES else ""


def _authors(env: Any, methods: Collection[str] = _METHODS) -> list[type]:
    """The classes whose code handles this environment's observations and actions."""
    found = (
        next((kind for kind in type(env).__mro__ if name in vars(kind)), None) for name in methods
    )
    return [kind for kind in found if kind is not None]


def _only_passes_on(wrapper: Any) -> bool:
    return all(_library_name(kind) in _PASSING for kind in _authors(wrapper))


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("tcas_env.envs.")


def _read_environment(env: Any, harmless: Collection[type]) -> Training:
    kind = type(env)
    if not any(map(_is_ours, kind.__mro__)):
        raise OutOfReachError(
            f"{kind.__name__} is not an environment of tcas-env, nor a wrapper that leads to one. "
            "Pass the environments that the model trained in, or one with the same wrappers."
        )
    if kind not in harmless and not all(
        _is_ours(each) or _library_name(each) in _PASSING for each in _authors(env)
    ):
        raise _unknown(env)
    if hasattr(env, "get_attr"):
        interface = env.get_attr("interface", 0)[0]
        modes = env.get_attr("skip_idle") if interface.has_idle_steps else [None] * env.num_envs
        ways = dict.fromkeys(zip(modes, map(len, env.get_attr("roles")), strict=True))
        return _agreed([_unwrapped(env, interface, *way) for way in ways])
    return _unwrapped(env, env.interface, getattr(env, "skip_idle", None), len(env.roles))


def _unwrapped(env: Any, interface: Interface, skip_idle: bool | None, seats: int) -> Training:
    """Returns a `Training` without wrappers. It reads the spaces, which a subclass may change."""
    seen, chosen = (space_of(env, key) for key in ("observation_space", "action_space"))
    moves = DiscreteMoves.marked_on(chosen)
    interface = interface._replace(observation_space=seen, action_space=chosen, older=None)
    training = Training(interface, moves=moves, skip_idle=skip_idle, has_both_seats=seats > 1)
    is_marked = marked_steps([chosen, seen])[0] is not None
    training.saw_partner_steps = is_marked and seats > 1 and bool(skip_idle)
    return training


def space_of(env: Any, key: str) -> Any:
    """The `observation_space` or `action_space` of one agent in one sub-environment."""
    space = getattr(env, f"single_{key}", None) or getattr(env, key)
    return space(env.possible_agents[0]) if callable(space) else space


def _unknown(wrapper: Any) -> InputError:
    name = type(wrapper).__name__
    return InputError(
        f"The model trained under {name}, which may change observations or actions in a way that "
        f"cannot be repeated. If it changes neither, pass tcas_env.from_sb3(model, envs, "
        f"harmless=[{name}]). If it does, write it with Gymnasium's TransformObservation or "
        "TransformAction, or write the pilot with tcas_env.per_episode."
    )


def _agreed(parts: list[Training]) -> Training:
    """Checks that all sub-environments have the same wrappers, and returns the first's."""
    first = parts[0]
    for other in parts[1:]:
        if other.wrappers != first.wrappers:
            raise InputError(
                f"The sub-environments have different wrappers: {first.wrappers} and "
                f"{other.wrappers}. Pass the one to use: tcas_env.from_sb3(model, env)."
            )
        if other.skip_idle != first.skip_idle:
            first.skip_idle = None
        first.has_both_seats |= other.has_both_seats
        first.saw_partner_steps |= other.saw_partner_steps
        first.masker = first.masker or other.masker
    if len(parts) > 1 and first.normalisations:
        warn_of_result(
            first.warnings,
            "Each sub-environment has its own NormalizeObservation statistics. The model is run "
            "with those of the first.",
        )
    return first


def _read_workers(envs: Any, harmless: Collection[type]) -> list[Training]:
    # In a forked process the pipes are open too, but only the parent may use them.
    if not set(envs.processes) <= set(multiprocessing.active_children()):
        raise OutOfReachError(
            "The workers of the SubprocVecEnv, which hold its wrappers, cannot be reached. Call "
            "tcas_env.from_sb3(model, envs) in the process that made it, before envs.close()."
        )
    envs.set_attr(_Reader.NAME, _Reader(cloudpickle.dumps(tuple(harmless))))
    parts = [cloudpickle.loads(each) for each in envs.env_method(_Reader.NAME)]
    for each in parts:
        if isinstance(each, InputError):
            raise each
    return parts


class _Reader:
    """Reads the wrappers inside a worker of `SubprocVecEnv`.

    Most wrappers cannot be pickled, so a worker cannot send them, and any error kills the worker.
    This object is set as an attribute of the worker's environment, and finds it when called.
    """

    NAME = "_tcas_env_reader"

    def __init__(self, harmless: bytes) -> None:
        self._harmless = harmless

    def _holder(self) -> Any:
        """The environment that holds this reader.

        This search of the garbage collector exists only for released behaviour: `from_sb3`
        accepts a `SubprocVecEnv`, whose workers pass no reference to their outermost wrapper.
        """
        envs = (each for each in gc.get_objects() if issubclass(type(each), gymnasium.Env))
        return next(each for each in envs if vars(each).get(self.NAME) is self)

    def __call__(self) -> bytes:
        try:
            env = self._holder()
            delattr(env, self.NAME)
            return bytes(cloudpickle.dumps(read_training(env, cloudpickle.loads(self._harmless))))
        except InputError as error:
            return bytes(cloudpickle.dumps(error))
        except Exception as error:
            message = f"A worker's wrappers cannot be read: {type(error).__name__}: {error}"
            return bytes(cloudpickle.dumps(InputError(message)))
