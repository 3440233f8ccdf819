"""Keeps the finished runs of a benchmark or a comparison that stops early, and says where."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from typer import Exit

from tcas_env.cli.console import say
from tcas_env.errors import InputError, StorageError


@contextmanager
def keeping(out: Path | None, episodes: int) -> Iterator[Path | None]:
    """Yields the folder for the runs. Ctrl-C exits with status 130.

    Without `out` it is a temporary folder, which stays only if it holds work to resume.
    """
    folder, kept = out or _temporary_folder(), None
    try:
        yield folder
    except KeyboardInterrupt:
        kept = _what_is_kept(folder, episodes, out)
        say(f"Stopped. {kept or _nothing_finished(out)}")
        raise Exit(130) from None
    except Exception as error:
        if isinstance(error, StorageError) and not out:
            _name_as_temporary(error)
        # Resuming would only repeat a refusal of the folder. A closed pipe loses no work.
        is_final = isinstance(error, BrokenPipeError) or (out and isinstance(error, InputError))
        if not is_final and (kept := _what_is_kept(folder, episodes, out)):
            error.add_note(kept)
        raise
    else:
        if out:
            say(f"The results are in {out}")
    finally:
        if folder and not (out or kept):
            shutil.rmtree(folder, ignore_errors=True)


def _temporary_folder() -> Path | None:
    try:
        return Path(tempfile.mkdtemp(prefix="tcas-"))
    except OSError:  # the command still works, in memory
        return None


def _name_as_temporary(error: StorageError) -> None:
    """The same command would not resume, because it would make another temporary folder."""
    from tcas_env.harness.folders import RESUME_ADVICE

    advice = "That is a temporary folder. Choose another place with --out DIR."
    error.args = (str(error).replace(RESUME_ADVICE, advice),)


def _what_is_kept(folder: Path | None, episodes: int, out: Path | None) -> str | None:
    from tcas_env.experiments.storage import finished_runs, read_manifest

    try:
        runs = read_manifest(folder)["runs"] if folder else []
    except InputError:  # it stopped before the first run
        return None
    if not (folder and (count := len(finished_runs(folder, runs, episodes)))):
        return None
    how = "run the same command again" if out else f"add --out {folder} to the same command"
    return f"{count} of {len(runs)} runs had finished. They are in {folder}: to resume, {how}."


def _nothing_finished(out: Path | None) -> str:
    if out is None:
        return "No run had finished, so nothing was kept. --out DIR keeps parts of runs too."
    return f"No run had finished. Any finished episodes are in {out}. Run again to resume."
