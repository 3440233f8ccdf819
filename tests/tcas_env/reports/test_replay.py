from contextlib import closing

import imageio.v3 as iio
import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence

from tcas_env import InputError, PolicyError, Replay, evaluate
from tcas_env.render import video


def never_flown(observations):
    raise AssertionError("a pilot was asked")


def gently(observations):
    return np.full(len(observations), 0.2)


def gif_frames(path):
    with Image.open(path) as gif:
        return [
            (np.array(f.convert("RGB")), f.info["duration"]) for f in ImageSequence.Iterator(gif)
        ]


def nearest(frame, frames):
    return int(np.argmin([np.abs(frame.astype(np.int16) - each).sum() for each in frames]))


@pytest.fixture(scope="module")
def frames():
    replay = Replay("obedient")
    return list(replay._frames(still=False))


@pytest.mark.slow
def test_a_gif_has_every_step_at_the_stated_rate_and_then_a_pause(tmp_path, frames):
    saved = gif_frames(Replay("obedient").save(tmp_path / "a.gif", fps=5))
    assert len(frames) == evaluate("obedient", 1).table["duration_s"][0] + 1
    assert [duration_ms for _, duration_ms in saved] == [200] * (len(frames) + 10)
    last = len(frames) - 1
    assert [nearest(saved[index][0], frames) for index in (0, last, -1)] == [0, last, last]


@pytest.mark.slow
def test_an_mp4_has_every_step_at_the_stated_rate(tmp_path, frames):
    path = Replay("obedient").save(tmp_path / "new folder" / "-a: b.MP4", fps=12.5)
    with closing(imageio_ffmpeg.read_frames(str(path))) as reader:
        assert next(reader)["fps"] == 12.5
        saved = [np.frombuffer(frame, np.uint8).reshape(608, 960, 3) for frame in reader]
    assert len(saved) == len(frames)
    assert [nearest(saved[index], frames) for index in (0, -1)] == [0, len(frames) - 1]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["save", "save_fan", "save_decision"])
def test_every_picture_is_drawn_with_turns_at_any_angle(tmp_path, method):
    replay = Replay("level-1", 5, encounters="all-angles", advisor="search")
    picture = iio.imread(getattr(replay, method)(tmp_path / "a.png"))
    for colour in ((0, 114, 178), (213, 94, 0)):
        assert (np.abs(picture[170:].astype(int) - colour).sum(axis=-1) < 120).sum() > 300
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


def test_a_name_is_never_read_as_a_formula():
    class Dear:
        name = "$\\nonsense{ for $5\n"
        act = staticmethod(gently)

    assert not np.array_equal(Replay(Dear()).picture(), Replay(gently).picture())


@pytest.mark.parametrize("advisor", [None, "maintain"])
def test_a_saved_run_is_drawn_without_its_pilots_code(tmp_path, advisor):
    def gone(observations):
        return observations[:, 1 : 3 if advisor else 2]

    evaluate([gone, "level-0"], 4, 9, config="boston", advisor=advisor, out=tmp_path)
    again = Replay([gone, "level-0"], 3, 9, config="boston", advisor=advisor)
    stored, flown = Replay.from_run(tmp_path, 3)._trajectories()[0], again._trajectories()[0]
    assert np.array_equal(stored.states, flown.states)
    with pytest.raises(InputError, match="pass the pilots themselves"):
        Replay.from_run(tmp_path, 3).save_fan(tmp_path / "fan.png")


def test_a_replay_that_ends_otherwise_than_its_run_is_refused(tmp_path):
    results = evaluate("level-0", 2, config={"control": "continuous"})
    Replay.from_run(results, 1)._trajectories()
    with pytest.raises(InputError, match="does not end as it did in the run"):
        Replay.from_run(results, 1, pilots="obedient").save(tmp_path / "a.png")
    with pytest.raises(InputError, match=r"no episode 2\. Its episodes are 0 to 1"):
        Replay.from_run(results, 2)


@pytest.mark.parametrize(
    ("method", "name", "options", "message"),
    [
        ("save", "a.jpg", {}, "End its name with .html, .gif, .mp4 or .png"),
        ("save", "file/a.gif", {}, "cannot be written"),
        ("save", "file/deeper/a.gif", {}, "cannot be written"),
        ("save", "folder.gif", {}, "is not a file"),
        ("save", "a" * 300 + ".gif", {}, "cannot be written"),
        ("save", "a.gif", {"fps": 0}, "fps must be"),
        ("save", "a.gif", {"fps": float("nan")}, "fps must be"),
        ("save_fan", "a.png", {"outcomes": 0}, "at least 1"),
        ("save_fan", "a.png", {"outcomes": 10**9}, "at most 200"),
        ("save_decision", "a.gif", {}, "End its name with .png"),
        ("save_decision", "a.png", {"seat": 2}, "at most 1"),
        ("save_decision", "a.png", {}, "does not reason"),
    ],
)
def test_bad_input_is_refused_before_anything_is_flown(tmp_path, method, name, options, message):
    (tmp_path / "file").touch()
    (tmp_path / "folder.gif").mkdir()
    with pytest.raises(InputError, match=message):
        getattr(Replay(never_flown), method)(tmp_path / name, **options)


def test_a_pilot_without_an_advisory_has_no_decision(tmp_path):
    replay = Replay("level-1", config={"tcas.equipped": (True, False)})
    with pytest.raises(InputError, match="pilot_1 gets no advisory in episode 0"):
        replay.save_decision(tmp_path / "a.png", seat=1)


def test_a_failure_leaves_the_older_file_and_nothing_else(tmp_path):
    def interrupted():
        yield np.zeros((16, 16, 3), np.uint8)
        raise KeyboardInterrupt

    path = tmp_path / "a.gif"
    path.write_text("older")
    with pytest.raises(PolicyError):
        Replay(never_flown).save(path)
    with pytest.raises(KeyboardInterrupt):
        video.write_frames(interrupted(), path, 10)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("a.gif", "older")]
