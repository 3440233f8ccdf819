import importlib
import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent

# Seeded, and with no deadline: the first example of a property may have to compile kernels.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def script(monkeypatch):
    """Imports a module of the folder `scripts`, by its name."""
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public test data. Without it a test skips, or fails under CI."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        reason = "the public test data is not in ../shared/data (see docs/contributing.md)"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder
