"""Whether and when the intruder will be inside the NMAC's radius, from the horizontal filters.

A small network turns the filters' features into a probability and three times. It knows nothing of
altitudes, advisories or pilots. `scripts/fit_passing.py` fits it.
"""

import math
from functools import cache
from importlib.resources import as_file, files
from typing import Annotated, NamedTuple

import numpy as np

from tcas_env.arrays import Floats32
from tcas_env.model.compiler import kernel
from tcas_env.model.records import Record

from .horizontal import FEATURES, HorizontalBelief, write_features
from .vectors import dense

WITHIN_S = 50  # how far ahead it looks
QUANTILES = (0.1, 0.5, 0.9)
TIME_SCALE_S = 10.0
WIDTH, OUTPUTS = 32, 1 + len(QUANTILES)
GREATEST_FEATURE = 6.0


class Passing(NamedTuple):
    """The times are the `QUANTILES` of the seconds that are spent inside the radius, if any are."""

    probability: float
    early_s: float
    median_s: float
    late_s: float


class PassingNetwork(Record):
    """Three layers with ReLUs between them. The last row of each is its biases."""

    first: Annotated[Floats32, np.float32, (FEATURES + 1, WIDTH)]
    second: Annotated[Floats32, np.float32, (WIDTH + 1, WIDTH)]
    third: Annotated[Floats32, np.float32, (WIDTH + 1, OUTPUTS)]


class Activations(Record):
    features: Annotated[Floats32, np.float32, FEATURES]
    first: Annotated[Floats32, np.float32, WIDTH]
    second: Annotated[Floats32, np.float32, WIDTH]
    outputs: Annotated[Floats32, np.float32, OUTPUTS]


@cache
def shipped_layers() -> tuple[Floats32, ...]:
    """The fields of the `PassingNetwork` that comes with the package."""
    with as_file(files("tcas_agents.weights") / "mdp-passing.npz") as path, np.load(path) as layers:
        return tuple(layers[name] for name in PassingNetwork.__annotations__)


@kernel
def passing_of(belief: HorizontalBelief, network: PassingNetwork, work: Activations) -> Passing:
    write_features(belief, work.features)
    greatest = np.float32(GREATEST_FEATURE)
    for index in range(FEATURES):
        work.features[index] = min(max(work.features[index], -greatest), greatest)
    dense(network.first, work.features, work.first, 0.0)
    dense(network.second, work.first, work.second, 0.0)
    dense(network.third, work.second, work.outputs, -math.inf)
    out = work.outputs
    median_s = max(TIME_SCALE_S * out[2], 0.0)
    early_s = min(max(TIME_SCALE_S * out[1], 0.0), median_s)
    late_s = max(TIME_SCALE_S * out[3], median_s)
    return Passing(1 / (1 + math.exp(-1.0 * out[0])), early_s, median_s, late_s)
