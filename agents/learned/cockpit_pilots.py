"""Pilots whose networks take `cockpit_inputs`. Each flies the move with the greatest logit."""

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats, Floats32
from tcas_env.errors import InputError
from tcas_env.model import Model

from .. import forecast
from .cockpit_features import INPUTS, MOVES, TRUE, cockpit_inputs
from .features import check_sizes
from .network import Network


class _CockpitNetwork:
    thread_safe = True

    def __init__(self, network: Network, name: str) -> None:
        check_sizes(network, name, INPUTS[network.features], MOVES)
        self.network, self.name = network, name

    def check_fit(self, model: Model) -> None:
        """Raises an error if this pilot's inputs or actions have another meaning under `model`."""
        forecast.require_layout(self.name, model)

    def _act(
        self, observations: ArrayLike, state: Floats | None = None, truth: ArrayLike | None = None
    ) -> tuple[Floats32, Floats]:
        given = forecast.OBSERVATION.checked(observations)
        states = None if truth is None else np.atleast_2d(forecast.STATE.checked(truth))
        inputs = cockpit_inputs(np.atleast_2d(given), states)
        logits, state = self.network.step(inputs.values, state)
        actions = inputs.actions(logits.argmax(axis=1)).astype(np.float32)
        return actions if given.ndim == 2 else actions[0], state


class PlainPilot(_CockpitNetwork):
    """Acts on the present observation alone."""

    def act(self, observations: ArrayLike) -> Floats32:
        """The action for one observation, or a row of actions for a batch."""
        return self._act(observations)[0]


class RecurrentPilot(_CockpitNetwork):
    """Remembers all that it has seen in a series."""

    def initial_state(self, count: int) -> Floats:
        return self.network.initial_state(count)

    def act(self, observations: ArrayLike, state: Floats) -> tuple[Floats32, Floats]:
        """Returns the actions and the new state. One observation needs one episode's state."""
        return self._act(observations, state)


class ReferencePilot(_CockpitNetwork):
    """Sees the true state and the other pilots' traits."""

    sees_state = True

    def act(self, observations: ArrayLike, truth: ArrayLike) -> Floats32:
        """The actions for observations and their `scaled_state`."""
        return self._act(observations, truth=truth)[0]


CockpitNetworkPilot = PlainPilot | RecurrentPilot | ReferencePilot


def cockpit_pilot(network: Network, name: str) -> CockpitNetworkPilot:
    """The pilot of a network whose features are in `INPUTS`."""
    if network.features != TRUE:
        return (PlainPilot if network.memory is None else RecurrentPilot)(network, name)
    if network.memory is not None:
        raise InputError(f"{name} has memory, which a network that sees the state cannot have.")
    return ReferencePilot(network, name)
