"""Builds a reel: the JSON data of one episode's takes, which the browser's viewer draws."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tcas_env.arrays import Floats
from tcas_env.config import Config
from tcas_env.model.encounter import NMAC
from tcas_env.names import COMPLIANCE
from tcas_env.render import captions
from tcas_env.render.cockpit import Instruments, display_range_nm
from tcas_env.render.decision import Reasons, shown_candidates
from tcas_env.render.framing import Framing
from tcas_env.render.style import number, shortened
from tcas_env.render.take import Take
from tcas_env.render.track import HEADING, VERTICAL_RATE, Track, Z
from tcas_env.units import FT_PER_NM

Reel: TypeAlias = dict[str, Any]

MAX_TAKES = 6
MAX_BYTES = 230_000  # keeps a page with one reel under 300 kB
MOST_STEPS, MOST_LETTERS = 1024, 160
NEW_MOVE_FPS, NEW_MOVE_RPS = 3.0, math.radians(0.4)  # a smaller change is drawn, but not listed


class Cue(NamedTuple):
    """An entry of the timeline. Its kind is traffic, advisory, move or decision."""

    step: int
    kind: str
    text: str


def reel_of(
    takes: Sequence[Take], unaided: Track, title: str, about: str, notes: Sequence[str] = ()
) -> Reel:
    """Includes every step if that fits in `MAX_BYTES`. Otherwise it skips steps and adds a note."""
    cues = [[sorted(_cues(take, seat)) for seat in range(2)] for take in takes]
    notable = sorted({cue.step for pair in cues for own in pair for cue in own})
    ends = [len(take.track) - 1 for take in takes]
    framing, most = Framing.around(unaided), MOST_STEPS
    while True:
        steps = sorted({*_spread(range(max(ends) + 1), most), *_spread(notable, most), *ends})
        thinned = f"To keep the page small, it has {len(steps):,} of the {max(ends) + 1:,} steps."
        reel = {
            "title": title,
            "about": shortened(about, 2 * MOST_LETTERS),
            "notes": [shortened(note, 4 * MOST_LETTERS) for note in notes]
            + [thinned] * (len(steps) <= max(ends)),
            "rules": rules_of(unaided.config),
            "times_s": _rounded(np.array(steps) * unaided.config.kinematics.step_s, 6),
            "instruments": Instruments._fields,
            "unaided": _paths(unaided, _spread(range(len(unaided)), 60), framing),
            "takes": [_take(*each, steps, framing) for each in zip(takes, cues, strict=True)],
        }
        if len(json.dumps(reel, separators=(",", ":"))) <= MAX_BYTES or most <= 2:
            return reel
        most = min(most, max(ends)) * 2 // 3


def rules_of(config: Config) -> dict[str, Any]:
    """The settings that the viewer and the cockpit draw or mention."""
    return {
        "sequential": config.sequential,
        "turns": config.turns,
        "equipped": config.tcas.equipped,
        "max_rate_fps": config.moves.max_rate_fps,
        "max_turn_dps": config.moves.max_turn_dps,
        "nmac_horizontal_nm": config.separation.nmac_horizontal_ft / FT_PER_NM,
        "nmac_vertical_ft": config.separation.nmac_vertical_ft,
    }


def _take(take: Take, cues: list[list[Cue]], steps: list[int], framing: Framing) -> dict[str, Any]:
    track = take.track
    steps = [step for step in steps if step < len(track)]
    offsets = np.diff(track.positions[steps], axis=1)[:, 0]
    paths = _paths(track, steps, framing)
    return {
        "outcome": captions.outcome(track),
        "nmac": track.ending == NMAC,
        "welfare": number(track.flights["welfare_ft"][-1], ",.0f"),
        "closest": {
            "time_s": round(track.closest_s, 2),
            "points": _rounded(framing.side_view(track.closest_positions), 3),
            "text": ", ".join(captions.miss(track).splitlines()[1:]),
        },
        "horizontal_ft": _rounded(np.hypot(*offsets[:, :Z].T), 0),
        "vertical_ft": _rounded(np.abs(offsets[:, Z]), 0),
        "seats": [paths[seat] | _seat(take, seat, cues[seat], steps) for seat in range(2)],
    }


def _paths(track: Track, steps: list[int], framing: Framing) -> list[dict[str, Any]]:
    states, positions = track.states[steps], track.positions[steps]
    side, plan = framing.side_view(positions), framing.plan_view(positions)
    return [
        {
            "along_nm": _rounded(side[:, seat, 0], 3),
            "altitude_ft": _rounded(side[:, seat, 1], 0),
            "east_nm": _rounded(plan[:, seat, 0], 3),
            "north_nm": _rounded(plan[:, seat, 1], 3),
            "heading_deg": _rounded(np.degrees(states[:, seat, HEADING]), 0),
            "rate_fps": _rounded(states[:, seat, VERTICAL_RATE], 1),
        }
        for seat in range(2)
    ]


def _seat(take: Take, seat: int, cues: list[Cue], steps: list[int]) -> dict[str, Any]:
    record, turns = take.track.seats[seat], take.track.config.turns
    frames = {step: frame for frame, step in enumerate(steps)}
    first_move = captions.move(record["first_rate_fps"], record["first_turn_rps"], turns)
    return {
        "name": shortened(take.names[seat], MOST_LETTERS),
        "utility": number(record["utility"], ",.1f"),
        "first_move": first_move if record["moves"] else "",
        "compliance": COMPLIANCE[record["compliance"]] if record["compliance"] else "",
        "range_nm": display_range_nm(take.observations[0, seat]),
        "cockpit": [take.cockpit(seat, step) for step in steps],
        "move_fps": _rounded(take.moves[steps, seat, 0], 1),
        "cues": [
            {"frame": frames[step], "kind": kind, "text": text}
            for step, kind, text in cues
            if step in frames
        ],
        "decisions": [
            {"frame": frames[step], **_decision(reasons, turns)}
            for step, reasons in take.decisions[seat].items()
            if step in frames
        ],
    }


def _cues(take: Take, seat: int) -> Iterator[Cue]:
    track, listed = take.track, np.full(2, np.nan)
    for kind, steps in (("traffic", track.traffic_at), ("advisory", track.advisory_steps)):
        yield from (Cue(step, kind, captions.call(track, seat, step)) for step in steps(seat))
    for step, move in enumerate(take.moves[:, seat]):
        if np.isnan(move[0]):
            listed = move
        elif (decides := step in take.decisions[seat]) or not (
            np.abs(move - listed) < (NEW_MOVE_FPS, NEW_MOVE_RPS)
        ).all():
            listed, text = move, captions.move(move[0], move[1], track.config.turns)
            yield Cue(step, "decision" if decides else "move", text)


def _decision(reasons: Reasons, turns: bool) -> dict[str, Any]:
    candidates = [
        {
            "move": captions.move(reasons.candidates[row, 0], reasons.candidates[row, 1], turns),
            "utility": round(float(reasons.utilities[row]), 1),
            "nmacs": int((reasons.welfare_ft[row] == 0).sum()),
            "chosen": bool(row == reasons.choice),
        }
        for row in shown_candidates(reasons)
    ]
    return {"count": len(reasons.candidates), "worlds": len(reasons.worlds), "shown": candidates}


def _spread(steps: Sequence[int], most: int) -> list[int]:
    """At most `most` evenly spaced steps, including the first and the last."""
    places = np.linspace(0, len(steps) - 1, min(len(steps), most))
    return [steps[round(place)] for place in places]


def _rounded(values: Floats, digits: int) -> list[Any]:
    """Rounds values into nested lists for JSON, with None for NaN."""
    if values.ndim > 1:
        return [_rounded(row, digits) for row in values]
    return [None if math.isnan(each) else round(each, digits or None) for each in values.tolist()]
