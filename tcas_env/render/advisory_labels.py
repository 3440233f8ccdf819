"""Labels each advisory in the side view of a pair, next to the point where it was issued."""

from itertools import chain, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from tcas_env.arrays import Floats
from tcas_env.render import captions, style
from tcas_env.render.axis_limits import AxisLimits
from tcas_env.render.style import SEAT_COLOURS
from tcas_env.render.trajectory import Trajectory

MOST_LABELS = 8  # only this many of a seat's latest advisories are labelled
HALF_LETTER_PT, HALF_LINE_PT = 3.0, 8.0
PADDING_PT = np.array([0.0, 5.0])  # how far two labels' boxes can overlap before their letters do
NEAR_PT = (0, 20), (17, 30, 44, -17, -30)
FAR_PT = (0, 20, 50), (17, 30, 44, 57, 70, -17, -30, -44)
"""A label's places: its gaps to either side of its point, and its rises in the advised sense."""
SAMPLES = np.array(list(product(np.linspace(-1, 1, 9), (-0.5, 0.5))))  # points across a box
POINTER = {"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0}


class AdvisoryLabels:
    """The labels. The sequential game has many, so each is put in free space, with a pointer."""

    def __init__(self, axes: Axes, has_events: bool) -> None:
        self._axes, self._has_events = axes, has_events
        count = MOST_LABELS if has_events else 1
        self._labels = [[self._new(colour) for _ in range(count)] for colour in SEAT_COLOURS[:2]]
        self.artists = [label for labels in self._labels for label in labels]

    def show(self, trajectory: Trajectory, limits: AxisLimits, reserved: Floats) -> None:
        """`reserved` has points that a label should not hide, as it should not the paths."""
        steps = [trajectory.advisory_steps(seat)[-MOST_LABELS:] for seat in trajectory.seat_numbers]
        # Labels are redrawn only at a new advisory or at the end, so ignore any later steps.
        known = trajectory if trajectory.ended else trajectory.until(max(chain(*steps), default=0))
        times_s = np.linspace(0, known.times_s[-1], 120)
        paths = limits.side_view(known.positions_at(times_s), times_s)
        occupied = self._in_points(np.concatenate([paths.reshape(-1, 2), reserved]))
        boxes: list[Floats] = []
        points = limits.side_view(trajectory.positions, trajectory.times_s)
        for label in self.artists:
            label.set_visible(False)
        for seat, labels in enumerate(self._labels):
            for label, step in zip(labels, steps[seat], strict=False):
                label.xy = tuple(points[step, seat])
                label.set(text=captions.announcement(trajectory, seat, step), visible=True)
                own = trajectory.seats[step, seat]
                if self._has_events:
                    self._place(label, own["sense"] or 1, occupied, boxes)
                else:
                    label.xyann = (0, -17 if own["advisory_fps"] < 0 else 19)

    def _place(self, label: Annotation, sense: int, occupied: Floats, boxes: list[Floats]) -> None:
        """Moves a label to where it hides the least, and adds its centre and half size to `boxes`.

        If it would overlap another label there, it goes to a free place, or else it is hidden.
        """
        half = np.array([HALF_LETTER_PT * len(label.get_text()) + 3, HALF_LINE_PT])
        points = np.concatenate([occupied, *(at + size * SAMPLES for at, size in boxes)])
        low, high = self._axes.bbox.get_points() * 72 / self._axes.figure.dpi
        for gaps, rises in (NEAR_PT, FAR_PT):
            sideways = (0, *(side * (half[0] + gap) for gap in gaps for side in (1, -1)))
            offsets = np.array(list(product(sideways, sense * np.array(rises))))
            centres = self._in_points(np.array(label.xy)) + offsets
            outside = ((centres - half < low) | (centres + half > high)).any(axis=1)
            covered = (np.abs(centres[:, None] - points) < half + 5).all(axis=2)
            distance = np.abs(offsets) @ [0.3, 1] + 10 * (sense * offsets[:, 1] < 0)
            costs = 1000 * outside + 30 * covered.sum(axis=1) + distance
            barred = np.zeros(len(offsets), np.bool_)
            for at, size in boxes:
                barred |= (np.abs(centres - at) < half + size - PADDING_PT).all(axis=1)
            if (gaps, rises) == FAR_PT:
                barred |= outside | covered[:, : len(occupied)].any(axis=1)
                costs[barred] = np.inf
            if not barred[best := costs.argmin()]:
                label.xyann = tuple(offsets[best])
                boxes.append(np.array([centres[best], half]))
                return
        label.set_visible(False)

    def _in_points(self, places: Floats) -> Floats:
        return np.asarray(self._axes.transData.transform(places) * 72 / self._axes.figure.dpi)

    def _new(self, colour: str) -> Annotation:
        props = style.text_props(9, colour, fontweight="bold", ha="center", va="center")
        if self._has_events:
            props["arrowprops"] = POINTER | {"color": colour}
        return self._axes.annotate("", (0, 0), (0, 0), textcoords="offset points", **props)
