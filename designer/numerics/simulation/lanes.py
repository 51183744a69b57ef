"""A vector of WIDTH doubles as a numba type, so that each instruction is a few SIMD operations with no loop."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

WIDTH = 32
NATIVE_LANES = 4  # that one call of machine code advances
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
intrinsic: Any = extending.intrinsic  # Numba passes the first argument itself, which its own annotations hide.
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


LANES = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, memory: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, memory, *arguments), align=8)

    return LANES(memory, types.intp), emit


@intrinsic
def store(typing: Any, memory: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, memory, *arguments[:2]), align=8)

    return types.none(memory, types.intp, LANES), emit


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))

    return LANES(types.float64), emit


@intrinsic
def any_set(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.fcmp_ordered("!=", arguments[0], ir.Constant(_VECTOR, None))
        return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))

    return types.boolean(LANES), emit


@intrinsic
def first_set(typing: Any, value: Any) -> Any:
    """The first lane that is not 0, or WIDTH."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.fcmp_ordered("!=", arguments[0], ir.Constant(_VECTOR, None))
        found = builder.cttz(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(1)(0))
        return builder.zext(found, ir.IntType(64))

    return types.int64(LANES), emit


@intrinsic
def call_native(typing: Any, address: Any, memory: Any, constants: Any, row: Any) -> Any:
    """All four are addresses."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointers = [builder.inttoptr(each, ir.IntType(8).as_pointer()) for each in arguments[1:]]
        function = ir.FunctionType(ir.VoidType(), [each.type for each in pointers])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), pointers)

    return types.none(*[types.int64] * 4), emit


def _unary(name: str) -> Any:
    """The LLVM intrinsic of that name, on every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        declaration = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, declaration, f"llvm.{name}.v{WIDTH}f64"), arguments
        )

    return intrinsic(lambda typing, value: (LANES(LANES), emit))


def _choice(sign: str) -> Any:
    """(left, right, then, otherwise), lane by lane. A NaN on either side takes `otherwise`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(sign, *arguments[:2]), *arguments[2:])

    return intrinsic(lambda typing, left, right, then, otherwise: (LANES(LANES, LANES, LANES, LANES), emit))


def _arithmetic(python_operator: Callable[..., Any], instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    operation = intrinsic(lambda typing, left, right: (LANES(LANES, LANES), emit))
    overload(python_operator)(lambda a, b: (lambda a, b: operation(a, b)) if a == LANES == b else None)


absolute, floor, root = _unary("fabs"), _unary("floor"), _unary("sqrt")
if_less, if_at_most, if_equal = _choice("<"), _choice("<="), _choice("==")
_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")


def inner_kernel(function: Callable[..., Any], makes_arrays: bool = False) -> Any:
    """A kernel that is called in every step. Counting references to its arrays would cost more than its work.

    Numba passes that choice on to whatever it calls, so a callee that makes arrays must say so.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": makes_arrays}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # No folder at all is writable.
        return njit(**options)(function)
