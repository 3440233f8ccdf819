import imageio.v3 as iio
import numpy as np
import pytest
from command_line import tcas

from tcas_env import Replay, evaluate


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_options_reach_the_picture_and_so_do_a_saved_runs():
    world = {"config": {"moves.delay_s": 2}, "encounters": "all-angles", "advisor": "maintain"}
    expected = Replay(["level-0", "obedient"], 2, 5, **world).picture()
    ran = tcas(
        *["render", "--pilot", "level-0", "--partner", "obedient", "--episode", 2, "--seed", 5],
        *["--set", "moves.delay_s=2", "--encounters", "all-angles", "--advisor", "maintain"],
        *["--out", "a.png"],
    )
    assert (ran.status, ran.out) == (0, "The picture is in a.png\n")
    assert np.array_equal(iio.imread("a.png"), expected)

    evaluate(["level-0", "obedient"], 3, 5, **world, out="run")
    assert tcas("render", "--run", "run", "--episode", 2, "--out", "b.png").status == 0
    assert np.array_equal(iio.imread("b.png"), expected)


@pytest.mark.parametrize(
    ("flags", "name"), [(["--fan", 3], "fan-4.png"), (["--decision"], "decision-4.png")]
)
def test_a_picture_is_named_for_its_kind_and_episode(flags, name):
    assert name in tcas("render", "--episode", 4, *flags).out
    assert iio.imread(name).shape == (912, 1440, 3)


@pytest.mark.slow
def test_a_fan_can_be_a_video():
    assert tcas("render", "--pilot", "level-0", "--fan", 2, "--out", "fan.gif").status == 0
    frames = iio.imread("fan.gif")
    assert len(frames) > 40
    assert not np.array_equal(frames[0], frames[-1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "a.avi"], ".gif, .mp4 or .png"),
        (["--episode", -1], "episode must be"),
        (["--pilot", "level2"], "Did you mean level-2?"),
        (["--fan", 3, "--decision"], "one at a time"),
        (["--seat", 1], "needs --decision"),
        (["--decision", "--pilot", "level-0"], "does not reason"),
        (["--run", "nowhere"], "holds no run"),
        (["--run", "nowhere", "--seed", 0], "Leave out --seed"),
        (["--run", "nowhere", "--partner", "ignore"], "--pilot as well"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(arguments, message, tmp_path):
    ran = tcas("render", *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
    assert not list(tmp_path.iterdir())
