import pytest
from command_line import tcas

resource = pytest.importorskip("resource")
COMPARE = "compare ignore obedient --episodes 3"


def with_files_up_to(size, *arguments):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        return tcas(*arguments)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("command", "name", "size"),
    [
        (f"{COMPARE} --report", "report.html", 50_000),  # its runs fit
        ("render --pilot ignore --out", "replay.html", 1000),
        ("encounters head-on --episodes 30 --out", "drawn.csv", 1000),
    ],
)
def test_a_file_that_cannot_be_written_is_named_and_none_is_left(tmp_path, command, name, size):
    assert tcas(*command.split(), tmp_path / name).status == 0  # so that all is compiled
    path = tmp_path / "small" / name
    ran = with_files_up_to(size, *command.split(), path)
    assert f"{path} cannot be written: File too large." in ran.err
    assert not list(path.parent.iterdir())


def test_a_full_temporary_folder_is_named_as_one():
    assert tcas(*COMPARE.split()).status == 0
    message = with_files_up_to(1000, *COMPARE.split()).err
    assert "temporary folder. Choose another place with --out" in message
    assert "run the same command again" not in message
