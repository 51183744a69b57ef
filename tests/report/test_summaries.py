import shutil

import pytest
from helpers import ROOT
from reported import stored_run

from designer.report import summaries
from designer.report.formats import briefly
from designer.report.front_page import write_report
from designer.results.run import Run


@pytest.mark.parametrize(
    ("value", "text"),
    [(1e-10, "1e-10"), (2.5e-5, "2.5e-5"), (1.234567e-100, "1.23e-100"), (100.0, "100"), (0.12345, "0.123")],
)
def test_a_number_in_a_sentence(value, text):
    assert briefly(value) == text


def cabinet(demand):
    hosts = {name: {"rate": 1e-5, "cost": 10, "capacity": {"cpu": 10}} for name in ("left", "middle", "right")}
    applications = {f"a{at}": {"host": "any", "demand": {"cpu": demand}} for at in range(20)}
    model = {"kind": "blocks", "time": 1, "components": hosts, "applications": applications}
    model["systems"] = {"all": " and ".join(applications)}
    return {"name": f"cabinet{demand}", "models": {"m": model}, "objectives": {"cost": {"minimize": "m.cost"}}}


def test_the_solvers_bound_and_what_is_short_are_said():
    run = stored_run(cabinet(1))
    assert "Least cost 20, proved." in summaries.status_lines(run) and summaries.run_json(run)["bound"]["proved"]
    assert summaries.front_table(run, run.front.tolist() * 2, fold=True).rows[0][-1].count("(10)") == 2
    run = stored_run(cabinet(2))
    assert "cpu" in summaries.run_json(run)["short"][0]
    assert any(line.startswith("Nothing fits") for line in summaries.status_lines(run))
    assert "does better" not in " ".join(summaries.status_lines(run))


def test_a_folder_of_format_1_with_an_explanation_of_that_time(tmp_path):
    run = Run.open(shutil.copytree(ROOT / "tests" / "data" / "format-1", tmp_path / "old"))
    table = {
        "type": "table",
        "title": "Minimal cut sets",
        "columns": ["failed together"],
        "rows": [["a, b"]],
        "note": "",
    }
    write_report(tmp_path / "old.html", [run], [{int(run.front[0]): {"m": [table]}}])
    page = (tmp_path / "old.html").read_text("utf-8")
    assert all(words in page for words in ('"a, b"', "Another version of Designer", "Its models state nothing."))
