"""Sixteen single-precision numbers that Numba treats as one.

A loop vectoriser gives up on a stencil that updates its array in place. This type states the
vectors outright, and LLVM lowers them to whatever the processor has: AVX-512, AVX2 or NEON.
Operators work lane by lane, and a plain number stands for sixteen copies of itself.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

WIDTH = 16

Lanes = Any
"""How kernels annotate a vector, which exists only in compiled code."""

intrinsic: Any = extending.intrinsic  # Callers leave out the first argument, the typing context.

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _VectorType(types.Type):
    pass


_lanes, _mask = _VectorType("lanes"), _VectorType("lane_mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        element = ir.IntType(1) if kind == _mask else ir.FloatType()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A vector as it is, or a number in every lane."""
    if isinstance(kind, _VectorType):
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's code generator for ``emit(builder, *vectors)``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

    return generate


def _binary(emit: Callable[..., Any], result: Any = _lanes) -> Any:
    return intrinsic(lambda typing, a, b: (result(a, b), _lanewise(emit)))


def _define(operation: Any, emit: Callable[..., Any], result: Any = _lanes) -> None:
    instruction = _binary(emit, result)

    @overload(operation)
    def _(a: Any, b: Any) -> Any:
        if isinstance(a, _VectorType) or isinstance(b, _VectorType):

            def apply(a: Any, b: Any) -> Any:
                return instruction(a, b)

            return apply
        return None


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), _mask)
_define(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), _mask)
_define(operator.and_, ir.IRBuilder.and_, _mask)

least = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
greatest = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _lanes(mask, chosen, otherwise), _lanewise(ir.IRBuilder.select)


def _builtin(name: str) -> Callable[..., Any]:
    """Numba's code generator for one of LLVM's own functions."""

    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
        return builder.call(function, vectors)

    return _lanewise(emit)


@intrinsic
def root(typing: Any, square: Any) -> Any:
    return _lanes(square), _builtin("sqrt")


@intrinsic
def fused(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, in one instruction where the processor has it."""
    return _lanes(a, b, c), _builtin("fmuladd")


@intrinsic
def windows(typing: Any, before: Any, vector: Any, after: Any) -> Any:
    """What lies -4, -3, ... 4 places from each lane, in three vectors that follow each other."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        moved = []
        for places in range(-4, 5):
            pair, first = (values[:2], WIDTH + places) if places < 0 else (values[1:], places)
            moved.append(builder.shuffle_vector(*pair, _INDICES([*range(first, first + WIDTH)])))
        return context.make_tuple(builder, signature.return_type, moved)

    return types.UniTuple(_lanes, 9)(before, vector, after), generate


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        bits = builder.bitcast(vector, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), _lanewise(emit)


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """0, 1, ... 15."""
    return _lanes(), _lanewise(lambda builder: _FLOATS([float(lane) for lane in range(WIDTH)]))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), _FLOATS.as_pointer())


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """``array[start : start + 16]`` of a contiguous float32 array, flattened. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _lanes(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    """The reverse of ``load``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), generate


@intrinsic
def prefetch(typing: Any, array: Any, start: Any) -> Any:
    """Ask for what ``load`` would read to be brought into the second-level cache."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(32)
        address = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(2), word(1)])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate
