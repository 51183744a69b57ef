"""A design's outputs for a Python caller, who should not wait for figures that it never looks at."""

import functools
from collections.abc import Callable, Mapping
from typing import Any


class LazyOutputs(dict[str, Any]):
    """A dict that takes in the `rest` when a name is missing, or when it is used as a whole."""

    rest: Callable[[], Mapping[str, Any]] | None = None

    def complete(self) -> None:
        rest, self.rest = self.rest, None
        if rest is not None:
            self.update(rest())

    def __missing__(self, name: str) -> Any:
        if self.rest is None:
            raise KeyError(name)
        self.complete()
        return self[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self.items()),)


def _completing(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def completed(*arguments: Any) -> Any:
        for each in arguments:
            if isinstance(each, LazyOutputs):
                each.complete()
        return method(*arguments)

    return completed


_SPECIAL = ("iter", "reversed", "len", "contains", "eq", "ne", "or", "ror", "repr")
for _name in ("keys", "values", "items", "get", "pop", "copy", *(f"__{name}__" for name in _SPECIAL)):
    setattr(LazyOutputs, _name, _completing(getattr(dict, _name)))
