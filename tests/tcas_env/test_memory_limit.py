"""What would not fit in 4 GB is refused before it takes any memory."""

import gzip
import subprocess
import sys

import pytest

from tcas_env import InputError, advisor_v0, encounter_v0, evaluate, load_config, memory_limit
from tcas_env.sources import open_source
from tcas_env.sources.readers import opening
from tcas_env.specs import parse_value

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the limits of Linux")


@pytest.fixture(autouse=True)
def _in_a_container_of_4_gb(tmp_path, monkeypatch):
    (tmp_path / "unlimited").write_text("max\n")
    (tmp_path / "limit").write_text("4000000000\n")
    paths = [tmp_path / name for name in ("absent", "unlimited", "limit")]
    monkeypatch.setattr(memory_limit, "_CONTAINER_LIMITS", paths)


@pytest.mark.parametrize(
    ("attempt", "advice"),
    [
        (lambda: encounter_v0.vector_env(2**20), "Make fewer"),
        (lambda: advisor_v0.vector_env(2**18, encounters="mixed-traffic"), "Make fewer"),
        (lambda: evaluate("ignore", 10**6, batch_size=10**6), "Lower batch_size"),
        (lambda: evaluate("ignore", 50_000, batch_size=50_000, record=True), "Lower batch_size"),
        (lambda: evaluate("ignore", 10**7, workers=1024), "or workers"),
        (lambda: evaluate("ignore", 10**9), "Store them with out="),
    ],
)
def test_too_much_at_once_is_refused(attempt, advice):
    with pytest.raises(InputError, match=f"would not fit in the .* GB of memory.*{advice}"):
        attempt()


def test_a_large_batch_size_is_harmless_in_a_small_run():
    assert len(evaluate("ignore", 3, batch_size=10**6, workers=1024).table) == 3


@pytest.mark.parametrize("name", ["tracks.csv.gz", "tracks.json.gz"])
def test_a_file_that_unpacks_to_800_mb_is_refused(tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(b"0" * 10**6) * 800)
    with pytest.raises(InputError, match=f"{name} reaches .* GB of memory.*Split it"):
        open_source(tmp_path / name)


def test_a_file_that_exhausts_the_memory_all_the_same_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "read_bytes", lambda *_: bytes(2**60))
    (tmp_path / "tracks.csv").touch()
    with pytest.raises(InputError, match=r"tracks\.csv does not fit in memory"):
        open_source(tmp_path / "tracks.csv")


@pytest.mark.parametrize("part", ["a", ' "a.\\"" ', "'a'"])
@pytest.mark.parametrize("line", ["{} = 1", "[{}]"])
def test_a_key_of_30_000_parts_is_refused(tmp_path, part, line):
    text = line.format(".".join([part] * 30_000))
    (path := tmp_path / "settings.toml").write_text(text)
    with pytest.raises(InputError, match="a key has more than 16 dotted parts"):
        load_config(path)
    assert parse_value(f"1\n{text}") == f"1\n{text}"
    path.write_text(f"# {text}")
    assert load_config(path).game == "one-shot"


LARGEST = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
from tcas_env import InputError, encounter_v0
for size in (267_000, 266_000):
    try:
        envs = encounter_v0.vector_env(size, config="cockpit")
    except InputError:
        print("refused")
envs.reset(seed=0)
actions = {each: envs.action_space(each).sample() for each in envs.agents}
print(len(envs.step(actions)[1]["pilot_0"]))
"""


@pytest.mark.slow
def test_the_largest_vector_environment_that_ulimit_allows_runs():
    printed = subprocess.check_output([sys.executable, "-c", LARGEST], text=True)
    assert printed.split() == ["refused", "266000"]
