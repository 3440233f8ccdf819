"""Why a search that imagines the wrong pilots can win: are ten endings too few for real ones?"""

from tcas_env import sweep

from .page import Bench, Parts, cell, table

ADVISORS = ("search,pilot=obedient", "search,endings=2", "search", "search,endings=50")


def measure(bench: Bench) -> Parts:
    flown = sweep({"advisor": ADVISORS}, out=bench.runs / "search-endings", workers=bench.workers)
    summary, rows = flown.summary(), []
    for index, point in enumerate(summary["points"]):
        name = point["values"]["advisor"]
        results = flown.results[(name,)]
        turns_dps = results.table[["advised_turn_dps_0", "advised_turn_dps_1"]].abs().max(axis=1)
        hard = (turns_dps == results.config.horizontal.hard_turn_dps).mean()
        change = cell(point["change"]["welfare_ft"], "+,.0f") if index else ""
        rows.append([f"`{name}`", cell(point["welfare_ft"], ",.0f"), change, f"{hard:.0%}"])
    headings = ["Advisor", "F, ft", "Minus the first", "Hard turns advised"]
    method = f"{summary['episodes']:,} encounters of seed {summary['seed']} under `paper`:"
    return {"endings": f"{method}\n\n{table(headings, rows)}"}
