from itertools import combinations

import numpy as np
import pytest
from command_line import tcas
from matplotlib.text import Text

from tcas_env import encounter_v0, evaluate
from tcas_env.engine.single_episode import Episode
from tcas_env.engine.world import World
from tcas_env.policies.mixes import seat_pilots
from tcas_env.render import captions, style
from tcas_env.render.advisory_labels import AdvisoryLabels
from tcas_env.render.axis_limits import AxisLimits
from tcas_env.render.charts import SequentialRateChart
from tcas_env.reports.rollout import trajectories_of


def test_the_chart_and_the_captions_show_the_events():
    results = evaluate("level-1", 60, config="sequential")
    number = results.table["reversals_0"].idxmax()
    events = results.events.query(f"episode == {number} and seat == 0")
    world = World.of("sequential")
    (trajectory,) = trajectories_of(Episode(world, 0, number), seat_pilots("level-1", world.model))
    chart = SequentialRateChart(style.new_figure(4, 3).subplots(), world.model.config)
    chart.set_limits(AxisLimits.around(trajectory))
    chart.show(trajectory)
    band, *_, moves, _ = chart.moving

    advisories = events.query("kind == 'advisory'")
    assert set(advisories["sense"]) == {1, -1}
    for path, row in zip(band.get_paths(), advisories.itertuples(), strict=True):
        start_s, near_fps = path.vertices[0]
        assert (start_s, near_fps) == (row.time_s, row.sense * row.least_rate_fps)
        assert row.sense * path.vertices[2, 1] > 50
    np.testing.assert_array_equal(
        moves.get_xydata(), events.query("kind == 'move'")[["time_s", "move_fps"]]
    )
    last = advisories.iloc[-1]
    assert f"{last['time_s']:g} s {last['words']}" in captions.seat_caption(trajectory, 0)
    assert last["words"] not in captions.seat_caption(trajectory.until(int(last["time_s"]) - 1), 0)


@pytest.mark.slow
def test_every_frame_equals_a_full_redraw():
    env = encounter_v0.parallel_env("sequential", render_mode="rgb_array")
    env.reset(seed=0)
    while env.agents:
        env.step({"pilot_0": 0.4, "pilot_1": 0.4})
        frame = env.render()
        if env.simulation.records["step"].item() % 9 == 0 or not env.agents:
            assert np.array_equal(frame, env._episodes._viewers[0]._scene.redraw())


def test_the_labels_of_many_advisories_do_not_overlap(monkeypatch, tmp_path):
    boxes, show = [], AdvisoryLabels.show

    def measured(labels, *arguments):
        show(labels, *arguments)
        shown = [each for each in labels.artists if each.get_visible()]
        for each in shown:
            each.update_positions(each.figure.canvas.get_renderer())
        boxes[:] = map(Text.get_window_extent, shown)  # without their pointers

    monkeypatch.setattr(AdvisoryLabels, "show", measured)
    command = "render --preset cockpit --pilot population --advisor mdp --encounters mixed-traffic"
    tcas(*command.split(), "--episode", 374, "--out", tmp_path / "many.png")
    assert len(boxes) >= 10
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
