"""`per_episode`: a policy with memory, from ordinary code that handles one episode."""

from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from tcas_env.errors import InputError
from tcas_env.policies import plugins, signatures
from tcas_env.policies.calling import RowError
from tcas_env.policies.torch_modules import as_array


class PerEpisode:
    """The policy that `per_episode` returns. Its state holds one function per episode."""

    def __init__(self, make_policy: Callable[[], Any], sees_idle_steps: bool) -> None:
        self.wrapped, self.sees_idle_steps = make_policy, sees_idle_steps
        self.name = f"per_episode({plugins.name_of(make_policy)})"

    def initial_state(self, count: int) -> Any:
        return np.full(count, None, object)

    def act(self, observations: Any, state: Any, seeds: Any = None) -> tuple[list[Any], Any]:
        return self._each(state, seeds, observations)

    def advise(self, readings: Any, intents: Any, state: Any) -> tuple[list[Any], Any]:
        return self._each(state, None, readings, intents)

    def _each(self, state: Any, seeds: Any, *inputs: Any) -> tuple[list[Any], Any]:
        answers = []
        for row, own in enumerate(zip(*inputs, strict=True)):
            try:
                player = state[row] = state[row] or self._new_player()
                seeded = player.takes_seed and seeds is not None
                answer = player.function(*own, **({"seed": int(seeds[row])} if seeded else {}))
                answers.append(np.squeeze(as_array(answer)))
            except Exception as error:
                raise RowError(row) from error
        return answers, state

    def _new_player(self) -> "_Player":
        function = self.wrapped()
        if getattr(function, "sees_idle_steps", False) and not self.sees_idle_steps:
            raise InputError("To see idle steps, call per_episode(..., sees_idle_steps=True).")
        return _Player(function)


class _Player:
    """Holds one episode's function. Cloudpickle lets a copied environment copy closures too."""

    def __init__(self, function: Any) -> None:
        self.function, self.takes_seed = function, signatures.accepts(function, "seed")

    def __getstate__(self) -> bytes:
        return bytes(cloudpickle.dumps(vars(self)))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))


def per_episode(make_policy: Callable[[], Any], *, sees_idle_steps: bool = False) -> PerEpisode:
    """Returns a pilot or an advisor that calls `make_policy()` once for each episode and seat.

    Args:
        make_policy: Returns a function from one observation to one action, which may keep any
            state. That function is passed `seed=` if it has a parameter of that name.
        sees_idle_steps: Whether to call the function at every step, even if the pilot cannot move.
    """
    if not callable(make_policy):
        raise InputError(f"per_episode takes a function that makes a policy, not {make_policy!r}.")
    return PerEpisode(
        make_policy, bool(sees_idle_steps or getattr(make_policy, "sees_idle_steps", False))
    )
