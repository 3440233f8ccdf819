"""The paper's five studies, under both presets and both ways of imagining a world."""

import shutil
from collections.abc import Mapping
from dataclasses import replace

from tcas_env.experiments.studies.claims import STUDIES, Finding
from tcas_env.experiments.studies.study import Study, studies

from .page import Bench, Parts, cell, table

PILOTS = {"observation": "level-2", "privileged": "level-2,imagine=privileged"}
PRESETS = ("paper", "boston")


def measure(bench: Bench) -> Parts:
    variants = {
        f"`{preset}`, {way}": studies(
            list(STUDIES),
            pilot=pilot,
            config=preset,
            out=bench.runs / f"{preset}-{way}",
            workers=bench.workers,
        )
        for way, pilot in PILOTS.items()
        for preset in PRESETS
    }
    for name in STUDIES:
        drawn = bench.runs / "paper-observation" / name / "figure.png"
        shutil.copyfile(drawn, bench.images / f"study-{name}.png")
    drawn = bench.runs / "boston-observation" / "noise" / "figure.png"
    shutil.copyfile(drawn, bench.images / "study-noise-boston.png")

    unrevised = {
        label: {name: replace(each, drop_revised=True) for name, each in variant.items()}
        for label, variant in variants.items()
    }
    horizontal = {label: variant["horizontal"] for label, variant in variants.items()}
    return {
        "grids": _grids(variants["`paper`, observation"]),
        "claims": _claims(variants),
        "unrevised": _claims(unrevised),
        "kept": _kept(unrevised["`paper`, observation"]["noise"]),
        "rationality": _rationality({p: variants[f"`{p}`, observation"] for p in PRESETS}),
        "horizontal": _horizontal(horizontal),
    }


def _grids(by_name: Mapping[str, Study]) -> str:
    def grid(study: Study) -> str:
        return " by ".join(f"`{k}` ({' / '.join(map(str, v))})" for k, v in study.vary.items())

    rows = ([f"`{n}`", grid(s), f"{s.summary()['episodes']:,}"] for n, s in by_name.items())
    return table(["Study", "Grid", "Encounters per point"], rows)


def _claims(variants: Mapping[str, Mapping[str, Study]]) -> str:
    def judged(finding: Finding) -> str:
        verdict = finding.verdict if finding.verdict == "agrees" else f"**{finding.verdict}**"
        return f"{verdict}<br>{cell(finding.change, '+,.0f')}"

    rows = (
        [claim.text, *(judged(each[name].findings[claim.text]) for each in variants.values())]
        for name, design in STUDIES.items()
        for claim in design.claims
    )
    return table(["The paper's claim", *variants], rows)


def _kept(noise: Study) -> str:
    rows = noise.table[noise.table["noise.pilot_scale"] == 1]
    shares = rows["episodes"] / noise.summary()["episodes"]
    return table(
        ["`noise.tcas_scale`", *(f"{scale:g}" for scale in rows["noise.tcas_scale"])],
        [["Encounters kept, `paper`", *(f"{share:.0%}" for share in shares)]],
    )


def _rationality(variants: Mapping[str, Mapping[str, Study]]) -> str:
    """The results for each M, with M' at the paper's value."""
    rows = []
    for preset, variant in variants.items():
        study = variant["rationality"]
        for point in study.summary()["points"]:
            candidates, samples = point["values"].values()
            if samples == 10:
                figures = (
                    cell(point["welfare_ft"], ",.0f"),
                    cell(point["utility"]["pilot_0"], ".1f"),
                    cell(point["nmac_rate"], ".2%"),
                    f"{point['compliance']['full']:.0%}",
                )
                rows.append([f"`{preset}`", str(candidates), *figures])
    return table(["Preset", "M", "F, ft", "Utility", "NMAC rate", "Full compliance"], rows)


def _horizontal(variants: Mapping[str, Study]) -> str:
    summaries = [study.summary() for study in variants.values()]
    rows = [
        [f"{what} under `{points[0]['values']['advisor']}`", *(cell(p[key], spec) for p in points)]
        for what, key, spec in (("F, ft,", "welfare_ft", ",.0f"), ("NMACs", "nmac_rate", ".2%"))
        for points in zip(*(summary["points"] for summary in summaries), strict=True)
    ]
    for pairs in zip(*(summary["differences"] for summary in summaries), strict=True):
        label = f"F, ft, `{pairs[0]['advisor']}` minus `{pairs[0]['minus']}`"
        rows.append([label, *(cell(pair["welfare_ft"], "+,.0f") for pair in pairs)])
    return table(["", *variants], rows)
