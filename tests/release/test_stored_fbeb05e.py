"""What release fbeb05e stored opens, resumes and replays in every later one."""

import shutil
from pathlib import Path

import named_arrays
import pytest
import samples_fbeb05e as samples
from extras import need
from stored import assert_goes_on_as_unbroken, assert_holds, parts

from tcas_env import InputError, Replay, load_results

VALUES = named_arrays.load(samples.FOLDER / "values.npz")


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(samples.FOLDER, tmp_path / "stored"))


@pytest.mark.parametrize("name", samples.READERS)
def test_a_stored_file_opens_with_the_values_that_it_had(name):
    assert_holds(named_arrays.thinned(samples.read(name)), VALUES[name])


@pytest.mark.parametrize("name", ["run_recorded", "run_from_files", "run_one_shot"])
def test_a_stored_run_is_extended_to_the_results_of_an_unbroken_run(name):
    assert_goes_on_as_unbroken(samples.RUNS[name], name, 2 * samples.EPISODES[name], VALUES[name])


@pytest.mark.slow
@pytest.mark.parametrize("times", [1, 2], ids=["resumed", "extended"])
def test_a_stored_sweep_that_lacks_a_point_goes_on_to_the_results_of_an_unbroken_one(times):
    shutil.rmtree("sweep/points/1")
    episodes = times * samples.EPISODES["sweep"]
    assert_goes_on_as_unbroken(samples.WRITERS["sweep"], "sweep", episodes, VALUES["sweep"])


@pytest.mark.parametrize("name", samples.WRITERS)
def test_a_stored_folder_refuses_another_seed(name):
    with pytest.raises(InputError, match="seed"):
        samples.WRITERS[name](episodes=samples.EPISODES[name], seed=99, out=name)


@pytest.mark.parametrize("name", [*samples.RUNS, "played", "sweep/points/1"])
def test_an_episode_of_a_stored_run_replays(name):
    # A replay is refused if it does not end as the run's row does.
    Replay.from_run(name, 0).save("replay.html")
    assert "Episode 0" in Path("replay.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_person_flies_on_in_a_stored_folder():
    need("starlette"), need("uvicorn")
    old, before = load_results("played").table, parts("played")
    assert samples.play_an_episode()["view"]["episode"] == 1
    played = load_results("played")
    assert played.table["episode"].tolist() == [0, 1]
    assert played.table["utility_0"][0] == old["utility_0"][0]
    assert set(played.events["episode"]) == set(played.trajectories["episode"]) == {0, 1}
    assert before.items() <= parts("played").items()


@pytest.mark.slow
def test_the_routes_of_tcas_play_answer_as_they_did():
    need("starlette"), need("uvicorn")
    shutil.rmtree("played")
    assert_holds(named_arrays.flatten(samples.play_an_episode()), VALUES["routes"])
