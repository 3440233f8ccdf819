"""The two panels that show where the aircraft are: from the side and from above."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Patch, Polygon
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from tcas_env.arrays import Floats
from tcas_env.config import Config
from tcas_env.model.games import COCKPIT, game_of
from tcas_env.render import captions, style
from tcas_env.render.advisory_labels import AdvisoryLabels
from tcas_env.render.axis_limits import AxisLimits
from tcas_env.render.style import INK, NMAC_COLOUR, PAPER, Props
from tcas_env.render.trajectory import Trajectory
from tcas_env.units import FT_PER_NM

RA_MARK: Props = {"marker": "D", "markersize": 6, "markeredgecolor": PAPER, "linestyle": "none"}
TA_MARK: Props = {"marker": "o", "markersize": 5, "markerfacecolor": PAPER, "linestyle": "none"}
SPOTTED_MARK: Props = {"marker": "^", "markersize": 7, "markerfacecolor": PAPER, "linestyle": ""}
NMAC_MARK: Props = {"marker": "X", "markersize": 9, "markeredgecolor": PAPER, "linestyle": "none"}
UNAIDED: Props = {"linewidth": 1.1, "linestyle": (0, (1, 2.5))}
ZONE: Props = {"facecolor": f"{NMAC_COLOUR}40", "edgecolor": style.ALARM, "linewidth": 0.7}


def _outline(points: list[tuple[float, float]]) -> Path:
    return Path([*points, points[0]], closed=True)


# Both airliners point to the right.
_PROFILE = _outline(
    [
        *[(20, -1.5), (18.5, 1), (14, 3.6), (-9, 3.6), (-16, 13), (-20, 13), (-17.5, 3.4)],
        *[(-20, 1.5), (-10, -3.6), (-2, -3.6), (-8, -10), (-4, -10), (7, -3.6), (17, -3.6)],
    ]
)
_LEFT_HALF = [(19, 2), (15, 3.2), (7, 3.2), (-5, 19), (-10, 19), (-4, 3.2), (-11, 2.6), (-17, 9)]
_PLANFORM = _outline(
    [(20, 0), *_LEFT_HALF, (-20, 9), (-18, 0), (-20, -9), *[(x, -y) for x, y in _LEFT_HALF[::-1]]]
)


def format_side_view(axes: Axes) -> Axes:
    x = "Distance from the midpoint, along the first line of sight (NM)"
    return style.format_axes(axes, "Side view", x, "Altitude (ft)")


def set_side_view_limits(axes: Axes, limits: AxisLimits) -> None:
    axes.set_xlim(limits.along_nm.padded(0.05, at_least=0.5))
    axes.set_ylim(limits.altitude_ft.padded(0.14, at_least=800))
    style.round_ticks(6, axes.yaxis)


def format_plan_view(axes: Axes) -> Axes:
    return style.format_axes(axes, "Plan view", "East (NM)", "North (NM)")


def set_plan_view_limits(axes: Axes, limits: AxisLimits) -> None:
    """Sets limits with the same scale on both axes. The axes must have a fixed position."""
    east, north = (span.padded(0.08, 0.5) for span in (limits.east_nm, limits.north_nm))
    width, height = axes.bbox.size
    nm_per_pixel = max(east.width / width, north.width / height)
    axes.set_xlim(east.resized(nm_per_pixel * width))
    axes.set_ylim(north.resized(nm_per_pixel * height))
    style.round_ticks(6, axes.xaxis, axes.yaxis)


class Map(ABC):
    """Two aircraft with their trails, their advisories and the NMAC zone around the first."""

    _icon: Path
    _icon_size: float
    _set_limits: Callable[[Axes, AxisLimits], None]

    def __init__(self, axes: Axes, zone: Floats, unaided: Trajectory | None) -> None:
        self.axes, self._unaided_trajectory = axes, unaided
        self._zone_outline = zone
        self._zone = Polygon(zone, **ZONE)
        axes.add_artist(self._zone)
        self._unaided = style.seat_lines(axes, **UNAIDED)
        self._trails = style.seat_lines(axes, linewidth=1.8, solid_capstyle="round")
        self._advisories = style.seat_lines(axes, **RA_MARK)
        self._traffic = style.seat_lines(axes, **TA_MARK)
        outlined = {"markeredgecolor": PAPER, "markeredgewidth": 0.4, "clip_on": False}
        self._icons = style.seat_lines(axes, markersize=self._icon_size, **outlined)
        (self._gap,) = axes.plot([], [], color=INK, linewidth=0.9)
        self.moving: list[Artist] = [*self._trails, *self._traffic, *self._advisories, self._gap]
        self._spotted = style.seat_lines(axes, **SPOTTED_MARK)
        self._nmacs = axes.add_line(style.swatch(style.ALARM, **NMAC_MARK))
        self.moving += [*self._spotted, self._nmacs, *self._icons, self._zone]
        self.labels: list[Artist] = []

    def set_limits(self, limits: AxisLimits) -> None:
        self._limits = limits
        self._set_limits(self.axes, limits)
        if self._unaided_trajectory is not None:
            points = self._project(self._unaided_trajectory.positions)
            for seat, line in enumerate(self._unaided):
                line.set_data(*points[:, seat].T)

    def show(self, trajectory: Trajectory) -> None:
        points = self._project(trajectory.positions)
        ahead = self._project(trajectory.positions[-1] + trajectory.velocities)
        bearings = self.axes.transData.transform(ahead) - self.axes.transData.transform(points[-1])
        for seat in trajectory.seat_numbers:
            self._trails[seat].set_data(*points[:, seat].T)
            self._advisories[seat].set_data(*points[trajectory.advisory_steps(seat), seat].T)
            self._traffic[seat].set_data(*points[trajectory.traffic_steps(seat), seat].T)
            spotted = [max(step, 0) for step in trajectory.spotted_steps(seat).values()]
            self._spotted[seat].set_data(*points[spotted, seat].T)
            self._icons[seat].set_data(*points[-1:, seat].T)
            pose = self._pose(*bearings[seat])
            self._icons[seat].set_marker(MarkerStyle(self._icon, transform=pose))
        closest = (
            self._project(trajectory.closest_positions) if trajectory.ended else np.empty((0, 2))
        )
        self._gap.set_data(*closest.T)
        if trajectory.flies_on:  # in the other games, the aircraft stay where the NMAC was
            nmacs = [self._project(at)[seat] for seat, at in trajectory.nmac_positions().items()]
            self._nmacs.set_data(*np.reshape(nmacs, (-1, 2)).T)
        self._zone.set_xy(self._zone_outline + points[-1, 0])

    @abstractmethod
    def _project(self, positions: Floats) -> Floats:
        """Pairs of positions in the units of the axes."""

    @abstractmethod
    def _pose(self, right: float, up: float) -> Affine2D:
        """How to turn the icon of an aircraft that moves this way on the screen."""


class SideView(Map):
    _icon, _icon_size = _PROFILE, 25
    _set_limits = staticmethod(set_side_view_limits)

    def __init__(self, axes: Axes, config: Config, unaided: Trajectory | None) -> None:
        separation = config.separation
        corner = [separation.nmac_horizontal_ft / FT_PER_NM, separation.nmac_vertical_ft]
        square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        super().__init__(format_side_view(axes), square * corner, unaided)
        has_events = game_of(config).has_events
        self._advisory_labels = AdvisoryLabels(axes, has_events)
        self.labels += self._advisory_labels.artists
        # From the side, aircraft that pass abreast seem to touch, so the gap is put in words too.
        backing = {"facecolor": "#F3F5F7", "linewidth": 0, "boxstyle": "round,pad=0.4"}
        props = style.text_props(8.5, ha="center", va="center", ma="left", bbox=backing)
        self._miss = axes.text(0, 0, "", transform=axes.transAxes, **props)
        self.labels.append(self._miss)
        marks = {"TCAS advisory (RA)": RA_MARK}
        if has_events:
            marks = {"traffic": TA_MARK, "advisory": RA_MARK}
        entries = [*style.swatches(marks), (Patch(**ZONE), "NMAC zone")]
        if game_of(config).name == COCKPIT:
            entries = style.swatches({"traffic": TA_MARK, "RA": RA_MARK, "spotted": SPOTTED_MARK})
            entries.append((style.swatch(style.ALARM, **NMAC_MARK), "NMAC"))
        style.legend(axes, entries + style.swatches({"without TCAS": UNAIDED}) * bool(unaided))

    def show(self, trajectory: Trajectory) -> None:
        super().show(trajectory)
        reserved = np.empty((0, 2))
        self._miss.set_visible(trajectory.ended)
        if trajectory.ended:
            corner = self._emptiest_corner(trajectory)
            self._miss.set(text=captions.miss(trajectory), position=corner)
            if trajectory.flies_on:  # its advisories also lie around the gap, and beyond it
                note = corner + np.mgrid[-0.1:0.1:9j, -0.1:0.1:5j].reshape(2, -1).T
                ends = self._project(trajectory.closest_positions)
                gap = np.linspace(ends[0], ends[1], 200)
                to_data = self.axes.transAxes - self.axes.transData
                reserved = np.concatenate([to_data.transform(note), gap])
        self._advisory_labels.show(trajectory, self._limits, reserved)

    def _emptiest_corner(self, trajectory: Trajectory) -> tuple[float, float]:
        corners = np.array([(0.14, 0.86), (0.86, 0.86), (0.14, 0.14), (0.86, 0.14)])
        to_axes = self.axes.transData - self.axes.transAxes
        trails = to_axes.transform(self._project(trajectory.positions).reshape(-1, 2))
        x, y = corners[np.abs(corners[:, None] - trails).max(axis=2).min(axis=1).argmax()]
        return x, y

    def _project(self, positions: Floats) -> Floats:
        return self._limits.side_view(positions)

    def _pose(self, right: float, up: float) -> Affine2D:
        # Altitude is stretched many times over, so the slope on the screen would look like a dive.
        pitch = 0.4 * math.sin(math.atan2(up, abs(right)))
        return Affine2D().rotate(pitch).scale(math.copysign(1, right), 1)


class PlanView(Map):
    _icon, _icon_size = _PLANFORM, 16
    _set_limits = staticmethod(set_plan_view_limits)

    def __init__(self, axes: Axes, config: Config, unaided: Trajectory | None) -> None:
        angles = np.linspace(0, 2 * np.pi, 40)
        radius_nm = config.separation.nmac_horizontal_ft / FT_PER_NM
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        super().__init__(format_plan_view(axes), radius_nm * circle, unaided)
        props = style.text_props(8, style.MUTED, ha="right", va="bottom")
        self._weather = axes.text(1, 1.025, "", transform=axes.transAxes, **props)
        self.labels.append(self._weather)

    def show(self, trajectory: Trajectory) -> None:
        super().show(trajectory)
        self._weather.set_text(captions.weather(trajectory))

    def _project(self, positions: Floats) -> Floats:
        return self._limits.plan_view(positions)

    def _pose(self, right: float, up: float) -> Affine2D:
        return Affine2D().rotate(math.atan2(up, right))
