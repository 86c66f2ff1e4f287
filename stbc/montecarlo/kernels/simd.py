"""Vectors of LANES values as Numba types.

A stage written with these reads like scalar code, keeps its sums in registers, and is vectorised by
construction, where a loop would depend on the optimiser's guesses. LLVM cuts the vectors to the
width of the processor. A number beside a vector is spread over all lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from stbc.montecarlo.streams import LANES

Vector = Any
"""In annotations: a value of type FLOATS, WORDS or FLAGS, which exists in compiled code only."""


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any, llvm: Any) -> None:
        self.element, self.llvm = element, ir.VectorType(llvm, LANES)
        super().__init__(f"{element}x{LANES}")


@register_model(_VectorType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.llvm)


_I32, _I64 = ir.IntType(32), ir.IntType(64)
FLOATS = _VectorType(types.float32, ir.FloatType())
WORDS = _VectorType(types.uint32, _I32)
FLAGS = _VectorType(types.boolean, ir.IntType(1))
_LONGS = ir.VectorType(_I64, LANES // 2)
_OF = {types.float32: FLOATS, types.uint32: WORDS}


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: _VectorType) -> Any:
    if isinstance(given, _VectorType):
        return value
    scalar = context.cast(builder, value, given, kind.element)
    first = builder.insert_element(ir.Constant(kind.llvm, ir.Undefined), scalar, _I32(0))
    return builder.shuffle_vector(first, first, ir.Constant(WORDS.llvm, None))


def _llvm(builder: Any, name: str, *args: Any, result: Any = None) -> Any:
    element = args[0].type.element
    suffix = "f32" if element == ir.FloatType() else f"i{element.width}"
    signature = ir.FunctionType(result or args[0].type, [arg.type for arg in args])
    name = f"llvm.{name}.v{args[0].type.count}{suffix}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _lanewise(result: Any, kind: _VectorType, emit: Callable[..., Any], *given: Any) -> Any:
    """The signature and code of `emit(builder, *vectors)`, on arguments spread to `kind`."""
    if any(isinstance(each, _VectorType) and each not in (kind, FLAGS) for each in given):
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair, kind) for pair in pairs))

    return result(*given), generate


def _operator(function: Any, on_floats: str | None, on_words: str | None) -> None:
    """Give vectors a Python operator, by the name of its LLVM instruction or comparison."""

    def resolve(*given: Any) -> Any:
        kind = next((each for each in given if isinstance(each, _VectorType)), None)
        name = on_floats if kind == FLOATS else on_words
        if kind is None or name is None:
            return None
        if name.isalpha() or name.endswith("_"):
            return _lanewise(kind, kind, lambda b, *x: getattr(b, name)(*x), *given)
        compare = "fcmp_ordered" if kind == FLOATS else "icmp_unsigned"
        return _lanewise(FLAGS, kind, lambda b, *x: getattr(b, compare)(name, *x), *given)

    @infer_global(function)
    class _Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, args: Any, _: Any) -> Any:
            return found[0] if (found := resolve(*args)) else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return resolve(*signature.args)[1](context, builder, signature, args)

    vector, number = _VectorType, types.Number
    for pattern in [(vector,), (vector, vector), (vector, number), (number, vector)]:
        lower_builtin(function, *pattern)(lower)


for _name, _on_floats, _on_words in [
    ("add iadd", "fadd", "add"),
    ("sub isub", "fsub", "sub"),
    ("mul imul", "fmul", "mul"),
    ("truediv", "fdiv", None),
    ("neg", "fneg", None),
    ("and_", None, "and_"),
    ("or_", None, "or_"),
    ("xor ixor", None, "xor"),
    ("lshift", None, "shl"),
    ("rshift", None, "lshr"),
    ("lt", "<", "<"),
    ("ne", None, "!="),
]:
    for _each in _name.split():
        _operator(getattr(operator, _each), _on_floats, _on_words)


def _function(result: Any, kind: _VectorType, arity: int, emit: Callable[..., Any]) -> Any:
    typers: list[Callable[..., Any]] = [
        lambda _, a: _lanewise(result, kind, emit, a),
        lambda _, a, b: _lanewise(result, kind, emit, a, b),
        lambda _, a, b, c: _lanewise(result, kind, emit, a, b, c),
    ]
    return intrinsic(typers[arity - 1])


def _sum(builder: Any, x: Any) -> Any:
    return _llvm(builder, "vector.reduce.add", x, result=x.type.element)


def _sum_of_squares(builder: Any, x: Any) -> Any:
    pairs = builder.bitcast(x, _LONGS)
    low, high = builder.and_(pairs, _LONGS(2**32 - 1)), builder.lshr(pairs, _LONGS(32))
    return _sum(builder, builder.add(builder.mul(low, low), builder.mul(high, high)))


floats = _function(FLOATS, FLOATS, 1, lambda _, x: x)
words = _function(WORDS, WORDS, 1, lambda _, x: x)
fma = _function(FLOATS, FLOATS, 3, lambda b, *x: _llvm(b, "fma", *x))
sqrt = _function(FLOATS, FLOATS, 1, lambda b, x: _llvm(b, "sqrt", x))
floor = _function(FLOATS, FLOATS, 1, lambda b, x: _llvm(b, "floor", x))
magnitude = _function(FLOATS, FLOATS, 1, lambda b, x: _llvm(b, "fabs", x))
# Where x is NaN, both give y.
larger = _function(FLOATS, FLOATS, 2, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
smaller = _function(FLOATS, FLOATS, 2, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
where = _function(FLOATS, FLOATS, 3, lambda b, *x: b.select(*x))
where_words = _function(WORDS, WORDS, 3, lambda b, *x: b.select(*x))
rotate = _function(WORDS, WORDS, 2, lambda b, x, by: _llvm(b, "fshl", x, x, by))
popcount = _function(WORDS, WORDS, 1, lambda b, x: _llvm(b, "ctpop", x))
# Conversions of the value, which take words as signed; then reinterpretations of the bits.
to_float = _function(FLOATS, WORDS, 1, lambda b, x: b.sitofp(x, FLOATS.llvm))
truncate = _function(WORDS, FLOATS, 1, lambda b, x: b.fptosi(x, WORDS.llvm))
as_float = _function(FLOATS, WORDS, 1, lambda b, x: b.bitcast(x, FLOATS.llvm))
as_word = _function(WORDS, FLOATS, 1, lambda b, x: b.bitcast(x, WORDS.llvm))
total = _function(types.int64, WORDS, 1, lambda b, x: b.zext(_sum(b, x), _I64))
total_of_squares = _function(types.int64, WORDS, 1, _sum_of_squares)
how_many = _function(types.int64, FLAGS, 1, lambda b, x: b.ctpop(b.bitcast(x, _I64)))
lane_numbers = _function(
    WORDS, WORDS, 1, lambda b, first: b.add(first, ir.Constant(WORDS.llvm, list(range(LANES))))
)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, args[0]).data
    offset = builder.mul(context.cast(builder, args[1], index, types.int64), _I64(LANES))
    return builder.bitcast(builder.gep(data, [offset]), _OF[array.dtype].llvm.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, index: Any) -> Any:
    """Vector number `index` of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        return builder.load(address, align=4, typ=signature.return_type.llvm)

    return _OF[array.dtype](array, index), generate


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the bits of a vector, without conversion."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        bits = builder.bitcast(args[2], _OF[array.dtype].llvm)
        builder.store(bits, _address(context, builder, signature, args), align=4)

    return (types.void(array, index, value), generate) if value in (FLOATS, WORDS) else None


@intrinsic  # type: ignore[untyped-decorator]
def gather(_: Any, table: Any, index: Any) -> Any:
    """table.flat[index], for an index in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(table)(context, builder, args[0]).data
        result = ir.Constant(FLOATS.llvm, ir.Undefined)
        for lane in map(_I32, range(LANES)):
            offset = builder.zext(builder.extract_element(args[1], lane), _I64)
            result = builder.insert_element(result, builder.load(builder.gep(data, [offset])), lane)
        return result

    return FLOATS(table, index), generate
