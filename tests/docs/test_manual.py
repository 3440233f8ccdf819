"""The manual as a whole: its links, its contents, its API reference, and its first pages."""

import pkgutil
import re
import shlex
import tomllib
import typing
from importlib import import_module
from pathlib import Path

import pytest
from command_line import tcas
from extras import need

import tcas_env
from tcas_env import evaluate

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
MANUAL = sorted(page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md"))
PAGES = ["README.md", *(f"docs/{page}" for page in MANUAL)]
PUBLIC_MODULES = [
    "tcas_env",
    "tcas_env.advisor_v0",
    "tcas_env.advisor_v1",
    "tcas_env.advisors",
    "tcas_env.encounter_v0",
    "tcas_env.encounter_v1",
    "tcas_env.envs.sb3",
    "tcas_env.pilots",
    "tcas_env.sources",
    "tcas_agents",
    "tcas_agents.netform",
]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def prose_of(page):
    return re.sub(r"^```.*?^```", "", text_of(page), flags=re.DOTALL | re.MULTILINE)


def links_of(page):
    """Each link and image that is not on the web, as a path and an anchor."""
    return re.findall(r'(?:\]\(|src=")(?!https?:)([^)"#]*)#?([^)"]*)', prose_of(page))


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in links_of(page):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose_of(target), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, path


def test_the_index_links_to_every_page():
    linked = {path for path, _ in links_of("docs/index.md")}
    assert set(MANUAL) - linked == {"index.md"}


def test_the_sites_menu_has_every_page_once():
    def pages_in(entry):
        if isinstance(entry, str):
            return [entry]
        children = entry.values() if isinstance(entry, dict) else entry
        return [page for child in children for page in pages_in(child)]

    assert sorted(pages_in(need("yaml").safe_load(text_of("mkdocs.yml"))["nav"])) == MANUAL


@pytest.fixture(scope="module")
def documented():
    """The objects that the API reference shows."""
    need("stable_baselines3")
    names = re.findall(r"^::: (\S+)", "".join(map(text_of, PAGES)), re.MULTILINE)
    return [pkgutil.resolve_name(name) for name in names]


@pytest.mark.parametrize("module_name", PUBLIC_MODULES)
def test_every_public_name_is_in_the_api_reference(documented, module_name):
    module = import_module(module_name)
    defined_here = [
        name
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module_name and not name.startswith("_")
    ]
    public = getattr(module, "__all__", defined_here)
    assert public
    assert [name for name in public if getattr(module, name) not in documented] == []


def test_every_class_that_a_top_level_function_returns_is_in_the_api_reference(documented):
    functions = (getattr(tcas_env, name) for name in tcas_env.__all__)
    returned = [getattr(each, "__annotations__", {}).get("return") for each in functions]
    classes = {kind for each in returned for kind in (each, *typing.get_args(each))}
    ours = [each for each in classes if getattr(each, "__module__", "").startswith("tcas_env")]
    assert ours
    assert [each for each in ours if each not in documented] == []


def test_the_files_that_the_architecture_names_exist():
    paths = re.findall(r"`([\w/]+(?:/|\.py|\.md))`", prose_of("docs/architecture.md"))
    assert paths
    bases = (ROOT, ROOT / "tcas_env")
    assert [path for path in paths if not any((base / path).exists() for base in bases)] == []


@pytest.mark.slow
def test_the_readme_flies_a_series_and_scores_its_pilot_on_three_tracks(run_page):
    page = run_page("README.md")
    assert (page["info"]["meeting"], page["terminated"]) == (4, True)
    assert page["summary"]["suite"] == "tcas-v3"
    assert list(page["summary"]["tracks"]) == ["pair", "series", "multi"]


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(run_page, capsys):
    page = run_page("docs/tutorial.md")
    assert capsys.readouterr().out == "".join(blocks_of("docs/tutorial.md", "text"))
    first_row = page["comparison"].results["firm"].table.iloc[0]
    assert page["reward"] == pytest.approx(first_row["utility_0"])


@pytest.mark.slow
def test_the_tutorials_commands_give_what_it_promises(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = "".join(blocks_of("docs/tutorial.md", "bash")[:2]).splitlines()
    run, *renders = (shlex.split(line)[1:] for line in lines)

    summary = tcas(*run, "--json").json
    assert round(summary["welfare_ft"]["mean"], -2) == 1300
    assert round(summary["nmac_rate"]["mean"], 3) == 0.015
    assert round(summary["utility"]["pilot_0"]["mean"], -1) == 200
    assert round(summary["response_rate"]["climb"]["mean"], 1) == 0.6

    assert [tcas(*render).status for render in renders] == [0, 0]
    assert Path("out/encounter.png").read_bytes().startswith(b"\x89PNG")
    assert Path("out/episode.html").is_file()
    replayed = evaluate("population", 26, config="cockpit").table.iloc[25]
    assert replayed["pilot_0"] == "contrary"
    assert replayed["reversals_0"] > 0


def test_every_column_is_documented():
    cockpit = evaluate("obedient", 1, config="cockpit")
    paper = evaluate("ignore", 1, advisor="maintain", risk_ratio=True)
    text = text_of("docs/tables.md") + text_of("docs/model.md").split("## Columns")[1]
    columns = [*cockpit.table.columns, *cockpit.events.columns, *paper.table.columns]
    assert [name for name in columns if not name.endswith("_1") and f"`{name}`" not in text] == []


def test_every_page_that_the_code_names_exists():
    files = [
        each for top in ("tcas_env", "agents", "scripts") for each in (ROOT / top).rglob("*.py")
    ]
    named = set(re.findall(r"docs/[\w-]+\.md", "".join(map(text_of, files))))
    assert named
    assert named - set(PAGES) == set()


def test_every_image_is_shown_on_some_page():
    shown = {Path(path).name for page in PAGES for path, _ in links_of(page)}
    assert {image.name for image in (DOCS / "images").iterdir()} - shown == set()


def test_the_citation_names_this_version_and_the_paper():
    cited = need("yaml").safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert [cited[key] for key in ("title", "version", "license")] == [
        project[key] for key in ("name", "version", "license")
    ]
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert cited["references"][0]["title"] in readme


def test_the_manuals_gif_is_under_a_megabyte():
    assert (DOCS / "images" / "encounter.gif").stat().st_size < 1_000_000


def test_the_results_page_has_no_empty_part_and_no_missing_image():
    page = text_of("docs/results.md")
    parts = re.findall(r"<!-- (\w+) -->\n(.*?)<!-- /\1 -->", page, re.DOTALL)
    assert parts
    assert all("|" in text for _, text in parts)
    shown = {DOCS / path for path in re.findall(r"\((images/[^)]+)\)", page)}
    assert shown == set((DOCS / "images").glob("study-*.png"))
