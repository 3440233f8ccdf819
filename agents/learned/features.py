"""Building blocks for the input features of learned pilots and advisors.

A saved network names its features, so released features never change. Add new ones instead.
"""

import numpy as np

from tcas_env.arrays import Bools, Floats, Floats32
from tcas_env.errors import InputError
from tcas_env.model.layout import Layout

from .network import Network

AVERAGING_GAINS = np.array([1 / 2, 1 / 6, 0.0])[:, None]
"""The gains of the running averages. Each is at least 1 / steps, so the last gives a plain mean."""


def entries(layout: Layout, observations: Floats32) -> dict[str, Floats]:
    """A batch's columns by name, in physical units."""
    return dict(zip(layout.names, (observations * layout.scales).T, strict=True))


def squashed(values: Floats, scale: float) -> Floats:
    """Linear up to about `scale`, and like a square root beyond."""
    scaled = values / scale
    return scaled / np.sqrt(np.sqrt(1 + scaled * scaled))


def no_averages(count: int, quantities: int) -> Floats:
    """The initial state. For each episode and gain: a step count, then each quantity's average."""
    return np.zeros((count, len(AVERAGING_GAINS), 1 + quantities))


def averaged(state: Floats, values: Floats, counts: Bools) -> Floats:
    """Updates the running averages with `values`, in the episodes where `counts` is true."""
    steps, averages = state[..., :1] + counts[:, None, None], state[..., 1:]
    gains = counts[:, None, None] * np.maximum(AVERAGING_GAINS, 1 / np.maximum(steps, 1))
    return np.concatenate([steps, averages + gains * (values[:, None] - averages)], axis=2)


def check_sizes(network: Network, name: str, inputs: int, outputs: int) -> None:
    """Raises an error if the network's sizes do not match the features that it names."""
    if (sizes := network.shape) != (inputs, outputs):
        raise InputError(
            f"{name} has {sizes[0]} inputs and {sizes[1]} outputs, but its features "
            f"{network.features} need {inputs} and {outputs}."
        )
