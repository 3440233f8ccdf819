"""The picture of an encounter at each step: the frames of a video, or a still."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from matplotlib.artist import Artist

from tcas_env.config import Config
from tcas_env.model.encounter import NMAC, PASSED
from tcas_env.model.games import game_of
from tcas_env.render import captions, layout, style
from tcas_env.render.axis_limits import AxisLimits
from tcas_env.render.charts import CLIMB, TURN, RateChart, SeparationChart, SequentialRateChart
from tcas_env.render.layout import STILL_DPI, VIDEO_DPI, Titles, place
from tcas_env.render.maps import PlanView, SideView
from tcas_env.render.style import MUTED, PAPER, Frame, text_props
from tcas_env.render.trajectory import Trajectory

_BADGES = {PASSED: style.SAFE, NMAC: style.ALARM}


def shown_steps(trajectory: Trajectory, still: bool) -> list[int]:
    """The steps to draw: the last one, and for a video about one per second before it."""
    last, stride = len(trajectory) - 1, round(1 / trajectory.config.kinematics.step_s)
    return [last] if still else [*range(0, last, stride), last]


class Scene:
    """A figure in three layers, each redrawn only when it changes.

    Axes and their text take nearly all of a redraw, and change only with the limits. Captions
    change a few times in an encounter. Lines and aircraft are drawn over those for every frame.
    """

    def __init__(
        self, config: Config, *, dpi: int = 100, unaided: Trajectory | None = None
    ) -> None:
        self._figure = figure = layout.new_figure(dpi)
        self._canvas: Any = figure.canvas
        self._panels: list[SideView | PlanView | RateChart | SeparationChart] = [
            SideView(place(figure, 72, 118, 556, 244), config, unaided),
            PlanView(place(figure, 696, 118, 244, 244), config, unaided),
            *self._charts(config),
        ]
        self._header = layout.Header(figure)
        badge = {"boxstyle": "round,pad=0.4", "linewidth": 0}
        self._outcome = layout.text_at(
            figure, 866, 24, text_props(10.5, PAPER, fontweight="bold", ha="right", bbox=badge)
        )
        self._clock = layout.text_at(figure, 940, 24, text_props(13, ha="right"))

        self._labels: list[Artist] = [*self._header.captions, self._outcome]
        self._moving: list[Artist] = [self._clock]
        for panel in self._panels:
            self._labels += panel.labels
            self._moving += panel.moving
        for artist in self._labels + self._moving:
            artist.set_animated(True)
        self._axes_drawn_for: tuple[AxisLimits, Titles] | None = None
        self._texts: list[str] | None = None

    def draw(self, trajectory: Trajectory, limits: AxisLimits, titles: Titles) -> Frame:
        """The trajectory's latest step, as a new array of shape (height, width, 3)."""
        if self._axes_drawn_for != (limits, titles):
            self._draw_axes(limits, titles)
        for panel in self._panels:
            panel.show(trajectory)
        texts = [captions.seat_caption(trajectory, seat) for seat in trajectory.seat_numbers]
        texts.append(captions.outcome(trajectory))
        if self._texts != texts:
            ending = NMAC if trajectory.latest_seats["nmac"].any() else trajectory.ending
            self._draw_captions(texts, _BADGES.get(ending, MUTED))
        self._clock.set_text(f"{trajectory.times_s[-1]:g} s")
        self._canvas.restore_region(self._caption_layer)
        self._paint(self._moving)
        return style.pixels(self._figure)

    def redraw(self) -> Frame:
        """Redraws the latest frame without the cached layers, as a reference for `draw`."""
        self._canvas.draw()
        self._paint(self._labels + self._moving)
        return style.pixels(self._figure)

    def _draw_axes(self, limits: AxisLimits, titles: Titles) -> None:
        self._header.set_titles(titles)
        for panel in self._panels:
            panel.set_limits(limits)
        self._canvas.draw()
        self._axes_layer = self._canvas.copy_from_bbox(self._figure.bbox)
        self._axes_drawn_for, self._texts = (limits, titles), None

    def _draw_captions(self, texts: list[str], badge: str) -> None:
        *seat_captions, outcome = self._texts = texts
        self._header.set_captions(seat_captions)
        self._outcome.set(text=outcome, backgroundcolor=badge)
        self._canvas.restore_region(self._axes_layer)
        self._paint(self._labels)
        self._caption_layer = self._canvas.copy_from_bbox(self._figure.bbox)

    def _paint(self, artists: Iterable[Artist]) -> None:
        for artist in artists:
            self._figure.draw_artist(artist)

    def _charts(self, config: Config) -> list[RateChart | SeparationChart]:
        figure, top, height, moves = self._figure, 436, 128, config.moves
        if not config.turns:
            rates = place(figure, 72, top, 390, height)
            return [
                SequentialRateChart(rates, config)
                if game_of(config).has_events
                else RateChart(rates, CLIMB, moves.max_rate_fps, key=True),
                SeparationChart(place(figure, 550, top, 390, height), config),
            ]
        return [
            RateChart(place(figure, 72, top, 334, height), CLIMB, moves.max_rate_fps, key=True),
            RateChart(place(figure, 468, top, 130, height), TURN, moves.max_turn_dps, key=False),
            SeparationChart(place(figure, 672, top, 268, height), config),
        ]


def episode_frames(
    trajectory: Trajectory, unaided: Trajectory, titles: Titles, *, still: bool
) -> Iterator[Frame]:
    """The frames of `trajectory`. `unaided` is the same encounter without TCAS, drawn dotted."""
    time_s = AxisLimits.around(trajectory).time_s
    limits = replace(AxisLimits.around(trajectory, unaided), time_s=time_s)
    scene = Scene(trajectory.config, dpi=STILL_DPI if still else VIDEO_DPI, unaided=unaided)
    for step in shown_steps(trajectory, still):
        yield scene.draw(trajectory.until(step), limits, titles)
