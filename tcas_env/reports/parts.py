"""The sections and cells that every kind of report has."""

import math
from collections.abc import Mapping
from typing import Any

from tcas_env.harness.results import Results
from tcas_env.harness.summary import summarize, weights_of
from tcas_env.model.games import COCKPIT, game_of
from tcas_env.names import COMPLIANCE, RESPONSES
from tcas_env.render import plots
from tcas_env.render.style import number
from tcas_env.reports.labels import Figures
from tcas_env.reports.page import Cell, CellTable, Section, Shares
from tcas_env.reports.worst import worst_encounters

WELFARE = (
    "Welfare F is the least distance between the aircraft, and 0 after a near mid-air collision "
    "(NMAC). A histogram omits at most the highest 0.5% of the values."
)


def compliance(entries: Mapping[str, Results], seats: Mapping[str, int] | None = None) -> Section:
    """`seats` gives the seat of each entry's pilot. The default is seat 0."""
    own = {name: seat_summary(each, (seats or {}).get(name, 0)) for name, each in entries.items()}
    if game_of(next(iter(entries.values())).config).name == COCKPIT:
        return Section(
            "Response",
            "What the pilot's aircraft flew, 8 to 10 s after its first Climb or Descend. Full is "
            "the change of rate that TCAS assumes, weak is less, and opposite is against it.",
            [Shares({name: summary["response"] for name, summary in own.items()})],
        )
    return Section(
        "Compliance",
        "The pilot's first move after a climb or descend advisory (RA). Full is at least the "
        "advised rate, opposite is a change against its direction, and partial is the rest.",
        [Shares({name: summary["compliance"] for name, summary in own.items()})],
    )


def seat_summary(results: Results, seat: int) -> dict[str, Any]:
    """A run's summary, in which the compliance and the response are those of one seat alone."""
    others = [other for other in range(len(results.manifest["pilots"])) if other != seat]
    blank = {f"compliance_{other}": COMPLIANCE[0] for other in others}
    blank |= {f"response_{other}": RESPONSES[0] for other in others}
    own = summarize((block.assign(**blank) for block in results.blocks()), results.manifest)
    keys = own.keys() & {"compliance", "response", "response_rate"}
    return results.summary() | {key: own[key] for key in keys}


def worst(
    entries: Mapping[str, Results], count: int, seats: Mapping[str, int] | None = None
) -> Section:
    return Section(
        "Worst encounters",
        "The encounters with the lowest welfare, each with the command that replays it. The first "
        "is drawn. With JavaScript enabled, the Replay button opens an encounter here.",
        [
            worst_encounters(name, results, count, (seats or {}).get(name, 0))
            for name, results in entries.items()
        ],
    )


def sample(results: Results) -> plots.Sample:
    return plots.Sample(results.table["welfare_ft"].to_numpy(), weights_of(results.table))


def figure_table(corner: str, rows: Mapping[str, Figures]) -> CellTable:
    """A table of estimates by row and column. `corner` is the heading of the rows' labels."""
    cells = {label: [estimate_cell(*each) for each in row.values()] for label, row in rows.items()}
    return CellTable([corner, *next(iter(rows.values()))], cells)


def estimate_cell(estimate: Mapping[str, Any] | None, spec: str) -> Cell:
    """A mean above its confidence interval, with more decimals for a small rate.

    A format with a + sign is for a difference, which is marked if its interval excludes zero.
    """
    if estimate is None:
        return Cell("")
    mean, low, high = (estimate[key] for key in ("mean", "low", "high"))
    known = low is not None and high is not None
    if known and spec.endswith("%") and 0 < (reach := max(-low, high)) < 0.001:
        spec = f"{spec.partition('.')[0]}.{min(-math.floor(math.log10(reach)) - 1, 8)}%"
    interval = f"{number(low, spec)} to {number(high, spec)}" if known else "undetermined"
    marked = spec.startswith("+") and plots.excludes_zero(estimate)
    return Cell("undefined" if mean is None else number(mean, spec), interval, marked)
