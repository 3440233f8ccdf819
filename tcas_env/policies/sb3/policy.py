"""`from_sb3`: runs a Stable-Baselines3 model with the preprocessing that it had in training."""

import copy
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from tcas_env.errors import InputError, warn_of_result
from tcas_env.policies.discrete_moves import DiscreteMoves
from tcas_env.policies.interface import Interface, Wrapped, marked_steps, require_same_game
from tcas_env.policies.sb3.masks import (
    PASS_MASKS,
    Masks,
    UsersMasks,
    is_maskable,
    require_known_masks,
    with_masks,
)
from tcas_env.policies.sb3.preprocessing import EachRow, Training
from tcas_env.policies.sb3.wrappers import OutOfReachError, read_training, space_of
from tcas_env.policies.torch_modules import in_blocks, is_sb3

_PASS_ENVS = "Pass tcas_env.from_sb3(model, envs), with the environments that it trained in."


class Traces(NamedTuple):
    """Evidence about its training that a model keeps, even in a file. It includes no wrappers."""

    last_observations: Any = None
    was_trained: bool = False
    had_vec_normalize: bool | None = None
    """None if it is unknown."""
    last_originals: Any = None
    """Observations from inside any `VecNormalize`. They outlast `load(path, env=...)`."""

    @classmethod
    def of(cls, attributes: Mapping[str, Any]) -> "Traces":
        # An algorithm with a replay buffer sets `_last_original_obs` without VecNormalize too.
        is_reliable = "num_timesteps" in attributes and "buffer_size" not in attributes
        return cls(
            attributes.get("_last_obs"),
            attributes.get("num_timesteps", 1) > 0,
            attributes.get("_last_original_obs") is not None if is_reliable else None,
            attributes.get("_last_original_obs"),
        )


class TrainedPolicy(Wrapped):
    """A pilot or an advisor that applies a model's training wrappers around its `predict`."""

    def __init__(self, name: str, actor: Any, training: Training, traces: Traces) -> None:
        self.name, self.training, self._actor, self._traces = name, training, actor, traces
        self.sees_idle_steps, self.sees_meetings = False, training.interface.sees_meetings
        self._is_maskable = is_maskable(actor)

    @property
    def warnings(self) -> list[str]:
        return self.training.warnings

    @property
    def parts(self) -> list[Any]:
        stages = [*self.training.observing, *self.training.acting, self.training.interface.masks]
        functions = [each.function for each in stages if isinstance(each, EachRow | UsersMasks)]
        return [self._actor, *_network(self._actor).modules(), *functions]

    @property
    def predict(self) -> Any:
        """The model's own `predict`. It is available only if there are no wrappers to apply."""
        training = self.training
        has_masks = isinstance(training.interface.masks, UsersMasks)
        if training.observing or training.acting or training.moves or has_masks:
            raise AttributeError(f"{self.name} has wrappers, which predict would skip. Use act.")
        return self._actor.predict

    def act(self, observations: Any) -> Any:
        """Returns the action for one observation, or one action per row for a batch."""
        if np.ndim(observations) == 1:
            return self.act(np.asarray(observations)[None])[0]
        seen, _ = self.training.observe(observations, ())
        inputs = [seen, self._masks(observations)]
        actions = in_blocks(self._predict, len(seen), inputs, split=False)
        return self.training.act(actions, observations)

    def check_interface(self, interface: Interface, advice: str = _PASS_ENVS) -> None:
        """Raises `InputError` if the role or the wrappers differ from those of training."""
        ours = self.training.interface
        interface = interface.for_inputs(ours.observation_space.shape)
        require_same_game(self.name, ours.observation_space.shape, interface)
        for what, trained, here in (
            ("observations", ours.observation_space, interface.observation_space),
            ("actions", ours.action_space, interface.action_space),
        ):
            if trained.shape != here.shape or getattr(trained, "n", 0) != getattr(here, "n", 0):
                raise InputError(
                    f"{self.name} was made for {what} {_form(trained)}, and here they are "
                    f"{_form(here)}. Use the role and the settings that it trained with."
                )
        if (fault := self._contradiction(interface)) is not None:
            raise InputError(f"{self.name} {fault}. {advice}")
        if ours.action_scale is not None and np.any(ours.action_scale != interface.action_scale):
            warn_of_result(
                self.training.warnings,
                f"{self.name} was trained where an action of 1 means {ours.action_scale}, and "
                f"here it means {interface.action_scale}. See the settings under `moves`.",
            )

    def _contradiction(self, interface: Interface) -> str | None:
        training, (last, was_trained, had_vec_normalize, _) = self.training, self._traces
        if was_trained and any(each.statistics.count < 1 for each in training.normalisations):
            return "is given normalisation statistics that have seen no observation"
        if last is None or interface.is_raw is None:
            if had_vec_normalize and "VecNormalize" not in training.wrappers:
                return "trained under VecNormalize, whose statistics are not part of a model"
            return None
        size = interface.observation_space.shape[-1]
        newest = last.reshape(len(last), -1)[:, -size:]
        was_raw = newest.shape[1] == size and interface.is_raw(newest)
        if training.keeps_values and not was_raw:
            return (
                "trained on observations that VecNormalize or another wrapper had changed, and "
                "a model does not store its wrappers"
            )
        if training.normalisations and was_raw:
            return "trained on observations that were not normalised, and here they would be"
        return None

    def _masks(self, observations: Any) -> dict[str, Any]:
        """Returns MaskablePPO's keyword argument, if the model takes it and the role has masks."""
        masks = self.training.interface.masks
        return {"action_masks": masks(observations)} if masks and self._is_maskable else {}

    def _predict(self, seen: Any, masks: Mapping[str, Any]) -> Any:
        actions, state = self._actor.predict(seen, deterministic=True, **masks)
        if state is not None:
            raise InputError("it keeps a state that is not an LSTM's. Use tcas_env.per_episode.")
        return actions


class TrainedPolicyWithMemory(TrainedPolicy):
    """A `TrainedPolicy` with stacked frames, an LSTM or both."""

    def __init__(self, name: str, actor: Any, training: Training, traces: Traces) -> None:
        super().__init__(name, actor, training, traces)
        self.sees_idle_steps = training.skip_idle is False
        self.sees_partner_steps = training.saw_partner_steps and training.skip_idle is True
        if training.has_both_seats and training.skip_idle and not self.sees_partner_steps:
            raise InputError(
                f"{name} has memory, and trained in both seats with skip_idle=True, where it also "
                "saw the steps at which only its partner could move. Train with skip_idle=False."
            )

    def initial_state(self, count: int) -> Any:
        lstm = []
        if (shape := _lstm_shape(self._actor)) is not None:
            lstm = [np.zeros((count, shape[0], shape[-1]), np.float32) for _ in range(2)]
        return [each.start(count) for each in self.training.stacks], lstm

    def act(self, observations: Any, state: Any) -> Any:  # type: ignore[override]
        stacks, lstm = state
        seen, stacks = self.training.observe(observations, stacks)
        inputs = [seen, self._masks(observations), lstm]
        actions, lstm = in_blocks(self._recur, len(seen), inputs, split=True)
        return self.training.act(actions, observations), (stacks, lstm)

    def _recur(self, seen: Any, masks: Mapping[str, Any], lstm: list[Any]) -> tuple[Any, list[Any]]:
        """Swaps the state's axes: an LSTM puts layers first, and the engine puts episodes first."""
        if not lstm:
            return self._predict(seen, masks), []
        state = tuple(np.ascontiguousarray(each.swapaxes(0, 1)) for each in lstm)
        actions, state = self._actor.predict(seen, state, deterministic=True, **masks)
        return actions, [each.swapaxes(0, 1) for each in state]


def from_sb3(
    model: Any, envs: Any = None, *, harmless: Collection[type] = (), masks: Masks = None
) -> TrainedPolicy:
    """Converts a Stable-Baselines3 model to a pilot or an advisor that acts as it did in training.

    The policy carries the recurrent state, and applies the same normalisation, frame stacks, action
    mapping and masks. It copies the weights and statistics, so further training does not change it.

    Args:
        model: A model, or its `policy`.
        envs: The `VecEnv` or Gymnasium environment that it trained in, with all of its wrappers.
            The default is the model's own.
        harmless: Wrapper classes that change neither observations nor actions. Any other
            unsupported wrapper raises `InputError`.
        masks: For a MaskablePPO model that trained with your own masks: a function from a batch of
            the environment's own observations to the allowed actions. False allows them all.
    """
    name = f"from_sb3({type(model).__name__})"
    if not is_sb3(model):
        raise InputError(f"from_sb3 takes a Stable-Baselines3 model, not {model!r:.60}.")
    if (envs := getattr(model, "env", None) if envs is None else envs) is None:
        raise InputError(f"This {type(model).__name__} has no environment. {_PASS_ENVS}")
    training = copy.deepcopy(read_training(envs, harmless))
    _check_spaces(name, model, envs)
    training.interface = with_masks(training.interface, name, model, masks)
    if masks is None:
        _check_masker(name, model, training, harmless)
    # Not deepcopy, which refuses the tensors that a policy keeps from its last update.
    actor = cloudpickle.loads(cloudpickle.dumps(_actor(model)))
    policy = trained_policy(name, actor, training, Traces.of(vars(model)))
    warn_of_idle_steps(policy, "Pass environments that agree on skip_idle.")
    return policy


def trained_policy(name: str, actor: Any, training: Training, traces: Traces) -> TrainedPolicy:
    """Creates a `TrainedPolicy`, with memory if the model or its wrappers have any."""
    remembers = training.stacks or _lstm_shape(actor) is not None
    return (TrainedPolicyWithMemory if remembers else TrainedPolicy)(name, actor, training, traces)


def bare_policy(model: Any, interface: Interface) -> TrainedPolicy:
    """Wraps a model without copying it, so a partner in training acts with its current weights."""
    name, traces = type(model).__name__, Traces.of(vars(model))
    try:
        training = read_training(getattr(model, "env", None))
    except OutOfReachError:
        interface = interface.for_model(model)
        training = Training(interface, moves=DiscreteMoves.marked_on(model.action_space))
        spaces = model.action_space, model.observation_space
        training.skip_idle, training.saw_partner_steps = marked_steps(spaces)
        require_same_game(name, model.observation_space.shape, interface)
        require_raw_observations(name, model, interface, traces, _PASS_ENVS)
        if training.moves is None and model.action_space != interface.action_space:
            raise InputError(
                f"{name} was made for actions in {model.action_space}, and here they are in "
                f"{interface.action_space}. The meaning of its actions is unknown. {_PASS_ENVS}"
            ) from None
        if traces.was_trained:
            require_known_masks(name, model, interface, PASS_MASKS)
    _check_masker(name, model, training)
    policy = trained_policy(name, _actor(model), training, traces)
    is_checked = traces.last_observations is not None and interface.is_raw is not None
    is_in_doubt = not is_checked and traces.had_vec_normalize is None
    if is_in_doubt and traces.was_trained and training.keeps_values:
        warn_of_result(
            training.warnings,
            f"This {name} does not show whether it trained under VecNormalize, and is given "
            f"observations that are not normalised. {_PASS_ENVS}",
        )
    warn_of_idle_steps(policy, _PASS_ENVS)
    return policy


def require_raw_observations(
    name: str, model: Any, interface: Interface, traces: Traces, advice: str
) -> None:
    """Raises `InputError` if the model's observation space shows that it trained with wrappers."""
    seen, here = model.observation_space, interface.observation_space
    # Other bounds alone prove nothing if its last observations can be checked.
    is_checked = traces.last_observations is not None and interface.is_raw is not None
    if seen.shape != here.shape or not (is_checked or seen == here):
        raise InputError(
            f"{name} was made for observations {_form(seen)}, and here they are {_form(here)}. "
            f"The transformation between them is unknown. {advice}"
        )


def warn_of_idle_steps(policy: TrainedPolicy, advice: str) -> None:
    """Warns if a policy has memory and the `skip_idle` of its training is unknown."""
    is_unknown = policy.training.skip_idle is None and policy.training.interface.has_idle_steps
    if isinstance(policy, TrainedPolicyWithMemory) and is_unknown:
        warn_of_result(
            policy.training.warnings,
            f"{policy.name} has memory, and it is unknown which steps it saw in training. It is "
            f"run as with skip_idle=True. {advice}",
        )


def _check_masker(
    name: str, model: Any, training: Training, harmless: Collection[type] = ()
) -> None:
    """Refuses a model whose masks came from a user's code, which needs a running environment."""
    if training.masker is None or not is_maskable(model):
        return
    fault = f"{name} trained under {training.masker.__name__}, whose masks cannot be repeated."
    if training.interface.masks is None or training.masker not in harmless:
        raise InputError(f"{fault} {PASS_MASKS}")
    warn_of_result(training.warnings, f"{fault} It is given the role's own. {PASS_MASKS}")


def _check_spaces(name: str, model: Any, envs: Any) -> None:
    for key in ("observation_space", "action_space"):
        own, theirs = getattr(model, key), space_of(envs, key)
        if own != theirs:
            raise InputError(
                f"{name}: the model's {key} is {_form(own)}, and that of these environments is "
                f"{_form(theirs)}. Pass the outermost wrapper that it trained in."
            )


def _form(space: Any) -> str:
    if not hasattr(space, "low"):
        return f"in {space}"
    return f"of shape {space.shape} from {space.low.min():g} to {space.high.max():g}"


def _actor(model: Any) -> Any:
    """Returns the object that has `predict`, without the environments and buffers of training."""
    if _network(model) is model:
        return model
    if type(model).predict.__module__.partition(".")[0] in ("stable_baselines3", "sb3_contrib"):
        return model.policy
    actor = copy.copy(model)
    for key in ("env", "_vec_normalize_env", "_logger", "replay_buffer", "rollout_buffer"):
        vars(actor)[key] = None
    return actor


def _network(actor: Any) -> Any:
    return getattr(actor, "policy", actor)


def _lstm_shape(actor: Any) -> Any:
    return getattr(_network(actor), "lstm_hidden_state_shape", None)
