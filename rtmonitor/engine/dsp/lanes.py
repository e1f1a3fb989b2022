"""Eight float32 at a time, as one value that kernels can load, add, multiply and store.

The filters run over a tick, or a frame of 18 ticks. Vectorised by LLVM alone, loops that short
spend half their time in set-up and leftovers. Loads and stores obey numba's bounds checking.
"""

import operator
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
# AVX-512's registers hold four times as much as AVX2's or ARM's. Sums that do not fit in them
# run at half the speed, so the networks take fewer at once without it. The results are the same.
LARGE_REGISTERS = bool(binding.get_host_cpu_features().get("avx512bw"))
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):  # type: ignore[misc, unused-ignore]
    def __init__(self) -> None:
        super().__init__("lanes")


_LANES = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def spread(builder: Any, value: Any, vector: Any = _VECTOR) -> Any:
    """Emits a vector with `value` in every lane."""
    if value.type == vector:
        return value
    first = builder.insert_element(vector(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, vector.count)(None))


def _arithmetic(function: Any, instruction: str) -> None:
    """Between two vectors, or a float32 and a vector."""

    def typer(a: Any, b: Any) -> Any:
        return _LANES if b == _LANES and a in (_LANES, types.float32) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(spread(builder, values[0]), values[1])

    type_callable(function)(lambda context: typer)
    for first in (_Lanes, types.float32):
        lower_builtin(function, first, _Lanes)(emit)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")


def _address(context: Any, builder: Any, kind: Any, value: Any, index: Any) -> Any:
    array = context.make_array(kind)(context, builder, value)
    if context.enable_boundscheck:
        for edge in (index, builder.add(index, index.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, edge, array.nitems)
    return builder.bitcast(builder.gep(array.data, [index]), _VECTOR.as_pointer())


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, values, fastmath=("nnan", "nsz"))


def _load(typing: Any, series: Any, start: Any) -> Any:
    """series[start : start + 8] of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, series, *values), align=4)

    return _LANES(series, types.intp), emit


def _store(typing: Any, series: Any, start: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, series, *values[:2]), align=4)

    return types.void(series, types.intp, _LANES), emit


def _maximum(typing: Any, a: Any, b: Any) -> Any:
    """Lane by lane. Never NaN."""
    return _LANES(a, b), lambda _, builder, __, values: _call(builder, "maxnum", _VECTOR, *values)


def _highest(typing: Any, a: Any) -> Any:
    """The largest lane. Never NaN."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "vector.reduce.fmax", ir.FloatType(), *values)

    return types.float32(a), emit


load, store, maximum, highest = map(intrinsic, (_load, _store, _maximum, _highest))
