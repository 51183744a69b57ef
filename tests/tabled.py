"""For tests of tables."""

import io
from pathlib import Path

import openpyxl
from helpers import write

from designer.language.readers.files import Files
from designer.study.reading.source import Source, read_study

TABLED = {"kind": "blocks", "time": 10, "components": "parts.csv", "systems": {"s": "pump"}}


def pump(**fields):
    model = TABLED | {"components": {"pump": fields}}
    return {key: value for key, value in model.items() if key != "time" or "probability" not in fields}


def workbook(*sheets, merged=(), formats=None):
    """`merged` and `formats` are for the last sheet."""
    book = openpyxl.Workbook()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{index}")
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    for cell, shown in (formats or {}).items():
        sheet[cell].number_format = shown
    book.save(content := io.BytesIO())
    return content.getvalue()


def read(table, logic="pump", sections=None, **fields):
    """The model's plain data once the table is in it, and the Files with their warnings and columns."""
    write(Path("parts.csv"), table)
    study = {"models": {"m": TABLED | {"systems": {"s": logic}} | fields}, **(sections or {})}
    data, _ = read_study(Source.of(study, {}), files := Files(""))
    return data["models"]["m"], files
