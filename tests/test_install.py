"""The package as users get it: built, and installed away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE
from urllib.request import urlopen

import pytest
from browser import call
from extras import need

from tcas_env import Replay, evaluate

ROOT = Path(__file__).parent.parent
pytestmark = pytest.mark.slow
PACKAGES = {"tcas_env": "tcas_env", "agents": "tcas_agents"}


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options)


def files_in(folder):
    paths = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in paths if path.is_file()}


def as_wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
    return next((source / "dist").glob("*.whl"))


def as_git_url(source):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    for command in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "test"]):
        run("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packaged", [as_wheel, as_git_url])
def test_an_install_runs_both_games_and_the_pages_read_only_beside_a_users_own_agents(
    tmp_path, packaged
):
    source, site, project = (tmp_path / name for name in ("source", "site", "project"))
    for folder in PACKAGES:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE", "tcas_launcher.py"):
        shutil.copy(ROOT / name, source)
    install = ["install", "--no-deps", "--no-build-isolation", "--no-compile", "--target", site]
    run(sys.executable, "-m", "pip", *install, packaged(source))
    for folder, package in PACKAGES.items():
        assert files_in(site / package) == files_in(ROOT / folder)

    (project / "agents").mkdir(parents=True)
    (project / "agents" / "__init__.py").write_text("raise SystemExit('the wrong agents')")
    installed = set(site.rglob("*"))
    environment = os.environ | {
        "PYTHONPATH": str(site),
        "PYTHONDONTWRITEBYTECODE": "1",
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
    }
    where = "import tcas_env, tcas_agents; print(tcas_env.__file__, tcas_agents.__file__)"
    assert (
        run(sys.executable, "-c", where, cwd=project, env=environment).stdout.count(str(site)) == 2
    )
    tcas, there = [sys.executable, site / "bin" / "tcas"], {"cwd": project, "env": environment}
    for preset in ("paper", "sequential"):
        job = ["run", "--preset", preset, "--pilot", "level-2", "--episodes", "1000", "--json"]
        ran = run(*tcas, *job, **there)
        assert json.loads(ran.stdout) == evaluate("level-2", 1000, config=preset).summary()
        assert preset != "paper" or "Compiling" in ran.stderr

    run(*tcas, "render", "--preset", "sequential", "--pilot", "ppo", "--out", "it.html", **there)
    Replay("ppo", config="sequential").save(tmp_path / "ours.html")
    assert (project / "it.html").read_bytes() == (tmp_path / "ours.html").read_bytes()

    need("starlette"), need("uvicorn")
    with subprocess.Popen([*tcas, "play", "--port=0"], stdout=PIPE, text=True, **there) as server:
        try:
            address = server.stdout.readline().split()[1]
            status, view = call(address, "/fly", {"episode": 0, "step": 0})
            with urlopen(address) as page:
                assert (status, view["step"], b"<script" in page.read()) == (200, 1, True)
        finally:
            server.kill()
    # Permissions do not bind root, so show instead that nothing is written there.
    assert set(site.rglob("*")) == installed
