"""`sweep`: runs the same episodes at every point of a grid."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from tcas_env.config import ConfigLike
from tcas_env.experiments.studies.folder import SweepFolder
from tcas_env.experiments.studies.grid import Sweep
from tcas_env.experiments.studies.plan import SweepPlan, make_plan
from tcas_env.harness.evaluate import execute
from tcas_env.harness.execution import Execution, Progress
from tcas_env.harness.run import Setup
from tcas_env.policies.advisors import AdvisorLike
from tcas_env.policies.pilots import PilotLike
from tcas_env.policies.plugins import name_of
from tcas_env.sources import SourceLike

Kind = TypeVar("Kind", bound=Sweep)


def sweep(
    vary: Mapping[str, Iterable[Any]],
    episodes: int = 1800,
    seed: int = 0,
    *,
    pilot: PilotLike = "level-2",
    partner: PilotLike | None = None,
    config: ConfigLike = None,
    encounters: SourceLike = "head-on",
    advisor: AdvisorLike | None = None,
    drop_revised: bool = False,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Sweep:
    """Runs the same `episodes` encounters at each combination of the values of one or two keys.

    The arguments that are not listed here are the same as in `evaluate`.

    Args:
        vary: The values of each key: a setting, an option of `pilot`, `"pilot"` or `"advisor"`.
        pilot: The pilot in seat 0. It is also in seat 1, unless `partner` is given.
        drop_revised: Whether tables and figures leave out the encounters that TCAS would revise.
        out: A folder for the table, the figure and the runs. Repeat the call to resume a sweep.
    """
    plan = make_plan(vary, episodes, Setup(pilot, partner, seed, config, encounters, advisor))
    if "pilot" in plan.vary and pilot != "level-2":
        unused = f"The pilot is varied here, so the given pilot {name_of(pilot)} was not used."
        plan = replace(plan, unread=plan.unread | {"pilot": unused})
    job = Job(plan, None if out is None else Path(out), Sweep)
    return carry_out([job], drop_revised, Execution(workers, None, scheduler, progress))[0]


class Job(NamedTuple, Generic[Kind]):
    """A sweep to run, the folder to write it to, and the class of its results."""

    plan: SweepPlan
    out: Path | None
    kind: Callable[..., Kind]


def carry_out(jobs: Sequence[Job[Kind]], drop_revised: bool, execution: Execution) -> list[Kind]:
    """Locks and checks the folders of all the sweeps, and then runs the sweeps in order."""
    folders = [None if out is None else SweepFolder(out.absolute(), plan) for plan, out, _ in jobs]
    done = []
    with execution.connected() as connected, ExitStack() as claims:
        for each in filter(None, folders):
            claims.enter_context(each.claimed())
        for (plan, _, kind), folder in zip(jobs, folders, strict=True):
            results = {}
            for values, point in plan.points.items():
                out = None if folder is None else folder.of_point(values)
                results[values] = execute(point.run(), plan.episodes, connected, out=out)
            done.append(kind(plan.vary, results, bool(drop_revised), plan.unread))
            if folder is not None:
                folder.write(done[-1])
    return done
