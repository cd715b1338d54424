"""A numba type that holds one number for each of `WIDTH` cells.

An equation written for one float compiles unchanged for `lanes`, and then runs on the
processor's vector units. The price is that a branch on a value must be spelt
`where(test, a, b)`, and a loop must go on while `some(...)` lane needs it.

The same equation also compiles for `singles`, which have seven digits and are about three times as
fast. The two types never mix without a conversion, so no precision is lost by accident.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

WIDTH = 32
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class Lanes(types.Type):
    """This type holds `WIDTH` floats. A plain number converts to it by repetition."""

    def __init__(self, name: str, scalar: Any) -> None:
        super().__init__(name)
        self.scalar = scalar

    @property
    def floats(self) -> Any:
        return ir.VectorType(ir.DoubleType() if self == lanes else ir.FloatType(), WIDTH)

    @property
    def integers(self) -> Any:
        return ir.VectorType(ir.IntType(self.scalar.bitwidth), WIDTH)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


class Mask(types.Type):
    """This type holds `WIDTH` truth values."""


lanes, singles, mask = Lanes("lanes", types.float64), Lanes("singles", types.float32), Mask("mask")
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.floats))
register_model(Mask)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


@lower_cast(types.Number, Lanes)
def _repeat(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    value = context.cast(builder, value, source, target.scalar)
    first = builder.insert_element(target.floats(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _kind_of(*operands: Any) -> Any:
    """Give the type of the operands that are not plain numbers."""
    return singles if singles in operands else lanes


def _define(operation: Any, signatures: list[Any], emit: Callable[..., Any]) -> None:
    """Teach numba one operator; `emit(builder, *operands)` writes its instruction."""

    class Template(AbstractTemplate):
        key = operation

        def generic(self, args: Any, keywords: Any) -> Any:
            kinds = {each for each in args if not isinstance(each, types.Number)}
            return next((each for each in signatures if kinds == {each.args[0]}), None)

    infer_global(operation)(Template)
    for signature in signatures:
        lower_builtin(operation, *signature.args)(lambda _, builder, __, args: emit(builder, *args))


def _function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        bits = 64 if value.type == lanes.floats else 32
        shape, full_name = ir.FunctionType(value.type, [value.type]), f"llvm.{name}.v{WIDTH}f{bits}"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, shape, full_name), [value]
        )

    return emit


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract", "arcp"))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


_UNARY, _BINARY = [k(k) for k in (lanes, singles)], [k(k, k) for k in (lanes, singles)]
for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _BINARY, _arithmetic(_code))
    _define(getattr(operator, f"i{_name}"), _BINARY, _arithmetic(_code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), [mask(k, k) for k in (lanes, singles)], _comparison(_code))
_define(operator.neg, _UNARY, lambda builder, a: builder.fneg(a))
_define(abs, _UNARY, _function("fabs"))
_define(operator.and_, [mask(mask, mask)], lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, [mask(mask, mask)], lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, [mask(mask)], lambda builder, a: builder.not_(a))


def retyped(fields: Any, kind: Lanes) -> Any:
    """Give the numba type of a tuple, which may hold others, if each of its fields is a `kind`."""
    if not isinstance(fields, types.BaseTuple):
        return kind
    named = getattr(fields, "instance_class", None)
    return types.BaseTuple.from_types([retyped(each, kind) for each in fields], named)


def _converted(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    if isinstance(source, types.BaseTuple):
        parts = zip(source, target, cgutils.unpack_tuple(builder, value, len(source)), strict=True)
        return context.make_tuple(
            builder, target, [_converted(context, builder, *p) for p in parts]
        )
    if source == target:
        return value
    return (builder.fpext if target == lanes else builder.fptrunc)(value, target.floats)


def _emit_conversion(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _converted(context, builder, signature.args[0], signature.return_type, args[0])


@intrinsic
def to_singles(context: Any, fields: Any) -> Any:
    return retyped(fields, singles)(fields), _emit_conversion


@intrinsic
def to_doubles(context: Any, fields: Any) -> Any:
    return retyped(fields, lanes)(fields), _emit_conversion


@intrinsic
def select(context: Any, test: Any, a: Any, b: Any) -> Any:
    kind = _kind_of(a, b)
    return kind(mask, kind, kind), lambda _, builder, __, args: builder.select(*args)


@intrinsic
def any_lane(context: Any, test: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = builder.bitcast(args[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", word, word.type(0))

    return types.boolean(mask), emit


@intrinsic
def square_root(context: Any, x: Any) -> Any:
    kind = _kind_of(x)
    return kind(kind), lambda _, builder, __, args: _function("sqrt")(builder, *args)


@intrinsic
def floor(context: Any, x: Any) -> Any:
    kind = _kind_of(x)
    return kind(kind), lambda _, builder, __, args: _function("floor")(builder, *args)


@intrinsic
def horner(context: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate a polynomial from a tuple of coefficients, highest power first."""
    kind = _kind_of(x)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total, *terms = (
            _repeat(context, builder, types.float64, kind, each)
            for each in cgutils.unpack_tuple(builder, args[1])
        )
        for term in terms:
            total = _arithmetic("fadd")(builder, _arithmetic("fmul")(builder, total, args[0]), term)
        return total

    return kind(kind, coefficients), emit


def _layout(kind: Lanes) -> tuple[int, int]:
    """Give the number of bits in a float's mantissa, and the bias of its exponent."""
    facts = np.finfo(kind.scalar.name)
    return facts.nmant, facts.maxexp - 1


@intrinsic
def power_of_two(context: Any, whole: Any) -> Any:
    """Give 2**whole, for whole numbers within the float's range of exponents."""
    kind = _kind_of(whole)
    mantissa, bias = _layout(kind)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        biased = builder.fadd(args[0], kind.floats(2.0**mantissa + bias))
        bits = builder.shl(builder.bitcast(biased, kind.integers), kind.integers(mantissa))
        return builder.bitcast(bits, kind.floats)

    return kind(kind), emit


@intrinsic
def binary_exponent(context: Any, x: Any) -> Any:
    """Give floor(log2(x)) of a positive number."""
    kind = _kind_of(x)
    mantissa, bias = _layout(kind)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        field = builder.lshr(builder.bitcast(args[0], kind.integers), kind.integers(mantissa))
        biased = builder.or_(field, kind.integers(bias + mantissa << mantissa))
        return builder.fsub(builder.bitcast(biased, kind.floats), kind.floats(2.0**mantissa + bias))

    return kind(kind), emit


@intrinsic
def repeat(context: Any, value: Any, like: Any) -> Any:
    kind = _kind_of(like)
    return kind(kind, like), lambda _, builder, __, args: args[0]
