"""Turns `host: any`, or a list of hosts, into parameters. It works on the study's plain data, before validation."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from designer.language import limits
from designer.language.errors import Place, StudyError, suggest
from designer.language.readers.document import Map, mapping_under, step_into
from designer.study.reading.copy_counts import copy_range
from designer.study.reading.tabular import declared_names

ANY = "any"
Copies = tuple[str, str, Any]  # a block's name, how an expression reads its copy's number, and its `copies` field


def with_host_parameters(study: Map, place: Place, settings: Mapping[str, Any]) -> Map:
    models, where = step_into(study, place, "models")
    if not isinstance(models, Map) or not isinstance(study.get("parameters", Map()), Map):
        return study
    expansion = _Expansion(study, settings)
    for name in models:
        model, model_place = step_into(models, where, name)
        if isinstance(model, Map) and model.get("kind") == "blocks":
            models = _replaced(models, name, expansion.in_blocks(name, model, model_place))
        elif isinstance(model, Map) and model.get("kind") == "dynamic":
            models = _replaced(models, name, expansion.in_dynamic(name, model, model_place))
    if not expansion.added:
        return study
    parameters = study.get("parameters", Map()).changed(**expansion.added)
    parameters.origins.update(expansion.added.origins)
    study = study.changed(models=models, parameters=parameters)
    study.origins.setdefault("parameters", study.origins["models"])
    return study


def _replaced(mapping: Map, key: str, value: Any) -> Map:
    if value is mapping[key]:
        return mapping
    copy = mapping.changed()
    copy[key] = value
    return copy


def _keys_within(data: Any) -> set[str]:
    if not isinstance(data, dict):
        return set()
    return set(data).union(*map(_keys_within, data.values()))


class _Expansion:
    def __init__(self, study: Map, settings: Mapping[str, Any]) -> None:
        self.study, self.settings, self.added = study, settings, Map()
        self.declared = declared_names(study)
        self.taken = self.declared | _keys_within(study["models"])

    def in_blocks(self, model_name: str, model: Map, place: Place) -> Map:
        components, applications = mapping_under(model, "components"), mapping_under(model, "applications")
        for name, application in applications.items():
            if not self._is_open(application, components):
                continue
            where = step_into(application, Place(field=f"{place.field}.applications.{name}"), "host")[1]
            hosts = self._listed(application["host"], components, where) or _able_to_host(model, application)
            if not hosts:
                raise StudyError("no component can host it. Give the modules a `capacity`, or list the hosts.", where)
            parameter = self._add(model_name, name, hosts, where)
            applications = _replaced(applications, name, application.changed(host=parameter))
        return _replaced(model, "applications", applications) if applications else model

    def in_dynamic(self, model_name: str, model: Map, place: Place) -> Map:
        hosts = mapping_under(model, "hosts")

        def walk(holder: Map, place: Place, outer: list[Copies] | None) -> Map:
            """`outer` holds the enclosing groups, or None inside a template."""
            blocks = mapping_under(holder, "blocks")
            for name, block in blocks.items():
                if not isinstance(block, Map):
                    continue
                here = Place(field=f"{place.field}.blocks.{name}")
                copies = block.get("copies")
                block = walk(block, here, None if outer is None else [*outer, (name, f"{name}.copy", copies)])
                if self._is_open(block, hosts):
                    where = step_into(block, here, "host")[1]
                    if outer is None:
                        raise StudyError("a template's uses cannot share this choice. Put `host` on each use.", where)
                    if not (offered := self._listed(block["host"], hosts, where) or list(hosts)):
                        raise StudyError("the model has no `hosts`. Add them.", where)
                    nest = [*outer, (name, "copy", copies)]
                    block = block.changed(host=self._for_each_copy(model_name, nest, offered, where))
                blocks = _replaced(blocks, name, block)
            return _replaced(holder, "blocks", blocks) if blocks else holder

        for name, template in mapping_under(model, "groups").items():
            walk(template, Place(field=f"{place.field}.groups.{name}"), None)
        return walk(model, place, [])

    def _is_open(self, guest: Any, hosts: Collection[str]) -> bool:
        field = guest.get("host") if isinstance(guest, Map) else None
        if not isinstance(field, str):
            return isinstance(field, list)
        if field in hosts or field in self.declared:
            return False
        cell = _in_one_cell(field)
        return field.lower() == ANY or (len(cell) > 1 and cell[0] in hosts and not re.search(r"\bif\b", field))

    def _listed(self, field: str | list[Any], hosts: Collection[str], place: Place) -> list[str]:
        """Empty for `any`."""
        if isinstance(field, str) and field.lower() == ANY:
            return []
        if not (listed := _in_one_cell(field) if isinstance(field, str) else field):
            raise StudyError("the list is empty. Name the hosts, or write `any`.", place)
        listed = [str(host).strip("`") for host in listed]
        for host in listed:
            if host not in hosts:
                raise StudyError(f"'{host}' is no host. {suggest(host, hosts)}", place)
        return list(dict.fromkeys(listed))

    def _add(self, model: str, guest: str, hosts: Sequence[str], place: Place, when: str = "") -> str:
        """By default the guests are dealt out in turn, which parts the lanes that are written next to each other."""
        name = re.sub(r"\W+|^(?=\d)", "_", f"{guest}_host")
        name = re.sub(r"\W+", "_", f"{model}_{name}") if name in self.taken else name
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        fields = {"choices": list(hosts), "default": hosts[len(self.added) % len(hosts)], "when": when}
        parameter, origin = Map(), (place.file, place.line)
        for key in filter(fields.get, fields):
            parameter.put(key, fields[key], origin)
        self.added.put(name, parameter, origin)
        return name

    def _for_each_copy(self, model: str, nest: list[Copies], hosts: Sequence[str], place: Place) -> str:
        """A parameter for each copy of the block, in each copy of its groups; and the expression that picks it."""
        counts = [copy_range(copies, self.study, self.settings, place) for _, _, copies in nest]
        branches = []
        for numbers in itertools.product(*(range(1, most + 1) for _, most in counts)):
            label, tests, present = [], [], []
            for (name, copy, copies), (fewest, most), number in zip(nest, counts, numbers):
                label.append(f"{name}{number}" if most > 1 else name)
                tests += [f"{copy} == {number}"] * (most > 1)
                present += [f"({copies}) >= {number}"] * (number > fewest)
            parameter = self._add(model, "_".join(label), hosts, place, " and ".join(present))
            branches.append((parameter, " and ".join(tests)))
            if len(branches) >= limits.NESTING:
                raise StudyError(f"this chooses hosts for fewer than {limits.NESTING} copies. Split the block.", place)
        return "".join(f"{name} if {test} else " for name, test in branches[:-1]) + branches[-1][0]


def _in_one_cell(text: str) -> list[str]:
    """A table's cell lists hosts with commas, semicolons or bars between them."""
    return [part.strip(" `") for part in re.split(r"[,;|]", text.strip("[] ")) if part.strip()]


def _able_to_host(model: Map, application: Map) -> list[str]:
    """Those with a capacity for something that it demands. A network switch has a capacity too, but not for that."""
    components = mapping_under(model, "components")
    capacities = {name: mapping_under(part, "capacity") for name, part in components.items()}
    demand = mapping_under(application, "demand")
    if any(capacities.values()):
        suited = [name for name, capacity in capacities.items() if capacity.keys() & demand.keys()]
        return suited or [name for name, capacity in capacities.items() if capacity]
    logic = " ".join(map(str, mapping_under(model, "systems").values()))
    return [name for name in components if not re.search(rf"(?<!\w){re.escape(name)}(?!\w)", logic)]
