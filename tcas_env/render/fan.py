"""The paper's example figure: sampled outcomes of one encounter, and the one TCAS assumes."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from tcas_env.arrays import Floats
from tcas_env.model.encounter import NMAC
from tcas_env.render import captions, maps, sheet, style
from tcas_env.render.film import STILL_DPI, VIDEO_DPI, shown_steps
from tcas_env.render.framing import Framing
from tcas_env.render.sheet import Titles
from tcas_env.render.style import INK, MUTED, SEAT_COLOURS, Frame, Look
from tcas_env.render.track import Track

MAX_OUTCOMES = 200
ASSUMED: Look = {"linewidth": 7, "alpha": 0.45, "solid_capstyle": "butt"}
SAMPLED: Look = {"linewidth": 1}


def fan(tracks: Sequence[Track], assumed: Track, titles: Titles, *, still: bool) -> Iterator[Frame]:
    """The frames of `tracks` drawn thin, and of `assumed` drawn thick."""
    figure = sheet.new_sheet(STILL_DPI if still else VIDEO_DPI)
    count = f"{len(tracks)} outcome{'s' * (len(tracks) > 1)}"
    header = sheet.Header(figure)
    header.name(titles._replace(encounter=f"{count} of {titles.encounter}"))
    header.tell([captions.spread(tracks, seat) for seat in range(2)])
    framing = Framing.around(assumed, *tracks)

    side = maps.dress_side_view(sheet.place(figure, 72, 118, 556, 446))
    maps.frame_side_view(side, framing)
    looks = {"assumed by TCAS": ASSUMED, "sampled": SAMPLED, "RA": maps.RA_MARK}
    style.legend(side, style.swatches(looks))
    plan = maps.dress_plan_view(sheet.place(figure, 696, 118, 244, 204))
    maps.frame_plan_view(plan, framing)
    _draw_outcomes(sheet.place(figure, 696, 396, 244, 168), tracks, assumed)

    thin = SAMPLED | {"alpha": float(np.clip(15 / len(tracks), 0.12, 0.9))}
    paths = [
        _Path(axes, project, track, seat, look)
        for axes, project in ((side, framing.side_view), (plan, framing.plan_view))
        for track, look in [*((track, thin) for track in tracks), (assumed, ASSUMED)]
        for seat in range(2)
    ]
    canvas: Any = figure.canvas
    canvas.draw()
    bare = canvas.copy_from_bbox(figure.bbox)
    for step in shown_steps(max(assumed, *tracks, key=len), still):
        canvas.restore_region(bare)
        for path in paths:
            path.show(step)
        for line in [*(path.trail for path in paths), *(path.advisory for path in paths)]:
            figure.draw_artist(line)
        yield style.pixels(figure)


class _Path:
    """One aircraft's trail in one outcome and one view."""

    def __init__(
        self, axes: Axes, project: Callable[[Floats], Floats], track: Track, seat: int, look: Look
    ) -> None:
        self._points, self._advised = project(track.positions)[:, seat], track.advisory_steps(seat)
        self.trail: Line2D = axes.add_line(style.swatch(SEAT_COLOURS[seat], **look))
        self.advisory: Line2D = axes.add_line(style.swatch(SEAT_COLOURS[seat], **maps.RA_MARK))

    def show(self, step: int) -> None:
        self.trail.set_data(*self._points[: step + 1].T)
        self.advisory.set_data(*self._points[[at for at in self._advised if at <= step]].T)


def _draw_outcomes(axes: Axes, tracks: Sequence[Track], assumed: Track) -> None:
    distances_ft = np.array([track.least_distance_ft for track in tracks])
    nmacs = np.array([track.ending == NMAC for track in tracks])
    order = np.argsort(distances_ft)
    ranks = np.arange(1, len(tracks) + 1)
    style.dress(axes, "Closest approach", "Outcomes, closest first", "Distance (ft)")
    colours = [style.ALARM if nmac else style.FAINT for nmac in nmacs[order]]
    axes.bar(ranks, distances_ft[order], 0.7 if len(tracks) < 50 else 1, color=colours, linewidth=0)
    axes.axhline(assumed.least_distance_ft, color=INK, linewidth=2.5)
    top_ft = max(distances_ft.max(), assumed.least_distance_ft, 1)
    axes.set(xlim=(0.3, len(tracks) + 0.7), ylim=(0, 1.2 * top_ft))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    style.round_ticks(5, axes.yaxis)
    axes.grid(False, axis="x")
    label = f"assumed by TCAS: {assumed.least_distance_ft:,.0f} ft"
    backing = {"facecolor": style.PAPER, "alpha": 0.8, "linewidth": 0, "pad": 1}
    look: Look = {"bbox": backing, "xycoords": ("axes fraction", "data")}
    style.label_point(axes, label, (0, assumed.least_distance_ft), (4, 5), **look)
    tally = f"NMACs: {nmacs.sum()}"
    axes.set_title(tally, loc="right", pad=6, y=1, **style.lettering(8, MUTED))
