"""A python-control system as a plant: traced for the kernel where that is possible, and else called step by step."""

import contextlib
import hashlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache

from designer.language.errors import DesignerError, StudyError
from designer.models.dynamic.plants.tracing import Traced, Untraceable, arrays_of_symbols, trace
from designer.models.saved_systems import own_labels
from designer.models.user_code import UserCode

Function = Callable[[Any, Any, Any], Any]  # of the time, the states and the inputs
_KEPT_SYSTEMS = 64
_SPREADS = (0, 0.01, 0.1, 0.3, 1, 1, 3, 10, 100)  # how far from the initial state each point of a check lies
_RELATIVE_ERROR, _ABSOLUTE_ERROR, _MOST_STEPS = 1e-10, 1e-13, 10_000


class Frame(NamedTuple):
    """What one simulation hands to Python. The last state is the time."""

    path: str
    states: np.ndarray
    inputs: np.ndarray
    seconds: float


class NonlinearSource:
    """The system that `file.py:name` names. The file runs when this is first asked anything."""

    def __init__(self, code: UserCode) -> None:
        self.code = code
        self._systems: LRUCache[str, NonlinearSystem] = LRUCache(_KEPT_SYSTEMS)

    @cached_property
    def system(self) -> Any:
        system = self.code.named("python-control system", lambda item: hasattr(item, "input_labels"))
        if not hasattr(system, "dynamics") or hasattr(system, "num"):
            problem = "it is a transfer function, or has no states. Use kind: transfer_function."
        elif system.dt is True:
            problem = "a discrete python-control system needs its sample time. Give `dt` as a number."
        elif system.nstates is None or (system.noutputs is None and system.outfcn is not None):
            problem = "the system does not say how many states and outputs it has. Give nlsys `states` and `outputs`."
        else:
            return system
        raise StudyError(problem, self.code.place)

    @property
    def step(self) -> float:
        return self.system.dt or 0.0

    @property
    def state_count(self) -> int:
        return self.system.nstates

    @property
    def input_count(self) -> int:
        return self.system.ninputs or 0

    @property
    def inputs(self) -> tuple[str, ...]:
        return own_labels(self.system.input_labels)

    @property
    def states(self) -> tuple[str, ...]:
        return own_labels(self.system.state_labels)

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """Empty names, where it has no labels. Without an output function the outputs are the states."""
        system = self.system
        count = self.state_count if system.outfcn is None else system.noutputs
        labels = own_labels(system.output_labels) or (self.states if system.outfcn is None else ())
        return labels if len(labels) == count else ("",) * count

    def system_with(self, parameters: Mapping[str, Any], initial: Sequence[float]) -> "NonlinearSystem":
        key = repr([[(name, np.asarray(value).tolist()) for name, value in parameters.items()], initial])
        if key not in self._systems:
            self._systems[key] = NonlinearSystem(self, parameters, initial, key)
        return self._systems[key]


class _Noting(dict[str, Any]):
    """Parameters that note which are asked for, since a function may read some that its system does not declare."""

    asked: set[str]

    def __getitem__(self, name: str) -> Any:
        self.asked.add(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        self.asked.add(name)
        return super().get(name, default)


class NonlinearSystem:
    """A system with its parameters. `traced_slopes` and `traced_outputs` are None where `why_slow` says why."""

    def __init__(self, source: NonlinearSource, given: Mapping[str, Any], initial: Sequence[float], key: str) -> None:
        self.code, self.discrete, system = source.code, source.step > 0, source.system
        self.input_count, self.output_count = source.input_count, len(source.outputs)
        self._digest = hashlib.sha256(f"{source.code.digest}{key}".encode()).hexdigest()
        parameters = _Noting(system.params | given)
        parameters.asked = self.parameter_names = set(_declared(system))
        self._slopes, self._outputs = _functions(system, parameters)
        dice, spreads = np.random.default_rng(0), np.array(_SPREADS, float)[:, None]
        self._points = (  # times, states and inputs, with a row for each point
            spreads[:, 0] * dice.random(len(spreads)),
            initial + spreads * dice.standard_normal((len(spreads), len(initial))),
            spreads * dice.standard_normal((len(spreads), self.input_count)),
        )
        self.why_slow = ""
        self.traced_slopes = self._traced(self._slopes, len(initial), "update")
        self.traced_outputs = self._traced(self._outputs, self.output_count, "output")
        traces = [each for each in (self.traced_slopes, self.traced_outputs) if each]
        leaves = (node for each in traces for tree in (*each.results, *each.shared) for node in tree.walk())
        self.reads_time = len(traces) < 2 or any(node.op == "state" and node.value == len(initial) for node in leaves)

    def __repr__(self) -> str:
        return f"NonlinearSystem({self._digest})"

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        with self.code.running(DesignerError), np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            yield

    def _traced(self, function: Function, count: int, name: str) -> Traced | None:
        with self._running():
            first = np.ravel(function(*(each[0].copy() for each in self._points))) if count else ()
        if len(first) != count:
            raise StudyError(
                f"its {name} function gives {len(first)} numbers, but {count} are needed.", self.code.place
            )
        wanted = np.array([self._tried(function, count, *point) for point in zip(*self._points)])
        for attempt in (contextlib.nullcontext(), arrays_of_symbols(self.code.module)):
            try:
                with self._running(), attempt:
                    traced, found = trace(function, *self._points)
            except (Untraceable, DesignerError) as error:
                cause = error.__cause__ or error
                reason = str(error) if cause is error else f"it raises {type(cause).__name__} on symbols"
                reason += f" ({self.code.line_of(cause)})"
                continue
            defined = np.isfinite(wanted)
            if found.shape == wanted.shape and np.allclose(found[defined], wanted[defined], 1e-9, 1e-12):
                return traced
            reason = "it gives other numbers on symbols"
        if not np.array_equal(wanted, [self._tried(function, count, *point) for point in zip(*self._points)], True):
            raise StudyError(
                f"its {name} function gives different numbers for the same arguments. Keep all that it remembers in "
                "its states, and feed it noise from a `noise` block.",
                self.code.place,
            )
        self.why_slow = self.why_slow or reason
        return None

    def _tried(self, function: Function, count: int, time: float, states: Any, inputs: Any) -> np.ndarray:
        """The points of a check may lie where the function has no meaning, so any error there is passed over."""
        with contextlib.suppress(DesignerError), self._running():
            return _defined(function, count, time, states, inputs)
        return np.full(count, np.nan)

    @cached_property
    def feedthrough(self) -> list[frozenset[int]]:
        """For each output, the inputs that are seen to change it. `check_output` guards against one that is missed."""
        changes = np.zeros((self.output_count, self.input_count), bool)
        for time, states, inputs in zip(*self._points):
            before = self._tried(self._outputs, self.output_count, time, states, inputs)
            for at, moved in enumerate(np.eye(self.input_count)):
                for change in (1.0, -1e3):
                    changed = np.where(moved, inputs + change, inputs)
                    after = self._tried(self._outputs, self.output_count, time, states, changed)
                    changes[:, at] |= np.isfinite(before) & np.isfinite(after) & (after != before)
        return [frozenset(np.flatnonzero(row).tolist()) for row in changes]

    def observe(self, given: Frame) -> np.ndarray:
        if not np.isfinite(given.states).all():
            return np.full(self.output_count, np.nan)
        with self._running():
            return _defined(self._outputs, self.output_count, given.states[-1], given.states[:-1], given.inputs)

    def check_output(self, given: Frame, row: int, used: float) -> np.ndarray:
        """Gives [0], or [NaN] where the output is undefined."""
        true = self.observe(given)[row]
        if np.isfinite([true, used]).all() and true != used:
            raise StudyError(
                f"an output of '{given.path}' depends on an input only in some states, such as at "
                f"{given.states[-1]:g} s, so the order of the blocks cannot be settled. Work that output out in a "
                "block of its own.",
                self.code.place,
            )
        return np.array([0 * true])

    def move(self, given: Frame) -> np.ndarray:
        """The states and the time one step on. LSODA changes to an implicit method where the system is stiff."""
        from scipy.integrate import odeint

        states, time, count = given.states[:-1], given.states[-1], len(given.states) - 1
        # Rounded, so that a function which switches at a step's own time sees that time.
        end = float(f"{time + given.seconds:.13g}")
        if not count or not (np.abs(np.append(states, given.inputs)) < 1e30).all():
            return np.append(states + np.inf, end)
        with self._running():
            if self.discrete:
                return np.append(_defined(self._slopes, count, time, states, given.inputs), end)
            path, report = odeint(
                lambda x, t: _defined(self._slopes, count, t, x, given.inputs),
                states,
                [time, end],
                tcrit=[end],
                rtol=_RELATIVE_ERROR,
                atol=_ABSOLUTE_ERROR,
                mxstep=_MOST_STEPS,
                full_output=True,
            )
        return np.append(path[-1] if report["message"].startswith("Integration successful") else states * np.nan, end)


def _defined(function: Function, count: int, time: float, states: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Where numpy would give NaN, the module math raises. Both fail that simulation only."""
    try:
        return np.asarray(function(time, states.copy(), inputs.copy()), float).reshape(count)
    except (ArithmeticError, ValueError):
        return np.full(count, np.nan)


def _functions(system: Any, parameters: dict[str, Any]) -> tuple[Function, Function]:
    if hasattr(system, "A"):
        return (lambda t, x, u: system.A @ x + system.B @ u), (lambda t, x, u: system.C @ x + system.D @ u)
    if hasattr(system, "syslist"):
        given = dict(parameters)
        return (lambda t, x, u: system.dynamics(t, x, u, given)), (lambda t, x, u: system.output(t, x, u, given))
    outputs = system.outfcn or (lambda t, x, u, parameters: x)
    return (lambda t, x, u: system.updfcn(t, x, u, parameters)), (lambda t, x, u: outputs(t, x, u, parameters))


def _declared(system: Any) -> Iterator[str]:
    yield from system.params
    for part in getattr(system, "syslist", ()):
        yield from _declared(part)
