"""The text in the pictures of an encounter."""

import math
from collections import Counter
from collections.abc import Sequence

from tcas_env.model.encounter import NMAC, TRUNCATED
from tcas_env.model.payoff import FULL, OPPOSITE, PARTIAL
from tcas_env.names import COMPLIANCE, WORDS
from tcas_env.render.style import number
from tcas_env.render.track import Track

MOST_LETTERS = 72
_RESPONSES = {FULL: "full compliance", PARTIAL: "partial compliance", OPPOSITE: "opposite response"}


def sense(rate_fps: float) -> str:
    return "climb" if rate_fps > 0 else "descend" if rate_fps < 0 else "level off"


def advice(rate_fps: float, turn_rps: float, turns: bool) -> str:
    """An advisory, such as "climb 25 ft/s, left 1.5°/s"."""
    vertical = f"{sense(rate_fps)} {abs(rate_fps):g} ft/s" if rate_fps else sense(rate_fps)
    return f"{vertical}, {turn(turn_rps)}" if turns else vertical


def move(rate_fps: float, turn_rps: float, turns: bool) -> str:
    vertical = f"{number(rate_fps, '+.1f')} ft/s"
    return f"{vertical}, {turn(turn_rps)}" if turns else vertical


def turn(turn_rps: float) -> str:
    if turn_rps == 0:
        return "no turn"
    return f"{'left' if turn_rps > 0 else 'right'} {abs(math.degrees(turn_rps)):.1f}°/s"


def story(track: Track, seat: int) -> str:
    """One line with a seat's advisories so far and its pilot's response."""
    config, record, step = track.config, track.seats[seat], track.advised_at(seat)
    if not config.tcas.equipped[seat]:
        return "has no TCAS"
    if step is None:
        if traffic := track.traffic_at(seat):
            return f"{track.times_s[traffic[0]]:g} s Traffic" + ", and no RA" * track.ended
        return "got no advisory" if track.ended else "no advisory yet"
    if config.sequential:
        return _sequence(track, seat)
    advised = advice(record["advisory_fps"], record["advised_turn_rps"], config.turns)
    words = f"RA at {track.times_s[step]:g} s: {advised}"
    if record["moves"] == 0:
        return words
    verb = "first chose" if config.control == "continuous" else "chose"
    chosen = move(record["first_rate_fps"], record["first_turn_rps"], config.turns)
    response = _RESPONSES.get(record["compliance"])
    return f"{words}  →  {verb} {chosen}" + (f" ({response})" if response else "")


def call(track: Track, seat: int, step: int) -> str:
    """What the cockpit announced at a step."""
    record = track.flights["seats"][step, seat]
    if track.config.sequential:
        return str(WORDS[record["words"]])
    return sense(record["advisory_fps"]).capitalize()


def active_advisory(track: Track, seat: int) -> str:
    """The active advisory in the sequential game, with its target rate."""
    return f"{call(track, seat, -1)}, target {move(track.seats[seat]['advisory_fps'], 0, False)}"


def _sequence(track: Track, seat: int) -> str:
    """As many of the latest announcements as fit on the line, and the latest move."""
    steps, record = sorted(track.traffic_at(seat) + track.advisory_steps(seat)), track.seats[seat]
    calls = [f"{track.times_s[step]:g} s {call(track, seat, step)}" for step in steps]
    while len(", ".join(calls)) > MOST_LETTERS:
        calls[:2] = ["\N{HORIZONTAL ELLIPSIS}"]
    if record["moves"] == 0:
        return ", ".join(calls)
    flown = "on its plan"
    if record["in_control"]:
        flown = f"last chose {move(record['last_rate_fps'], 0, False)}"
    return f"{', '.join(calls)}  →  {flown}"


def spread(tracks: Sequence[Track], seat: int) -> str:
    """Like `story`, but summarised over several outcomes of one encounter."""
    records = [track.seats[seat] for track in tracks if track.seats[seat]["moves"]]
    if not records:
        return story(tracks[0], seat)
    firsts = [call(t, seat, t.advisory_steps(seat)[0]) for t in tracks if t.seats[seat]["moves"]]
    advised = " or ".join(dict.fromkeys(firsts)).lower()
    rates = [record["first_rate_fps"] for record in records]
    chosen = " to ".join(dict.fromkeys(number(rate, "+.0f") for rate in (min(rates), max(rates))))
    counts = Counter(record["compliance"] for record in records)
    tally = ", ".join(f"{counts[kind]} {COMPLIANCE[kind]}" for kind in _RESPONSES if counts[kind])
    lead = "First RA" if tracks[0].config.sequential else "RA"
    return f"{lead}: {advised}  →  chose {chosen} ft/s" + f" (compliance: {tally})" * bool(tally)


def miss(track: Track) -> str:
    """The vertical and horizontal distances at the closest approach."""
    east, north, up = track.closest_positions[1] - track.closest_positions[0]
    return f"At closest:\n{abs(up):,.0f} ft vertical\n{math.hypot(east, north):,.0f} ft horizontal"


def outcome(track: Track) -> str:
    """How the encounter ended, or an empty string if it has not ended."""
    if not track.ended:
        return ""
    distance = f"{track.least_distance_ft:,.0f} ft"
    if track.ending == NMAC:
        return f"Near mid-air collision: {distance}"
    if track.ending == TRUNCATED:
        return f"Out of time, closest {distance}"
    return f"Passed {distance} apart"
