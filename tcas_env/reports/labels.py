"""The labels, formats and tables that the terminal and the HTML reports share."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from tcas_env.names import first_seat

Figures: TypeAlias = dict[str, tuple[Any, str]]
"""By label, an estimate and its format. A format with a + sign marks a difference."""

_FIGURES = {
    "welfare_ft": ("Welfare F, ft", ",.0f"),
    "nmac_rate": ("NMAC rate", ".2%"),
    "alert_rate": ("Alert rate", ".1%"),
    "deviation_ft": ("Deviation, ft", ",.0f"),
    "nmac_rate_0": ("NMAC rate of seat 0", ".2%"),
    "utility": ("Utility", ".1f"),
}

_SEQUENTIAL = {
    "reversal_rate": ("Advisories that were reversed", ".1%"),
    "strengthening_rate": ("Advisories that were strengthened", ".1%"),
    "deviation_ft": ("Deviation from the planned altitude, ft", ",.0f"),
}

_RISKS = {
    "nmac_rate_without_tcas": ("NMAC rate without TCAS", ".3%"),
    "risk_ratio": ("Risk ratio", ".4f"),
    "risk_ratio_unresolved": ("Risk ratio, unresolved", ".4f"),
    "risk_ratio_induced": ("Risk ratio, induced", ".4f"),
    "risk_ratio_bystander": ("Risk ratio, induced with a bystander", ".4f"),
    "late_start_rate": ("Starts inside the thresholds or in an NMAC", ".2%"),
    "late_start_risk": ("Share of the risk in such starts", ".0%"),
}
_SEVERAL_THREATS = {
    "multi_threat_rate": ("Encounters with several threats to a unit", ".1%"),
    "level_off_rate": ("Encounters with a multi-threat level-off", ".1%"),
}

SUBSCORES = {
    "training": "Open to training",
    "held_out": "Held out (*)",
    "once": "One move",
    "continuous": "Continuous control",
}

METHOD_FIGURES = {
    "score": ("Score", "+.1f"),
    "iqm": ("Interquartile mean", "+.1f"),
    "utility_gain": ("Gain in utility", "+.1f"),
    "nmac_ratio": ("NMAC ratio", ".2f"),
    "alert_ratio": ("Alert ratio", ".2f"),
    "time_ratio": ("Time ratio", ".2f"),
    "deviation_ratio": ("Deviation ratio", ".2f"),
    "chance_of_improvement": ("Chance of improvement", ".0%"),
}

NO_EFFECT = {"Chance of improvement": 0.5} | {
    label: 1.0 for key, (label, _) in METHOD_FIGURES.items() if key.endswith("_ratio")
}
"""For the figures that compare two policies but are not differences, the value of a tie."""

_POINTS = {
    "tcas-v1": "a point is worth 1% more miss distance at the same cost",
    "tcas-v2": "a point is one unit of utility, of which an NMAC takes 10,000",
    "tcas-v3": "a reference that sees the true state and the other pilots' traits scores 100",
    "advisor-v1": "a point is worth one NMAC in 10,000 encounters",
    "advisor-v2": "half its risk with half its disruption scores 50",
}


def score_meaning(summary: Mapping[str, Any]) -> str:
    points = _POINTS.get(summary["suite"])
    return f"{summary['baseline']} scores 0{f', and {points}' if points else ''}."


def suite_name(summary: Mapping[str, Any]) -> str:
    part = ", ".join(summary[key] for key in ("split", "track") if key in summary)
    return str(summary["suite"]) + (f" ({part})" if part else "")


def failed_checks(summary: Mapping[str, Any]) -> str:
    """What stands beside the score of an advisor that fails a check. It is empty otherwise."""
    failed = [name for name, passed in summary.get("checks", {}).items() if not passed]
    return f", FAILS {', '.join(failed)}" if failed else ""


def pilot_table(summary: Mapping[str, Any]) -> dict[str, Figures]:
    """A row for each kind of pilot, if the suite has such results."""
    kinds = summary.get("by_pilot") or summary.get("by_partner", {})
    return {kind: figures_in(each) for kind, each in kinds.items()}


def pilot_heading(summary: Mapping[str, Any]) -> str:
    return f"With a {'partner' if summary['role'] == 'pilot' else 'pilot'} who is"


def run_figures(summary: Mapping[str, Any]) -> Figures:
    """The estimates in the summary of a run."""
    utilities = zip(summary["utility"].items(), summary["pilots"], strict=True)
    figures = {
        "Social welfare F, ft": (summary["welfare_ft"], ",.0f"),
        "NMAC rate": (summary["nmac_rate"], ".3%"),
        **{
            f"Utility of {role} ({name})": (each, ".1f")
            for (role, each), name in utilities
            if "by_seat" not in summary
        },
        "Encounters with an advisory": (summary["alert_rate"], ".1%"),
    }
    if "deviation_ft" in summary:
        figures |= figures_in(summary, _SEQUENTIAL)
    else:
        figures["Encounters that TCAS would revise"] = summary["revised_rate"], ".1%"
        if summary["fallback_share"]["mean"] is not None:
            figures["Imagined worlds that fell back"] = summary["fallback_share"], ".1%"
    for sense, estimate in summary.get("response_rate", {}).items():
        figures[f"Pilots who responded to {sense.title()}"] = estimate, ".1%"
    return figures | figures_in(summary, _RISKS | _SEVERAL_THREATS)


def comparison_tables(summary: Mapping[str, Any], compared: str) -> list[dict[str, Figures]]:
    """The rows of two tables: each entry's means, and its differences from the first entry."""
    differences = summary["differences"]
    shown = {key: _FIGURES[key] for key in next(iter(differences.values()))}
    means = {
        name: each
        | {"utility": each["utility"]["pilot_0"], "nmac_rate_0": first_seat(each)["nmac_rate"]}
        for name, each in summary[compared].items()
    }
    return [
        {name: figures_in(each, shown, sign) for name, each in entries.items()}
        for entries, sign in ((means, ""), (differences, "+"))
    ]


def figures_in(
    summary: Mapping[str, Any], shown: Mapping[str, Any] = METHOD_FIGURES, sign: str = ""
) -> Figures:
    """The figures among `shown` that the summary has."""
    return {
        label: (summary[key], sign + spec) for key, (label, spec) in shown.items() if key in summary
    }


def seat_table(summary: Mapping[str, Any]) -> dict[str, Figures]:
    """With more than two aircraft, a row for each seat. A risk ratio takes the place of welfare."""
    shown = {key: _FIGURES[key] for key in ("nmac_rate", "utility")}
    if "risk_ratio" in summary:
        shown["risk_ratio"] = "Risk ratio", ".3f"
    else:
        shown["welfare_ft"] = "Welfare, ft", ",.0f"
    return {
        str(seat): figures_in(each | {"utility": summary["utility"][role]}, shown)
        for seat, (role, each) in enumerate(summary["by_seat"].items())
    }


def subscores(summary: Mapping[str, Any]) -> Figures:
    parts = {SUBSCORES[part]: each for part, each in summary.get("subscores", {}).items()}
    parts |= {f"Track {name}": each for name, each in summary.get("tracks", {}).items()}
    return {label: (each, "+.1f") for label, each in parts.items()}


def method_table(summary: Mapping[str, Any]) -> dict[str, Figures]:
    """A row for each figure, with a column for each method and for their difference if any."""
    sides = sides_of(summary)
    if "difference" in summary:
        sides["Difference"] = summary["difference"]
    columns = {name: figures_in(side) | subscores(side) for name, side in sides.items()}
    labels = [*(label for label, _ in METHOD_FIGURES.values()), *subscores(summary)]
    return {
        label: {name: column.get(label, (None, "")) for name, column in columns.items()}
        for label in labels
        if any(label in column for column in columns.values())
    }


def sides_of(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The summary of each method in a comparison, by column heading."""
    return {"Method": summary} | ({"Against": summary["against"]} if "against" in summary else {})


def has_stars(scenarios: Mapping[str, Any]) -> bool:
    """Whether some of a summary's scenarios are held out, and others are not."""
    return len({each["held_out"] for each in scenarios.values()}) > 1


def about_stars(scenarios: Mapping[str, Any]) -> str:
    return " A star marks a scenario that is held out of training." * has_stars(scenarios)


def starred(scenarios: Mapping[str, Any]) -> dict[str, Any]:
    """A summary's scenarios, with a star on those that are held out, unless all are."""
    star = " *" * has_stars(scenarios)
    return {name + star * each["held_out"]: each for name, each in scenarios.items()}


def scenario_figures(summary: Mapping[str, Any], trial: Mapping[str, Any]) -> Figures:
    """The estimates that are shown next to a scenario's score."""
    own, theirs, baseline = trial[summary["role"]], trial["baseline"], summary["baseline"]
    if summary["role"] == "pilot":
        return {
            "Utility": (trial["utility"], ".1f"),
            "NMACs": (trial.get("own_nmac_rate", own["nmac_rate"]), ".2%"),
            f"{baseline}'s": (theirs.get("own_nmac_rate", theirs["nmac_rate"]), ".2%"),
        }
    if "time_ratio" in trial:
        ratios = {label: each for label, each in figures_in(trial).items() if label != "Score"}
        return ratios | {"Risk ratio": (own["risk_ratio"], ".3f")}
    return {
        "Risk ratio": (own["risk_ratio"], ".3f"),
        f"{baseline}'s risk": (theirs["risk_ratio"], ".3f"),
        "Alerts": (own["alert_rate"], ".1%"),
        f"{baseline}'s alerts": (theirs["alert_rate"], ".1%"),
    }
