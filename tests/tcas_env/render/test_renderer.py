import copy
import gc
import os
import pickle
import subprocess
import sys
import weakref

import gymnasium
import imageio_ffmpeg
import matplotlib.style
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from pettingzoo.test import render_test

from tcas_env import encounter_v0
from tcas_env.render import style

CLIMB = {"pilot_0": [0.5], "pilot_1": [-0.5]}


def renderer_of(env):
    return env._episodes._viewers[0]


def started(steps=0, **options):
    env = encounter_v0.parallel_env(render_mode="rgb_array", **options)
    env.reset(seed=0)
    for _ in range(steps):
        env.step(CLIMB)
    return env


def coloured(frame, colour):
    return (frame == np.round(255 * np.array(to_rgb(colour)))).all(axis=-1)


@pytest.mark.slow
def test_every_frame_is_a_new_array_and_equals_a_full_redraw():
    env = started()
    frames = [env.render()]
    while env.agents:
        env.step(CLIMB)
        frames.append(env.render())
        if len(frames) % 20 == 0 or not env.agents:
            assert np.array_equal(frames[-1], renderer_of(env)._scene.redraw())
    assert {(frame.shape, frame.dtype.name) for frame in frames} == {((608, 960, 3), "uint8")}
    assert len({frame.tobytes() for frame in frames}) == len(frames)
    assert coloured(frames[-1], style.SAFE).sum() > 1000  # the outcome's badge
    assert coloured(frames[-2], style.SAFE).sum() == 0


def test_a_reset_leaves_nothing_of_the_last_encounter():
    env = started()
    first = env.render()
    env.reset()
    while env.agents:
        env.step(CLIMB)
    env.render()
    env.reset(seed=0)
    assert np.array_equal(env.render(), first)


def test_skipped_idle_steps_are_drawn_too():
    skipping = started(skip_idle=True)
    stepping = started(int(skipping.simulation.records["step"][0]))
    assert stepping.simulation.can_move.any()
    assert np.array_equal(skipping.render(), stepping.render())


def test_a_copy_made_mid_episode_draws_the_same_frames():
    env = started(20)
    env.render()
    envs = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    for each in envs:
        each.step(CLIMB)
    assert len({each.render().tobytes() for each in envs}) == 1


def test_the_view_widens_for_aircraft_that_turn_out_of_it():
    env = started(config={"horizontal.advisor": "maintain"})
    env.render()
    before = renderer_of(env)._limits
    while env.agents:
        env.step({"pilot_0": [1, 1], "pilot_1": [-1, -1]})
    env.render()
    limits, trajectory = renderer_of(env)._limits, renderer_of(env).trajectory
    north_nm, altitude_ft = trajectory.positions[..., 1] / 6076.1155, trajectory.positions[..., 2]
    assert north_nm.max() > before.north_nm.high
    assert (
        limits.north_nm.low <= north_nm.min() + 1e-6 < north_nm.max() < limits.north_nm.high + 1e-6
    )
    assert (
        limits.altitude_ft.low <= altitude_ft.min() < altitude_ft.max() <= limits.altitude_ft.high
    )


def test_a_users_matplotlib_style_neither_shows_nor_changes():
    plain = started(30).render()
    theirs = dict(matplotlib.style.library["dark_background"]) | {
        "font.size": 22,
        "font.family": "serif",
        "figure.autolayout": True,
        "figure.dpi": 300,
        "lines.linewidth": 6,
    }
    with matplotlib.rc_context(theirs):
        before = matplotlib.rcParams.copy()
        styled = started(30).render()
        assert dict.__eq__(matplotlib.rcParams, before)  # reading "backend" would choose one
    assert np.array_equal(styled, plain)


def test_close_frees_the_figure():
    env = started()
    env.render()
    figure = weakref.ref(renderer_of(env)._scene._figure)
    env.close()
    gc.collect()
    assert figure() is None


@pytest.mark.slow
def test_drawing_needs_no_display_and_never_loads_pyplot():
    program = (
        "import sys; from tcas_env import encounter_v0\n"
        "env = encounter_v0.parallel_env(render_mode='rgb_array')\n"
        "env.reset(seed=0); env.render()\n"
        "assert not {'matplotlib.pyplot', 'tkinter'} & set(sys.modules)\n"
        "import matplotlib; assert matplotlib.get_backend() == 'TkAgg'"
    )
    headless = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    subprocess.run(
        [sys.executable, "-c", program], env=headless | {"MPLBACKEND": "TkAgg"}, check=True
    )


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_human_without_a_display_warns_once_and_plays_on(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    env = encounter_v0.parallel_env(render_mode="human")
    with pytest.warns(UserWarning, match="cannot open a window") as caught:  # noqa: PT031
        env.reset(seed=0)
        while env.agents:
            env.step(CLIMB)
    assert len(caught) == 1
    assert env.render() is None


@pytest.mark.filterwarnings("ignore:.*cannot open a window")
def test_pettingzoos_render_test_passes(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    render_test(encounter_v0.env)


@pytest.mark.slow
def test_record_video_keeps_every_frame_at_the_stated_rate(tmp_path):
    pytest.importorskip("moviepy")
    env = gymnasium.make(
        "tcas_env:TCAS/Encounter-v0", partner="obedient", skip_idle=False, render_mode="rgb_array"
    )
    env = gymnasium.wrappers.RecordVideo(env, str(tmp_path / "videos"))
    env.reset(seed=0)
    steps, over = 0, False
    while not over:
        *_, terminated, truncated, _ = env.step([0.5])
        steps, over = steps + 1, terminated or truncated
    env.close()
    (video,) = (tmp_path / "videos").glob("*.mp4")
    frames, length_s = imageio_ffmpeg.count_frames_and_secs(video)
    assert frames == steps + 1
    assert length_s == pytest.approx(frames / 8, abs=0.15)


def test_each_row_of_a_vector_environment_has_its_own_picture():
    options = {"partner": "obedient", "render_mode": "rgb_array"}
    envs = gymnasium.make_vec("tcas_env:TCAS/Encounter-v0", num_envs=2, **options)
    single = gymnasium.make("tcas_env:TCAS/Encounter-v0", **options)
    envs.reset(seed=[3, 4])
    single.reset(seed=4)
    first, second = envs.render()
    assert np.array_equal(second, single.render())
    assert not np.array_equal(first, second)
