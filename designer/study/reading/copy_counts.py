"""How many copies a block can have. It works on the study's plain data, before validation."""

import contextlib
import itertools
from collections.abc import Collection, Mapping
from typing import Any

from designer.language import limits
from designer.language.errors import Place, StudyError
from designer.language.expression import Expression
from designer.language.readers.document import Map, mapping_under
from designer.study.reading.tabular import declared_names
from designer.study.reading.values import from_setting

_MOST_LISTED = 10_000
_NOT_PLAIN = (ValueError, TypeError, KeyError, StudyError)


def copy_range(copies: Any, study: Map, settings: Mapping[str, Any], place: Place) -> tuple[int, int]:
    """The fewest and the most copies in any design; the most is at least 1.

    Settings can only raise the most, so that a design of the file keeps its parameters under them.
    """
    try:
        counts = _Possible(study, {}).counts(copies)
    except _NOT_PLAIN:
        raise StudyError(
            f"each copy gets a host of its own, but the most that `copies: {copies}` can be is not plain. "
            "Let it read only numbers, values, and parameters with `integers` or a list of `choices`.",
            place,
        ) from None
    most = max(1, *counts)
    with contextlib.suppress(*_NOT_PLAIN):  # A bad setting is refused later, at its own place.
        most = max(most, *_Possible(study, settings).counts(copies))
    return min(counts), most


class _Possible:
    def __init__(self, study: Map, settings: Mapping[str, Any]) -> None:
        self.values, self.parameters = mapping_under(study, "values"), mapping_under(study, "parameters")
        self.settings, self.declared = settings, declared_names(study)

    def counts(self, copies: Any) -> list[int]:
        return [round(count) for count in self._of(self._parsed(1 if copies is None else copies), limits.NESTING)]

    def _parsed(self, source: Any) -> Expression:
        return Expression(source, taken=self.declared)

    def _of(self, expression: Expression, depth: int) -> set[Any]:
        if depth <= 0:
            raise ValueError("a circle")
        each_name = [self._of_name(name, depth - 1) for name in expression.names]
        combinations = list(itertools.islice(itertools.product(*each_name), _MOST_LISTED))
        if len(combinations) == _MOST_LISTED:
            raise ValueError("too many to list")
        return {expression(dict(zip(expression.names, each))) for each in combinations}

    def _of_name(self, name: str, depth: int) -> Collection[Any]:
        def possible(source: Any) -> set[Any]:
            return self._of(self._parsed(source), depth)

        if name in self.values:
            value = self._parsed(self.values[name])
            if name in self.settings:
                value = from_setting(name, self.settings[name], value, self.declared)
            return self._of(value, depth)
        head, _, attribute = name.partition(".")
        parameter = self.parameters[head]
        if "integers" in parameter:
            sources = [self.settings[name]] if name in self.settings else parameter["integers"]
            ends = [end for source in sources for end in possible(source)]
            return range(round(min(ends)), round(max(ends)) + 1)[:_MOST_LISTED]
        if attribute:
            return {value for entry in dict(parameter["choices"]).values() for value in possible(entry[attribute])}
        return list(parameter["choices"])
