import signal
import socket
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from browser import call, serving
from command_line import tcas
from extras import need
from playing import assert_environment_agrees, run_for

from tcas_env import load_results

FIRST_STEP = {"episode": 0, "step": 0}


@pytest.fixture(scope="module")
def address():
    with serving(run_for()) as served:
        yield served


def fly_until(address, key, rate_fps=25):
    view = call(address, "/view")[1]
    while not view[key]:
        asked = {name: view[name] for name in FIRST_STEP}
        view = call(address, "/fly", asked | {"rate_fps": rate_fps if view["can_move"] else None})[
            1
        ]
    return view


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"query": ""}, "token"),
        ({"query": "token=guess"}, "token"),
        ({"query": "token=%C3%A9%FF"}, "token"),
        ({"headers": {"Host": "example.com"}}, "Host"),
        ({"headers": {"Host": "127.0.0.1:1"}}, "Host"),
        ({"headers": {"Origin": "http://example.com"}}, "Origin"),
        ({"headers": {"Origin": "null"}}, "Origin"),
    ],
)
def test_a_stranger_is_refused_everywhere(address, options, message):
    for path, body in (
        ("/", None),
        ("/view", None),
        ("/fly", FIRST_STEP),
        ("/practice", {"episode": 0}),
        ("/nowhere", None),
    ):
        status, answer = call(address, path, body, **options)
        assert (status, message in answer["error"]) == (403, True)
    assert call(address, "/view")[1]["step"] == 0


@pytest.mark.parametrize(
    ("path", "body", "status", "message"),
    [
        ("/fly", b"{", 400, "Invalid JSON"),
        ("/fly", b"\xff\xfe", 400, "Invalid JSON"),
        ("/fly", b"[" * 1000, 400, "Invalid JSON"),
        ("/fly", b"[]", 400, "object"),
        ("/fly", {"episode": 0}, 400, "step: Field required"),
        ("/fly", FIRST_STEP | {"rate_fps": "up"}, 400, "rate_fps"),
        ("/fly", FIRST_STEP | {"rate_fps": float("nan")}, 400, "finite"),
        ("/fly", FIRST_STEP | {"rate": 1}, 400, "rate: Extra"),
        ("/fly", FIRST_STEP | {"rate_fps": 1}, 400, "may not move"),
        ("/fly", b" " * 2_000_000, 413, "at most 1,024 bytes"),
        ("/fly", [b" " * 600] * 2, 413, "at most 1,024 bytes"),  # in chunks, with no length
        ("/fly", {"episode": 0, "step": 5}, 409, "is at step 0"),
        ("/begin", {"episode": 1}, 409, "cannot begin"),
        ("/practice", {"episode": 1}, 409, "no practice"),
        ("/fly", None, 405, "Not Allowed"),
        ("/nowhere", None, 404, "Not Found"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_request_is_refused_and_changes_nothing(address, path, body, status, message):
    before = call(address, "/view")
    got, answer = call(address, path, body)
    assert (got, message in answer["error"]) == (status, True), answer
    assert call(address, "/view") == before


def test_a_move_out_of_range_is_refused_and_the_game_goes_on():
    with serving(run_for()) as address:
        asked = {"episode": 0, "step": fly_until(address, "can_move")["step"]}
        for move, message in (({"rate_fps": 51}, "-50 to 50"), ({"turn_dps": 1}, "Turns are off")):
            assert message in call(address, "/fly", asked | move)[1]["error"]
        assert not fly_until(address, "debrief")["debrief"]["stored"]


def test_the_server_is_on_loopback_and_a_port_in_use_is_a_clear_error(tmp_path):
    need("starlette"), need("uvicorn")
    from tcas_env.play.server import GuardedPort

    listener = GuardedPort(0)
    with listener.socket:
        host, port = listener.socket.getsockname()
        ran = tcas("play", "--port", port, "--out", tmp_path / "run")
    assert (listener.socket.family, host) == (socket.AF_INET, "127.0.0.1")
    assert (ran.status, list(tmp_path.iterdir())) == (2, [])
    assert f"Port {port} is in use" in ran.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--port", 70_000], "at most 65,535"),
        (["--speed", 0], "speed must be"),
        (["--wait", -1], "wait must be"),
        (["--partner", "levle-2"], "Did you mean level-2"),
        (["--episode", 3, "--out", "run"], "Leave out --episode or --out"),
        (["--out", "."], "holds other files"),
    ],
)
def test_bad_options_get_one_message(tmp_path, monkeypatch, arguments, message):
    need("starlette"), need("uvicorn")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").touch()
    ran = tcas("play", "--port", 0, *arguments)
    assert (ran.status, ran.out, message in ran.err) == (2, "", True)


def test_without_the_extra_the_error_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert '".[play]"' in tcas("play").err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_ctrl_c_during_a_request_loses_no_finished_encounter_and_gives_the_persons_figures(
    tmp_path,
):
    need("starlette"), need("uvicorn")
    command = [sys.executable, "-m", "tcas_env", "play", "--port=0", "--speed=2", "--out", tmp_path]
    command += ["--partner", "ignore"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A test run in the background would hand down a SIGINT that is ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, **pipes) as server:
        signal.signal(signal.SIGINT, previous)
        try:
            address = server.stdout.readline().split()[1]
            rate_fps = fly_until(address, "can_move")["advice"]["rate_fps"]
            assert fly_until(address, "debrief", rate_fps)["debrief"]["stored"]
            assert load_results(tmp_path).table["move_fps_0"].tolist() == [rate_fps]
            call(address, "/begin", {"episode": 1})
            fly_until(address, "has_moved")
            parts = urlsplit(address)
            with closing(HTTPConnection(parts.netloc)) as unfinished:
                unfinished.request("POST", f"/fly?{parts.query}", "{", {"Content-Length": "30"})
                call(address, "/view")
                server.send_signal(signal.SIGINT)
                out, err = server.communicate(timeout=60)
        finally:
            server.kill()
    assert (server.returncode, "Traceback" in err or "ERROR" in err) == (0, False)
    assert load_results(tmp_path).summary()["compliance"]["full"] == 0.5
    assert "Compliance: 100.0% full" in out
    assert "1 encounter from head-on" in out
    assert "--speed 2" in out
    assert_environment_agrees(load_results(tmp_path), 0)
