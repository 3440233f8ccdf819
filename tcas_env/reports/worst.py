"""A run's worst encounters for a report, each with the command that replays it."""

import json
import math
import shlex
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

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


def worst_encounters(title: str, results: Results, count: int, seat: int = 0) -> EncounterList:
    """The encounters with the lowest welfare. NMACs all have 0, so they are sorted by distance."""
    worst = results.table.nsmallest(count, ["welfare_ft", "least_distance_ft"])
    rows = worst.to_dict("records")
    caveat = _caveat(results, rows)
    commands = [
        f'Replay.from_run(results, {episode}).save("episode-{episode}.gif")'
        if caveat == UNNAMED
        else replay_command(results, episode)
        for episode in worst["episode"]
    ]
    cells = {str(row["episode"]): _cells(results, row, seat) for row in rows}
    headings = ["Episode", *next(iter(cells.values()))]
    table = CellTable(headings, {episode: list(row.values()) for episode, row in cells.items()})
    first = rows[0]["episode"]
    frame = _replayed(results, first, Replay.picture)
    description = f"Episode {first} from the side and from above, with its rates"
    picture = None if frame is None else Picture(frame, description)
    data_of = partial(Replay.viewer_data, meetings=SHOWN_MEETINGS)
    replays = [_replayed(results, row["episode"], data_of) for row in rows]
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


def _cells(results: Results, row: Row, own: int) -> dict[str, Cell]:
    cells = {"Encounter": Cell(row["encounter"])} if "encounter" in row else {}
    distance = f"{row['least_distance_ft']:,.0f} ft"
    cells["Closest approach"] = Cell(f"NMAC, {distance}" if row["nmac"] else distance)
    is_cockpit, names = game_of(results.config).name == COCKPIT, results.manifest["pilots"]
    for seat in sorted(range(len(names)), key=lambda seat: seat != own):
        text, flown = "no advisory", flown_name(results, row, seat)
        if not math.isnan(advised := row[f"advisory_fps_{seat}"]):
            advisory = row.get(f"advisory_words_{seat}", captions.sense(advised)).lower()
            move = f"{number(row[f'move_fps_{seat}'], '+.1f')} ft/s"
            text = f"{advisory} → {row[f'response_{seat}'] if is_cockpit else move}"
        who = "Pilot" if seat == own else "Partner" if len(names) == 2 else f"pilot_{seat}"
        heading = f"{who}: RA → {'response' if is_cockpit else 'first move'}"
        cells[heading] = Cell(text, shortened(flown) if flown != names[seat] else "")
    cells["Utility"] = Cell(number(row[f"utility_{own}"], ".1f"))
    if "weight" in row:
        cells["Weight"] = Cell(f"{row['weight']:.3g}")
    return cells
