"""Trained advisors: the shipped `ppo`, and users' saved networks."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.advisors import ADVISORIES
from tcas_env.arrays import Floats, Ints
from tcas_env.errors import InputError
from tcas_env.model import Model
from tcas_env.model.games import COCKPIT
from tcas_env.model.sequential.tracks import LAYOUT
from tcas_env.policies.advisors import other_game

from . import corrected_mdp
from .corrected_mdp import CorrectedMdp
from .features import ADVISOR_FEATURES, check_sizes
from .network import Network, shipped


class LearnedAdvisor:
    """Issues the advisory for which its network's output is greatest."""

    thread_safe = True

    def __init__(self, network: Network, name: str, model: Model) -> None:
        if network.features not in ADVISOR_FEATURES:
            is_newer = network.features.startswith("advisor")
            reason = "upgrade tcas-env to get its features" if is_newer else "it is a pilot"
            raise InputError(f"{name} cannot be used as an advisor: {reason}.")
        network.require_no_memory(name)
        self.network, self.name = network, name
        self._features = ADVISOR_FEATURES[network.features]
        check_sizes(network, name, self._features.size, len(ADVISORIES))
        if not model.config.sequential:
            raise other_game(name, "sequential")

    def initial_state(self, count: int) -> Floats:
        return self._features.initial_state(count)

    def act(self, observations: ArrayLike, state: Floats) -> tuple[Ints, Floats]:
        """Indices into `ADVISORIES`, and the new state."""
        given = LAYOUT.checked(observations)
        inputs = self._features(np.atleast_2d(given), state)
        chosen = self._features.actions(self.network(inputs.values).argmax(axis=1), inputs)
        return chosen if given.ndim == 2 else chosen[0], inputs.state


def load_npz(path: Path, model: Model) -> LearnedAdvisor | CorrectedMdp:
    """The advisor in a file that `Network.save` wrote."""
    return _advisor_of(Network.load(path), str(path), model)


def ppo_advisor(model: Model) -> LearnedAdvisor | CorrectedMdp:
    """The advisor `ppo`. The cockpit game has its own."""
    is_cockpit = model.game.name == COCKPIT
    return _advisor_of(shipped("ppo-advisor-v2" if is_cockpit else "ppo-advisor"), "ppo", model)


def _advisor_of(network: Network, name: str, model: Model) -> LearnedAdvisor | CorrectedMdp:
    kind = CorrectedMdp if network.features == corrected_mdp.FEATURES else LearnedAdvisor
    return kind(network, name, model)
