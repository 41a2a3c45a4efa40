"""Fills the templates of the pages. Jinja2 escapes every value, so a user's text stays text."""

import json
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from pydantic_core import PydanticSerializationError, to_json

from bench.core.durations import format_duration
from bench.core.formatting import format_number
from bench.results.report.thinning import listed

PLOT_SCRIPTS = ("plotly.js", "schematic.js", "cursor.js", "charts.js")
OFFLINE_SCRIPTS = (*PLOT_SCRIPTS, "offline.js")


def render_page(template: str, **values: object) -> str:
    """The text of a page, or of a part of one."""
    return _TEMPLATES.get_template(template).render(values)


def write_page(path: Path, template: str, **values: object) -> None:
    """Write what `render_page` returns, without joining its megabytes first."""
    _TEMPLATES.get_template(template).stream(values).dump(str(path), "utf-8", "replace")


def chart(title: str, unit: str, lines: list[dict[str, Any]], **keys: Any) -> dict[str, Any]:
    """One plot, as assets/charts.js draws it. Unless `keys` give them, it has no limits and no marks."""
    return {"title": title, "unit": unit, "lines": lines, "limits": [], "marks": [], **keys}


def undated_charts(charts: list[dict[str, Any]], seconds: float = 1) -> dict[str, Any]:
    """The plots of a page that shows no single run, and so has no date and no faults."""
    return {"start": None, "seconds": seconds, "faults": [], "charts": charts}


def asset(name: str) -> Markup:
    """One of the pages' scripts, or their style sheet."""
    path = Path(__file__).parent / "assets" / name
    if name == "plotly.js":
        package = find_spec("plotly")  # which finds its folder without the time that an import takes
        assert package
        assert package.origin
        path = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return Markup(path.read_text(encoding="utf-8"))


def _script_json(charts: dict[str, Any]) -> Markup:
    """JSON that cannot end the script element in which it stands.

    `to_json` is several times as fast on long lists of numbers, but refuses a file name that is not Unicode.
    Arrays become lists one at a time, which saves memory.
    """
    try:
        text = to_json(charts, fallback=listed).decode()
    except PydanticSerializationError:
        text = json.dumps(charts, separators=(",", ":"), default=listed)
    return Markup(text.replace("<", "\\u003c"))


_TEMPLATES = Environment(
    loader=PackageLoader("bench.results.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(asset=asset, OFFLINE_SCRIPTS=OFFLINE_SCRIPTS)
_TEMPLATES.filters.update(duration=format_duration, number=format_number, script_json=_script_json)
