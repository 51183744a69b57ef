"""Runs units, in the process that `host` keeps for them. FMPy starts and ends an instance; the kernel steps it."""

import contextlib
import ctypes
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from designer.models.dynamic.plants.fmu.archive import Access, Linkage
from designer.numerics.simulation import calls, machine, units
from designer.numerics.simulation.lanes import WIDTH

_C_TYPES = {"Real": "float64", "Integer": "int32"}
_COMPLAINTS = {units.DISCARD: "cannot take its step", units.ENDED: "ends the simulation"}


class Linked(NamedTuple):
    """One block's unit. `first_inputs` are set during initialisation, where they are known."""

    linkage: Linkage
    folder: str
    registers: tuple[int, ...]  # those that hold its outputs
    first_inputs: tuple[float, ...] | None = None


class Stretch(NamedTuple):
    first_step: int
    table: np.ndarray  # (steps, columns)
    settings: np.ndarray  # (rows, settings), as they were written before it


class Job(NamedTuple):
    """Takes `states` through `table`, once fresh instances have been taken through each row's `past`.

    Each of `further` is a first step and a table to go on with, after writing what is not NaN in `cleared`.
    """

    code: machine.Code
    linked: Sequence[Linked]
    side_by_side: bool
    initial: np.ndarray  # (registers,)
    setting_registers: list[int]
    past: list[Stretch]
    states: np.ndarray
    first_step: int
    table: np.ndarray
    trace: np.ndarray
    further: Sequence[tuple[int, np.ndarray]] = ()
    cleared: np.ndarray = np.zeros(0)  # (registers,)


class Done(NamedTuple):
    states: np.ndarray
    trace: np.ndarray
    reports: np.ndarray
    complaints: dict[int, str]  # by unit
    further: np.ndarray  # (further stretches, rows, registers)


class Refused(Exception):
    """With the unit's number and the reason. It is about the design, not about one sequence."""


class Fatal(Exception):
    """The unit's library may not be called again, so the process must end."""


class _Library:
    def __init__(self, folder: str, version: int, identifier: str, token: str) -> None:
        from fmpy import calloc, fmi2, fmi3, free

        self.version, self.last_message = version, ""
        kind = fmi2.FMU2Slave if version == 2 else fmi3.FMU3Slave
        self.unit = kind(guid=token, modelIdentifier=identifier, unzipDirectory=folder)
        self.options: dict[str, Any] = {"logMessage": self._note}
        if version == 2:
            callbacks = fmi2.fmi2CallbackFunctions()
            callbacks.logger = self._logger = fmi2.fmi2CallbackLoggerTYPE(self._note)
            callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
            callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
            with contextlib.suppress(Exception):  # It fills in a message's printf arguments, on most platforms.
                from fmpy.logging import addLoggerProxy

                addLoggerProxy(ctypes.byref(callbacks))
            self.options = {"callbacks": callbacks}
        self.kept: list[Any] = []  # FMPy makes new callbacks for each instance, and holds only the last.

    def _note(self, *arguments: Any) -> None:
        self.last_message = " ".join((arguments[-1] or b"").decode(errors="replace").split())[:200]

    def address(self, function: str) -> int:
        return ctypes.cast(getattr(self.unit.dll, f"fmi{self.version}{function}"), ctypes.c_void_p).value or 0

    def start(self, linked: Linked, living: list[int]) -> list[float]:
        """The standard's order: instantiate, set start values, initialise with the inputs. Gives the outputs."""
        unit, linkage = self.unit, linked.linkage
        unit.instantiate(**self.options)
        self.kept.append((getattr(unit, "logMessage", None), getattr(unit, "intermediateUpdate", None)))
        if unit.component in living:
            raise ValueError("its instances share their memory")
        living.append(unit.component)
        if self.version == 2:
            unit.setupExperiment(startTime=0.0)
        self._set(linkage.starts)
        unit.enterInitializationMode()
        self._set(linkage.fixed_inputs)
        if linked.first_inputs is not None:
            values = iter(linked.first_inputs)
            self._set([(access, tuple(itertools.islice(values, access.size))) for access in linkage.sets])
        unit.exitInitializationMode()
        counts = ([] if self.version == 2 else [access.size] for access in linkage.gets)
        found = (getattr(unit, f"get{a.type}")(a.references, *count) for a, count in zip(linkage.gets, counts))
        return [float(value) for values in found for value in values]

    def _set(self, assignments: Sequence[tuple[Access, tuple[float, ...]]]) -> None:
        for access, values in assignments:
            convert = bool if access.type == "Boolean" else float if access.type[0] in "RF" else round
            getattr(self.unit, f"set{access.type}")(access.references, [convert(value) for value in values])

    def end(self, instance: int, status: int) -> None:
        """An instance that reported an error may only be freed."""
        self.unit.component = instance
        if status != units.ERROR:
            with contextlib.suppress(Exception):
                self.unit.terminate()
        getattr(self.unit, f"fmi{self.version}FreeInstance")(instance)


_library = functools.cache(_Library)


def _library_of(number: int, linked: Linked) -> _Library:
    try:
        return _library(linked.folder, *linked.linkage[:3])
    except Exception as error:  # FMPy raises plain exceptions.
        raise Refused(number, f"cannot be loaded: {str(error).replace(linked.folder, '')}") from None


@contextlib.contextmanager
def _started(linked: Sequence[Linked], statuses: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Fresh instances, as (units, lanes), and their outputs, as (lanes, all units' outputs)."""
    libraries = [_library_of(number, each) for number, each in enumerate(linked)]
    living: list[list[int]] = [[] for _ in linked]
    outputs: list[list[float]] = [[] for _ in statuses.T]
    try:
        for number, (library, each) in enumerate(zip(libraries, linked)):
            for lane in outputs:
                library.last_message = ""
                try:
                    lane += library.start(each, living[number])
                except Exception as error:
                    statuses[:] = units.ERROR
                    problem = f"does not start: {str(error).rstrip('.')}. {library.last_message}".strip()
                    hint = " If it allows only one instance, without saying so, set `shortcuts: false`."
                    raise Refused(number, problem + hint * (lane is not outputs[0])) from None
        yield np.array(living, np.int64), np.array(outputs)
    finally:
        if (statuses == units.FATAL).any():
            raise Fatal
        for library, instances, own_statuses in zip(libraries, living, statuses.tolist()):
            for instance, status in zip(instances, own_statuses):
                library.end(instance, status)
        for library in libraries:
            library.kept.clear()


def first_outputs(linked: Sequence[Linked]) -> np.ndarray:
    with _started(linked, np.zeros((len(linked), 1), np.int64)) as (_, outputs):
        return outputs[0]


def _tables(linked: Sequence[Linked]) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """`Units.units` and `Units.accesses`, and the arrays of references, which must outlive them."""
    rows, accesses, references = [], list[list[int]](), []
    for number, each in enumerate(linked):
        library, linkage, bounds = _library_of(number, each), each.linkage, [len(accesses)]
        for verb, group, position in (("Set", linkage.sets, len(each.registers) + 1), ("Get", linkage.gets, 0)):
            for access in group:
                references.append(np.array(access.references, np.uint32))
                is_boolean = access.type == "Boolean"
                c_type = ("int32" if linkage.version == 2 else "int8") if is_boolean else access.type.lower()
                c_type = _C_TYPES.get(access.type, c_type)
                called = [library.address(verb + access.type), references[-1].ctypes.data, len(access.references)]
                accesses.append([*called, access.size, units.C_TYPES.index(c_type), is_boolean, position])
                position += access.size
            bounds.append(len(accesses))
        rows.append([linkage.version, library.address("DoStep"), len(each.registers), *bounds])
    return np.array(rows, np.int64), np.array(accesses, np.int64), references


def run(job: Job, python: calls.PythonCall) -> Done:
    table, accesses, _references = _tables(job.linked)
    buffer = np.zeros(max(4, accesses[:, units.VALUES].max()))
    further = np.empty((len(job.further), *job.states.shape))
    done = Done(job.states, job.trace, np.zeros(len(job.code.equations), np.int64), {}, further)
    advance = functools.partial(calls.advance, job.code, python=python, room=calls.room_for(job.code))
    lanes = WIDTH if job.side_by_side else 1
    registers = [register for each in job.linked for register in each.registers]
    for rows in (slice(start, start + lanes) for start in range(0, len(job.states), lanes)):
        states = job.states[rows]
        statuses = np.zeros((len(job.linked), len(states)), np.int64)
        with _started(job.linked, statuses) as (instances, outputs):
            running = units.Units(table, accesses, instances, statuses, np.zeros(len(table), np.int64), buffer)
            replayed = np.tile(job.initial, (len(states), 1))
            replayed[:, registers] = outputs
            for stretch in job.past:
                replayed[:, job.setting_registers] = stretch.settings[rows]
                advance(replayed, stretch.first_step, stretch.table, machine.NO_TRACE, units=running)
            _check_repeated(job.linked, replayed, states)
            reports = advance(states, job.first_step, job.table, job.trace[rows], units=running)
            for (step, later), after in zip(job.further, further[:, rows]):
                after[:] = np.where(np.isnan(job.cleared), states, job.cleared)
                reports |= advance(after, step, later, machine.NO_TRACE, units=running)
                states = after
            done.reports[:] |= reports
        for number, status in enumerate((statuses * (statuses != units.SPARED)).max(axis=1).tolist()):
            if status:
                said = _library_of(number, job.linked[number]).last_message
                done.complaints[number] = _COMPLAINTS.get(status, "reports an error") + f" ({said})" * bool(said)
    return done


def _check_repeated(linked: Sequence[Linked], replayed: np.ndarray, states: np.ndarray) -> None:
    for number, each in enumerate(linked):
        again, before = replayed[:, each.registers], states[:, each.registers]
        if not np.array_equal(again, before) and not np.allclose(again, before, 1e-9, 1e-12, equal_nan=True):
            raise Refused(
                number,
                "gives other outputs when it is started again with the same inputs. Fix its random seed; if its "
                "instances share variables, set `shortcuts: false`.",
            )
