"""The paper's example figure: sampled outcomes of one encounter, and the one TCAS assumes."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from tcas_env.arrays import Floats
from tcas_env.model.encounter import NMAC
from tcas_env.render import captions, layout, maps, style
from tcas_env.render.axis_limits import AxisLimits
from tcas_env.render.frames import shown_steps
from tcas_env.render.layout import BOTTOM, STILL_DPI, VIDEO_DPI, Titles
from tcas_env.render.seat_tags import SeatTags
from tcas_env.render.style import INK, MUTED, SEAT_COLOURS, Frame, Props
from tcas_env.render.trajectory import Trajectory

MAX_OUTCOMES = 200
ASSUMED: Props = {"linewidth": 7, "alpha": 0.45, "solid_capstyle": "butt"}
SAMPLED: Props = {"linewidth": 1}


def fan(
    trajectories: Sequence[Trajectory], assumed: Trajectory, titles: Titles, *, still: bool
) -> Iterator[Frame]:
    """The frames of `trajectories` drawn thin, and of `assumed` drawn thick."""
    figure = layout.new_figure(STILL_DPI if still else VIDEO_DPI)
    count = f"{len(trajectories)} outcome{'s' * (len(trajectories) > 1)}"
    seats = assumed.seat_numbers
    header = layout.Header(figure, seats)
    header.set_titles(titles._replace(encounter=f"{count} of {titles.encounter}"))
    header.set_captions([captions.outcomes_caption(trajectories, seat) for seat in seats])
    limits = AxisLimits.around(assumed, *trajectories)

    top = header.panels_top
    middle = top + (BOTTOM - top - 38) // 2
    side = maps.format_side_view(layout.place(figure, 72, top, 556, BOTTOM - top), assumed.config)
    maps.set_side_view_limits(side, limits)
    props_by_label = {"assumed by TCAS": ASSUMED, "sampled": SAMPLED, "RA": maps.RA_MARK}
    style.legend(side, style.swatches(props_by_label))
    plan = maps.format_plan_view(layout.place(figure, 696, top, 244, middle - top))
    maps.set_plan_view_limits(plan, limits)
    bars = layout.place(figure, 696, middle + 74, 244, BOTTOM - middle - 74)
    _draw_outcomes(bars, trajectories, assumed)
    views: dict[Axes, Callable[[Trajectory], Floats]] = {
        side: lambda each: limits.side_view(each.positions, each.times_s),
        plan: lambda each: limits.plan_view(each.positions),
    }
    tags = [SeatTags(axes, len(seats), in_column=axes is side) for axes in views]
    for each, project in zip(tags, views.values(), strict=True):
        each.show(project(assumed)[0])

    thin = SAMPLED | {"alpha": float(np.clip(15 / len(trajectories), 0.12, 0.9))}
    paths = [
        _Path(axes, project(trajectory)[:, seat], trajectory.advisory_steps(seat), seat, props)
        for axes, project in views.items()
        for trajectory, props in [*((each, thin) for each in trajectories), (assumed, ASSUMED)]
        for seat in seats
    ]
    canvas: Any = figure.canvas
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    for step in shown_steps(max(assumed, *trajectories, key=len), still):
        canvas.restore_region(background)
        for path in paths:
            path.show(step)
        marks = [
            *(path.advisory for path in paths),
            *(tag for each in tags for tag in each.artists),
        ]
        for artist in [*(path.trail for path in paths), *marks]:
            figure.draw_artist(artist)
        yield style.pixels(figure)


class _Path:
    """One aircraft's trail in one outcome and one view."""

    def __init__(
        self, axes: Axes, points: Floats, advised: list[int], seat: int, props: Props
    ) -> None:
        self._points, self._advised = points, advised
        self.trail: Line2D = axes.add_line(style.swatch(SEAT_COLOURS[seat], **props))
        self.advisory: Line2D = axes.add_line(style.swatch(SEAT_COLOURS[seat], **maps.RA_MARK))

    def show(self, step: int) -> None:
        self.trail.set_data(*self._points[: step + 1].T)
        self.advisory.set_data(*self._points[[at for at in self._advised if at <= step]].T)


def _draw_outcomes(axes: Axes, trajectories: Sequence[Trajectory], assumed: Trajectory) -> None:
    distances_ft = np.array([trajectory.least_distance_ft for trajectory in trajectories])
    nmacs = np.array([trajectory.ending == NMAC for trajectory in trajectories])
    order = np.argsort(distances_ft)
    ranks = np.arange(1, len(trajectories) + 1)
    style.format_axes(axes, "Closest approach", "Outcomes, closest first", "Distance (ft)")
    colours = [style.ALARM if nmac else style.FAINT for nmac in nmacs[order]]
    axes.bar(ranks, distances_ft[order], 0.7 if len(ranks) < 50 else 1, color=colours, linewidth=0)
    axes.axhline(assumed.least_distance_ft, color=INK, linewidth=2.5)
    top_ft = max(distances_ft.max(), assumed.least_distance_ft, 1)
    axes.set(xlim=(0.3, len(trajectories) + 0.7), ylim=(0, 1.2 * top_ft))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    style.round_ticks(5, axes.yaxis)
    axes.grid(False, axis="x")
    label = f"assumed by TCAS: {assumed.least_distance_ft:,.0f} ft"
    backing = {"facecolor": style.PAPER, "alpha": 0.8, "linewidth": 0, "pad": 1}
    props: Props = {"bbox": backing, "xycoords": ("axes fraction", "data")}
    style.label_point(axes, label, (0, assumed.least_distance_ft), (4, 5), **props)
    tally = f"NMACs: {nmacs.sum()}"
    axes.set_title(tally, loc="right", pad=6, y=1, **style.text_props(8, MUTED))
