"""Trained pilots: the shipped `ppo` and `learned-K`, and users' saved networks."""

from pathlib import Path

from numpy.typing import ArrayLike

from tcas_env.arrays import Floats32, Records
from tcas_env.errors import InputError
from tcas_env.model import Model, observation
from tcas_env.model.games import COCKPIT
from tcas_env.policies.pilots import Choices, action_form

from ..base import BasePilot, commands
from .cockpit_features import INPUTS
from .cockpit_pilots import CockpitNetworkPilot, cockpit_pilot
from .feature_pilots import FeaturePilot, RememberingPilot, feature_pilot
from .network import Network, shipped


class LearnedPilot(BasePilot):
    """A pilot whose policy is a `Network` from observations to actions.

    `path` is a file from `Network.save`. The default is `ppo` for the model's control mode. Under
    continuous control, a network that was trained for one move keeps that move.
    """

    def __init__(self, model: Model | None = None, *, path: str | Path | None = None) -> None:
        super().__init__(model, seed=0)
        config = self.model.config
        if path is None and config.sequential:
            raise InputError(
                f"The {self.model.game.name} game's ppo has memory. "
                'Make it with tcas_env.make_pilot("ppo", model).'
            )
        self.name = "ppo" if path is None else str(path)
        self.network = shipped(f"ppo-{config.control}") if path is None else Network.load(path)
        if self.network.features:
            raise InputError(f"{path} has features. Make its pilot with tcas_env.make_pilot.")
        self.network.require_no_memory(self.name)
        self.check_fit(self.model)

    def choices(
        self, observations: Floats32, seeds: ArrayLike | None = None, truth: Records | None = None
    ) -> Choices:
        deciding = observation.entry(observations, "can_move") > 0.5
        if self.network.control == "once":
            deciding &= observation.entry(observations, "has_moved") < 0.5
        seen = observations[:, : self.network.shape[0]]
        held = self._choices(commands(observations))
        held.actions[deciding] = self.network(seen[deciding]).clip(-1, 1)
        return held

    def check_fit(self, model: Model) -> None:
        inputs, outputs = self.network.shape
        # Only the sequential game's observation begins with the one-shot game's.
        if inputs != model.layout.size and (
            inputs != observation.SIZE or model.game.name == COCKPIT
        ):
            raise InputError(
                f"{self.name} was made for observations of shape {(inputs,)}, and here they have "
                f"shape {(model.layout.size,)}: this is the {model.game.name} game."
            )
        if outputs != (axes := len(model.action_scale)):
            raise InputError(
                f"{self.name} was made for actions of shape {(outputs,)}, and here they have "
                f"shape {(axes,)}: {action_form(axes)}."
            )
        self.network.check_scale(self.name, model.action_scale)


TrainedPilot = LearnedPilot | FeaturePilot | RememberingPilot | CockpitNetworkPilot


def load_npz(path: Path, model: Model) -> TrainedPilot:
    """The pilot in a file that `Network.save` wrote."""
    network = Network.load(path)
    if network.features in INPUTS:
        return _in_cockpit(network, str(path), model)
    network.require_no_memory(str(path))
    if network.features:
        return feature_pilot(network, str(path), model)
    return LearnedPilot(model, path=path)


def reference_pilot(model: Model) -> CockpitNetworkPilot:
    """The network that sees the true state and the other pilots' traits."""
    return _in_cockpit(shipped("reference"), "reference", model)


def ppo_pilot(model: Model, *, path: str | Path | None = None) -> TrainedPilot:
    """The pilot `ppo` of the model's game."""
    if path is not None:
        return load_npz(Path(path), model)
    if model.game.name == COCKPIT:
        return _in_cockpit(shipped("ppo-cockpit"), "ppo", model)
    if model.game.name == "sequential":
        return feature_pilot(shipped("ppo-sequential"), "ppo", model)
    return LearnedPilot(model)


def _in_cockpit(network: Network, name: str, model: Model) -> CockpitNetworkPilot:
    pilot = cockpit_pilot(network, name)
    pilot.check_fit(model)
    return pilot


def learned_level(model: Model, level: int) -> FeaturePilot | RememberingPilot:
    """`learned-1` was trained beside `level-0`, and `learned-2` beside `learned-1`."""
    if level not in (1, 2):
        raise InputError(f"There is no learned-{level}. The learned levels are 1 and 2.")
    return feature_pilot(shipped(f"learned-{level}"), f"learned-{level}", model)
