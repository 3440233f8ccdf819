"""The `tcas` command as a process: its start-up time and its peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

from speed.timing import Ratio, seconds

TCAS = [sys.executable, "-m", "tcas_env", "run"]


def peak_mb(command: list[str], **environment: str) -> float:
    """Runs a command to its end, and returns the most memory that it held."""
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, stdout=quiet, stderr=quiet, env=os.environ | environment)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def stored_run_mb(episodes: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return peak_mb([*TCAS, "--pilot", "obedient", "--episodes", str(episodes), "--out", folder])


def measure() -> list[Ratio]:
    short = [*TCAS, "--episodes", "10"]
    imports = [sys.executable, "-c", "import numba, pandas, scipy.stats"]
    warm, peer = seconds(partial(peak_mb, short), partial(peak_mb, imports))
    with tempfile.TemporaryDirectory() as empty_cache:
        start = time.perf_counter()
        peak_mb(short, NUMBA_CACHE_DIR=empty_cache)
        cold = time.perf_counter() - start
    small, large = stored_run_mb(1_000_000), stored_run_mb(10_000_000)
    return [
        Ratio(
            "`tcas run --episodes 10`, over importing numba, pandas and scipy.stats",
            warm / peer,
            at_most=3,
            detail=f"{warm:.1f} s",
        ),
        Ratio("The same with an empty cache, s", cold, at_most=60),
        Ratio("Peak memory of 10 million stored encounters, MB", large, at_most=1000),
        Ratio("The same, over that of 1 million", large / small, at_most=1.5),
    ]
