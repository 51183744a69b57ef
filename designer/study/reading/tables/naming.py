"""How a study names a table, and what it says of its columns."""

from typing import Any

from designer.language.errors import Place, suggest
from designer.language.readers.document import Map
from designer.language.readers.headers import Grid, header_name
from designer.language.schema import OneOrMore, Spec, Text, about, validate


class TableSpec(Spec):
    file: str = about("A CSV or xlsx file.")
    sheet: Text | None = about("The workbook's sheet. Default: the only one with a table.", None)
    columns: dict[str, Text] = about("For each field, the header of its column, without its unit.", {})
    units: dict[str, Text] = about("For each field, its column's unit, where the header gives none or another.", {})
    ignore: OneOrMore[Text] = about("The headers of columns that are not to be read.", [])

    @property
    def path(self) -> str:
        return self.file if self.sheet is None else f"{self.file}#{self.sheet}"

    def find(self, grid: Grid, header: str, *keys: str) -> list[int]:
        """The columns with this header, whether or not it is given with its unit."""
        titles = [heading.title for heading in grid.headings]
        for fits in (
            [title == header for title in titles],
            [header_name(title) == header_name(header) != "" for title in titles],
            [heading.name == header_name(header) != "" for heading in grid.headings],
            [header_name(title).startswith(f"{header_name(header)}_") for title in titles],
        ):
            if any(fits):
                return [column for column, fit in enumerate(fits) if fit]
        raise self.error(f"{grid.file} has no column '{header}'. {suggest(header, titles)}", *keys)

    def named_columns(self, grid: Grid) -> dict[str, int]:
        found = {field: self.find(grid, header, "columns", field) for field, header in self.columns.items()}
        for field, columns in found.items():
            if len(columns) > 1:
                titles = " and ".join(f"'{grid.headings[column].title}'" for column in columns)
                raise self.error(f"this fits {titles}. Give the whole header, or rename one.", "columns", field)
        return {field: columns[0] for field, columns in found.items()}

    def ignored_columns(self, grid: Grid) -> set[int]:
        return {column for header in self.ignore for column in self.find(grid, header, "ignore")}


def table_named_by(data: Any, place: Place) -> TableSpec | None:
    """A part or a choice that is itself called `file` holds a mapping, and so is no table."""
    if isinstance(data, str):
        name, data = data, Map()
        data.put("file", name, (place.file, place.line))
    is_table = isinstance(data, Map) and isinstance(data.get("file"), str)
    return validate(TableSpec, data, place) if is_table else None
