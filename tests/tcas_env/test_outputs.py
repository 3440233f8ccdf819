import pytest
from command_line import tcas

resource = pytest.importorskip("resource")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("compare ignore obedient --episodes 3 --report", "report.html"),
        ("render --pilot ignore --out", "replay.html"),
        ("encounters head-on --episodes 30 --out", "drawn.csv"),
    ],
)
def test_a_file_that_cannot_be_written_is_named_and_none_is_left(tmp_path, command, name):
    assert tcas(*command.split(), tmp_path / name).status == 0  # so that all is compiled
    limits, path = resource.getrlimit(resource.RLIMIT_FSIZE), tmp_path / "small" / name
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        ran = tcas(*command.split(), path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"{path} cannot be written: File too large." in ran.err
    assert not list(path.parent.iterdir())
