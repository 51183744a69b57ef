"""An FMEA: a row for each failure mode, with the part's rate and the mode's share of it."""

import math
from collections.abc import Sequence
from typing import Any

from designer.language.errors import StudyError
from designer.language.readers.document import Map
from designer.language.syntax import quoted
from designer.study.reading.tables.columns import number_in
from designer.study.reading.tables.records import Listing, Record

REMAINDER = "other"
_OF_A_MODE = ("mode", "share", "mode_rate")
_ROUNDING_OF_SHARES = 0.0015  # three times 33.3%
_ROUNDING_OF_RATES = 0.05


class Modes(Map):
    """Each mode's fields. One that has a `share` gets its rate once the part's own is final."""


def lists_modes(table: Listing) -> bool:
    """With one row a part and no shares, the column is prose, unless the model names a mode."""
    if "mode" not in table.columns:
        return False
    names = [record.fields.get("name") for record in table.records]
    modes = [f"{record.fields.get('name')}.{record.fields.get('mode')}" for record in table.records]
    is_named = any(mode in table.around.mentioned for mode in modes)
    return (
        is_named or None in names or len(set(names)) < len(names) or bool({"share", "mode_rate"} & set(table.columns))
    )


def parts_of(table: Listing) -> list[Record]:
    """One record for each part, whose `failures` are Modes."""
    groups: dict[str, list[Record]] = {}
    name = None
    for record in table.records:
        if (name := record.fields.get("name", name)) is None:
            raise StudyError("this row has no name. Name the part on its first row.", table.place(record.line))
        groups.setdefault(name, []).append(record)
    _settle_percent(table, list(groups.values()))
    if not {"share", "mode_rate"} & set(table.columns):
        _settle_whose_rate(table, list(groups.values()))
    return [_part(table, name, rows) for name, rows in groups.items()]


def _settle_percent(table: Listing, groups: Sequence[Sequence[Record]]) -> None:
    """Bare shares of which some are over 1 are percentages."""
    column = table.columns.get("share")
    shared = [record for rows in groups for record in rows if isinstance(record.fields.get("share"), float)]
    if column and list(column.seen) == [""] and any(record.fields["share"] > 1 for record in shared):
        column.seen = {"%": None}
        for record in shared:
            record.fields["share"] /= 100


def _settle_whose_rate(table: Listing, groups: Sequence[Sequence[Record]]) -> None:
    """Without shares, a rate that differs between a part's rows is each mode's own."""
    several = [modes for rows in groups if len(modes := [row for row in rows if "mode" in row.fields]) > 1]
    if not several:
        return
    if not any(len({row.fields["rate"] for row in rows if "rate" in row.fields}) > 1 for rows in several):
        raise StudyError(
            "this part has several modes, but nothing shows how its rate is shared among them. Name the column of "
            "shares, columns: {share: HEADER}; or, if each row has its mode's own rate, columns: {mode_rate: HEADER}.",
            table.place(several[0][0].line, "mode"),
        )
    table.columns["mode_rate"] = table.columns.pop("rate")
    table.columns["mode_rate"].field = "mode_rate"
    for record in (row for rows in groups for row in rows if {"mode", "rate"} <= row.fields.keys()):
        record.fields["mode_rate"] = record.fields.pop("rate")


def _part(table: Listing, name: str, rows: Sequence[Record]) -> Record:
    part = Record(rows[0].line, {})
    listed = [row for row in rows if row.fields.keys() & set(_OF_A_MODE)]
    # An empty cell under `detected` is no detection; under the others it repeats the part's.
    own = ["detected"] * (len({row.fields.get("detected") for row in listed}) > 1)
    own += ["error_factor"] * (len({row.fields.get("error_factor") for row in listed} - {None}) > 1)
    own += ["latent"] * any("latent" in row.fields for row in listed)
    _settle_intervals(table, name, rows, listed)
    for row in rows:
        for field, cell in row.fields.items():
            if field in _OF_A_MODE or (field in own and row in listed):
                continue
            if part.fields.setdefault(field, cell) != cell and field != "description":
                remedy = "If each row has its mode's own rate, write columns: {mode_rate: HEADER}."
                raise StudyError(
                    f"this differs from an earlier row of '{name}', but `{field}` is the whole part's. "
                    + (remedy if field == "rate" else "Make them equal, or list the mode as a part of its own."),
                    table.place(row.line, field),
                )
    if listed:
        part.fields["failures"] = _modes(table, part, listed, own)
    return part


def _settle_intervals(table: Listing, name: str, rows: Sequence[Record], listed: Sequence[Record]) -> None:
    """A part has one interval and one time to repair. Where its modes differ, the longest is the cautious one."""
    for field in ("inspected", "repair"):
        hours = {cell: number_in(cell) for row in rows if (cell := row.fields.get(field)) is not None}
        if len(hours) > 1 and None not in hours.values():
            longest = max(hours, key=lambda cell: hours[cell] or 0.0)
            for row in (row for row in rows if field in row.fields):
                row.fields[field] = longest
            if len(set(hours.values())) > 1:
                remedy = "To give each its own, list them as separate parts."
                table.warn(
                    rows[0].line, f"all modes of '{name}' take the longest, {hours[longest]:g} h. {remedy}", field
                )
    unmarked = [row for row in listed if not row.fields.keys() & {"inspected", "detected", "latent"}]
    if unmarked and "detected" not in table.columns and any("inspected" in row.fields for row in listed):
        table.warn(
            unmarked[0].line,
            f"empty, so this mode stays hidden until '{name}' is inspected. If it shows at once, say so in a column "
            "`detected` or `latent`.",
            "inspected",
        )


def _modes(table: Listing, part: Record, rows: Sequence[Record], own: Sequence[str]) -> Modes:
    name, modes = part.fields["name"], Modes()
    has_law = bool(part.fields.keys() & {"rate", "mtbf"}) or "mode_rate" not in table.columns
    by_share = has_law and ("share" in table.columns or "mode_rate" not in table.columns)
    field, key = ("share", "share") if by_share else ("mode_rate", "rate")
    for row in _without_repeats(table, rows, field):
        if "mode" not in row.fields or (field not in row.fields and (len(rows) > 1 or not by_share)):
            lacking = field if "mode" in row.fields else "mode"
            raise StudyError(f"this mode of '{name}' has no `{lacking}`. Fill it in.", table.place(row.line, lacking))
        mode, origin = Map(), (table.file, row.line)
        mode.put(key, row.fields.get(field, 1.0), origin)
        for extra in (each for each in own if each in row.fields):
            mode.put(extra, row.fields[extra], origin)
        modes.put(row.fields["mode"], mode, origin)
    if by_share:
        _balance(table, part, modes)
    _compare_rates(table, part, rows, by_share)
    for law in () if by_share else ("rate", "mtbf"):
        part.fields.pop(law, None)
    return modes


def _without_repeats(table: Listing, rows: Sequence[Record], field: str) -> list[Record]:
    """A mode may take a row for each of its effects, or one for each of its causes. The shares tell which."""
    first: dict[Any, Record] = {}
    repeats = [row for row in rows if first.setdefault(row.fields.get("mode"), row) is not row]

    def is_whole(chosen: Sequence[Record]) -> bool:
        shares = [number_in(row.fields.get(field)) or 0.0 for row in chosen]
        return field == "share" and abs(math.fsum(shares) - 1) <= _ROUNDING_OF_SHARES

    is_split = is_whole(rows) and not is_whole(list(first.values()))
    for row in repeats:
        earlier = first[row.fields.get("mode")].fields
        same_else = all(row.fields.get(key, earlier.get(key)) == earlier.get(key) for key in ("detected",))
        if field in row.fields and is_split and same_else and field in earlier:
            earlier[field] = (number_in(earlier[field]) or 0.0) + (number_in(row.fields[field]) or 0.0)
        elif not same_else or (
            field in row.fields and (row.fields[field] != earlier.get(field) or not is_whole(list(first.values())))
        ):
            problem = f"this row repeats the mode '{earlier.get('mode')}'. Give each mode one row, or its own name."
            raise StudyError(problem, table.place(row.line, "mode"))
    return list(first.values())


def _balance(table: Listing, part: Record, modes: Modes) -> None:
    """The part keeps its whole rate: what the shares leave becomes one more mode."""
    shares = [number_in(mode["share"]) for mode in modes.values()]
    if None in shares:
        return
    for (line, share), mode in zip(zip((origin[1] for origin in modes.origins.values()), shares), modes):
        if not 0 <= (share or 0) <= 1:
            raise StudyError(f"the share of '{mode}' must be from 0 to 100%.", table.place(line, "share"))
    total, remainder = math.fsum(share or 0.0 for share in shares), REMAINDER
    while remainder in modes:
        remainder += "_"
    if total < 1 - 1e-9:
        modes.put(remainder, Map(), (table.file, part.line))
        modes[remainder].put("share", 1 - total, (table.file, part.line))
    if abs(total - 1) > _ROUNDING_OF_SHARES:
        effect = f"The rest is the mode {quoted(remainder)}." if total < 1 else "Each counts as it is written."
        message = f"the shares of '{part.fields['name']}' add up to {100 * total:.4g}%, not 100%. {effect}"
        table.warn(part.line, message, "share")


def _compare_rates(table: Listing, part: Record, rows: Sequence[Record], by_share: bool) -> None:
    """Where a sheet gives the modes' rates beside the part's, the two should agree."""
    stated = [number_in(row.fields.get("mode_rate")) for row in rows]
    whole = number_in(part.fields.get("rate"))
    if whole and None not in stated:
        total = math.fsum(rate or 0.0 for rate in stated)
        if not math.isclose(total, whole, rel_tol=_ROUNDING_OF_RATES):
            table.warn(
                part.line,
                f"the modes of '{part.fields['name']}' add up to {total:.3g} /h, but its rate is {whole:.3g} /h. "
                + ("Its rate and the shares are used." if by_share else "The modes' rates are used."),
                "mode_rate",
            )


def with_rates(name: str, part: Map, modes: Modes, table: Listing) -> Map:
    """The part with its rate shared out among its modes. `failures` that the study adds are laid over them."""
    part, failures = part.changed(), Map()
    laws = [law for law in ("rate", "mtbf") if law in part]
    for label, mode in modes.items():
        mode = mode.changed()
        if "share" in mode:
            if len(laws) != 1:
                problem = f"the modes of '{name}' need its `rate` or its `mtbf` to take their shares of. Give one."
                raise StudyError(problem, table.place(modes.origins[label][1]))
            share, whole = mode.pop("share"), part[laws[0]]
            rate = f"({share}) / ({whole})" if laws == ["mtbf"] else f"({whole}) * ({share})"
            is_bare = isinstance(share, float) and isinstance(whole, float) and laws == ["rate"]
            mode.put("rate", whole * share if is_bare else rate, part.origins[laws[0]])
        failures.put(label, mode, modes.origins[label])
    for law in laws if any("share" in mode for mode in modes.values()) else ():
        del part[law]
    added = part["failures"] if isinstance(part.get("failures"), Map) else Map()
    for label, fields in added.items():
        is_known = label in failures and isinstance(fields, Map)
        failures.put(label, failures[label].overlaid(fields) if is_known else fields, added.origins[label])
    part.put("failures", failures, next(iter(modes.origins.values())))
    return part
