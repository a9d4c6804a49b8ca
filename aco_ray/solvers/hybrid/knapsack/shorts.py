"""Vectors of 32 unsigned 16-bit numbers, with saturating arithmetic.

LLVM maps them onto whatever registers a machine has, and every machine gives the same answers.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 32
TOP = 2**16 - 1

_VECTOR = ir.VectorType(ir.IntType(16), WIDTH)
_PAIRS = ir.VectorType(ir.IntType(32), WIDTH // 2)


class _Shorts(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Shorts")


@register_model(_Shorts)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


Shorts = _Shorts()


def _operation(result: Any, emit: Callable[..., Any], *wanted: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        plain = (
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        return emit(builder, *plain)

    return result(*wanted), generate


def _place(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _repeat(builder: Any, vector: Any, value: Any) -> Any:
    first = builder.insert_element(vector(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v32i16")
        return builder.call(function, vectors)

    return emit


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """The vector that begins at `start` in a contiguous uint16 array, counted as if flat."""

    def emit(builder: Any, data: Any, start: Any) -> Any:
        return builder.load(_place(builder, data, start), align=2, typ=_VECTOR)

    return _operation(Shorts, emit, array, types.intp)


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def emit(builder: Any, data: Any, start: Any, vector: Any) -> None:
        builder.store(vector, _place(builder, data, start), align=2)

    return _operation(types.void, emit, array, types.intp, Shorts)


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """A number from 0 to `TOP` in every lane."""
    return _operation(Shorts, lambda builder, one: _repeat(builder, _VECTOR, one), types.uint16)


@intrinsic
def splat_pair(_: Any, array: Any, index: Any) -> Any:
    """Like `splat`, from a uint32 that holds the number twice. That takes no shuffle."""

    def emit(builder: Any, data: Any, index: Any) -> Any:
        pair = builder.load(builder.gep(data, [index]))
        return builder.bitcast(_repeat(builder, _PAIRS, pair), _VECTOR)

    return _operation(Shorts, emit, array, types.intp)


@intrinsic
def add(_: Any, left: Any, right: Any) -> Any:
    """The sums, but no more than `TOP`."""
    return _operation(Shorts, _llvm("uadd.sat"), Shorts, Shorts)


@intrinsic
def subtract(_: Any, left: Any, right: Any) -> Any:
    """The differences, but no less than 0."""
    return _operation(Shorts, _llvm("usub.sat"), Shorts, Shorts)


@intrinsic
def below(_: Any, left: Any, right: Any) -> Any:
    """A bit for each lane in which `left` is the smaller."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        bits = builder.bitcast(builder.icmp_unsigned("<", left, right), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return _operation(types.int64, emit, Shorts, Shorts)
