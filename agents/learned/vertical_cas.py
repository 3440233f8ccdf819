"""Stanford's VerticalCAS as an advisor: nine networks, one for each previous advisory."""

import re
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from tcas_env.advisors import ADVISORIES, decode_tracks
from tcas_env.arrays import Floats, Floats32, Ints
from tcas_env.errors import InputError
from tcas_env.model import Model
from tcas_env.policies.advisors import other_game

from .nnet import NNet

OURS_FOR = {
    "COC": "none",
    "DNC": "do not climb",
    "DND": "do not descend",
    "DES1500": "descend",
    "CL1500": "climb",
    "SDES1500": "descend",
    "SCL1500": "climb",
    "SDES2500": "increase descent",
    "SCL2500": "increase climb",
}
"""Maps VerticalCAS's advisories, in the order of the networks' outputs, to ours."""

_INDICES = np.array([ADVISORIES.index(name) for name in OURS_FOR.values()])
_CLEAR = 0
_SHAPE = (4, len(OURS_FOR))
_SEPARATION_FT = 500.0


class VerticalCas:
    """The VerticalCAS advisor, from a folder of `.nnet` files with `pra01` to `pra09` in the names.

    Its state is its previous advisory, because several of its advisories map to one of ours.
    """

    thread_safe = True

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.name = fspath(folder)
        self.networks = [_checked_network(file) for file in _nine_files(Path(folder))]

    def initial_state(self, count: int) -> Ints:
        return np.full(count, _CLEAR)

    def act(self, observations: Floats32, previous: Ints) -> tuple[Ints, Ints]:
        """For a batch, returns indices into `ADVISORIES`, and its own indices as the new state."""
        seen = decode_tracks(observations)
        names = "intruder_above_ft", "vertical_rate_fps", "intruder_vertical_rate_fps"
        tau_s = time_to_loss_s(seen)
        inputs = np.column_stack([*(seen[name] for name in names), tau_s])
        # Near the ground, an advisory that it asked for may not have been issued.
        previous = np.where(seen["advisory_sense"] == 0, _CLEAR, previous)
        chosen = self.initial_state(len(inputs))
        for number, network in enumerate(self.networks):
            # Only a new advisory needs tau in range. Otherwise noise would switch it on and off.
            in_reach = tau_s <= network.maxima[-1] if number == _CLEAR else np.isfinite(tau_s)
            rows = np.flatnonzero((previous == number) & in_reach)
            if len(rows):
                chosen[rows] = network(inputs[rows]).argmax(axis=1)
        return _INDICES[chosen], chosen


def time_to_loss_s(seen: dict[str, Any]) -> Floats:
    """VerticalCAS's tau: the time until the horizontal range is 500 ft at this closing speed.

    It is 0 within that range. Outside it, it is infinite if the aircraft are not closing.
    """
    above_ft = seen["intruder_above_ft"]
    rising_fps = seen["intruder_vertical_rate_fps"] - seen["vertical_rate_fps"]
    flat_ft = np.sqrt(np.maximum(seen["range_ft"] ** 2 - above_ft**2, 0.0))
    # The square of the slant range is the sum of two squares, and so is its rate of change.
    closing_ft2ps = above_ft * rising_fps - seen["range_ft"] * seen["range_rate_fps"]
    tau_s = np.full(len(flat_ft), np.inf)
    np.divide((flat_ft - _SEPARATION_FT) * flat_ft, closing_ft2ps, tau_s, where=closing_ft2ps > 0)
    return np.where(flat_ft <= _SEPARATION_FT, 0.0, tau_s)


def load_folder(path: Path, model: Model) -> VerticalCas:
    """The advisor in a folder of nine `.nnet` files."""
    advisor = VerticalCas(path)
    if not model.config.sequential:
        raise other_game(advisor.name, "sequential")
    return advisor


def _nine_files(folder: Path) -> list[Path]:
    if folder.is_file():
        raise InputError(f"{folder} is one file. Give the folder that holds all nine networks.")
    try:
        files = sorted(each for each in folder.iterdir() if each.suffix.lower() == ".nnet")
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from error
    found = []
    for number, advisory in enumerate(OURS_FOR, 1):
        mark = re.compile(rf"(?!\.).*pra0?{number}(?!\d)", re.IGNORECASE)
        matches = [file for file in files if mark.match(file.name)]
        if not matches:
            raise InputError(
                f"{folder} has no .nnet file with pra{number:02} in its name: the network to use "
                f"after the advisory {advisory}. An advisor's folder needs pra01 to pra09."
            )
        if len(matches) > 1:
            names = " and ".join(file.name for file in matches)
            raise InputError(f"{folder} has more than one pra{number:02}: {names}. Keep one.")
        found += matches
    return found


def _checked_network(file: Path) -> NNet:
    network = NNet.load(file)
    if network.shape != _SHAPE:
        raise InputError(
            f"{file} has {network.shape[0]} inputs and {network.shape[1]} outputs, and a network "
            f"of VerticalCAS has {_SHAPE[0]} and {_SHAPE[1]}."
        )
    return network
