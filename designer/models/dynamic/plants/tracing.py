"""Finds the arithmetic that a Python function does, by calling it on symbols in place of numbers.

Each symbol also carries its values at a few points, so that the trace can be checked against the function itself.
"""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from designer.language.syntax import Node, number


class Untraceable(BaseException):
    """No Exception, so that the function's own `except Exception` cannot take another path unseen."""


class Traced(NamedTuple):
    """Trees whose leaves are numbers, ("state", i), ("input", i), and ("shared", i) for a part that is used twice."""

    results: tuple[Node, ...]
    shared: tuple[Node, ...]


class Symbol:
    """`leaf` is set for a state or an input. Otherwise it is `kind`, an operator or a function, of `arguments`."""

    def __init__(self, values: Any, kind: str = "", arguments: Sequence["Symbol"] = (), leaf: Node | None = None):
        self.values, self.kind, self.arguments, self.leaf = values, kind, arguments, leaf

    def __bool__(self) -> bool:
        raise Untraceable("it branches on a state or an input")

    def __float__(self) -> float:
        raise Untraceable("it needs a plain number, as the module math does")

    __int__ = __index__ = __float__

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return _ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _function(function, arguments, options)


class Symbols(np.ndarray):
    """An array of them. A plain array of objects would compare its entries by asking for their truth."""

    __array_ufunc__ = Symbol.__array_ufunc__
    __array_function__ = Symbol.__array_function__  # type: ignore[assignment]


def _symbol(item: Any) -> Symbol:
    item = item.item() if isinstance(item, np.ndarray) else item
    return item if isinstance(item, Symbol) else Symbol(np.float64(item), leaf=number(item))


def _operation(kind: str, compute: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*given: Any) -> Any:
        arguments = [_symbol(each) for each in given]
        values = compute(*(each.values for each in arguments)) * 1.0
        return Symbol(values, kind, arguments) if any(isinstance(each, Symbol) for each in given) else values

    return apply


_PLAIN = {
    "add": "+",
    "multiply": "*",
    "divide": "/",
    "power": "**",
    "float_power": "**",
    "negative": "neg",
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
    "logical_and": "and",
    "logical_or": "or",
    "logical_not": "not",
    "minimum": "min",
    "maximum": "max",
    "absolute": "abs",
    "fabs": "abs",
    "arctan2": "atan2",
    **{name: name for name in ("sqrt", "exp", "log", "log10", "floor", "ceil", "sign")},
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_UFUNCS = {name: _operation(kind, getattr(np, name)) for name, kind in _PLAIN.items()}
_where = _operation("if", np.where)
_UFUNCS |= {
    "subtract": lambda a, b: _UFUNCS["add"](a, _UFUNCS["negative"](b)),
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "remainder": lambda a, b: a - np.floor(a / b) * b,
    "clip": lambda a, low, high: np.minimum(np.maximum(a, low), high),
    **dict.fromkeys(("deg2rad", "radians"), lambda a: a * (np.pi / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), lambda a: a * (180 / np.pi)),
    **{f"bitwise_{name}": _UFUNCS[f"logical_{name}"] for name in ("and", "or")},
    "invert": _UFUNCS["logical_not"],
}
_OPERATORS = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "pow": "power",
    "mod": "remainder",
    "lt": "less",
    "le": "less_equal",
    "gt": "greater",
    "ge": "greater_equal",
    "eq": "equal",
    "ne": "not_equal",
    "and": "logical_and",
    "or": "logical_or",
    "invert": "logical_not",
    "neg": "negative",
    "pos": "positive",
    "abs": "absolute",
}
for _operator, _name in _OPERATORS.items():
    setattr(Symbol, f"__{_operator}__", lambda *given, name=_name: _elementwise(_UFUNCS[name], given))
    setattr(Symbol, f"__r{_operator}__", lambda *given, name=_name: _elementwise(_UFUNCS[name], given[::-1]))
for _name in _UFUNCS:  # On a plain array of objects, numpy calls the method of the function's name.
    setattr(Symbol, _name, lambda *given, name=_name: _UFUNCS[name](*given))


def _objects(item: Any) -> Any:
    if isinstance(item, list | tuple):
        return type(item)(map(_objects, item))
    if isinstance(item, Symbol):
        return np.array(item, object)
    return item.view(np.ndarray) if isinstance(item, Symbols) else item


def _wrapped(result: Any) -> Any:
    if not isinstance(result, np.ndarray) or result.dtype != object:
        return result
    return result.view(Symbols) if result.ndim else result.item()


def _elementwise(function: Callable[..., Any], inputs: Sequence[Any]) -> Any:
    if not any(isinstance(each, np.ndarray | list | tuple) for each in inputs):
        return function(*inputs)
    return _wrapped(np.frompyfunc(function, len(inputs), 1)(*(np.array(_objects(each), object) for each in inputs)))


def _ufunc(ufunc: Any, method: str, inputs: Sequence[Any], options: dict[str, Any]) -> Any:
    target = options.pop("out", None)
    if method == "__call__" and ufunc.__name__ in _UFUNCS and not options:
        result = _elementwise(_UFUNCS[ufunc.__name__], inputs)
    elif ufunc in (np.matmul, np.add, np.multiply):  # These work on any objects, and so do their sums and products.
        result = _wrapped(getattr(ufunc, method)(*_objects(inputs), **options))
    else:
        raise Untraceable(f"it uses numpy's {ufunc.__name__}")
    if target is not None:
        target[0][...] = result
    return result if target is None else target[0]


def _function(function: Any, arguments: Sequence[Any], options: dict[str, Any]) -> Any:
    if function is np.where and len(arguments) == 3:
        return _elementwise(_where, arguments)
    if function is np.clip and len(arguments) == 3:
        value, low, high = arguments
        value = value if low is None else np.maximum(value, low)
        return value if high is None else np.minimum(value, high)
    if function is np.linalg.norm and len(arguments) == 1 and not options:
        return np.sqrt(np.sum(arguments[0] * arguments[0]))
    if function is np.linalg.solve:  # A fixed matrix, such as an inertia.
        return np.linalg.inv(np.array(_objects(arguments[0]), float)) @ arguments[1]
    return _wrapped(function(*_objects(arguments), **options))


class _Numpy:
    """Stands in for numpy, so that an array which the function makes of floats can take symbols."""

    def __getattr__(self, name: str) -> Any:
        function = getattr(np, name)
        if name in ("zeros", "ones", "empty"):
            return lambda shape, dtype=float: np.full(shape, float(name == "ones"), object).view(Symbols)
        if name not in ("array", "asarray"):
            return function

        def convert(items: Any, dtype: Any = None) -> Any:
            found = np.array(_objects(items), object)
            holds_symbols = any(isinstance(each, Symbol | np.ndarray) for each in found.flat)
            return np.array(items, object).view(Symbols) if holds_symbols else function(items, dtype)

        return convert


@contextlib.contextmanager
def arrays_of_symbols(module: ModuleType) -> Iterator[None]:
    names = [name for name, item in vars(module).items() if item is np]
    vars(module).update(dict.fromkeys(names, _Numpy()))
    try:
        yield
    finally:
        vars(module).update(dict.fromkeys(names, np))


def trace(
    function: Callable[..., Any], times: np.ndarray, states: np.ndarray, inputs: np.ndarray
) -> tuple[Traced, Any]:
    """The trace of function(t, x, u), and its (points, results) values. The time is the state after the last.

    `times` is (points,), `states` is (points, states) and `inputs` is (points, inputs).
    """

    def symbols(kind: str, values: np.ndarray) -> Symbols:
        found = [Symbol(column, leaf=Node(kind, value=at)) for at, column in enumerate(values.T)]
        return np.array(found, object).view(Symbols)

    time = Symbol(times, leaf=Node("state", value=states.shape[1]))
    with np.errstate(all="ignore"):
        returned = function(time, symbols("state", states), symbols("input", inputs))
    results = [_symbol(each) for each in np.array(returned, object).flat]
    values = np.array([np.broadcast_to(each.values, len(times)) for each in results]).reshape(-1, len(times))
    return _as_trees(results), values.T


def _as_trees(results: list[Symbol]) -> Traced:
    uses, pending = Counter[int](), list(results)
    for symbol in pending:
        uses[id(symbol)] += 1
        pending += symbol.arguments if uses[id(symbol)] == 1 else ()
    shared: list[Node] = []
    named: dict[int, Node] = {}

    def tree(symbol: Symbol) -> Node:
        if symbol.leaf is not None or id(symbol) in named:
            return symbol.leaf or named[id(symbol)]
        arguments = tuple(map(tree, symbol.arguments))
        is_call = symbol.kind.isalnum() and symbol.kind not in ("neg", "if", "and", "or", "not")
        node = Node("call", arguments, symbol.kind) if is_call else Node(symbol.kind, arguments)
        if uses[id(symbol)] == 1:
            return node
        shared.append(node)
        return named.setdefault(id(symbol), Node("shared", value=len(shared) - 1))

    return Traced(tuple(map(tree, results)), tuple(shared))
