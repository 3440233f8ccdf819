"""A run's worst encounters for a report, each with the command that replays it."""

import json
import math
import shlex
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from tcas_env.config import PRESETS, Config
from tcas_env.engine.single_episode import Episode
from tcas_env.errors import TcasError
from tcas_env.harness.human_runs import flown_name
from tcas_env.harness.results import Results
from tcas_env.harness.run import Setup
from tcas_env.model.games import COCKPIT, game_of
from tcas_env.policies.advisors import default_advisor
from tcas_env.render import captions
from tcas_env.render.style import number, shortened
from tcas_env.reports.page import Cell, CellTable, EncounterList, Picture
from tcas_env.reports.replay import Replay
from tcas_env.reports.rollout import trajectories_of
from tcas_env.reports.stored import ends_as
from tcas_env.reports.viewer_data import ViewerData

Row = Mapping[str, Any]

SHOWN_MEETINGS = 3  # of each encounter's series, which keeps a report small

UNNAMED = (
    "A pilot, the advisor or the source is a Python object that no command can name, so replay "
    "these from the run's results in Python."
)
DIFFERENT = (
    "Some of these encounters end differently when these commands replay them. Either a pilot does "
    "not use the seeds that it is given, or it is a Python object whose name omits some options."
)


def severity(results: Results) -> tuple[float, ...]:
    """A key that puts the run with the worst encounter first."""
    return tuple(_worst_rows(results, 1)[_ranked_by(results)].iloc[0])


def _worst_rows(results: Results, count: int) -> pd.DataFrame:
    by = [*_ranked_by(results), "episode"]
    return results.table.nsmallest(count, by)


def _ranked_by(results: Results) -> list[str]:
    """NMACs all have a welfare of 0. Their distances rank them only if the aircraft flew on."""
    flies_on = results.config.separation.ending == "cleared"
    return ["welfare_ft", "least_distance_ft"] if flies_on else ["welfare_ft"]


def worst_encounters(title: str, results: Results, count: int, seat: int = 0) -> EncounterList:
    """The encounters with the lowest welfare, as the pilot in `seat` flew them."""
    worst = _worst_rows(results, count)
    rows = worst.to_dict("records")
    caveat = _caveat(results, rows)
    commands = [
        f'Replay.from_run(results, {episode}).save("episode-{episode}.gif")'
        if caveat == UNNAMED
        else replay_command(results, episode)
        for episode in worst["episode"]
    ]
    data_of = partial(Replay.viewer_data, seat=seat, meetings=SHOWN_MEETINGS)
    replays = [_replayed(results, row["episode"], data_of) for row in rows]
    cells = {
        str(row["episode"]): _cells(results, row, seat, replay)
        for row, replay in zip(rows, replays, strict=True)
    }
    headings = ["Episode", *next(iter(cells.values()))]
    table = CellTable(headings, {episode: list(row.values()) for episode, row in cells.items()})
    first = rows[0]["episode"]
    frame = _replayed(results, first, Replay.picture)
    description = f"Episode {first} from the side and from above, with its rates"
    picture = None if frame is None else Picture(frame, description)
    return EncounterList(title, table, commands, caveat, picture, replays)


def replay_command(results: Results, episode: int) -> str:
    """The `tcas render` command for an episode of a run, quoted for a POSIX shell."""
    manifest, config = results.manifest, results.config
    pilot, partner = manifest["pilots"]
    words = ["tcas", "render", "--pilot", pilot]
    words += ["--partner", partner] * (partner != pilot)
    words += ["--episode", str(episode), "--seed", str(manifest["seed"])]
    words += ["--encounters", manifest["encounters"]] * (manifest["encounters"] != "head-on")
    words += ["--advisor", manifest["advisor"]] * (manifest["advisor"] != default_advisor(config))
    preset, changes = nearest_preset(config)
    words += ["--preset", preset] * (preset != "paper")
    for change in changes:
        words += ["--set", change]
    return shlex.join([*words, "--out", f"episode-{episode}.gif"])


def nearest_preset(config: Config) -> tuple[str, list[str]]:
    """The preset that differs least from these settings, and the differences as KEY=VALUE."""

    def changes(preset: str) -> list[str]:
        return [  # JSON spells every kind of setting as TOML does
            f"{key}={json.dumps(value, separators=(',', ':'))}"
            for key, value in config.changes_from(Config.preset(preset)).items()
        ]

    nearest = min(PRESETS, key=lambda preset: len(changes(preset)))
    return nearest, changes(nearest)


def _caveat(results: Results, rows: Sequence[Row]) -> str:
    """Runs the episodes as their commands would, and returns a warning if that fails."""
    manifest = results.manifest
    names = [*manifest["pilots"], manifest["advisor"], manifest["encounters"]]
    if any(name.startswith("__main__:") for name in names):
        return UNNAMED
    try:
        about = {key: manifest[key] for key in ("seed", "encounters", "advisor")}
        run = Setup(manifest["pilots"], config=results.config, **about).run()
        episodes = (Episode(run.world, run.seed, row["episode"]) for row in rows)
        trajectories = [trajectories_of(episode, run.pilots)[0] for episode in episodes]
    except TcasError:
        return UNNAMED
    return "" if all(map(ends_as, trajectories, rows)) else DIFFERENT


def _replayed(results: Results, episode: int, draw: Callable[[Replay], Any]) -> Any:
    try:
        return draw(Replay.from_run(results, episode))
    except TcasError:  # the caveat says why
        return None


def _cells(results: Results, row: Row, own: int, replay: ViewerData | None) -> dict[str, Cell]:
    cells = {"Encounter": Cell(row["encounter"])} if "encounter" in row else {}
    distance = f"{row['least_distance_ft']:,.0f} ft"
    if "least_distance_ft" not in _ranked_by(results) and row["nmac"]:
        cells["Closest approach"] = Cell("NMAC", f"stopped at {distance}")
    else:
        cells["Closest approach"] = Cell(f"NMAC, {distance}" if row["nmac"] else distance)
    is_cockpit, names = game_of(results.config).name == COCKPIT, results.manifest["pilots"]
    for seat in sorted(range(len(names)), key=lambda seat: seat != own):
        text, flown = "no advisory", flown_name(results, row, seat)
        if not math.isnan(row[f"advisory_fps_{seat}"]):
            reaction = row[f"response_{seat}"] if is_cockpit else _first_move(row, seat, replay)
            text = f"{_advisory(row, seat)} → {reaction}"
        who = "Pilot" if seat == own else "Partner" if len(names) == 2 else f"pilot_{seat}"
        heading = f"{who}: RA → {'response' if is_cockpit else 'first move'}"
        cells[heading] = Cell(text, shortened(flown) if flown != names[seat] else "")
    cells["Utility"] = Cell(number(row[f"utility_{own}"], ".1f"))
    if "weight" in row:
        cells["Weight"] = Cell(f"{row['weight']:.3g}")
    return cells


def _advisory(row: Row, seat: int) -> str:
    words = str(row.get(f"advisory_words_{seat}", captions.sense(row[f"advisory_fps_{seat}"])))
    turn_dps = row.get(f"advised_turn_dps_{seat}")
    return words.lower() + (
        "" if turn_dps is None else f", {captions.turn(math.radians(turn_dps))}"
    )


def _first_move(row: Row, seat: int, replay: ViewerData | None) -> str:
    """A row stores a rate that was kept as a move, so only a replay shows that none was made."""
    if replay is not None:
        return replay["takes"][0]["seats"][seat]["first_move"] or "no move"
    turn_dps = row.get(f"turn_dps_{seat}")
    return captions.move(row[f"move_fps_{seat}"], math.radians(turn_dps or 0), turn_dps is not None)
