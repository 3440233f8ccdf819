"""Plots a file's recorded tracks together with the paths that the simulator flies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcas_env.arrays import Bools, Floats
from tcas_env.render import style
from tcas_env.render.style import Props
from tcas_env.units import FPS_PER_FPM, FPS_PER_KT, FT_PER_NM

_POINTS: Props = {"linestyle": "none"}
_RECORDED = _POINTS | {"marker": "o", "markersize": 3, "markeredgewidth": 0, "alpha": 0.5}
_DROPPED = _POINTS | {"marker": "x", "markersize": 5, "markeredgewidth": 1}
_FLOWN: Props = {"linewidth": 1.4}
_EXTRAPOLATED = _FLOWN | {"linestyle": (0, (3, 2))}
_RATES = (
    ("Vertical rate", "ft/min", 500),
    ("Ground speed", "kt", 20),
    ("Turn rate", "deg/s, left", 1),
)


def recorded_and_flown(
    label: str,
    names: Sequence[str],
    reports: Sequence[Floats],
    kept: Sequence[Bools],
    path: Floats,
    ends_s: Sequence[int],
) -> Figure:
    """Each aircraft's `reports` are rows of time, east, north and up, in seconds and feet.

    `path` has the positions at whole seconds. An aircraft's are extrapolated after its `ends_s`.
    """
    figure = style.new_figure(11, 6.6)
    style.heading(figure, f"{style.shortened(label, 60)}, as recorded and as flown")
    grid = figure.add_gridspec(2, 3, height_ratios=(3, 2))
    plan = style.format_axes(figure.add_subplot(grid[0, 0]), "From above", "East, NM", "North, NM")
    side = style.format_axes(figure.add_subplot(grid[0, 1:]), "Altitude", "Time, s", "ft")
    panels = [
        style.format_axes(figure.add_subplot(grid[1, column]), title, "Time, s", unit)
        for column, (title, unit, _) in enumerate(_RATES)
    ]
    props_by_label = {"recorded": _RECORDED, "flown": _FLOWN}
    for seat, (rows, used) in enumerate(zip(reports, kept, strict=True)):
        colour, planned_s = style.SEAT_COLOURS[seat], ends_s[seat]
        flown = np.column_stack([np.arange(len(path)), path[:, seat]])
        extrapolated = flown[planned_s:] if planned_s < len(path) - 1 else flown[:0]
        layers = {
            "recorded": (rows[used], _RECORDED),
            "dropped": (rows[~used], _DROPPED),
            "flown": (flown[: planned_s + 1], _FLOWN),
            "extrapolated": (extrapolated, _EXTRAPOLATED),
        }
        for name, (points, props) in layers.items():
            if len(points):
                props_by_label[name] = props
                plan.plot(*points[:, 1:3].T / FT_PER_NM, color=colour, **props)
                side.plot(points[:, 0], points[:, 3], color=colour, **props)
                if name != "dropped":
                    _draw_rates(panels, points, color=colour, **props)
        style.label_point(plan, "start", path[0, seat, :2] / FT_PER_NM, (4, 4), colour)
    plan.set_aspect("equal", adjustable="datalim")
    _widen(side, 200)
    for axes, (*_, least_span) in zip(panels, _RATES, strict=True):
        axes.set_xlim(side.get_xlim())
        _leave_out_extremes(axes)
        _widen(axes, least_span)
    aircraft = [
        (style.swatch(style.SEAT_COLOURS[seat], linewidth=4), style.shortened(name, 14))
        for seat, name in enumerate(names)
    ]
    if len(aircraft) > 2:
        style.legend(figure, aircraft, loc="outside lower center", ncols=len(aircraft))
        aircraft = []
    style.legend(side, [*aircraft, *style.swatches(props_by_label)])
    return figure


def _draw_rates(panels: Sequence[Axes], points: Floats, **props: Any) -> None:
    """The rates from each point to the next."""
    points = points[np.argsort(points[:, 0])]
    steps_s, east_ft, north_ft, up_ft = np.diff(points, axis=0).T
    times_s = points[:-1, 0] + steps_s / 2
    turns_deg = np.diff(np.unwrap(np.degrees(np.arctan2(north_ft, east_ft)), period=360))
    curves = (
        (times_s, up_ft / steps_s / FPS_PER_FPM),
        (times_s, np.hypot(east_ft, north_ft) / steps_s / FPS_PER_KT),
        (points[1:-1, 0], turns_deg / np.diff(times_s)),
    )
    for axes, curve in zip(panels, curves, strict=True):
        axes.plot(*curve, **props)


def _leave_out_extremes(axes: Axes) -> None:
    """Sets limits that include all simulated values and the middle 90% of the recorded ones."""
    spans = [
        np.percentile(values, (5, 95) if line.get_linestyle() == "None" else (0, 100))
        for line in axes.lines
        if len(values := np.asarray(line.get_ydata()))
    ]
    if spans and (low := np.min(spans)) < (high := np.max(spans)):
        axes.set_ylim(low - (high - low) / 5, high + (high - low) / 5)


def _widen(axes: Axes, least_span: float) -> None:
    """Enforces a minimum y range, so that rounding errors in a constant value do not show."""
    low, high = axes.get_ylim()
    spare = max(least_span - (high - low), 0) / 2
    axes.set_ylim(low - spare, high + spare)
