import openpyxl
from helpers import close
from reported import UNCERTAIN, stored_run

from designer.report import summaries
from designer.report.bands import Bands
from designer.report.exports import export_front
from designer.report.terminal import render


def test_bands_chances_neighbours_and_inputs_against_uniform_draws(tmp_path):
    run = stored_run(UNCERTAIN)
    first, second, third = run.front.tolist()
    bands = Bands(run)
    assert bands.alike == [(second, third)] and bands.band(first, "cost") is None
    table = bands.table(as_numbers=True)
    assert table.columns == ["id", "risk 5%", "risk 95%", "meets tolerable", "not told apart from", "matters most"]
    assert [row[1:3] for row in table.rows] == [close([0.55 * risk, 1.45 * risk], 0.01) for risk in (4, 3, 2.9)]
    assert [row[2:4] for row in bands.table().rows] == [
        ["75%", ""],
        ["over 99%", str(third)],
        ["over 99%", str(second)],
    ]
    assert [row[5].split()[0] for row in table.rows] == ["wear", "wear", "novelty"]
    assert [text for text, doubt in bands.statements(first) if doubt] == [
        "The chance of meeting each budget: tolerable 75%."
    ]
    assert "With the uncertain inputs" in render(summaries.side_tables(run))
    export_front(run, run.front[1:], tmp_path / "front.xlsx")
    assert [row[0] for row in openpyxl.load_workbook(tmp_path / "front.xlsx")["bands"].values] == ["id", second, third]


def test_a_neighbour_whose_figure_is_certain_is_compared_too():
    study = UNCERTAIN | {"values": UNCERTAIN["values"] | {"risk": "4 * wear if grade == 1 else 6 - 1.5 * grade"}}
    run = stored_run(study)
    assert Bands(run).alike == [tuple(run.front.tolist()[:2])]
