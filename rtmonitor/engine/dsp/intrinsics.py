"""Operations that numba cannot express well, written as LLVM instructions.

They check no bounds, so their callers touch the first and last element.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic as _intrinsic

from rtmonitor.engine.dsp.lanes import spread

intrinsic: Any = _intrinsic
_FAST = ("fast",)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


@intrinsic  # type: ignore[untyped-decorator]
def move(typing: Any, source: Any, start: Any, target: Any, to: Any, length: Any) -> Any:
    """memmove. As a loop with fixed addresses, LLVM would spend seconds unrolling it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        cgutils.raw_memmove(
            builder,
            _pointer(context, builder, target, *values[2:4]),
            _pointer(context, builder, source, *values[:2]),
            values[4],
            context.get_abi_sizeof(context.get_data_type(source.dtype)),
        )

    return types.void(source, types.intp, target, types.intp, types.intp), emit


@intrinsic  # type: ignore[untyped-decorator]
def larger(typing: Any, a: Any, b: Any) -> Any:
    """The larger of two float32 that are not NaN. Unlike `max`, it lets a loop vectorise."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType()] * 2)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.maxnum.f32")
        return builder.call(function, values, fastmath=_FAST)

    return types.float32(types.float32, types.float32), emit


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of a flat index, which may lie past the end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(_pointer(context, builder, array, *values), cgutils.voidptr_t)
        hints = [cgutils.int32_t(hint) for hint in (0, 2, 1)]  # to read; into level 2; data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *hints])

    return types.void(array, types.intp), emit


def accumulator(lanes: int) -> Any:
    """target[to + j] += source[i] * weights[start + i * stride + j], for i < count, j < lanes.

    Returns `lanes`. The sums stay in registers; a numba loop would store them for every input.
    """

    @intrinsic  # type: ignore[untyped-decorator]
    def accumulate(
        typing: Any, weights: Any, start: Any, stride: Any, source: Any, count: Any, target: Any,
        to: Any,
    ) -> Any:  # fmt: skip
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector = ir.VectorType(ir.FloatType(), lanes)

            def vector_at(kind: Any, array: Any, offset: Any) -> Any:
                pointer = _pointer(context, builder, kind, array, offset)
                return builder.bitcast(pointer, vector.as_pointer())

            result = vector_at(target, *values[5:])
            sums = cgutils.alloca_once_value(builder, builder.load(result, align=4))
            with cgutils.for_range(builder, values[4]) as loop:
                value = builder.load(_pointer(context, builder, source, values[3], loop.index))
                row = builder.add(values[1], builder.mul(loop.index, values[2]))
                terms = builder.load(vector_at(weights, values[0], row), align=4)
                product = builder.fmul(spread(builder, value, vector), terms, flags=_FAST)
                builder.store(builder.fadd(builder.load(sums), product, flags=_FAST), sums)
            builder.store(builder.load(sums), result, align=4)
            return context.get_constant(types.intp, lanes)

        whole = types.intp
        return whole(weights, whole, whole, source, whole, target, whole), emit

    return accumulate
