"""A parameter's choices, from a table whose columns are their attributes."""

import math
import re
from collections.abc import Collection

from designer.language.errors import Place, StudyError, listing, suggest
from designer.language.readers.cells import Cell, Numbers, as_text, is_plain_number
from designer.language.readers.document import Map
from designer.language.readers.files import ColumnReading, Files
from designer.language.readers.headers import Grid
from designer.language.readers.spelt_units import amount_unit, in_hours, is_amount_unit, meaning, seems_a_unit, symbol
from designer.language.readers.tables import distinct_names, in_unit, read_grid
from designer.language.units import UNITS, Labelled
from designer.study.reading.tables.columns import Column, bracketed_numbers, refuse_bare_expression
from designer.study.reading.tables.naming import TableSpec
from designer.study.reading.tables.records import TOTAL, check_remark
from designer.study.reading.tables.vocabulary import words_of

_KINDS = {
    "rate": "rate",
    "λ": "rate",
    "lambda": "rate",
    "mtbf": "time",
    "weibull_scale": "time",
    "probability": "share",
}


def catalogue(files: Files, names: Collection[str], spec: TableSpec) -> Map:
    """One entry a row, named by the column `name`, or else by the first column."""
    grid = read_grid(files, spec.path, spec.place("file"))
    renamed = {index: field for field, index in spec.named_columns(grid).items()}
    own = [heading.name for heading in grid.headings] if renamed or spec.ignore else distinct_names(grid)
    ignored = spec.ignored_columns(grid) | {at for at, name in enumerate(own) if name in spec.columns} - set(renamed)
    headers = {at: renamed.get(at, name) for at, name in enumerate(own) if at not in ignored}
    if len(set(headers.values())) < len(headers) or not headers:
        raise spec.error("the columns that are read must have different names. Name or ignore one more.")
    for field in spec.units.keys() - headers.values():
        raise spec.error(f"no column is read as '{field}'. {suggest(field, headers.values())}", "units", field)
    named_by = next((at for at, header in headers.items() if header == "name"), min(headers))
    numbers = Numbers(grid.file, grid.rows, grid.delimiter, headers)
    entries = _rows(grid, named_by, numbers)
    for at, heading in enumerate(grid.headings):
        header, unit = headers.get(at, "not read (ignored)"), ""
        if at in headers and at != named_by:
            cells, unit = _attribute(grid, at, header, spec.units.get(header), numbers, names)
            for (line, _), entry, cell in zip(grid.rows, entries.values(), cells):
                files.warnings += bracketed_numbers(cell, Place(grid.file, line, header))
                if cell is not None:
                    entry.put(header, cell, (grid.file, line))
        files.columns.append(ColumnReading(grid.file, heading.title, "name" if at == named_by else header, unit))
    if _ends_in_a_total(entries):
        files.warnings.append(f"{grid.file}:{grid.rows[-1][0]}: skipped as a total.")
        entries.popitem()
    return entries


def _rows(grid: Grid, named_by: int, numbers: Numbers) -> Map:
    entries = Map()
    for line, cells in grid.rows:
        cell = cells[named_by]
        if is_plain_number(cell):
            cell = in_unit(numbers.read(cell, line, named_by, "name"), symbol(grid.headings[named_by].unit))
        name = as_text(cell) if isinstance(cell, float) else cell
        if name is None or name in entries:
            problem = "has no name" if name is None else f"repeats '{name}' (line {entries.origins[name][1]})"
            raise StudyError(f"this row {problem}. Give each row its own name.", Place(grid.file, line))
        entries.put(name, Map(), (grid.file, line))
    return entries


def _attribute(
    grid: Grid, at: int, header: str, stated: str | None, numbers: Numbers, names: Collection[str]
) -> tuple[list[Cell], str]:
    """A column's cells, and its unit as `check` shows it.

    A study may convert a column in months or ppm itself, so those stay labels unless the header or `units` says that
    the column is a time, a rate or a share.
    """
    heading, place = grid.headings[at], Place(grid.file, grid.header_line, header)
    signed = {"%": "per cent", "‰": "per mille"}.get(heading.title[-1], "")
    unit = symbol(stated or heading.unit) or signed
    kind = next((kind for ending, kind in _KINDS.items() if header.endswith(ending)), "")
    found = meaning(unit)
    is_compound = "/" in unit or any(map(str.isdigit, unit))
    must_convert = bool(unit and unit != "%" and (kind in ("rate", "time") or is_compound) and unit not in UNITS)
    if must_convert and found is None and (kind or seems_a_unit(unit) or re.search(r"^\W*\d|\d{2}", unit)):
        raise StudyError(f"the unit '{unit}' is not known. Convert the column, or use: {listing(UNITS)}.", place)
    converted = found if found and (stated or must_convert or (found.unit and in_hours(found) == 1)) else None
    if converted and not converted.unit and kind in ("rate", "time"):
        raise StudyError(f"the unit '{unit}' is that of a share, but the column is a {kind}. Correct it.", place)
    cells = [_cell(numbers.read(row[at], line, at, header), row[at]) for line, row in grid.rows]
    if unit in (*UNITS, "%") or (converted and must_convert):
        for (line, _), cell in zip(grid.rows, cells):
            refuse_bare_expression(cell, unit, names, Place(grid.file, line, header))
    own = list(dict.fromkeys(cell.unit for cell in cells if isinstance(cell, Labelled)))
    if len({amount_unit(each) for each in (*own, unit) if is_amount_unit(each)}) > 1:
        raise StudyError(f"this mixes {listing(filter(None, {*own, unit}))}. Convert the column to one unit.", place)
    if kind and not unit and any(type(cell) is float for cell in cells):
        column = Column(at, heading.title, "probability" if kind == "share" else header, kind, "", place)
        for line, text in ((line, cell) for line, row in grid.titles for cell in row if isinstance(cell, str)):
            check_remark(text, [column], Place(grid.file, line))
    result = [converted.of(cell) if converted and type(cell) is float else in_unit(cell, unit) for cell in cells]
    is_label = unit and not converted and unit not in (*UNITS, "%")
    return result, f"{unit} (not converted)" if is_label else ", ".join(dict.fromkeys(filter(None, [unit, *own])))


def _cell(number: Cell, written: Cell) -> Cell:
    """Prices are numbers. Text such as `5 kg` or `3 months` is a word, as a size or a grade may be."""
    if not isinstance(number, Labelled) or is_plain_number(written):
        return number
    found = meaning(number.unit)
    if found and found.kind != "time":
        return found.of(number)
    return number if not found and amount_unit(number.unit)[0] not in ("kg", "W", "bytes") else written


def _ends_in_a_total(entries: Map) -> bool:
    """A choice may well be called total, so its numbers must be the sums as well."""
    if len(entries) < 3 or not TOTAL.fullmatch(words_of(list(entries)[-1]) or "-"):
        return False
    *others, last = entries.values()
    totals = {key: cell for key, cell in last.items() if isinstance(cell, float)}
    terms = {key: [cell for each in others if isinstance(cell := each.get(key), float) and cell] for key in totals}
    is_sum = [math.isclose(totals[key], sum(terms[key]), rel_tol=1e-3) for key in totals]
    return all(is_sum) and any(len(each) > 1 for each in terms.values())
