"""What release fbeb05e stored in `stored_fbeb05e`, the calls that wrote it, and how it is read.

Running this file with that release's Python wrote the folder. Never write it again.
"""

import signal
import subprocess
import sys
from contextlib import chdir, contextmanager
from functools import partial
from pathlib import Path

import named_arrays
import numpy as np
import sb3_cases
from stored import read_folder

import tcas_env
from tcas_agents import Network

FOLDER = Path(__file__).resolve().parent / "stored_fbeb05e"
GAME = "sequential"
SAVED_MODEL = "discrete.zip,normalize=statistics.pkl"
PLAY = f"play --preset {GAME} --partner level-1 --seed 7 --out played --port 0"

sequential = partial(tcas_env.evaluate, config=GAME)

# Each takes `episodes` and `out`, and is called from the folder that holds the stored files.
RUNS = {
    "run_recorded": partial(sequential, "level-2", seed=1, record=True, risk_ratio=True),
    "run_from_files": partial(
        sequential,
        ["pilot.npz", "level-1 or ignore"],
        seed=2,
        advisor="advisor.npz",
        encounters="mixed-traffic",
    ),
    "run_one_shot": partial(tcas_env.evaluate, "level-2", seed=3, advisor="maintain"),
}
WRITERS = RUNS | {
    "sweep": partial(
        tcas_env.sweep, {"tcas_ii.weaken": [True, False]}, seed=5, pilot="level-1", config=GAME
    )
}
EPISODES = dict.fromkeys(WRITERS, 4) | {"run_recorded": 2}


@contextmanager
def playing():
    """Runs `tcas play`, and yields a function that makes a request and returns the answer."""
    from browser import call

    def ask(path, body=None):
        status, answer = call(address, path, body)
        assert status == 200, answer
        return answer

    command = [sys.executable, "-u", "-c", "from tcas_env.cli import main; main()", *PLAY.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[1]
            yield ask
        finally:
            server.send_signal(signal.SIGINT)
            server.communicate(timeout=120)


def play_an_episode():
    """Adds an episode to the folder `played`. Returns some answers of each route."""
    with playing() as ask:
        views = [ask("/view")]
        while not (view := views[-1])["debrief"]:
            rate_fps = view["step"] // 6 % 4 * 10.0 - 5 if view["can_move"] else None
            where = {"episode": view["episode"], "step": view["step"]}
            views.append(ask("/fly", where | {"rate_fps": rate_fps}))
        return {
            "page": ask("/")[:15],
            "view": views[0],
            "fly": [each for each in views[:-1] if each["can_move"]][::10],
            "begin": ask("/begin", {"episode": view["episode"] + 1}),
        }


def flown(pilot="obedient", advisor=None):
    results = sequential([pilot, "obedient"], 3, advisor=advisor)
    return {"table": results.table, "events": results.events}


def read_network(path, role):
    network = Network.load(path)
    fields = {key: getattr(network, key) for key in ("control", "origin", "features")}
    layers = [{"weights": weights, "biases": biases} for weights, biases in network.layers]
    return fields | {"layers": layers, "scale": network.action_scale} | flown(**{role: path.name})


def read_saved_model(path):
    sb3_cases.need("stable_baselines3")
    return flown(SAVED_MODEL)


READERS = dict.fromkeys([*WRITERS, "played"], read_folder) | {
    "pilot.npz": partial(read_network, role="pilot"),
    "advisor.npz": partial(read_network, role="advisor"),
    "discrete.zip": read_saved_model,
}


def read(name):
    """The values of a stored file or folder, from the current folder."""
    return named_arrays.flatten(READERS[name](Path(name)))


def write_network(path, like):
    """A small network with the features of the built-in policy `like`, and weights set by rule."""
    inputs, outputs = like.network.shape

    def layer(rows, columns):
        pattern = (np.arange((rows + 1) * columns) ** 2 * 7 % 23 - 11) / 16
        return pattern[columns:].reshape(rows, columns), pattern[:columns]

    kept = {key: getattr(like.network, key) for key in ("control", "action_scale", "features")}
    layers = layer(inputs, 5), layer(5, outputs)
    Network(layers=layers, origin="Weights set by rule, for a test", **kept).save(path)


def write():
    from tcas_agents.learned import ppo_pilot
    from tcas_agents.learned_advisor import ppo_advisor

    model = tcas_env.Model(tcas_env.Config.preset(GAME))
    write_network("pilot.npz", ppo_pilot(model))
    write_network("advisor.npz", ppo_advisor(model))
    envs = sb3_cases.make_vec_env("EncounterVecEnv", 1, config=GAME, actions="discrete")
    envs = sb3_cases.normalised(envs)
    sb3_cases.untrained("PPO", envs).save("discrete.zip")
    envs.save("statistics.pkl")
    for name, writer in WRITERS.items():
        writer(episodes=EPISODES[name], out=name)
    answers = named_arrays.flatten(play_an_episode())
    values = {name: named_arrays.thinned(read(name)) for name in READERS}
    named_arrays.save("values.npz", values | {"routes": answers})


if __name__ == "__main__":
    sys.path.append(str(FOLDER.parents[1] / "support"))
    FOLDER.mkdir()
    with chdir(FOLDER):
        write()
