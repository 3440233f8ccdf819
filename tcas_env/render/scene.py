"""The picture of an encounter at one step, drawn fast enough to be a frame of a video."""

from collections.abc import Iterable
from typing import Any

from matplotlib.artist import Artist

from tcas_env.config import Config
from tcas_env.model.encounter import NMAC, PASSED
from tcas_env.render import captions, sheet, style
from tcas_env.render.charts import CLIMB, TURN, RateChart, SeparationChart, SequenceChart
from tcas_env.render.framing import Framing
from tcas_env.render.maps import PlanView, SideView
from tcas_env.render.sheet import Titles, place
from tcas_env.render.style import MUTED, PAPER, Frame, lettering
from tcas_env.render.track import Track

_BADGES = {PASSED: style.SAFE, NMAC: style.ALARM}


class Scene:
    """A figure in three layers, each redrawn only when it changes.

    Axes and their text take nearly all of a redraw, and change only with the framing. Captions
    change a few times in an encounter. Lines and aircraft are drawn over those for every frame.
    """

    def __init__(self, config: Config, *, dpi: int = 100, unaided: Track | None = None) -> None:
        self._figure = figure = sheet.new_sheet(dpi)
        self._canvas: Any = figure.canvas
        self._panels: list[SideView | PlanView | RateChart | SeparationChart] = [
            SideView(place(figure, 72, 118, 556, 244), config, unaided),
            PlanView(place(figure, 696, 118, 244, 244), config, unaided),
            *self._charts(config),
        ]
        self._header = sheet.Header(figure)
        badge = {"boxstyle": "round,pad=0.4", "linewidth": 0}
        self._outcome = sheet.text_at(
            figure, 866, 24, lettering(10.5, PAPER, fontweight="bold", ha="right", bbox=badge)
        )
        self._clock = sheet.text_at(figure, 940, 24, lettering(13, ha="right"))

        self._labels: list[Artist] = [*self._header.stories, self._outcome]
        self._moving: list[Artist] = [self._clock]
        for panel in self._panels:
            self._labels += panel.labels
            self._moving += panel.moving
        for artist in self._labels + self._moving:
            artist.set_animated(True)
        self._staged: tuple[Framing, Titles] | None = None
        self._said: list[str] | None = None

    def draw(self, track: Track, framing: Framing, titles: Titles) -> Frame:
        """The track's latest step, as a new array of shape (height, width, 3)."""
        if self._staged != (framing, titles):
            self._stage(framing, titles)
        for panel in self._panels:
            panel.show(track)
        words = [captions.story(track, 0), captions.story(track, 1), captions.outcome(track)]
        if self._said != words:
            self._say(words, _BADGES.get(track.ending, MUTED))
        self._clock.set_text(f"{track.times_s[-1]:g} s")
        self._canvas.restore_region(self._captioned)
        self._paint(self._moving)
        return style.pixels(self._figure)

    def redraw(self) -> Frame:
        """Redraws the latest frame without the cached layers, as a reference for `draw`."""
        self._canvas.draw()
        self._paint(self._labels + self._moving)
        return style.pixels(self._figure)

    def _stage(self, framing: Framing, titles: Titles) -> None:
        self._header.name(titles)
        for panel in self._panels:
            panel.frame(framing)
        self._canvas.draw()
        self._bare = self._canvas.copy_from_bbox(self._figure.bbox)
        self._staged, self._said = (framing, titles), None

    def _say(self, words: list[str], badge: str) -> None:
        *stories, outcome = self._said = words
        self._header.tell(stories)
        self._outcome.set(text=outcome, backgroundcolor=badge)
        self._canvas.restore_region(self._bare)
        self._paint(self._labels)
        self._captioned = self._canvas.copy_from_bbox(self._figure.bbox)

    def _paint(self, artists: Iterable[Artist]) -> None:
        for artist in artists:
            self._figure.draw_artist(artist)

    def _charts(self, config: Config) -> list[RateChart | SeparationChart]:
        figure, top, height, moves = self._figure, 436, 128, config.moves
        if not config.turns:
            rates = place(figure, 72, top, 390, height)
            return [
                SequenceChart(rates, config)
                if config.sequential
                else RateChart(rates, CLIMB, moves.max_rate_fps, key=True),
                SeparationChart(place(figure, 550, top, 390, height), config),
            ]
        return [
            RateChart(place(figure, 72, top, 334, height), CLIMB, moves.max_rate_fps, key=True),
            RateChart(place(figure, 468, top, 130, height), TURN, moves.max_turn_dps, key=False),
            SeparationChart(place(figure, 672, top, 268, height), config),
        ]
