"""Loads a Stable-Baselines3 .zip file, with options for the wrappers that it was trained with."""

import math
import pickle
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete

from tcas_env.checks import whole_number
from tcas_env.errors import InputError, require_known, warn_of_result
from tcas_env.model import Model
from tcas_env.policies.advisors import other_game
from tcas_env.policies.calling import as_numbers
from tcas_env.policies.discrete_moves import DiscreteMoves
from tcas_env.policies.interface import Interface, marked_scale, marked_steps, require_same_game
from tcas_env.policies.pilots import action_form, pilot_interface
from tcas_env.policies.sb3.masks import require_known_masks, with_masks
from tcas_env.policies.sb3.policy import (
    Traces,
    TrainedPolicy,
    require_raw_observations,
    trained_policy,
    warn_of_idle_steps,
)
from tcas_env.policies.sb3.preprocessing import ActionTable, FrameStack, Reshaping, Training
from tcas_env.policies.sb3.wrappers import add_wrapper
from tcas_env.policies.sequential_advisors import UNIT, UNIT_IN_SERIES
from tcas_env.specs import imported, join_spec

_OTHERWISE = "For other wrappers, name tcas_env.from_sb3(model, envs) as module:attribute."


class _Options(NamedTuple):
    normalize: str | bool | None
    frames: int | None
    padding: str | None
    actions: Any = None
    skip_idle: bool | None = None
    masks: Any = None

    def spec(self, path: Path, **added: Any) -> str:
        """What to type for this file with these options and the `added` ones."""
        options = self._asdict() | added
        return join_spec(str(path), {k: v for k, v in options.items() if v is not None})


def load_zip(
    path: Path,
    model: Model,
    *,
    normalize: str | bool | None = None,
    frames: int | None = None,
    padding: str | None = None,
    actions: Any = None,
    skip_idle: bool | None = None,
    masks: str | bool | None = None,
) -> TrainedPolicy:
    """Loads a pilot. The file contains pickles, which can run any code.

    docs/sb3.md describes the options.
    """
    options = _Options(normalize, frames, padding, actions, skip_idle, masks)
    return _load(path, pilot_interface(model), options)


def load_advisor_zip(
    path: Path,
    model: Model,
    *,
    normalize: str | bool | None = None,
    frames: int | None = None,
    padding: str | None = None,
    masks: str | bool | None = None,
) -> TrainedPolicy:
    """Like `load_zip`, for a model that was trained as an advisor."""
    if not model.config.sequential:
        raise other_game(str(path), "sequential")
    return _load(path, UNIT_IN_SERIES, _Options(normalize, frames, padding, masks=masks))


def _load(path: Path, role: Interface, options: _Options) -> TrainedPolicy:
    normalize, skip_idle = options.normalize, options.skip_idle
    if not isinstance(skip_idle, bool | None):
        raise InputError(f"skip_idle must be true or false, not {skip_idle!r}.")
    policy, traces = _read(path)
    if normalize is False and traces.last_observations is None:
        traces = traces._replace(last_observations=traces.last_originals)
    interface = role.for_model(policy, options.frames)
    require_same_game(str(path), policy.observation_space.shape, interface)
    if role is UNIT_IN_SERIES and policy.action_space != UNIT.action_space:
        raise InputError(
            f"{path} is not an advisor: its actions are in {policy.action_space}, and the "
            f"advisories are {UNIT.action_space}. Give a pilot's model as a pilot."
        )
    marked = DiscreteMoves.marked_on(policy.action_space)
    moves = marked if options.actions in (None, "discrete") else None
    trained_skip, saw_partner = marked_steps([policy.action_space, policy.observation_space])
    skip_idle = trained_skip if skip_idle is None else skip_idle
    training = Training(interface, moves=moves, skip_idle=skip_idle, saw_partner_steps=saw_partner)
    _add_frames(training, path, policy.observation_space, traces, options)
    if normalize not in (None, False):
        _add_statistics(training, Path(str(normalize)), policy.observation_space.shape)
    if moves is None and role is not UNIT_IN_SERIES:
        _add_actions(training, path, policy.action_space, options)
    if not training.observing:
        require_raw_observations(str(path), policy, interface, traces, _OTHERWISE)
    _add_masks(training, path, policy, traces, options)
    pilot = trained_policy(str(path), policy, training, traces)
    if normalize in (None, False):
        spec = options.spec(path, normalize="FILE")
        advice = f"Pass {spec}, with the file that VecNormalize saved. {_OTHERWISE}"
    else:
        advice = "Leave out normalize, or give the file from its own training."
    pilot.check_interface(role, advice)
    if normalize is None:
        _check_hidden_normalisation(training, path, policy, traces, options)
    warn_of_idle_steps(pilot, "Add the option skip_idle=true or skip_idle=false after a comma.")
    return pilot


def _read(path: Path) -> tuple[Any, Traces]:
    """Loads only the policy. `Algorithm.load` needs the class, and reseeds global generators."""
    if not path.is_file():
        raise InputError(f"{path} is not a file.")
    try:
        import torch
        from stable_baselines3.common.save_util import load_from_zip_file

        data, parameters, _ = load_from_zip_file(path, device="cpu")
        if data is None:
            raise ValueError("it holds no model")
        options = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
        spaces = data["observation_space"], data["action_space"]
        schedule = [] if "n_delta" in data else [lambda _: 0.0]  # ARS has no optimiser
        with torch.random.fork_rng(devices=[]):
            policy = data["policy_class"](*spaces, *schedule, **options)
        policy.load_state_dict(parameters["policy"])
    except ImportError as error:
        raise InputError(
            f"{path} cannot be loaded: {error}. A Stable-Baselines3 model needs the extra `rl`, "
            "and the modules that it was trained with."
        ) from error
    except Exception as error:
        raise InputError(
            f"{path} is not a Stable-Baselines3 model: {type(error).__name__}: {error}"
        ) from error
    return policy, Traces.of(data)


def _check_hidden_normalisation(
    training: Training, path: Path, policy: Any, traces: Traces, options: _Options
) -> None:
    """A model with a replay buffer loses its evidence if it is loaded with `env=` and saved."""
    is_known = traces.last_observations is not None or traces.had_vec_normalize is not None
    if is_known or not traces.was_trained:
        return
    text = (
        f"{path} does not show whether it trained under VecNormalize. If it did, pass "
        f"{options.spec(path, normalize='FILE')}, with the file that VecNormalize saved. If not, "
        f"pass {options.spec(path, normalize=False)}."
    )
    if marked_scale(policy) is not None:
        raise InputError(text)
    warn_of_result(training.warnings, text)  # it may be from a release that opened it


def _add_masks(
    training: Training, path: Path, policy: Any, traces: Traces, options: _Options
) -> None:
    masks = imported(options.masks) if ":" in str(options.masks) else options.masks
    training.interface = with_masks(training.interface, str(path), policy, masks)
    if masks is None and traces.was_trained:
        advice = (
            f"Pass {options.spec(path, masks='MODULE:FUNCTION')}, where the function takes a batch "
            "of observations and returns the allowed actions. If all are allowed, pass masks=false."
        )
        require_known_masks(str(path), policy, training.interface, advice)


def _add_frames(
    training: Training, path: Path, space: Any, traces: Traces, options: _Options
) -> None:
    frames, padding, seen = options.frames, options.padding, space.shape
    frame = training.interface.observation_space
    count = math.prod(seen or ()) // frame.shape[0]
    if seen not in (frame.shape, (count * frame.shape[0],), (count, *frame.shape)):
        raise InputError(
            f"{path} was made for observations of shape {seen}, and here they have shape "
            f"{frame.shape}. {_OTHERWISE}"
        )
    if frames is None and padding is None and seen == frame.shape:
        return
    if frames is None or whole_number(frames, "frames", 1) != count:
        raise InputError(
            f"{path} was made for observations of shape {seen}. If those are stacked frames, "
            f"pass {options.spec(path, frames=count)}. {_OTHERWISE}"
        )
    if padding is None and (padding := _padding_of(space, count, traces)) is None:
        padding = "zero"
        warn_of_result(
            training.warnings,
            f"{path} does not show how its frames were stacked, and is run with padding=zero, as "
            "in VecFrameStack. Add that option, or padding=reset for FrameStackObservation.",
        )
    require_known(padding, ("zero", "reset"), "a padding")
    training.observing += [FrameStack(count, frame, 0 if padding == "zero" else None)]
    training.observing += [Reshaping(seen)]


def _padding_of(space: Any, count: int, traces: Traces) -> str | None:
    """The padding that a model's last observations show, or else the default of its wrapper."""
    if count == 1:
        return "zero"  # it is never used
    size = math.prod(space.shape) // count
    for last in (traces.last_observations, traces.last_originals):
        if last is not None and not last.reshape(-1, size).any(axis=1).all():
            return "zero"
    if len(space.shape) > 1:
        return "reset"
    # Gymnasium repeats the bounds of a whole frame. VecFrameStack repeats each bound in place.
    bounds = np.column_stack([space.low, space.high])
    by_frame, by_entry = bounds.reshape(count, -1, 2), bounds.reshape(-1, count, 2)
    is_gymnasiums, is_sb3s = (by_frame == by_frame[0]).all(), (by_entry == by_entry[:, :1]).all()
    if is_gymnasiums == is_sb3s:
        return None
    return "reset" if is_gymnasiums else "zero"


def _add_statistics(training: Training, path: Path, seen: Any) -> None:
    """Adds saved `VecNormalize` statistics. Their shape shows whether frame stacking came first."""
    from stable_baselines3.common.vec_env import VecNormalize

    try:
        saved = pickle.loads(path.expanduser().read_bytes())
        if type(saved) is not VecNormalize:
            raise TypeError(f"it holds a {type(saved).__name__}")
    except Exception as error:
        raise InputError(f"{path} cannot be read as a saved VecNormalize: {error}") from error
    shape, single = saved.observation_space.shape, training.interface.observation_space.shape
    if shape not in (seen, single):
        raise InputError(f"{path} has statistics of shape {shape}, and the model sees {seen}.")
    later: list[Any] = []
    if shape == single:
        later, training.observing = training.observing, []
    add_wrapper(training, saved, None)
    training.observing += later


def _add_actions(training: Training, path: Path, chosen: Any, options: _Options) -> None:
    here, actions = training.interface.action_space, options.actions
    axes = here.shape[0]
    if isinstance(chosen, Box) and chosen.shape != here.shape:
        raise InputError(
            f"{path} was made for actions of shape {chosen.shape}, and here they have shape "
            f"{here.shape}: {action_form(axes)}."
        )
    if actions is None and chosen == here:
        return
    if isinstance(chosen, Discrete) and isinstance(actions, list):
        table = as_numbers(actions, (chosen.n, axes))
        if table is None or not (np.abs(table) <= 1).all():
            raise InputError(
                f"actions must list {chosen.n} actions from -1 to 1: {action_form(axes)}."
            )
        training.acting.append(ActionTable(table.astype(np.float32)))
        return

    env: Any = gymnasium.Env()
    env.observation_space, env.action_space = training.interface[:2]
    wrapper: Any = None
    if isinstance(chosen, Box) and actions == "rescale":
        wrapper = gymnasium.wrappers.RescaleAction(env, chosen.low, chosen.high)
    elif isinstance(chosen, Discrete) and actions == "discretize":
        wrapper = gymnasium.wrappers.DiscretizeAction(env, round(int(chosen.n) ** (1 / axes)))
    elif isinstance(chosen, MultiDiscrete) and actions == "discretize" and len(chosen) == axes:
        wrapper = gymnasium.wrappers.DiscretizeAction(env, tuple(chosen.nvec), multidiscrete=True)
    if wrapper is None or wrapper.action_space != chosen:
        spec = options.spec(path, actions="rescale" if isinstance(chosen, Box) else "discretize")
        if isinstance(chosen, Box):
            advice = f"If it trained under RescaleAction, pass {spec}."
        else:
            advice = (
                f"If it trained under DiscretizeAction, pass {spec}. Or list the action for each "
                "index, as in actions=[-0.5,0,0.5]."
            )
        raise InputError(
            f"{path} was made for actions in {chosen}, and here they are in {here}. {advice} "
            f"{_OTHERWISE}"
        )
    add_wrapper(training, wrapper, env)
