import shutil

import numpy as np
import pytest
from command_line import tcas
from extras import need
from pandas.testing import assert_frame_equal

from tcas_agents import VerticalCas
from tcas_agents.learned.nnet import NNet
from tcas_agents.learned.vertical_cas import time_to_loss_s
from tcas_env import InputError, Replay, evaluate
from tcas_env.advisors import ADVISORIES
from tcas_env.model.sequential.tracks import SCALES

# 3 * (relu(a - b) - 2 * relu(b + 1) + 0.5) + 10, of a = (x - 1) / 2 and b = y / 4.
SMALL = """\
// A comment
2,2,1,2,
2,2,1,
0,
-10,-20,
10,20,
1,0,10,
2,4,3,
1,-1,
0,1,
0,
1,
1,-2,
0.5e+00,
"""
SEQUENTIAL = {"config": "sequential", "workers": 1}


def write_folder(folder, answers):
    """Networks that ignore their inputs: after advisory n, the answer is `answers[n]`."""
    folder.mkdir(exist_ok=True)
    for number, answer in enumerate(answers):
        lines = ["1,4,9,9", "4,9", "0", "-8000,-100,-100,0", "8000,100,100,40", "0,0,0,0,0"]
        lines += ["1,1,1,1,1", *["0,0,0,0"] * 9, *(str(int(n == answer)) for n in range(9))]
        (folder / f"net_pra0{number + 1}_v4.nnet").write_text(",\n".join([*lines, ""]))
    return folder


@pytest.fixture
def climbing(tmp_path):
    """Do not descend, then climb, the same as a later advisory, and then increase for good."""
    return write_folder(tmp_path / "nets", [2, 0, 4, 0, 6, 0, 8, 0, 8])


@pytest.fixture
def stanfords(shared_data):
    return shared_data / "verticalcas"


def observed(**values):
    entries = dict.fromkeys(SCALES._fields, 0.0) | {"altitude_ft": 20_000} | values
    return np.float32([list(entries.values())]) / np.float32(SCALES)


def load(tmp_path, content):
    (tmp_path / "small.nnet").write_bytes(content if type(content) is bytes else content.encode())
    return NNet.load(tmp_path / "small.nnet")


@pytest.mark.parametrize(
    "content",
    [
        SMALL,
        SMALL.replace("\n", "\r\n").encode("utf-16"),
        SMALL.replace(",\n", "\n\n").replace(",", ", ").strip().encode("utf-8-sig"),
        SMALL.replace(",\n", ",,,\n"),
    ],
)
def test_a_network_clips_scales_and_rectifies_however_it_was_saved(tmp_path, content):
    outputs = load(tmp_path, content)(np.array([[5.0, 4.0], [99.0, -8.0]]))
    assert outputs[:, 0].tolist() == [3 * (1 - 4 + 0.5) + 10, 3 * (6.5 - 0 + 0.5) + 10]


def test_a_file_cut_off_anywhere_is_refused(tmp_path):
    for length in range(len(SMALL) - 1):
        with pytest.raises(InputError, match=r"small\.nnet"):
            load(tmp_path, SMALL[:length])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5e+00,\n", "", "cut off after line 13: the biases of layer 2"),
        ("0.5e+00,\n", "0.5,\n7,\n", "line 15: the file goes on after the last layer"),
        ("1,-1,", "1,-1,3,", "line 9: the weights of layer 1 need 2 on a line, and this one has 3"),
        ("\n2,2,1,\n", "\n3,2,1,\n", "line 3: the layers have 3 inputs and 1 outputs"),
        ("\n2,2,1,\n", "\n2,1e15,1,\n", "line 11: the weights of layer 1 need 2"),
        ("\n2,2,1,\n", "\n2,2.5,1,\n", "line 3: the layers' sizes must be whole numbers"),
        ("1,-2,", "1,nan,", "line 13: 'nan' in the weights of layer 2 is not a finite number"),
        ("2,4,3,", "2,0,3,", "line 8: the ranges must be positive"),
        ("\n10,20,", "\n10,-30,", "line 6: an input's maximum is below its minimum"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"small.nnet.*{message}"):
        load(tmp_path, SMALL.replace(old, new))


def test_a_folder_needs_each_of_the_nine_once_and_in_the_right_shape(climbing):
    def refusal(advisor=climbing, *options):
        ran = tcas("run", "--advisor", advisor, *(options or ["--preset", "sequential"]))
        assert ran.status
        return " ".join(ran.err.split())

    seventh = climbing / "net_pra07_v4.nnet"
    assert "belongs to the sequential game" in refusal(climbing, "--preset", "paper")
    assert "Give the folder that holds all nine" in refusal(seventh)
    assert "does not exist" in refusal(climbing / "elsewhere")
    assert "speed is not an option" in refusal(f"{climbing},speed=2").replace('"', "")
    shutil.copy(seventh, climbing / "old_pra07.nnet")
    assert "more than one pra07: net_pra07_v4.nnet and old_pra07.nnet" in refusal()
    seventh.unlink()
    (climbing / "old_pra07.nnet").write_text(SMALL)
    assert "old_pra07.nnet has 2 inputs and 1 outputs" in refusal()
    (climbing / "old_pra07.nnet").unlink()
    assert "no .nnet file with pra07 in its name" in refusal()


def test_a_folder_does_not_hide_an_advisor_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "maintain").mkdir()
    assert "turn_dps_0" in evaluate("obedient", 5, advisor="maintain").table


def test_tau_is_the_time_until_500_ft_horizontally():
    # The intruder is 3,000 ft above and sinks at 40 ft/s, while the range over the ground closes.
    flat_ft, closing_fps = np.array([4500, 4500, 300, 4500.0]), np.array([200, 50, -50, -5.0])
    range_ft = np.hypot(flat_ft, 3000)
    seen = {
        "range_ft": range_ft,
        "range_rate_fps": (np.hypot(flat_ft - closing_fps / 1e4, 3000 - 40 / 1e4) - range_ft) * 1e4,
        "intruder_above_ft": 3000,
        "intruder_vertical_rate_fps": -30,
        "vertical_rate_fps": 10,
    }
    np.testing.assert_allclose(time_to_loss_s(seen), [20, 80, 0, np.inf], rtol=1e-4)


def test_each_unit_remembers_which_of_two_climbs_it_gave(climbing):
    events = evaluate("ignore", 20, advisor=str(climbing), **SEQUENTIAL).events
    for _, own in events.query("kind == 'advisory' and sense == 1").groupby(["episode", "seat"]):
        # Noise carries tau back and forth across the networks' 40 s, and that clears nothing.
        assert own.least_rate_fps.tolist() == [0, 25, 42]
        assert own.time_s.diff().tolist()[1:] == [1, 2]
    assert events.query("least_rate_fps == 42").episode.nunique() == 20


def test_stanfords_networks_advise_away_from_a_level_intruder(stanfords):
    advisor = VerticalCas(stanfords)

    def advice(tau_s, above_ft, **more):
        flat_ft = 500 + 800 * tau_s
        range_ft = np.hypot(flat_ft, above_ft)
        seen = {"range_ft": range_ft, "range_rate_fps": -800 * flat_ft / range_ft}
        answer, _ = advisor.act(observed(**seen, intruder_above_ft=above_ft, **more), np.array([0]))
        return ADVISORIES[answer[0]]

    for tau_s in (5, 15, 25):
        assert [advice(tau_s, ft) for ft in (100, -100, 2000)] == ["descend", "climb", "none"]
    assert advice(60, 100) == "none"
    # Each rate is its own aircraft's: these close the gap of 840 ft, and their opposites do not.
    for rate, fps in [("vertical_rate_fps", 60), ("intruder_vertical_rate_fps", -60)]:
        assert advice(14, 840, **{rate: fps}) != "none" == advice(14, 840, **{rate: -fps})


def test_stanfords_networks_resolve_most_conflicts_with_an_unequipped_intruder(stanfords):
    config = {"preset": "sequential", "tcas.equipped": [True, False]}
    results = evaluate("obedient", 500, advisor=str(stanfords), config=config, risk_ratio=True)
    assert results.summary()["risk_ratio"]["high"] < 0.3


def test_a_stored_run_resumes_and_replays_until_the_networks_change(climbing, monkeypatch):
    monkeypatch.chdir(climbing.parent)
    evaluate("obedient", 10, advisor="nets", out="run", **SEQUENTIAL)
    resumed = evaluate("obedient", 30, advisor="nets", out="run", **SEQUENTIAL)
    whole = evaluate("obedient", 30, advisor=VerticalCas(climbing), **SEQUENTIAL)
    assert_frame_equal(resumed.table, whole.table)
    assert Replay.from_run("run", 17).picture().ndim == 3

    write_folder(climbing, [3] * 9)
    with pytest.raises(InputError, match="A pilot or an advisor has changed"):
        evaluate("obedient", 40, advisor="nets", out="run", **SEQUENTIAL)
    with pytest.raises(InputError, match="does not end as it did"):
        Replay.from_run("run", 17).picture()


def test_a_cluster_flies_it_without_the_files(climbing):
    advisor = VerticalCas(climbing)
    shutil.rmtree(climbing)
    options = {"n_workers": 1, "processes": False, "dashboard_address": None}
    with need("distributed").Client(host="127.0.0.1", protocol="tcp", **options) as client:
        there = evaluate("obedient", 30, advisor=advisor, config="sequential", scheduler=client)
    assert_frame_equal(there.table, evaluate("obedient", 30, advisor=advisor, **SEQUENTIAL).table)
