"""A `blocks` model's components, from parts lists and FMEAs."""

import math
import re
from collections.abc import Collection
from typing import Any

from designer.language.errors import Place, StudyError
from designer.language.readers.document import Map
from designer.language.readers.files import Files
from designer.models.blocks.schema import AMOUNTS, LIFETIMES, WAYS_TO_WAIT
from designer.study.reading.tables import modes, vocabulary
from designer.study.reading.tables.columns import number_in
from designer.study.reading.tables.entries import Entries
from designer.study.reading.tables.matching import Surroundings
from designer.study.reading.tables.naming import TableSpec
from designer.study.reading.tables.records import Listing, Record

_NO_LIMIT = re.compile(r"unlimited|no limit|inf(inite)?|∞", re.IGNORECASE)


class Components(Entries):
    """`hosts` are the words by which the study may name a host; None if the model has no applications."""

    def __init__(self, files: Files, around: Surroundings, data: Any, place: Place, hosts: Collection[str] | None):
        super().__init__()
        self.files, self.around = files, around
        self._modes: dict[str, tuple[modes.Modes, Listing]] = {}
        self._unlimited: set[tuple[str, str]] = set()
        self.gather(data, place, self._read, lambda fields: bool(fields.keys() & set(LIFETIMES)))
        for table, names in self.tables:
            self._fill_blanks(table, names, hosts)
        for name, part in self.merged.items():
            if isinstance(part, Map) and any(name in names for _, names in self.tables):
                part = _counted(name, part) if "quantity" in part else part
                part = modes.with_rates(name, part, *self._modes[name]) if name in self._modes else part
                self.merged[name] = self._with_latency(name, part)

    def _with_latency(self, name: str, part: Map) -> Map:
        """A failure that is marked as not latent is detected. One that is latent needs an interval."""
        part, hidden = part.changed(), []
        listed = list(part["failures"].values()) if name in self._modes else []
        for marked in (each for each in (part, *listed) if isinstance(each, Map) and "latent" in each):
            latent, origin = marked.pop("latent"), marked.origins["latent"]
            hidden += [origin] * bool(latent)
            if not latent and "inspected" in part and "detected" not in marked.keys() | part.keys():
                marked.put("detected", 1.0, origin)
        if hidden and "inspected" not in part:
            self.files.warnings.append(
                f"{Place(*hidden[0])}: a failure of '{name}' is marked as latent, but the part has no `inspected`, so "
                "it is taken as whole at each take-off. Give it its interval."
            )
        return part

    def _read(self, spec: TableSpec) -> None:
        table = Listing(self.files, spec, vocabulary.of_components(), self.around)
        _keep_one_law(table)
        for fields in (record.fields for record in table.records if "evident" in record.fields):
            fields.setdefault("latent", float(not fields.pop("evident")))
        if modes.lists_modes(table):
            records = modes.parts_of(table)
        else:
            records = table.records
            if mode := table.columns.pop("mode", None):
                table.matching.unread[mode.index] = "for the reader"
        for record in records:
            self._tidy(table, record)
        self.add_table(table, records)

    def _tidy(self, table: Listing, record: Record) -> None:
        fields = record.fields
        fields.pop("mode", None)
        if "failures" in fields:
            self._modes[fields["name"]] = fields.pop("failures"), table
        if (standby := fields.get("standby", "")).lower() in WAYS_TO_WAIT and standby not in self.around.names:
            fields["standby"] = standby.lower()
        for key, cell in list(fields.items()):
            is_word = isinstance(cell, str) and cell not in self.around.names
            if key.startswith("capacity_") and is_word and _NO_LIMIT.fullmatch(cell):
                self._unlimited.add((fields.get("name", ""), key))
                del fields[key]

    def _fill_blanks(self, table: Listing, names: list[str], hosts: Collection[str] | None) -> None:
        for key in table.columns:
            blank = self.blank(table, names, key)
            if key in AMOUNTS and len(blank) < len(names):
                self.say_blank(table, blank, key, "0")
            elif key == "quantity":
                self.say_blank(table, [name for name in blank if "copies" not in self.merged[name]], key, "1")
            elif key.startswith("capacity_") and hosts is not None:
                is_host = {*hosts, *(name for name, _ in self._unlimited)}
                blank = [name for name in blank if name in is_host or self.merged[name].get("capacity")]
                blank = [name for name in blank if (name, key) not in self._unlimited]
                self.say_blank(table, blank, key, "0 (for no limit, write unlimited)")
                for name in blank:
                    self._forbid(name, key.removeprefix("capacity_"))

    def _forbid(self, name: str, resource: str) -> None:
        part, origin = self.merged[name].changed(), self.merged.origins[name]
        part.put("capacity", part.get("capacity", Map()).changed(), origin)
        part["capacity"].put(resource, 0.0, origin)
        self.merged[name] = part


def _keep_one_law(table: Listing) -> None:
    """Many lists give the MTBF beside the rate. Where the two agree, the rate is taken."""
    for fields in (record.fields for record in table.records):
        rate, mtbf = number_in(fields.get("rate")), number_in(fields.get("mtbf"))
        if rate and mtbf and math.isclose(rate * mtbf, 1, rel_tol=0.05):
            del fields["mtbf"]


def _counted(name: str, part: Map) -> Map:
    """All of a `quantity` must work, unless `need` says how many."""
    part = part.changed()
    quantity, origin = part.pop("quantity"), part.origins["quantity"]
    if "copies" in part:
        if quantity != 1 and "need" not in part:
            raise StudyError(
                f"'{name}' has a `quantity`, of which all must work, and also `copies`. Add `need`, to say how many "
                "of the copies must work.",
                Place(*part.origins["copies"], "copies"),
            )
        return part
    part.put("copies", quantity, origin)
    if "need" not in part:
        part.put("need", max(1.0, quantity) if isinstance(quantity, float) else f"max(1, {quantity})", origin)
    return part
