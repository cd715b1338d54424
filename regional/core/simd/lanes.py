"""A numba type that holds one number for each of `WIDTH` cells.

An equation written for one float compiles unchanged for `lanes`, and then runs on the
processor's vector units. The price is that a branch on a value must be spelt
`where(test, a, b)`, and a loop must go on while `some(...)` lane needs it.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

WIDTH = 32
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class Lanes(types.Type):
    """This type holds `WIDTH` doubles. A plain number converts to it by repetition."""

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


class Mask(types.Type):
    """This type holds `WIDTH` truth values."""


lanes, mask = Lanes("lanes"), Mask("mask")
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(Mask)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


@lower_cast(types.Number, Lanes)
def _repeat(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    value = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(_DOUBLES(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(operation: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Teach numba one operator; `emit(builder, *operands)` writes its instruction."""
    kind = signature.args[0]

    class Template(AbstractTemplate):
        key = operation

        def generic(self, args: Any, keywords: Any) -> Any:
            fits = all(each == kind or isinstance(each, types.Number) for each in args)
            return signature if fits and kind in args else None

    infer_global(operation)(Template)
    lower_builtin(operation, *signature.args)(lambda _, builder, __, args: emit(builder, *args))


def _call(builder: Any, name: str, value: Any) -> Any:
    shape = ir.FunctionType(_DOUBLES, [_DOUBLES])
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [value])


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract", "arcp"))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), lanes(lanes, lanes), _arithmetic(_code))
    _define(getattr(operator, f"i{_name}"), lanes(lanes, lanes), _arithmetic(_code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), mask(lanes, lanes), _comparison(_code))
_define(operator.neg, lanes(lanes), lambda builder, a: builder.fneg(a))
_define(abs, lanes(lanes), lambda builder, a: _call(builder, "fabs", a))
_define(operator.and_, mask(mask, mask), lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, mask(mask, mask), lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, mask(mask), lambda builder, a: builder.not_(a))


@intrinsic
def select(context: Any, test: Any, a: Any, b: Any) -> Any:
    return lanes(mask, lanes, lanes), lambda _, builder, __, args: builder.select(*args)


@intrinsic
def any_lane(context: Any, test: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = builder.bitcast(args[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", word, word.type(0))

    return types.boolean(mask), emit


@intrinsic
def square_root(context: Any, x: Any) -> Any:
    return lanes(lanes), lambda _, builder, __, args: _call(builder, "sqrt", args[0])


@intrinsic
def floor(context: Any, x: Any) -> Any:
    return lanes(lanes), lambda _, builder, __, args: _call(builder, "floor", args[0])


@intrinsic
def horner(context: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate a polynomial from a tuple of coefficients, highest power first."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total, *terms = (
            _repeat(context, builder, types.float64, lanes, each)
            for each in cgutils.unpack_tuple(builder, args[1])
        )
        for term in terms:
            total = _arithmetic("fadd")(builder, _arithmetic("fmul")(builder, total, args[0]), term)
        return total

    return lanes(lanes, coefficients), emit


@intrinsic
def power_of_two(context: Any, whole: Any) -> Any:
    """Give 2**whole, for whole numbers within a double's range of exponents."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        biased = builder.fadd(args[0], _DOUBLES(2.0**52 + 1023))
        bits = builder.shl(builder.bitcast(biased, _INTEGERS), _INTEGERS(52))
        return builder.bitcast(bits, _DOUBLES)

    return lanes(lanes), emit


@intrinsic
def binary_exponent(context: Any, x: Any) -> Any:
    """Give floor(log2(x)) of a positive number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        field = builder.lshr(builder.bitcast(args[0], _INTEGERS), _INTEGERS(52))
        biased = builder.bitcast(builder.or_(field, _INTEGERS(0x433 << 52)), _DOUBLES)
        return builder.fsub(biased, _DOUBLES(2.0**52 + 1023))

    return lanes(lanes), emit


@intrinsic
def repeat(context: Any, value: Any) -> Any:
    return lanes(lanes), lambda _, builder, __, args: args[0]
