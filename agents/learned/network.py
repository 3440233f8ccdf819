"""A trained policy as plain arrays, and its file. docs/training.md describes the format."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import as_file, files
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import expit

from tcas_env.arrays import Floats, Floats32
from tcas_env.errors import InputError
from tcas_env.text import read_bytes

FORMAT_VERSION = 3
MAX_BYTES = 100_000_000


class Gru(NamedTuple):
    """A gated recurrent unit, as `torch.nn.GRUCell` defines it, but with transposed weights."""

    input_weights: Floats
    input_biases: Floats
    state_weights: Floats
    state_biases: Floats

    def __call__(self, inputs: Floats, state: Floats) -> Floats:
        given = np.split(inputs @ self.input_weights + self.input_biases, 3, axis=-1)
        kept = np.split(state @ self.state_weights + self.state_biases, 3, axis=-1)
        reset, update = expit(given[0] + kept[0]), expit(given[1] + kept[1])
        new: Floats = (1 - update) * np.tanh(given[2] + reset * kept[2]) + update * state
        return new


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """A multilayer perceptron from observations to actions, with tanh activations."""

    layers: tuple[tuple[Floats, Floats], ...]
    """Each layer's weights, of shape (inputs, outputs), and biases."""
    control: str
    """The control mode that it was trained in."""
    action_scale: Floats
    """The `Model.action_scale` that it was trained with."""
    origin: str = ""
    """How it was made, for people to read."""
    features: str = ""
    """The name of its input features. If empty, the input is the observation itself."""
    memory: Gru | None = None
    """It reads the first layer's output. The second layer reads that, and then its new state."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of inputs and of outputs."""
        return len(self.layers[0][0]), len(self.layers[-1][1])

    def __call__(self, observations: Floats32 | Floats) -> Floats:
        return self.step(observations)[0]

    def initial_state(self, count: int) -> Floats:
        return np.zeros((count, len(self.memory.state_weights) if self.memory else 0))

    def step(self, inputs: Floats32 | Floats, state: Floats | None = None) -> tuple[Floats, Floats]:
        """The outputs for a batch, and the new state of the memory."""
        state = self.initial_state(len(inputs)) if state is None else state
        # Multiply row by row, because a whole-batch product rounds differently at each batch size.
        values = inputs.astype(np.float64)[:, None, :]
        for index, (weights, biases) in enumerate(self.layers[:-1]):
            values = np.tanh(values @ weights + biases)
            if index == 0 and self.memory:
                state = self.memory(values, state[:, None])[:, 0]
                values = np.concatenate([values, state[:, None]], axis=2)
        weights, biases = self.layers[-1]
        return (values @ weights + biases)[:, 0], state

    def check_scale(self, name: str, action_scale: Floats) -> None:
        """Raises an error if `action_scale` differs from the one that it was trained with."""
        if not np.array_equal(self.action_scale, action_scale):
            raise InputError(
                f"{name} was trained where an action of 1 means {self.action_scale}, "
                f"and here it means {action_scale}. Use the same settings under `moves`."
            )

    def require_no_memory(self, name: str) -> None:
        """Raises an error if it has memory, for a caller that does not keep the state."""
        if self.memory:
            raise InputError(f"{name} has a recurrent layer, which its features do not allow.")

    def save(self, path: str | PathLike[str]) -> None:
        """Writes an .npz file without pickles, in the oldest format version that supports it."""
        arrays: dict[str, Any] = {
            "format_version": 3 if self.memory else 2 if self.features else 1,
            "control": self.control,
            "action_scale": self.action_scale,
            "origin": self.origin,
        }
        if self.features or self.memory:
            arrays["features"] = self.features
        if self.memory:
            arrays |= {f"gru_{name}": each for name, each in self.memory._asdict().items()}
        for index, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights_{index}": weights, f"biases_{index}": biases}
        with Path(path).open("wb") as file:
            np.savez_compressed(file, **arrays)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Reads a file that `save` wrote. Raises `InputError` if it is not a valid network."""
        content = read_bytes(Path(path), MAX_BYTES)
        try:
            return cls._from_arrays(_unpack(content))
        except KeyError as error:
            raise InputError(f"{path} is not a saved network: it has no {error}.") from error
        except Exception as error:  # a damaged archive fails in zipfile, zlib or NumPy
            raise InputError(f"{path} cannot be read as a saved network: {error}.") from error

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        version = int(arrays["format_version"])
        if version > FORMAT_VERSION:
            raise ValueError(
                f"it has format version {version}, and this tcas-env reads up to "
                f"{FORMAT_VERSION}. Upgrade tcas-env"
            )
        count = max(sum(name.startswith("weights_") for name in arrays), 1)
        layers = tuple(
            (_finite(arrays, f"weights_{index}", 2), _finite(arrays, f"biases_{index}", 1))
            for index in range(count)
        )
        width, memory = len(layers[0][0]), _gru(arrays, layers) if version > 2 else None
        for index, (weights, biases) in enumerate(layers):
            if weights.shape != (width, len(biases)):
                raise ValueError(
                    f"weights_{index} has shape {weights.shape}, not {(width, len(biases))}"
                )
            width = len(biases) + (len(memory.state_weights) if memory and index == 0 else 0)
        control = str(arrays["control"])
        if control not in ("once", "continuous"):
            raise ValueError(f"control is {control:.60}, not once or continuous")
        return cls(
            layers=layers,
            control=control,
            action_scale=_finite(arrays, "action_scale", 1),
            origin=str(arrays.get("origin", "")),
            features=str(arrays["features"]) if version > 1 else "",
            memory=memory,
        )


def _unpack(content: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MAX_BYTES:,} bytes")
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return dict(arrays)


def _finite(arrays: Mapping[str, Any], name: str, dimensions: int) -> Floats:
    array = np.array(arrays[name], np.float64, order="C")
    if array.ndim != dimensions or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a {dimensions}-dimensional array of finite numbers")
    return array


def _gru(arrays: Mapping[str, Any], layers: tuple[tuple[Floats, Floats], ...]) -> Gru:
    gru = Gru(*(_finite(arrays, f"gru_{name}", 1 + ("weights" in name)) for name in Gru._fields))
    size, inputs = len(gru.state_weights), len(layers[0][1])
    shapes = (inputs, 3 * size), (3 * size,), (size, 3 * size), (3 * size,)
    for name, array, shape in zip(Gru._fields, gru, shapes, strict=True):
        if array.shape != shape:
            raise ValueError(f"gru_{name} has shape {array.shape}, not {shape}")
    if len(layers) < 2:
        raise ValueError("it has memory, and no layer that reads it")
    return gru


def shipped(name: str) -> Network:
    """A network that comes with the package."""
    with as_file(files("tcas_agents.weights") / f"{name}.npz") as path:
        return Network.load(path)
