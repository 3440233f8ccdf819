"""Kinds of case that run whole episodes, and the files that they read."""

import hashlib
from contextlib import chdir
from pathlib import Path

import tcas_env
from tcas_env.sources import describe

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
TRACKS, MODEL = "turning_tracks.csv", "invented_model.txt"
WEIGHTED = f"{MODEL},importance=true"


def equipped(*seats):
    return {"tcas.equipped": seats}


def digest(pixels):
    return f"{pixels.shape} {hashlib.sha256(pixels.tobytes()).hexdigest()}"


def run(pilots, scale, episodes=4, seed=3, record=True, **options):
    results = tcas_env.evaluate(pilots, episodes * scale, seed, record=record, **options)
    found = {"table": results.table, "summary": results.summary()}
    if record:
        found["steps"] = results.trajectories
    if "reversals_0" in results.table:
        found["events"] = results.events
    return found


def described(encounters, scale):
    return describe(encounters, episodes=12 * scale, seed=2)


def command(line, scale):
    from command_line import tcas

    return tcas(*line.split(), "--episodes", 10 * scale, "--json").json


def real_file(name, scale, **options):
    with chdir(SHARED_DATA):
        flown = run("level-2", scale, episodes=5, encounters=name, risk_ratio=True, **options)
        return flown | {"described": describe(name, episodes=scale)}
