"""Builds a run's tables of episodes and of events. docs/tables.md describes the columns."""

from typing import Any

import numpy as np
import pyarrow as pa

from tcas_env.arrays import Ints
from tcas_env.engine.readouts import outcomes
from tcas_env.engine.simulation import Simulation
from tcas_env.model.encounter import TRUNCATED
from tcas_env.names import COMPLIANCE, WORDS
from tcas_env.sources import Encounters

_CLASSES, _WORDS = pa.array(COMPLIANCE), pa.array(WORDS)
_KINDS = pa.array(["move", "traffic", "advisory"])


def tabulate(simulation: Simulation, encounters: Encounters) -> pa.Table:
    """A row for each encounter of a simulation in which all have ended."""
    records, config = simulation.records, simulation.world.model.config
    columns: dict[str, Any] = {"episode": simulation.episodes}
    if encounters.labels is not None:
        columns["encounter"] = pa.array(encounters.labels).cast(pa.string())
    if encounters.weights is not None:
        columns["weight"] = np.asarray(encounters.weights, np.float64)
    outcome = outcomes(simulation, simulation.rows, 0)
    columns |= {
        **{name: outcome[name] for name in ("welfare_ft", "nmac", "least_distance_ft")},
        "duration_s": records["step"] * config.kinematics.step_s,
        "truncated": records["ending"] == TRUNCATED,
        "revised": outcome["revised"],
        "fallbacks": pa.array(
            simulation.fallbacks.sum(axis=1),
            mask=(simulation.imagined_worlds < 0).any(axis=1),
        ),
    }
    for seat in range(simulation.world.model.game.aircraft):
        columns |= {
            f"{name}_{seat}": data for name, data in _seat_columns(simulation, seat).items()
        }
    return pa.table(columns)


def _seat_columns(simulation: Simulation, index: int) -> dict[str, Any]:
    seat, config = simulation.seats[:, index], simulation.world.model.config
    steps = seat["advisory_step"].copy()
    of_game = {
        name: _words_column(seat[field]) if name.endswith("_words") else seat[field].copy()
        for name, field in simulation.world.model.game.seat_columns.items()
    }
    columns = {
        "advisory_fps": of_game["advisory_fps"],
        "advisory_time_s": np.where(steps < 0, np.nan, steps * config.kinematics.step_s),
        "move_fps": seat["first_rate_fps"].copy(),
    }
    if config.turns:
        advised_dps = np.round(np.degrees(seat["advised_turn_rps"]), 12)
        columns["advised_turn_dps"] = np.where(steps < 0, np.nan, advised_dps)
        columns["turn_dps"] = np.degrees(seat["first_turn_rps"])
        columns["was_first"] = seat["was_first"].copy()
    columns |= of_game
    codes = seat["compliance"].astype(np.int8)
    columns["compliance"] = pa.DictionaryArray.from_arrays(codes, _CLASSES)
    columns |= {part: seat[part].copy() for part in ("utility", "safety", "effort", "obedience")}
    counts = {"fallbacks": simulation.fallbacks, "imagined_worlds": simulation.imagined_worlds}
    unknown = simulation.imagined_worlds[:, index] < 0
    return columns | {name: pa.array(each[:, index], mask=unknown) for name, each in counts.items()}


def tabulate_events(simulation: Simulation) -> pa.Table | None:
    """In the sequential game, a row for each advisory and change of move, by episode and time."""
    if simulation.log is None:
        return None
    events, tcas = simulation.log.by_row(), simulation.world.model.config.tcas
    least_fps = np.array([0.0, tcas.rate_fps, tcas.strong_rate_fps])[events["strength"]]
    # A move has the words -1, traffic has 0, and the advisories follow.
    kinds = np.sign(events["words"]).astype(np.int8) + 1
    return pa.table(
        {
            "episode": simulation.episodes[events["row"]],
            "time_s": events["step"].astype(np.float64),
            "seat": events["seat"].astype(np.int8),
            "kind": pa.DictionaryArray.from_arrays(kinds, _KINDS),
            "words": _words_column(events["words"]),
            "sense": events["sense"].astype(np.int8),
            "least_rate_fps": np.where(events["sense"] == 0, np.nan, least_fps),
            **{name: events[name].copy() for name in ("target_fps", "move_fps", "altitude_ft")},
        }
    )


def _words_column(indices: Ints) -> pa.Array:
    """The spoken words of each advisory, with null where the index is negative."""
    codes = pa.array(indices.astype(np.int8), mask=indices < 0)
    return pa.DictionaryArray.from_arrays(codes, _WORDS)
