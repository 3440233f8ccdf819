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
from tcas_env.reports.labels import NO_EFFECT, Figures
from tcas_env.reports.page import Cell, CellTable, Section, Shares
from tcas_env.reports.worst import severity, worst_encounters

WELFARE = (
    "Welfare F is the least distance between the aircraft, and 0 after a near mid-air collision "
    "(NMAC). A histogram omits at most the highest 0.5% of the values."
)
WEIGHT = (
    "Weight is how much an encounter counts in every mean: dangerous ones are sampled more often "
    "than they occur, and count less."
)
RISK_RATIO = (
    "The risk ratio is the rate of NMACs with TCAS divided by that of the same encounters without."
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
        "advised rate, opposite is a change against its direction, and partial is the rest. A "
        "pilot who makes no move is judged by the rate that the aircraft keeps.",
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
    """The list with the worst encounter of all comes first, and is the one that is open."""
    text = (
        "The encounters with the lowest welfare, starting with the worst of all. Each has the "
        "command that replays it. With JavaScript enabled, the Replay button opens it here."
    )
    if any(results.config.separation.ending == "passed" for results in entries.values()):
        text += " A flight stops at an NMAC, before its closest approach, so NMACs are not ranked."
    if any("weight" in results.table for results in entries.values()):
        text += f" {WEIGHT}"
    ranked = sorted(entries.items(), key=lambda entry: severity(entry[1]))
    lists = [worst_encounters(*entry, count, (seats or {}).get(entry[0], 0)) for entry in ranked]
    return Section("Worst encounters", text, lists)


def sample(results: Results) -> plots.Sample:
    return plots.Sample(results.table["welfare_ft"].to_numpy(), weights_of(results.table))


def figure_table(corner: str, rows: Mapping[str, Figures]) -> CellTable:
    """A table of estimates by row and column. `corner` is the heading of the rows' labels."""
    cells = {
        label: [
            estimate_cell(*each, NO_EFFECT.get(label, NO_EFFECT.get(heading)))
            for heading, each in row.items()
        ]
        for label, row in rows.items()
    }
    return CellTable([corner, *next(iter(rows.values()))], cells)


def estimate_cell(
    estimate: Mapping[str, Any] | None, spec: str, no_effect: float | None = None
) -> Cell:
    """A mean above its confidence interval, with more decimals for a small rate.

    It is marked if its interval excludes `no_effect`. That is 0 for a difference, whose format
    has a + sign.
    """
    if estimate is None:
        return Cell("")
    mean, low, high = (estimate[key] for key in ("mean", "low", "high"))
    known = low is not None and high is not None
    if known and spec.endswith("%") and 0 < (reach := max(-low, high)) < 0.001:
        spec = f"{spec.partition('.')[0]}.{min(-math.floor(math.log10(reach)) - 1, 8)}%"
    interval = f"{number(low, spec)} to {number(high, spec)}" if known else "undetermined"
    no_effect = 0.0 if spec.startswith("+") else no_effect
    marked = known and no_effect is not None and not low <= no_effect <= high
    return Cell("undefined" if mean is None else number(mean, spec), interval, marked)
