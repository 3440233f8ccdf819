"""Draws the advisory that each advisor gives, over relative altitude and time to go.

python scripts/draw_advisors.py tcas-ii mdp --out advisors.png

Each row of a panel is one encounter without noise, between pilots who ignore the advisories.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from tcas_env import Config, TcasError, evaluate
from tcas_env.advisors import ADVISORIES
from tcas_env.arrays import Ints, Keys
from tcas_env.render import style
from tcas_env.sources import Encounters

ABOVE_FT = np.arange(-995.0, 1000, 10)
START_S, SHOWN_S, ALTITUDE_FT, SPEED_FPS = 75, 60, 8000.0, 300.0
RATES_FPS = {"level": 0.0, "descending at 1,500 ft/min": -25.0}
COLOURS = (style.PAPER, "#BFE0F5", style.SKY, "#004C78", "#FBE0B0", style.ORANGE, "#8F3A00")
EXACT = Config.preset("cockpit").updated(
    {"noise.tcas_scale": 0.0, "surveillance.altitude_step_ft": 0.0}
)


@dataclass(frozen=True)
class Ladder:
    """Head-on encounters in which the intruder passes at each of `ABOVE_FT` in turn."""

    rate_fps: float
    name = "ladder"

    def draw(self, keys: Keys, episodes: Ints) -> Encounters:
        states = np.zeros((len(keys), 2, 7))
        x, _, z, heading, _, rate, speed = states.T
        x[1], heading[1] = 2 * SPEED_FPS * START_S, np.pi
        rate[1], speed[:] = self.rate_fps, SPEED_FPS
        z[0], z[1] = ALTITUDE_FT, ALTITUDE_FT + ABOVE_FT[episodes] - self.rate_fps * START_S
        return Encounters(states, np.full(len(keys), float(START_S)))


def advisories(advisor: str, rate_fps: float) -> Ints:
    """Own aircraft's active advisory, by relative altitude, in the last `SHOWN_S` seconds."""
    source = Ladder(rate_fps)
    events = evaluate(
        "ignore", len(ABOVE_FT), config=EXACT, encounters=source, advisor=advisor
    ).events
    standing = np.zeros((len(ABOVE_FT), START_S), np.int64)
    for event in events.query("seat == 0 and kind == 'advisory'").itertuples():
        strength = np.searchsorted([1, 30], event.least_rate_fps)
        index = {0: 0, 1: 1 + strength, -1: 4 + strength}[event.sense]
        standing[event.episode, int(event.time_s) :] = index
    return standing[:, -SHOWN_S:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("advisors", nargs="+", metavar="ADVISOR")
    parser.add_argument("--out", type=Path, default=Path("advisors.png"), metavar="FILE.png")
    options = parser.parse_args()
    figure = style.new_figure(1 + 4 * len(options.advisors), 6.4)
    panels = figure.subplots(2, len(options.advisors), sharex=True, sharey=True, squeeze=False)
    look = {"cmap": ListedColormap(COLOURS), "vmin": -0.5, "vmax": len(COLOURS) - 0.5}
    for row, (flight, rate_fps) in zip(panels, RATES_FPS.items(), strict=True):
        for axes, advisor in zip(row, options.advisors, strict=True):
            x = "Time to go (s)" * (row[0] is panels[-1, 0])
            y = "Intruder above as they pass (ft)" * (axes is row[0])
            style.format_axes(axes, f"{style.shortened(advisor, 16)}: intruder {flight}", x, y)
            try:
                grid = advisories(advisor, rate_fps)
            except TcasError as error:
                parser.error(str(error))
            extent = SHOWN_S, 0, -1000, 1000
            axes.imshow(
                grid, origin="lower", aspect="auto", extent=extent, interpolation="nearest", **look
            )
    entries = [
        (Patch(facecolor=colour, edgecolor=style.FAINT), name)
        for colour, name in zip(COLOURS, ADVISORIES, strict=True)
    ]
    style.legend(figure, entries, loc="outside upper left", ncols=len(entries))
    style.save_figure(figure, options.out)


if __name__ == "__main__":
    main()
