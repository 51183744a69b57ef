"""What can be settled about a diagram before any design is known: its names, templates and failure modes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cachetools import LRUCache

from designer.language.errors import Place, suggest
from designer.language.expression import Expression
from designer.language.ordering import in_order
from designer.language.readers.document import Map
from designer.language.readers.files import Files
from designer.language.schema import validate
from designer.models.dynamic.diagram.advice import Listed, unused_fields
from designer.models.dynamic.diagram.fields import Block, Effect, Host, Mode, Part
from designer.models.dynamic.diagram.schema import DiagramSpec, Fmu, Group, Linear, Ode, Template
from designer.models.dynamic.plants.fmu.archive import Archive
from designer.models.dynamic.plants.nonlinear import NonlinearSource
from designer.models.user_code import UserCode

COPY = "copy"
_NOT_NUMBERS = {*Block.model_fields, "input", "inputs", "initial", "latch", "method", "rounding", "system", "files"}
_KEPT_SYSTEMS = 256


@dataclass
class State:
    """A failed state of a part. `changed` is the block with the fields that the effect sets."""

    name: str
    mode: Mode
    effect: Effect
    handled: bool
    changed: Block | None


class Blueprint:
    """`states` and `plants` are by the id of a part's spec. `systems` keeps discretised systems for all designs."""

    def __init__(self, spec: DiagramSpec, files: Files) -> None:
        self.spec, self.files = spec, files
        self.plants: dict[int, Any] = {}
        self.systems: LRUCache[Any, dict[str, Any]] = LRUCache(_KEPT_SYSTEMS)
        self.names: dict[str, Place] = {name: spec.place("hosts", name) for name in spec.hosts}
        self.states: dict[int, list[State]] = {}
        self.blocks: list[Block] = []
        for name in spec.hosts.keys() & spec.blocks.keys():
            raise spec.error(f"'{name}' is also a block. Rename one.", "hosts", name)
        for host in spec.hosts.values():
            self._add_states(host)
        uses = {name: list(self._walk(template)) for name, template in spec.groups.items()}
        list(self._walk(spec))
        in_order(uses, lambda name: spec.place("groups", name))
        if COPY in self.names:
            raise spec.error(f"'{COPY}' is the number of a copy, so nothing else may have that name. Rename it.")
        self.names[COPY] = spec.place()

    @property
    def runs_code(self) -> bool:
        return bool(self.plants) or any(isinstance(block, Linear) and block.runs_code for block in self.blocks)

    def warnings(self, possible_values: Listed) -> list[str]:
        """About fields that no design can use. `possible_values` lists what an expression gives over the designs."""
        return list(unused_fields(self.spec, self.blocks, possible_values))

    def _walk(self, holder: DiagramSpec | Group | Template) -> Iterator[str]:
        """Checks the blocks, and yields the templates that they use."""
        for name, block in holder.blocks.items():
            self.names.setdefault(name, holder.place("blocks", name))
            self.blocks.append(block)
            self._add_plant(block)
            self._add_states(block)
            if block.host is not None:
                block.host.allow(self.spec.hosts)
            elif block.demand:
                raise block.error("`demand` needs a `host`. Add it.", "demand")
            if isinstance(block, Group):
                self._check_group(block)
                yield from [block.use] if block.use else self._walk(block)

    def _add_plant(self, block: Block) -> None:
        """Files are read now, so that they are stored and travel. Their code runs only when a design is laid out."""
        if isinstance(block, Linear):
            block.read_system(self.files, block.files)
        elif isinstance(block, Fmu):
            self.plants[id(block)] = Archive(*self.files.read(block.file, block.place("file")), block.place("file"))
        elif isinstance(block, Ode) and block.system is not None:
            helpers = [(name, block.place("files")) for name in block.files]
            self.plants[id(block)] = NonlinearSource(UserCode(block.system, block.place("system"), self.files, helpers))
        elif isinstance(block, Ode):
            for key in ("states", "input", "set"):
                for name, entry in (getattr(block, key) or {}).items():
                    if key == "states" or name not in entry.names:  # {mass: mass} only passes a name on.
                        self.names.setdefault(name, block.place(key, name))

    def _check_group(self, group: Group) -> None:
        if group.use is not None and group.use not in self.spec.groups:
            raise group.error(f"`groups` has no '{group.use}'. {suggest(group.use, self.spec.groups)}", "use")
        if bool(group.use) == bool(group.blocks):
            raise group.error("a group has either `blocks` or `use`.")
        if self.output_of(group) is None and (group.failures or group.host or group.shutdown or group.outputs):
            raise group.error("failures, a host and a shutdown act on the group's `output`. Add it.")
        for name in group.arguments:
            if name in self.inside(group):
                raise group.error(f"'{name}' is also a block of the group. Rename one.", "with", name)
            self.names.setdefault(name, group.place("with", name))

    def inside(self, group: Group) -> dict[str, Any]:
        return self.spec.groups[group.use].blocks if group.use else group.blocks

    def output_of(self, group: Group) -> dict[str, Expression] | None:
        return group.output or (self.spec.groups[group.use].output if group.use else None)

    def _add_states(self, part: Part) -> None:
        states = self.states[id(part)] = []
        for name, mode in part.failures.items():
            states.append(State(name, mode, mode, False, self._changed(part, mode)))
            if mode.coverage is not None:
                effect = mode.handled or mode
                states.append(State(f"{name}.handled", mode, effect, True, self._changed(part, effect)))
            for target in mode.then:
                if target not in part.failures or target == name:
                    hint = suggest(target, [other for other in part.failures if other != name])
                    raise mode.error(f"'{target}' is no other mode of this part. {hint}", "then", target)

    def _changed(self, part: Part, effect: Effect) -> Block | None:
        if effect.set is None:
            return None
        if isinstance(part, Ode):  # A system's own parameters are known, and checked, only once its file has run.
            numbers = list(part.set if part.states else effect.set)
        elif isinstance(part, Host | Group | Fmu):
            numbers = []
        else:
            numbers = [key for key in type(part).model_fields if key not in _NOT_NUMBERS]
        for key in effect.set:
            if key not in numbers:
                raise effect.error(f"a failure cannot set '{key}' here. {suggest(key, numbers)}", "set", key)
        data: Map = part._data.changed(failures={})
        if isinstance(part, Ode):
            data.put("set", data.get("set", Map()).changed(), effect._data.origins["set"])
        fields = data["set"] if isinstance(part, Ode) else data
        fields.update(effect.set)
        fields.origins.update(effect._data["set"].origins)
        data.pop("host", None)
        changed = validate(type(part), data, part.place(), self.names)
        assert isinstance(changed, Block)
        if isinstance(changed, Linear):
            changed.read_system(self.files, changed.files)
        return changed

    def changed_blocks(self) -> list[Block | None]:
        return [state.changed for states in self.states.values() for state in states]
