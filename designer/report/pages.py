"""HTML pages: each is one file that works offline. All text reaches the page as data, never as markup."""

import importlib.resources
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from designer.models.sections import Section, as_data
from designer.report import conditions
from designer.report.formats import as_json
from designer.results.disk import replace_file

MOST_PAGE_ROWS = 500
_SCRIPTS = ("text", "scales", "chart", "drawings", "sections", "front", "report")


def _embedded(data: Any) -> str:
    return as_json(data, indent=None).replace("<", "\\u003c")


def write_page(path: Path, title: str, data: dict[str, Any], explanations: Sequence[Any] = ()) -> None:
    """The page reads one of the `explanations` only when its design is chosen."""
    import jinja2

    assets = importlib.resources.files("designer.report") / "assets"
    page = jinja2.Environment(autoescape=True).from_string((assets / "page.html").read_text("utf-8"))
    content = page.render(
        title=title,
        style=(assets / "page.css").read_text("utf-8"),
        data=_embedded(data),
        scripts=[(assets / f"{name}.js").read_text("utf-8") for name in _SCRIPTS],
        explanations=map(_embedded, explanations),
    )
    replace_file(path, content)


def write_sections(path: Path, title: str, groups: Mapping[str, Sequence[Section]]) -> None:
    stored = as_data(groups, MOST_PAGE_ROWS)
    write_page(
        path, title, {"groups": [each for name, own in stored.items() for each in conditions.grouped(own, name, name)]}
    )
