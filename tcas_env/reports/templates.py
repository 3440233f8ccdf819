"""Renders self-contained HTML pages, with their styles, scripts and data inline."""

import base64
import hashlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from tcas_env.outputs import replacing
from tcas_env.render import style
from tcas_env.version import __version__

PACKAGE = Path(__file__).parent.parent

_IMPORT = re.compile(r'^import \{[^}]*\} from "([^"]+)";\n', re.MULTILINE)


def page_of(template: str, **values: Any) -> str:
    """Renders the template at this path in the package, and escapes all text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(PACKAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {"style": style, "version": __version__, "script": _script}
    environment.filters["digest"] = _digest
    return environment.get_template(template).render(**values)


def viewer_page(data: Mapping[str, Any], speed: float = 10) -> str:
    """A self-contained page that plays `speed` simulated seconds per second."""
    return page_of("reports/replay.html.jinja", viewer_data=data, speed=speed)


def notebook_cell(data: Mapping[str, Any]) -> str:
    """The page in a frame, which keeps its styles and keys apart from the notebook's."""
    props = "width: 100%; height: 860px; border: 0; resize: vertical"
    return (
        f'<iframe title="{escape(data["title"])}" sandbox="allow-scripts" style="{props}" '
        f'srcdoc="{escape(viewer_page(data))}"></iframe>'
    )


def write_html(html: str, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(html, encoding="utf-8", errors="replace")


def _script(entry: str) -> Markup:
    """Joins a JavaScript module and its imports into one script. Top-level names must differ."""
    paths = dict.fromkeys(_with_imports((PACKAGE / entry).resolve()))
    return Markup("\n".join(_IMPORT.sub("", path.read_text("utf-8")) for path in paths))


def _with_imports(path: Path) -> Iterator[Path]:
    for name in _IMPORT.findall(path.read_text("utf-8")):
        yield from _with_imports((path.parent / name).resolve())
    yield path


def _digest(script: str) -> Markup:
    """The hash with which a page's content security policy allows only this script."""
    return Markup(f"sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}")
