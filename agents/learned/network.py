"""A trained policy as plain arrays, and its file. docs/training.md describes the format."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import as_file, files
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from tcas_env.arrays import Floats, Floats32
from tcas_env.errors import InputError
from tcas_env.text import read_bytes

FORMAT_VERSION = 2
MAX_BYTES = 100_000_000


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

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of inputs and of outputs."""
        return len(self.layers[0][0]), len(self.layers[-1][1])

    def __call__(self, observations: Floats32 | Floats) -> Floats:
        # Multiply row by row, because a whole-batch product rounds differently at each batch size.
        values = observations.astype(np.float64)[:, None, :]
        for weights, biases in self.layers[:-1]:
            values = np.tanh(values @ weights + biases)
        weights, biases = self.layers[-1]
        return (values @ weights + biases)[:, 0]

    def check_scale(self, name: str, action_scale: Floats) -> None:
        """Raises an error if `action_scale` differs from the one that it was trained with."""
        if not np.array_equal(self.action_scale, action_scale):
            raise InputError(
                f"{name} was trained where an action of 1 means {self.action_scale}, "
                f"and here it means {action_scale}. Use the same settings under `moves`."
            )

    def save(self, path: str | PathLike[str]) -> None:
        """Writes an .npz file without pickles, in the oldest format version that supports it."""
        arrays: dict[str, Any] = {
            "format_version": 2 if self.features else 1,
            "control": self.control,
            "action_scale": self.action_scale,
            "origin": self.origin,
        }
        if self.features:
            arrays["features"] = self.features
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
        width = len(layers[0][0])
        for index, (weights, biases) in enumerate(layers):
            if weights.shape != (width, len(biases)):
                raise ValueError(
                    f"weights_{index} has shape {weights.shape}, not {(width, len(biases))}"
                )
            width = len(biases)
        control = str(arrays["control"])
        if control not in ("once", "continuous"):
            raise ValueError(f"control is {control:.60}, not once or continuous")
        return cls(
            layers=layers,
            control=control,
            action_scale=_finite(arrays, "action_scale", 1),
            origin=str(arrays.get("origin", "")),
            features=str(arrays["features"]) if version > 1 else "",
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


def shipped(name: str) -> Network:
    """A network that comes with the package."""
    with as_file(files("tcas_agents.weights") / f"{name}.npz") as path:
        return Network.load(path)
