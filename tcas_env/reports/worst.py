"""A run's worst encounters for a report, each with the command that replays it."""

import json
import math
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from tcas_env.engine.single_episode import Episode
from tcas_env.errors import TcasError
from tcas_env.harness.human_runs import flown_name
from tcas_env.harness.results import Results
from tcas_env.harness.run import Setup
from tcas_env.harness.worst import Rank, Ranking, ranks_nmacs, replay_command
from tcas_env.model.games import COCKPIT, game_of
from tcas_env.render import captions
from tcas_env.render.style import number, shortened
from tcas_env.reports.page import Cell, CellTable, EncounterList, Picture
from tcas_env.reports.replayer import Replayed, Replayer
from tcas_env.reports.rollout import trajectories_of
from tcas_env.reports.stored import ends_as
from tcas_env.reports.viewer_data import ViewerData
from tcas_env.specs import trusting

Row = Mapping[str, Any]

MAX_REPLAY_BYTES = 2_000_000  # of one list, which keeps the report of a run under 3 MB

UNNAMED = (
    "A pilot, the advisor or the source is a Python object that no command can name, so replay "
    "these from the run's results in Python."
)
DIFFERENT = (
    "Some of these encounters end differently when these commands replay them. Either a pilot does "
    "not use the seeds that it is given, or it is a Python object whose name omits some options."
)


def ranks_of(results: Results, seat: int | None = None) -> list[Rank]:
    """The worst episodes by social welfare, or by the own welfare of one of several aircraft."""
    ranking = Ranking(results.config, seat if len(results.manifest["pilots"]) > 2 else None)
    for block in results.blocks():
        ranking.add(block)
    return ranking.worst


def worst_encounters(
    title: str, results: Results, ranks: Sequence[Rank], seat: int = 0, folder: Path | None = None
) -> EncounterList:
    """These encounters, as the pilot in `seat` flew them.

    If replays are large, only the first have one. If `folder` is given, the commands read it.
    """
    episodes = [rank.episode for rank in ranks]
    excerpt = results.excerpt(episodes)
    rows = excerpt.table.set_index("episode", drop=False).loc[episodes].to_dict("records")
    # The names in the results of this process are the user's own, and were loaded before.
    with trusting(True) if results.run else nullcontext():
        replayer = Replayer(excerpt)
        caveat = _check_commands(results, rows) if results.run else replayer.problem
        replayed = list(_within_budget(replayer.replayed(row, seat) for row in rows))
        picture = _picture(replayed[0], episodes[0])
    replayed += [Replayed(None, None)] * (len(rows) - len(replayed))
    commands = [_command(results, each, folder, caveat != UNNAMED) for each in episodes]
    cells = {
        str(row["episode"]): _cells(results, row, seat, each.data)
        for row, each in zip(rows, replayed, strict=True)
    }
    headings = ["Episode", *next(iter(cells.values()))]
    table = CellTable(headings, {episode: list(row.values()) for episode, row in cells.items()})
    _, replays, notes = zip(*replayed, strict=True)
    return EncounterList(title, table, commands, caveat, picture, replays, notes)


def _command(results: Results, episode: int, folder: Path | None, is_named: bool) -> str:
    if folder is not None:
        options = ["--run", str(folder), "--episode", str(episode)]
        return shlex.join(["tcas", "render", *options, "--out", f"episode-{episode}.gif"])
    command = replay_command(results.manifest, episode, ".gif") if is_named else None
    return command or f'Replay.from_run(results, {episode}).save("episode-{episode}.gif")'


def _check_commands(results: Results, rows: Sequence[Row]) -> str:
    """Runs the episodes as their commands would, and returns a warning if that fails."""
    manifest = results.manifest
    if replay_command(manifest, 0, "") is None:
        return UNNAMED
    try:
        about = {key: manifest[key] for key in ("seed", "encounters", "advisor")}
        run = Setup(manifest["pilots"], config=results.config, **about).run()
        episodes = (Episode(run.world, run.seed, row["episode"]) for row in rows)
        trajectories = [trajectories_of(episode, run.pilots)[0] for episode in episodes]
    except TcasError:
        return UNNAMED
    return "" if all(map(ends_as, trajectories, rows)) else DIFFERENT


def _picture(replayed: Replayed, episode: int) -> Picture | None:
    with suppress(TcasError):  # a pilot that ignores its seeds may fly differently each time
        if replayed.replay and (frame := replayed.replay.picture()) is not None:
            return Picture(frame, f"Episode {episode} from the side and from above, with its rates")
    return None


def _within_budget(replayed: Iterable[Replayed]) -> Iterator[Replayed]:
    size = 0
    for each in replayed:
        is_first, size = size == 0, size + len(json.dumps(each.data, separators=(",", ":")))
        if size > MAX_REPLAY_BYTES and not is_first:
            return
        yield each


def _cells(results: Results, row: Row, own: int, replay: ViewerData | None) -> dict[str, Cell]:
    cells = {"Encounter": Cell(row["encounter"])} if "encounter" in row else {}
    is_cockpit, names = game_of(results.config).name == COCKPIT, results.manifest["pilots"]
    closest = _closest_approach(row, ranks_nmacs(results.config))
    if len(names) == 2:
        cells["Closest approach"] = closest
    else:
        cells["Pilot's closest"] = _own_approach(row, own)
        cells["Closest of any pair"] = closest
        cells["Closest aircraft"] = _closest_aircraft(results, row)
    for seat in (own, 1 - own) if len(names) == 2 else (own,):
        text, flown = "no advisory", flown_name(results, row, seat)
        if not math.isnan(row[f"advisory_fps_{seat}"]):
            reaction = row[f"response_{seat}"] if is_cockpit else _first_move(row, seat, replay)
            text = f"{_advisory(row, seat)} → {reaction}"
        who = "Pilot" if seat == own else "Partner"
        heading = f"{who}: RA → {'response' if is_cockpit else 'first move'}"
        cells[heading] = Cell(text, shortened(flown) if flown != names[seat] else "")
    cells["Utility"] = Cell(number(row[f"utility_{own}"], ".1f"))
    if "weight" in row:
        cells["Weight"] = Cell(f"{row['weight']:.3g}")
    return cells


def _closest_approach(row: Row, flies_on: bool) -> Cell:
    distance = f"{row['least_distance_ft']:,.0f} ft"
    if not (row["nmac"] or row.get("extrapolated_nmac") == 1):
        return Cell(distance)
    nmac = _nmac(row)
    return Cell(f"{nmac}, {distance}") if flies_on else Cell(nmac, f"stopped at {distance}")


def _own_approach(row: Row, seat: int) -> Cell:
    return Cell(_nmac(row) if row[f"nmac_{seat}"] else f"{row[f'welfare_ft_{seat}']:,.0f} ft")


def _nmac(row: Row) -> str:
    return "NMAC" if row["nmac"] else "Extrapolated NMAC"


def _closest_aircraft(results: Results, row: Row) -> Cell:
    """The seats whose own welfare is the encounter's, and who flew them."""
    welfare_ft = [row[f"welfare_ft_{seat}"] for seat in range(len(results.manifest["pilots"]))]
    seats = [seat for seat, each in enumerate(welfare_ft) if math.isclose(each, min(welfare_ft))]
    flown = (shortened(flown_name(results, row, seat)) for seat in seats)
    return Cell(", ".join(f"pilot_{seat}" for seat in seats), ", ".join(flown))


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
