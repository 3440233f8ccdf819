import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run_page(tmp_path, monkeypatch):
    """Runs a Markdown page's Python blocks in an empty folder, and returns their names."""

    def run(page):
        text = (ROOT / page).read_text(encoding="utf-8")
        blocks = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
        assert blocks, f"{page} has no Python block"
        monkeypatch.chdir(tmp_path)
        names = {"__name__": "page"}
        for block in blocks:
            exec(compile(block, page, "exec"), names)
        return names

    return run
