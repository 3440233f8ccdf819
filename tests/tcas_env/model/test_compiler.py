import importlib
import os
import subprocess
import sys
import time
from functools import partial
from itertools import product

import pytest

from tcas_env.model import compiler

RULE = """
from tcas_env.model.compiler import kernel

@kernel
def rule(x):
    return x + {step}
"""
LOOP = """
from rule import rule
from tcas_env.model.compiler import batch_kernel

@batch_kernel
def loop(x):
    return rule(x)

print(loop(0), sum(loop.stats.cache_hits.values()))
"""


def run(folder, step, cache):
    (folder / "rule.py").write_text(RULE.format(step=step))
    (folder / "loop.py").write_text(LOOP)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-B", "loop.py"]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


@pytest.mark.slow
def test_the_cache_is_used_until_a_kernel_in_another_file_changes(tmp_path):
    cache = tmp_path / "cache"
    assert run(tmp_path, 1, cache) == ["1", "0"]
    assert run(tmp_path, 1, cache) == ["1", "1"]
    assert run(tmp_path, 2, cache) == ["2", "0"]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    assert run(tmp_path, 1, tmp_path / "rule.py" / "below a file") == ["1", "0"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["loop.py", "rule.py"]


@pytest.mark.slow
def test_only_our_own_caches_that_went_unused_for_a_month_are_deleted(tmp_path):
    cache = tmp_path / "cache"
    run(tmp_path, 1, cache)
    in_use = {path.name for path in cache.iterdir()}
    old, recent = "kernels-" + "a" * 16, "kernels-" + "b" * 16
    ages = {old: 31, recent: 29, "kernels-of-another-project": 99} | dict.fromkeys(in_use, 29)
    for name, days in ages.items():
        (cache / name / "inside").mkdir(parents=True)
        os.utime(cache / name, (time.time() - days * 86_400,) * 2)
    assert run(tmp_path, 1, cache) == ["1", "1"]
    assert {path.name for path in cache.iterdir()} == set(ages) - {old}
    assert all(time.time() - (cache / name).stat().st_mtime < 86_400 for name in in_use)


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Makes a kernel as a new process would, with a cache of its own."""
    (tmp_path / "cached_loop.py").write_text("def loop(x):\n    return x + 123_456_789\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(compiler, "_cache_folder", lambda _: tmp_path / "cache")
    yield partial(compiler.batch_kernel, importlib.import_module("cached_loop").loop)
    del sys.modules["cached_loop"]


def other_constant(content):
    """Still a valid pickle, whose machine code adds another number."""
    constant = (123_456_789).to_bytes(4, "little")
    assert constant in content
    return content.replace(constant, bytes(4))


DAMAGE = {
    "empty": lambda content: b"",
    "cut off": lambda content: content[: len(content) // 2],
    "garbled": lambda content: content[:30] + content[:29:-1],
    "other code": other_constant,
}


@pytest.mark.parametrize(
    ("suffix", "damage"), [*product(["nbi", "nbc"], list(DAMAGE)[:3]), ("nbc", "other code")]
)
def test_a_damaged_cache_is_compiled_again_and_then_used(tmp_path, new_kernel, suffix, damage):
    new_kernel()(0)
    [path] = (tmp_path / "cache").rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    for hits in (0, 1):
        loop = new_kernel()
        assert (loop(0), sum(loop.stats.cache_hits.values())) == (123_456_789, hits)


def test_the_code_of_one_signature_is_never_used_for_another(tmp_path, new_kernel):
    loop = new_kernel()
    expected = loop(1), loop(0.5)
    first, second = (tmp_path / "cache").rglob("*.nbc")
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1]), second.write_bytes(contents[0])
    loop = new_kernel()
    assert (loop(1), loop(0.5)) == expected
    assert not loop.stats.cache_hits
