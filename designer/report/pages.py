"""HTML pages: each is one file that works offline. All text reaches the page as data, never as markup."""

import importlib.resources
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from designer.models.sections import Section, as_data
from designer.report.formats import as_json
from designer.results.disk import replace_file

MOST_PAGE_ROWS = 500


def write_page(path: Path, title: str, data: dict[str, Any]) -> None:
    import jinja2

    assets = importlib.resources.files("designer.report") / "assets"
    plotly = importlib.resources.files("plotly") / "package_data" / "plotly.min.js"
    scripts = [assets / "sections.js", assets / "report.js", plotly]
    page = jinja2.Environment(autoescape=True).from_string((assets / "page.html").read_text("utf-8"))
    content = page.render(
        title=title,
        style=(assets / "page.css").read_text("utf-8"),
        data=as_json(data, indent=None).replace("<", "\\u003c"),
        scripts=[script.read_text("utf-8") for script in scripts],
    )
    replace_file(path, content)


def write_sections(path: Path, title: str, groups: Mapping[str, Sequence[Section]]) -> None:
    write_page(path, title, {"groups": as_data(groups, MOST_PAGE_ROWS)})
