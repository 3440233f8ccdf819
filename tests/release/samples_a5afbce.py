"""What release a5afbce stored in `stored_a5afbce`, the calls that wrote it, and how it is read.

Never write those files again. A later release adds a folder of its own.
"""

from functools import partial
from pathlib import Path

import named_arrays
import numpy as np
from stored import read_folder

import tcas_env
from tcas_env.sources import describe

FOLDER = Path(__file__).resolve().parent / "stored_a5afbce"

# Each takes `episodes` and `out`, and is called from the folder that holds the stored files.
RUNS = {
    "run_recorded": partial(
        tcas_env.evaluate, "obedient", seed=1, encounters="all-angles", record=True, risk_ratio=True
    ),
    "run_unfinished": partial(
        tcas_env.evaluate, ["level-1", "ignore"], seed=2, config={"control": "continuous"}
    ),
    "run_turns": partial(
        tcas_env.evaluate, "level-2", seed=3, config="boston", advisor="search,endings=3"
    ),
    "run_from_files": partial(
        tcas_env.evaluate, ["pilot.npz", "level-1"], seed=4, encounters="encounters.csv"
    ),
}
SWEEPS = {
    "sweep": partial(
        tcas_env.sweep, {"tcas.dmod_scale": [1, 2], "samples": [3]}, seed=5, pilot="level-1"
    ),
    "studies": partial(tcas_env.study, "horizontal", seed=6, pilot="level-1"),
}
EPISODES = dict.fromkeys([*RUNS, *SWEEPS], 6) | {"run_recorded": 2, "run_from_files": 3}


def read_encounters(path):
    flown = tcas_env.evaluate("obedient", 3, encounters=path.name).table
    return {"described": describe(path.name), "flown": flown}


def read_pilot(path):
    pilot = tcas_env.make_pilot(path.name, tcas_env.Model())
    observations = np.linspace(-1, 1, 3 * 22, dtype=np.float32).reshape(3, 22)
    observations[:, 17:] = [1, 0, 1, 0, 1]
    return {"actions": pilot.act(observations)}


READERS = dict.fromkeys([*RUNS, *SWEEPS], read_folder) | {
    "encounters.csv": read_encounters,
    "pilot.npz": read_pilot,
}


def read(name):
    """The values of a stored file or folder, from the current folder."""
    return named_arrays.flatten(READERS[name](Path(name)))
