"""Calls any form of policy, with or without memory, and names the episode in which it fails."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from tcas_env.arrays import Ints
from tcas_env.errors import InputError, PolicyError
from tcas_env.policies import plugins, signatures
from tcas_env.policies.interface import Interface, Wrapped
from tcas_env.policies.memory import BadStateError, Memory
from tcas_env.policies.torch_modules import ModuleCall, as_array, is_module, is_sb3

T = TypeVar("T")
_KEYWORDS = ("seeds", "deterministic", "own_rates_fps")  # passed only to policies that take them


class RowError(Exception):
    """Raised `from` the original error by a policy that knows which row of the batch failed."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


class Policy:
    """Wraps a function, or an object with one of `methods`. Errors start with `title`.

    A torch module is called through `ModuleCall`. Given the role's `interface`, a Stable-Baselines3
    model runs behind its training wrappers, or raises an error if they are unknown.

    A policy with a large state can take `state_rows`, to save copying it. It is then given the
    state of all slots, and must change those rows in place and return the same object.
    """

    def __init__(
        self, player: Any, title: str, methods: Sequence[str], interface: Interface | None = None
    ) -> None:
        player = player if interface is None else _adapted(player, interface)
        self.player, self.title = player, title
        self.method = next((m for m in methods if callable(getattr(player, m, None))), None)
        self.thread_safe = getattr(player, "thread_safe", False) is True
        self.sees_idle_steps = bool(getattr(player, "sees_idle_steps", False))
        self.sees_partner_steps = getattr(player, "sees_partner_steps", False) is True
        """Whether the only idle steps that it sees are those at which another pilot may move."""
        self.sees_idle_steps |= self.sees_partner_steps
        self.has_memory = callable(getattr(player, "initial_state", None))
        self.warnings = list(player.warnings) if isinstance(player, Wrapped) else []
        """Warnings about the results. More may be added during a run."""
        self._network: ModuleCall | None = None
        if is_module(player):
            self._network = ModuleCall(player, self.method, self.has_memory)
            self.thread_safe = False  # its training mode is switched off during a call
        self.is_callable = callable(self._network or self.declared)
        self.keywords = {name for name in _KEYWORDS if signatures.accepts(self.declared, name)}
        self._works_in_place = self.has_memory and signatures.accepts(self.declared, "state_rows")
        if not self.has_memory and signatures.requires(self.declared, "state"):
            raise InputError(
                f"{title} takes a state, but has no initial_state(count) to create it."
            )

    @property
    def declared(self) -> Any:
        """The user's own function, whose signature decides which arguments it is passed."""
        if self.method:
            return getattr(self.player, self.method)
        return self.player.forward if self._network else self.player

    @property
    def parts(self) -> list[Any]:
        """The layers and functions inside it, whose code a cluster's workers may lack."""
        if isinstance(self.player, Wrapped):
            return self.player.parts
        return list(self.player.modules()) if self._network else []

    def reset_state(self, memory: Memory, slots: Ints, episodes: Ints) -> None:
        """Resets these slots to the policy's initial state."""
        with plugins.calling(self.thread_safe):
            try:
                state = self.player.initial_state(len(slots))
            except Exception as error:
                raise self.failure(error, f"initial_state, for episode {episodes[0]}") from error
            self._keep(memory, slots, state, episodes)

    def ask(
        self,
        inputs: Sequence[Any],
        keywords: Mapping[str, Any],
        episodes: Ints,
        check: Callable[[Any], T],
        memory: Memory | None = None,
        slots: Ints | None = None,
    ) -> T:
        """Calls the policy on a batch, and returns `check(answer)`.

        Inputs and keywords have one row per episode. A policy with memory gets the state of
        `slots`, or else its initial state. A copied state is stored only if the check passes.
        """
        if memory is None or slots is None:
            memory, slots = Memory(len(episodes)), np.arange(len(episodes))
            if self.has_memory:
                self.reset_state(memory, slots, episodes)

        def call(part: slice) -> Any:
            options = {name: each[part] for name, each in keywords.items() if name in self.keywords}
            if self._works_in_place:
                state, options["state_rows"] = [memory.state], slots[part]
            else:
                state = [memory.take(slots[part])] if self.has_memory else []
            if "deterministic" in self.keywords:
                options["deterministic"] = True
            function = self._network or self.declared
            return function(*(each[part] for each in inputs), *state, **options)

        # A policy may reuse its buffers as soon as another thread calls it, so they are read here.
        with plugins.calling(self.thread_safe):
            try:
                answer = call(slice(None))
            except RowError as failed:
                cause: Any = failed.__cause__
                raise self.failure(cause, f"episode {episodes[failed.row]}") from cause
            except Exception as error:
                if memory.holds_objects or self._works_in_place:  # bisection would change them
                    where = f"the batch that starts with episode {episodes[0]}"
                else:
                    where = f"episode {episodes[_failing_row(call, len(episodes))]}"
                raise self.failure(error, where) from error
            if not self.has_memory:
                return check(self._plain(answer))
            if not isinstance(answer, tuple) or len(answer) != 2 or answer[1] is None:
                raise PolicyError(
                    f"{self.title} returned no state in episode {episodes[0]}. It has "
                    "initial_state, so it must return a pair: its answer and its new state."
                )
            checked = check(self._plain(answer[0]))
            if not (self._works_in_place and answer[1] is memory.state):
                self._keep(memory, slots, answer[1], episodes)
            return checked

    def failure(self, error: BaseException, where: str) -> PolicyError:
        return PolicyError(f"{self.title} raised {type(error).__name__} in {where}: {error}")

    def wrong_shape(self, answer: Any, episodes: Ints, shape: object, rule: str) -> PolicyError:
        return PolicyError(
            f"{self.title} returned {form_of(answer)} for a batch of {len(episodes)} that starts "
            f"with episode {episodes[0]}. It must return shape {shape}: {rule}."
        )

    def _plain(self, answer: Any) -> Any:
        predicts = "predict" in (self.method, getattr(self.player, "__name__", None))
        if predicts and isinstance(answer, tuple):
            answer = answer[0]
        return as_array(answer)

    def _keep(self, memory: Memory, slots: Ints, state: Any, episodes: Ints) -> None:
        try:
            memory.put(slots, state)
        except BadStateError as error:
            raise PolicyError(
                f"{self.title} returned a state {error}, in episode {episodes[0]}."
            ) from None


def _adapted(player: Any, interface: Interface) -> Any:
    """Wraps a Stable-Baselines3 model, its policy or its `predict`. Others pass through."""
    is_predict = getattr(player, "__name__", None) == "predict"
    model = getattr(player, "__self__", None) if is_predict else player
    if is_sb3(model):
        from tcas_env.policies.sb3.policy import bare_policy

        player = bare_policy(model, interface)
    if isinstance(player, Wrapped):
        player.check_interface(interface)
    return player


def _failing_row(call: Callable[[slice], Any], count: int) -> int:
    """Finds the row on which a policy raises an exception, by bisecting the batch."""
    low, high = 0, count
    while high - low > 1:
        half = slice(low, (low + high) // 2)
        try:
            call(half)
        except Exception:
            high = half.stop
        else:
            low = half.stop
    return low


def as_numbers(values: Any, shape: tuple[int, ...] | None = None) -> Any:
    """Returns `values` as a real array of this shape, or None. A last axis of 1 may be missing."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        return None
    if shape is not None and array.shape != shape:
        if (*array.shape, 1) != shape:
            return None
        array = array[..., None]
    return array if array.dtype.kind in "fiu" else None


def form_of(values: Any, lead: str = "") -> str:
    """Describes invalid values, by their shape if they are numbers, for error messages."""
    array = as_numbers(values)
    return f"{values!r:.60}" if array is None else f"{lead}shape {array.shape}"
