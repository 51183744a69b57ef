"""What every kind of model provides: prepare once, evaluate many times, explain on request."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.columns import Columns
from designer.language.errors import Place, StudyError
from designer.language.expression import Expression
from designer.language.readers.files import Files
from designer.language.schema import Spec, Text, about, expressions_in
from designer.language.units import Dimension
from designer.models.sections import Section

T = TypeVar("T")


class ModelSpec(Spec):
    kind: str = about("The kind of model.")
    description: Text = about("Words for the reader.", "")


@dataclass
class Outcome:
    """`loads` maps each of the model's own limits to (used, allowed). For many designs the numbers are arrays."""

    outputs: dict[str, Any]
    loads: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


class Context(Protocol):
    """What a model may ask of its study."""

    files: Files

    def model(self, name: str, place: Place) -> "Model": ...

    def default_scope(self, names: Iterable[str]) -> Scope:
        """The names as the file's default design gives them."""


class Model(ABC):
    """The constructor prepares.

    `outputs` is None where only an evaluation tells the names. `dimensions` marks those that are times or rates.
    `limits` labels the model's own constraints. `own_names` are its parts, which may not share a name with anything in
    the study. The outcome of a `costly` model is worth passing between processes.
    """

    schema: ClassVar[type[ModelSpec]]
    costly: ClassVar[bool] = False
    outputs: Sequence[str] | None = None
    failure_probabilities: Sequence[str] = ()
    dimensions: Mapping[str, Dimension] = {}
    limits: Sequence[str] = ()

    def __init__(self, name: str, spec: Any, context: Context) -> None:
        self.name = name
        self.spec = spec
        self.context = context
        self.own_names: dict[str, Place] = {}

    @staticmethod
    def local_names(data: dict[str, Any]) -> set[str]:
        """Names that the model's own expressions may use, from its unvalidated data. `1 / s` may divide by one."""
        return set()

    @abstractmethod
    def evaluate(self, scope: Scope) -> Outcome: ...

    def explain(self, scope: Scope) -> list[Section]:
        return []

    def verify(self, scope: Scope) -> None:  # noqa: B027
        """Checks that `check` runs, and that are too slow or needless inside a search."""

    def inject(self, scope: Scope, failures: Sequence[str]) -> list[Section]:
        raise StudyError(f"failures cannot be injected into a '{self.spec.kind}' model.", self.spec.place())

    def expressions(self) -> Iterator[Expression]:
        return expressions_in(self.spec)

    def in_seconds(self) -> Iterator[Expression]:
        """The expressions that work on a control system's clock, where a value held in hours would be wrong."""
        return iter(())

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        """Each use of a parameter, a value or another model's output."""
        return uses(list(self.expressions()))

    def related_names(self) -> Iterator[Sequence[str]]:
        """Groups of names that describe one thing, and are therefore worth changing together."""
        yield self.reads

    def interchangeable_hosts(self) -> tuple[Sequence[Expression], list[list[str]]]:
        """The `host` fields, and the groups of hosts that nothing else tells apart."""
        return (), []

    @cached_property
    def reads(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name, _ in self.study_names()))

    def evaluate_columns(self, columns: Columns, one_design: Callable[[Scope], Outcome]) -> Outcome:
        return gathered(*columns.distinct(self.reads, one_design))


def uses(item: Any) -> Iterator[tuple[str, Expression]]:
    return ((name, expression) for expression in expressions_in(item) for name in expression.names)


def gathered(outcomes: list[Outcome], index: np.ndarray) -> Outcome:
    return Outcome(
        {name: np.array([each.outputs[name] for each in outcomes], float)[index] for name in outcomes[0].outputs},
        {name: tuple(np.array([each.loads[name] for each in outcomes], float)[index].T) for name in outcomes[0].loads},
        tuple(dict.fromkeys(warning for each in outcomes for warning in each.warnings)),
    )


class Recent(Generic[T]):
    """Keeps the last few results, for work that many designs share."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.kept: dict[Hashable, T] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        return self.put(key, self.kept[key] if key in self.kept else make())

    def put(self, key: Hashable, value: T) -> T:
        self.kept.pop(key, None)
        self.kept[key] = value
        if len(self.kept) > self.size:
            del self.kept[next(iter(self.kept))]
        return value
