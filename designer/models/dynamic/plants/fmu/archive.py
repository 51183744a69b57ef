"""What an FMU's file holds, and how a block's inputs and outputs map to its variables. None of its code runs here."""

import hashlib
import io
import itertools
import math
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from designer.language.errors import Place, StudyError, import_extra, listing, suggest
from designer.models.user_code import scratch_folder

MOST_UNPACKED_BYTES = 1_000_000_000
_NUMERIC = {"Real", "Integer", "Boolean", "Enumeration", "Float32", "Float64"}
_NUMERIC |= {f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)}


class Access(NamedTuple):
    """One call that sets or gets variables of one type, as the functions' names spell it."""

    type: str
    references: tuple[int, ...]
    size: int  # the count of values, which is more than the references where some are arrays


class Linkage(NamedTuple):
    """All that it takes to run a unit. `starts` are set before initialisation, and `fixed_inputs` during it."""

    version: int
    identifier: str
    token: str
    once_only: bool
    sets: tuple[Access, ...]
    gets: tuple[Access, ...]
    starts: tuple[tuple[Access, tuple[float, ...]], ...]
    fixed_inputs: tuple[tuple[Access, tuple[float, ...]], ...]


@dataclass(frozen=True)
class Unit:
    """`input_order` has the block's input for each value of `sets`; `output_places` each channel's among `gets`."""

    digest: str
    linkage: Linkage
    input_order: tuple[int, ...]
    output_places: tuple[int, ...]
    archive: "Archive" = field(repr=False, compare=False)

    @property
    def output_count(self) -> int:
        return sum(access.size for access in self.linkage.gets)


class Archive:
    """The file is first opened when a design is laid out, so stored results open without FMPy and on any platform."""

    def __init__(self, shown: str, content: bytes, place: Place) -> None:
        self.shown, self.content, self.place = shown, content, place
        self._folders: dict[int, Path] = {}

    def refusal(self, problem: str) -> StudyError:
        return StudyError(f"{self.shown}: {problem}", self.place)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @cached_property
    def description(self) -> Any:
        fmpy = import_extra("fmpy", "fmu", "an `fmu` block")
        try:
            with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                entries = archive.infolist()
            if sum(entry.file_size for entry in entries) > MOST_UNPACKED_BYTES:
                raise ValueError("it unpacks to over 1 GB")
            # Many exporters break the schema in ways that do not matter.
            found = fmpy.read_model_description(io.BytesIO(self.content), validate=False)
        except Exception as error:  # FMPy raises plain exceptions.
            raise self.refusal(f"cannot read it as an FMU ({str(error)[:200]}). Export it again.") from None
        wanted = "Export it for co-simulation, in FMI 2 or 3."
        if found.fmiVersion.startswith("1"):
            raise self.refusal(f"it is for FMI {found.fmiVersion}. {wanted}")
        if found.coSimulation is None:
            kind = "Model Exchange" if found.modelExchange else "Scheduled Execution"
            raise self.refusal(f"it is a {kind} unit, which has no solver of its own. {wanted}")
        platform = fmpy.platform if found.fmiVersion.startswith("2") else fmpy.platform_tuple
        names = [entry.filename.replace("\\", "/") for entry in entries]
        library = f"binaries/{platform}/{found.coSimulation.modelIdentifier}{fmpy.sharedLibraryExtension}"
        if library not in names:
            others = sorted({name.split("/")[1] for name in names if name.startswith("binaries/")} - {"", platform})
            has = f"is for {listing(others)}" if others else "has no compiled code"
            raise self.refusal(f"it {has}, and this machine needs {library}. Export or compile it for {platform}.")
        extension = fmpy.sharedLibraryExtension
        self.is_one_library = sum(extension in name for name in names if name.startswith(f"binaries/{platform}/")) == 1
        return found

    def folder(self, copy: int) -> str:
        """Each copy is unpacked by itself, so that its library has global variables of its own."""
        if copy not in self._folders:
            folder = scratch_folder(self)
            try:
                with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                    for entry in archive.infolist():
                        entry.filename = entry.filename.replace("\\", "/")
                        archive.extract(entry, folder)  # It keeps every path inside the folder.
            except Exception as error:  # zipfile passes on the errors of each kind of compression.
                raise self.refusal(f"cannot unpack it ({error}). Export it again.") from None
            self._folders[copy] = folder
        return str(self._folders[copy])

    @cached_property
    def _variables(self) -> dict[str, Any]:
        found = {variable.name: variable for variable in self.description.modelVariables}
        return {alias.name: each for each in found.values() for alias in getattr(each, "aliases", ())} | found

    def elements(self, name: str) -> list[str]:
        """An array's entries, numbered from 1 in the order of its values; any other name by itself."""
        shape = getattr(self._variables.get(name), "shape", None)
        return [f"{name}[{at + 1}]" for at in range(math.prod(shape))] if shape else [name]

    @cached_property
    def _owners(self) -> dict[str, Any]:
        return {element: each for name, each in self._variables.items() for element in self.elements(name)}

    def _with_causality(self, causality: str) -> list[str]:
        variables = self.description.modelVariables
        return [e for v in variables if v.causality == causality and v.type in _NUMERIC for e in self.elements(v.name)]

    @cached_property
    def inputs(self) -> list[str]:
        return self._with_causality("input")

    @cached_property
    def outputs(self) -> list[str]:
        return self._with_causality("output")

    def unit(
        self, inputs: Sequence[str], outputs: Sequence[str], starts: Mapping[str, float], place: Callable[..., Place]
    ) -> Unit:
        """`place` gives the place of a field of the block."""
        numeric = {name: each for name, each in self._owners.items() if each.type in _NUMERIC}
        settable = [
            name
            for name, each in numeric.items()
            if each.start is not None and each.variability != "constant" and each.causality != "structuralParameter"
        ]
        driven = [name for name, each in numeric.items() if each.causality == "input"]
        checks = (("input", inputs, driven, "input"), ("outputs", outputs, numeric, "variable"))
        for key, names, allowed, what in (*checks, ("set", starts, settable, "parameter or start value")):
            for name in (name for name in names if name not in allowed):
                raise StudyError(f"the unit has no numeric {what} '{name}'. {suggest(name, allowed)}", place(key))
        for name in starts.keys() & set(inputs):
            raise StudyError(f"'{name}' is driven by `input`. Remove one.", place("set", name))
        for name, value in starts.items():
            if not numeric[name].type.startswith(("Real", "Float")) and value % 1:
                raise StudyError(f"'{name}' must be a whole number, not {value:g}.", place("set", name))
        sets, set_order = self._accesses(inputs, place("input"))
        gets, get_order = self._accesses(outputs, None)
        description = self.description
        linkage = Linkage(
            int(description.fmiVersion[0]),
            description.coSimulation.modelIdentifier,
            description.guid,
            bool(description.coSimulation.canBeInstantiatedOnlyOncePerProcess),
            sets,
            gets,
            self._with_values({name: v for name, v in starts.items() if name not in driven}, place("set")),
            self._with_values({name: v for name, v in starts.items() if name in driven}, place("set")),
        )
        order = tuple([self._identity(name) for name in inputs].index(each) for each in set_order)
        return Unit(self.digest, linkage, order, tuple(get_order.index(self._identity(n)) for n in outputs), self)

    def _identity(self, name: str) -> str:
        """The same for a variable's aliases."""
        variable = self._owners[name]
        return variable.name + name[name.rindex("[") :] if variable.shape else variable.name

    def _accesses(self, names: Sequence[str], whole: Place | None) -> tuple[tuple[Access, ...], list[str]]:
        """One for each type, and the elements in the order of their values. With `whole`, arrays must be complete."""
        enumeration = "Integer" if self.description.fmiVersion.startswith("2") else "Int64"

        def type_of(variable: Any) -> str:
            return enumeration if variable.type == "Enumeration" else variable.type

        variables = sorted({self._owners[name].name: self._owners[name] for name in names}.values(), key=type_of)
        order = [element for each in variables for element in self.elements(each.name)]
        if whole is not None and (lacking := sorted(set(order) - set(map(self._identity, names)))):
            raise StudyError(f"an array is set as a whole, but {listing(lacking)} is not given. Add it.", whole)
        groups = [(kind, list(group)) for kind, group in itertools.groupby(variables, type_of)]
        return tuple(
            Access(kind, tuple(v.valueReference for v in group), sum(len(self.elements(v.name)) for v in group))
            for kind, group in groups
        ), order

    def _with_values(self, given: Mapping[str, float], place: Place) -> tuple[tuple[Access, tuple[float, ...]], ...]:
        accesses, order = self._accesses(list(given), place)
        by_identity = {self._identity(name): value for name, value in given.items()}
        values = (by_identity[name] for name in order)
        return tuple((access, tuple(itertools.islice(values, access.size))) for access in accesses)
