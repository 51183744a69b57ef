"""The base of every part of a study file, and the kinds of field that they share."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Annotated, Any, TypeVar, Union

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from designer.language import limits
from designer.language.arithmetic import compile_tree
from designer.language.errors import NOWHERE, Place, StudyError, listing, suggest
from designer.language.expression import Expression, Rule
from designer.language.readers.document import step_into
from designer.language.syntax import NUMBER, Node

S = TypeVar("S", bound="Spec")
T = TypeVar("T")


class KeyProblem(ValueError):
    """A mistake at one key of the mapping being validated."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True, defer_build=True)
    _place: Place = PrivateAttr(NOWHERE)
    _data: Any = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(data, dict):
            raise ValueError(f"must be a mapping, with keys such as {listing(keys, 6)}.")
        for key in data:
            if key not in keys:
                raise KeyProblem(key, f"unknown key '{key}'. {suggest(key, keys)}")
        return data | {"description": ""} if data.get("description", "") is None else data

    def place(self, *keys: str | int) -> Place:
        data, place = self._data, self._place
        for key in keys:
            data, place = step_into(data, place, key)
        return place

    def error(self, message: str, *keys: str | int) -> StudyError:
        return StudyError(message, self.place(*keys))

    def one_of(self, *keys: str, required: bool = True) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise KeyProblem(given[1], f"'{given[0]}' and '{given[1]}' exclude each other. Keep one.")
        if required and not given:
            raise ValueError(f"give one of {listing(keys)}.")


def about(description: str, default: Any = ..., **options: Any) -> Any:
    """A field with its help text. The default is written as in a file, and validated like one."""
    return Field(default, description=description, validate_default=default is not None, **options)


def expression_field(rule: Rule) -> tuple[Any, Any, Rule]:
    """The annotations of a numeric field. The rule is among them for whoever walks the schema."""

    def build(source: Any, info: ValidationInfo) -> Expression:
        return Expression(source, rule, info.context or ())

    return PlainValidator(build), WithJsonSchema({"type": ["number", "string", "boolean"]}), rule


def word_field(*words: str) -> tuple[Any, Any]:
    """One of the words, or an expression that yields one."""
    schema = {"anyOf": [{"enum": list(words)}, {"type": "string"}]}
    return PlainValidator(lambda source: Word(source, words)), WithJsonSchema(schema)


class Word(Expression):
    def __init__(self, source: Any, allowed: Collection[str]) -> None:
        self._unreadable = ""
        try:
            super().__init__(source)
        except ValueError as error:
            if allowed or not isinstance(source, str):
                raise
            self._unreadable = str(error)  # It may yet be the name of a part, such as Main module.
            super().__init__(Node("word", value=source))
        self.text = source if self._unreadable else self.text or str(source)
        self.allowed = allowed
        self.names = () if self.text in allowed else self.tree.names()

    def allow(self, parts: Collection[str]) -> None:
        """Nothing else in a study may have a part's name, so the branches of an `if` need no quotes."""

        def quoted(node: Node) -> Node:
            if node.op == "if":
                return Node("if", (node.args[0], *map(quoted, node.args[1:])))
            return Node("word", value=node.value) if node.op == "name" and node.value in parts else node

        if self._unreadable and self.text not in parts:
            raise self.error(f"{self._unreadable} If it is a name: {suggest(self.text, parts)}")
        self.allowed, self.tree = parts, Node("word", value=self.text) if self.text in parts else quoted(self.tree)
        self.names = () if self.text in parts else self.tree.names()
        self._run = compile_tree(self.tree)

    def chosen(self, scope: Mapping[str, Any]) -> str:
        return self.word(scope, self.allowed)


def by_kind(kinds: Mapping[str, type["Spec"]], default: Callable[[dict[str, Any]], str | None]) -> Any:
    """A mapping whose `kind` chooses its schema."""

    def build(data: Any, info: ValidationInfo) -> Spec:
        if not isinstance(data, dict):
            raise ValueError(f"must be a mapping with a 'kind': {listing(kinds)}.")
        kind = data.get("kind", default(data))
        if kind is None:
            raise ValueError(f"'kind' is missing. Choose from: {listing(kinds)}.")
        if not isinstance(kind, str) or kind not in kinds:
            raise KeyProblem("kind", f"unknown kind '{kind}'. {suggest(kind, kinds)}")
        return kinds[kind].model_validate(data, context=info.context)

    return PlainValidator(build, json_schema_input_type=Union[tuple(kinds.values()) + (dict,)])  # noqa: UP007


def checked_part_name(text: str) -> str:
    """Any text that backticks can quote."""
    if not text or text != text.strip() or re.search(r"[`\x00-\x1f\x7f-\x9f\u2028\u2029]", text):
        raise ValueError(f"'{text}' cannot be a name. Use one line of text, without backticks or outer spaces.")
    return text


def _checked_name(text: str) -> str:
    """A name that leads to others, as in model.output or block[2], cannot hold the signs that do so."""
    if sign := re.search(r"[.\[\]=:]", text):
        raise ValueError(f"'{text}' cannot be a name, since it holds '{sign[0]}'. Use _ or - in its place.")
    if re.fullmatch(rf"[-+]?{NUMBER}", text):
        raise ValueError(f"'{text}' cannot be a name, since it is a number. Start it with a letter.")
    return checked_part_name(text)


def _listed(data: Any) -> Any:
    return data if isinstance(data, list) else [data]


def _text(data: Any) -> Any:
    return str(data) if isinstance(data, int | float) else data


Text = Annotated[str, BeforeValidator(_text)]
Name = Annotated[str, AfterValidator(_checked_name)]
PartName = Annotated[str, AfterValidator(checked_part_name)]
OneOrMore = Annotated[list[T], BeforeValidator(_listed, json_schema_input_type=Any)]
Anything = Annotated[Expression, *expression_field(Rule())]
Number = Annotated[Expression, *expression_field(Rule(unit="none"))]
Amount = Annotated[Expression, *expression_field(Rule(low=0, unit="none"))]
Positive = Annotated[Expression, *expression_field(Rule(low=0, above=True, unit="none"))]
Probability = Annotated[Expression, *expression_field(Rule(low=0, high=1, unit="none"))]
ErrorFactor = Annotated[Expression, *expression_field(Rule(low=1, high=1e6, unit="none"))]
Count = Annotated[Expression, *expression_field(Rule(low=0, high=1e15, whole=True, unit="none"))]
PositiveCount = Annotated[Expression, *expression_field(Rule(low=1, high=1e15, whole=True, unit="none"))]
Copies = Annotated[Expression, *expression_field(Rule(low=0, high=limits.COPIES, whole=True, unit="none"))]
Hours = Annotated[Expression, *expression_field(Rule(low=0, unit="hours"))]
PositiveHours = Annotated[Expression, *expression_field(Rule(low=0, above=True, unit="hours"))]
Rate = Annotated[Expression, *expression_field(Rule(low=0, unit="per hour"))]
Seconds = Annotated[Expression, *expression_field(Rule(low=0, unit="seconds"))]
PositiveSeconds = Annotated[Expression, *expression_field(Rule(low=0, above=True, unit="seconds"))]
Hertz = Annotated[Expression, *expression_field(Rule(low=0, above=True, unit="hertz"))]
Coefficient = Annotated[Expression, *expression_field(Rule(unit="plain or seconds"))]
Passed = Annotated[Expression, *expression_field(Rule(unit="passed"))]

_PLAIN_WORDS = {
    "missing": "is missing. Add it.",
    "dict_type": "must be a mapping of names to entries.",
    "list_type": "must be a list, such as [a, b].",
    "string_type": "must be text.",
    "too_short": "has too few entries: it needs {min_length}.",
    "too_long": "has too many entries: it takes {max_length}.",
    "literal_error": "must be {expected}.",
}


def validate(schema: type[S], data: Any, place: Place, taken: Collection[str] = ()) -> S:
    """The data as a Spec whose every part and expression knows its place."""
    try:
        spec = schema.model_validate(data, context=frozenset(taken))
    except ValidationError as errors:
        problem = errors.errors()[0]
        details = problem.get("ctx", {})
        cause = details.get("error")
        keys = [key for key in problem["loc"] if key != "[key]"]
        for key in keys + ([cause.key] if isinstance(cause, KeyProblem) else []):
            if isinstance(key, str) or isinstance(data, list):
                data, place = step_into(data, place, key)
        wording = _PLAIN_WORDS.get(problem["type"])
        message = str(cause) if cause else wording.format(**details) if wording else problem["msg"] + "."
        raise StudyError(message.replace("Input should be", "must be"), place) from None
    _locate(spec, data, place)
    return spec


def _locate(item: Any, data: Any, place: Place) -> None:
    if isinstance(item, Expression):
        item.place = place
    elif isinstance(item, Spec):
        item._place, item._data = place, data
        for name, field in type(item).model_fields.items():
            _locate(getattr(item, name), *step_into(data, place, field.alias or name))
    elif isinstance(item, list) and not isinstance(data, list):
        for entry in item:
            _locate(entry, data, place)
    elif isinstance(item, dict | list):
        for key, entry in item.items() if isinstance(item, dict) else enumerate(item):
            _locate(entry, *step_into(data, place, key))


def expressions_in(item: Any) -> Iterator[Expression]:
    if isinstance(item, Expression):
        yield item
    elif isinstance(item, Spec | dict):
        yield from expressions_in(list((vars(item) if isinstance(item, Spec) else item).values()))
    elif isinstance(item, list | tuple):
        for entry in item:
            yield from expressions_in(entry)


def passed_in(item: Any) -> Iterator[tuple[str, Expression]]:
    """Each entry that gives a name its value, with that name."""
    if isinstance(item, Spec | dict):
        for key, entry in (vars(item) if isinstance(item, Spec) else item).items():
            if isinstance(entry, Expression) and entry.rule.unit == "passed":
                yield key, entry
            else:
                yield from passed_in(entry)
    elif isinstance(item, list | tuple):
        for entry in item:
            yield from passed_in(entry)


def names_in(item: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for expression in expressions_in(item) for name in expression.names))
