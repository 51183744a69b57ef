"""What every kind of model provides: prepare once, evaluate many times, explain on request."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from designer.language.arithmetic import Scope, Value
from designer.language.columns import Columns
from designer.language.errors import Place, StudyError
from designer.language.expression import Expression
from designer.language.readers.files import Files
from designer.language.schema import Spec, Text, about, expressions_in
from designer.language.units import Dimension
from designer.models.sections import Section

Recall = Callable[["Model", tuple[Any, ...], Callable[[], "Outcome"]], "Outcome"]  # may answer in place of the work
Draws = Mapping[str, np.ndarray]  # by name, each as (draws,)


class ModelSpec(Spec):
    kind: str = about("The kind of model.")
    description: Text = about("Words for the reader.", "")


@dataclass
class Outcome:
    """`loads` maps each of the model's own limits to (used, allowed). For many designs the numbers are arrays."""

    outputs: dict[str, Any]
    loads: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


class Estimate(NamedTuple):
    """Some outputs, for the settings that are alive. In `smoothed` a near miss counts in part, to show the way."""

    plain: dict[str, np.ndarray]
    smoothed: dict[str, np.ndarray]
    pattern: np.ndarray  # equal for the settings that fail in the same ways


class Sketch(Protocol):
    """Quick estimates for many settings of one design. They guide the search, and are never results."""

    names: set[str]  # that may differ between the settings
    work: float  # so far, counted in simulations

    def estimates(self, columns: Columns, alive: np.ndarray, thorough: bool) -> Iterator[Estimate]:
        """Each is no better than the one before. Both sides may take settings out of `alive`.

        Unless `thorough`, it leaves out the work that has made no difference so far.
        """


class Context(Protocol):
    """What a model may ask of its study."""

    files: Files

    def model(self, name: str, place: Place) -> "Model": ...

    def default_scope(self, names: Iterable[str]) -> Scope:
        """The names as the file's default design gives them."""

    # The rest may be asked from `Model.link` on, when the whole study is known.

    def upstream(self, names: Iterable[str]) -> set[str]:
        """The parameters, values and models that the names depend on, themselves included."""

    def possible_values(self, expression: Expression) -> set[Value] | None:
        """All that the expression gives over the study's designs. None where that cannot be listed."""

    def changed_scope(self, model: "Model", scope: Scope, changes: Mapping[str, Value]) -> Scope:
        """The model's scope with some of its `changed_values` replaced, and all that follows from them redone."""


class Model(ABC):
    """The constructor prepares.

    `outputs` is None where only an evaluation tells the names. `dimensions` marks those that are times or rates.
    `limits` labels the model's own constraints. `own_names` are its parts, which may not share a name with anything in
    the study. The outcome of a `costly` model is worth passing between processes. `changed_values` are the study's
    values that it replaces for some of its work; each maps to where it says so. `deviates` are uncertain inputs that
    the model's own files state: each is a name that only `evaluate_draws` sees, as uniform draws between 0 and 1.
    """

    schema: ClassVar[type[ModelSpec]]
    costly: ClassVar[bool] = False
    sketches: ClassVar[bool] = False  # `sketch` may give one
    runs_code = False  # the user's own, so that it needs worker processes and a time limit
    uses_default_design = False  # Its outcome depends on `context.default_scope`, so an edited default makes it stale.
    outputs: Sequence[str] | None = None
    failure_probabilities: Sequence[str] = ()
    dimensions: Mapping[str, Dimension] = {}
    limits: Sequence[str] = ()
    changed_values: Mapping[str, Place] = {}
    deviates: Sequence[str] = ()
    depth_reads: Sequence[str] = ()  # the names that decide how close its bounds are
    beforehand_reads: Sequence[str] | None = None  # the names that decide `beforehand`; None without it

    def __init__(self, name: str, spec: Any, context: Context) -> None:
        self.name = name
        self.spec = spec
        self.context = context
        self.own_names: dict[str, Place] = {}

    @staticmethod
    def local_names(data: dict[str, Any]) -> set[str]:
        """Names that the model's own expressions may use, from its unvalidated data. `1 / s` may divide by one."""
        return set()

    def link(self, read: Collection[str], in_goals: Collection[str]) -> Iterable[str]:
        """Called once the whole study is known; gives warnings, each starting with its place.

        `read` are the outputs that the study reads anywhere, and `in_goals` those that reach an objective or a
        constraint.
        """
        return ()

    @abstractmethod
    def evaluate(self, scope: Scope) -> Outcome: ...

    def beforehand(self, scope: Scope) -> Outcome:
        """A costly model's `cost`, `mass` and loads, where those need none of the costly work."""
        raise NotImplementedError

    def sketch(self, scope: Scope, spans: Mapping[str, tuple[float, float]], rechecked: Scope) -> Sketch | None:
        """For one design, in which it varies those of the names that it can, each from a low to a high value.

        `rechecked` is the design's scope in the recheck.
        """
        return None

    def unread_outputs(self, scope: Scope) -> Outcome:
        """What `evaluate` spared because the study does not read it, for a user who asks about one design."""
        return Outcome({})

    def evaluate_draws(self, scope: Scope, draws: Draws) -> Outcome:
        """The outputs of `evaluate`, each as (draws,), where `draws` replace some entries of the scope. No loads."""
        rows = zip(*(column.tolist() for column in draws.values()))
        outcomes = [self.evaluate({**scope, **dict(zip(draws, row))}) for row in rows]
        return Outcome(gathered(outcomes, np.arange(len(outcomes))).outputs)

    def budgets(self, scope: Scope) -> Mapping[str, tuple[str, float]]:
        """Those of its `limits` that hold an output under a number: by label, the output and the number."""
        return {}

    def simulated_inputs(self) -> Collection[str]:
        """The names for which each draw costs a simulation of its own."""
        return self.reads if self.costly else ()

    def explain(self, scope: Scope) -> list[Section]:
        return []

    def stress(self, scope: Scope) -> dict[str, Any] | None:
        """For a design on the front: what tests that the study did not list do to it, as plain data."""
        return None

    def news(self) -> list[Any]:
        """What it has worked out since it was last asked, for its copies in other workers."""
        return []

    def learn(self, news: Sequence[Any]) -> None:  # noqa: B027
        """Takes the `news` of a copy. It may spare work, and never changes a result."""

    def share_work_of(self, twin: Any) -> None:  # noqa: B027
        """`twin` is this model without its error factors. Like `learn`, this never changes a result."""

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
