"""Pilots of the sequential game whose networks take features, with and without memory."""

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats, Floats32
from tcas_env.errors import InputError
from tcas_env.model import Model
from tcas_env.model.observation import SEQUENTIAL

from .features import PILOT_FEATURES, check_sizes
from .network import Network


class _FeatureNetwork:
    thread_safe = True

    def __init__(self, network: Network, name: str) -> None:
        self.network, self.name = network, name
        self._features = PILOT_FEATURES[network.features]
        check_sizes(network, name, self._features.size, 1)

    def check_fit(self, model: Model) -> None:
        """Raises an error if this pilot's inputs or actions have another meaning under `model`."""
        if model.game.name != "sequential":
            raise InputError(
                f"{self.name} is a pilot of the sequential game, and this is the "
                f"{model.game.name} game. Use the preset sequential."
            )
        self.network.check_scale(self.name, model.action_scale)

    def _act(self, observations: ArrayLike, state: Floats | None) -> tuple[Floats32, Floats]:
        given = SEQUENTIAL.checked(observations)
        batch = np.atleast_2d(given)
        features = self._features
        inputs = features(batch, features.initial_state(len(batch)) if state is None else state)
        actions = features.actions(self.network(inputs.values), inputs).astype(np.float32)
        return actions if given.ndim == 2 else actions[0], inputs.state


class FeaturePilot(_FeatureNetwork):
    """Acts on the present observation alone."""

    def act(self, observations: ArrayLike) -> Floats32:
        """The action for one observation, or a row of actions for a batch."""
        return self._act(observations, None)[0]


class RememberingPilot(_FeatureNetwork):
    """Keeps running averages of what it sees."""

    def initial_state(self, count: int) -> Floats:
        return self._features.initial_state(count)

    def act(self, observations: ArrayLike, state: Floats) -> tuple[Floats32, Floats]:
        """Returns the actions and the new state. One observation needs one episode's state."""
        return self._act(observations, state)


def feature_pilot(network: Network, name: str, model: Model) -> FeaturePilot | RememberingPilot:
    """Makes the pilot for a network with features, and checks that it fits the model."""
    if network.features not in PILOT_FEATURES:
        is_advisor = network.features.startswith("advisor")
        reason = "it is an advisor" if is_advisor else "upgrade tcas-env to get its features"
        raise InputError(f"{name} cannot be used as a pilot: {reason}.")
    remembers = PILOT_FEATURES[network.features].memory
    pilot = RememberingPilot(network, name) if remembers else FeaturePilot(network, name)
    pilot.check_fit(model)
    return pilot
