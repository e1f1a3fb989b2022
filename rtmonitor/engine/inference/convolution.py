"""The waveform network's layers in 16-bit integers, written as LLVM vector instructions.

Integers are twice as fast as floats here, and give the same answer on every processor and for any
number of steps at once. All of a lead's layers share one array. Each has a row for each step of
the present frame, after the earlier rows that its readers look back on.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from rtmonitor.engine.dsp.lanes import LARGE_REGISTERS
from rtmonitor.engine.inference.layout import (
    CONTEXT_LAYER,
    FRAME_STEPS,
    LAYERS,
    SLOW_STEP,
    SLOW_WIDTH,
    WIDTHS,
    Layer,
)

WEIGHT_BITS = 11  # after the point, so weights lie within ±16
FAST_TILE, SLOW_TILE = 6, FRAME_STEPS // SLOW_STEP  # steps at once
_LANES = 16
_I16, _I32 = ir.IntType(16), ir.IntType(32)
_SLOW = {layer.name for layer in LAYERS if layer.slow}


class Series(NamedTuple):
    """Where one layer's rows are."""

    start: int
    present: int
    """The first row of the present frame."""
    end: int


def _series() -> dict[str, Series]:
    places, start = {}, 0
    for name, width in WIDTHS.items():
        reach = max((max(layer.taps) for layer in LAYERS if layer.source == name), default=0)
        present = start + -(-reach * width // 32) * 32  # whole cache lines
        end = present + width * (SLOW_TILE if name in _SLOW else FRAME_STEPS)
        places[name], start = Series(start, present, end), end
    return places


SERIES = _series()
SERIES_SIZE = max(series.end for series in SERIES.values())
_SIZES = [len(layer.taps) * WIDTHS[layer.source] * layer.width for layer in LAYERS]
_WEIGHTS_AT = np.cumsum([0, *_SIZES]).tolist()
_BIASES_AT = np.cumsum([0, *(layer.width for layer in LAYERS)]).tolist()
WEIGHT_COUNT, BIAS_COUNT = _WEIGHTS_AT[-1], _BIASES_AT[-1]


def interleaved(weights: NDArray[np.int16]) -> NDArray[np.int16]:
    """One layer's weights, shaped (inputs, outputs), in the order that they are read."""
    return weights.reshape(-1, 2, weights.shape[1]).swapaxes(1, 2).ravel()


def _load(builder: Any, pointer: Any, offset: Any, kind: Any) -> Any:
    offset = ir.IntType(64)(offset) if isinstance(offset, int) else offset
    return builder.load(builder.bitcast(builder.gep(pointer, [offset]), kind.as_pointer()), align=2)


def _pairs_dot(builder: Any, pair: Any, weights: Any) -> Any:
    """For each lane, two inputs times their two weights. x86 has one instruction for this."""
    lanes, wide = ir.VectorType(_I32, _LANES), ir.VectorType(_I32, 2 * _LANES)
    first = builder.insert_element(lanes(ir.Undefined), pair, _I32(0))
    inputs = builder.bitcast(builder.shuffle_vector(first, first, lanes(None)), weights.type)
    products = builder.mul(builder.sext(inputs, wide), builder.sext(weights, wide))
    even, odd = (lanes([*range(start, 2 * _LANES, 2)]) for start in (0, 1))
    return builder.add(*(builder.shuffle_vector(products, products, part) for part in (even, odd)))


def _emit_layer(builder: Any, layer: Layer, pointers: list[Any], step: Any) -> None:
    width = layer.width if LARGE_REGISTERS else _LANES
    with cgutils.for_range(builder, step.type(layer.width // width)) as loop:
        _emit_columns(
            builder, layer, pointers, step, builder.mul(loop.index, step.type(width)), width
        )


def _emit_columns(
    builder: Any, layer: Layer, pointers: list[Any], step: Any, left: Any, width: int
) -> None:
    """`width` of a layer's outputs, from the column `left` on. Their sums stay in registers."""
    series, weights, biases = pointers
    weights = builder.gep(weights, [builder.add(left, left)])
    biases = builder.gep(biases, [left])
    number, inputs = LAYERS.index(layer), WIDTHS[layer.source]
    lanes, narrow = ir.VectorType(_I32, _LANES), ir.VectorType(_I16, _LANES)
    index = step.type
    # A slow layer on a fast source reads it at the last of every SLOW_STEP steps.
    every = SLOW_STEP if layer.slow and layer.source not in _SLOW else 1
    rows, columns = range(SLOW_TILE if layer.slow else FAST_TILE), range(0, width, _LANES)

    def rows_of(name: str) -> Any:
        first = builder.add(builder.mul(step, index(WIDTHS[name])), index(SERIES[name].present))
        return builder.gep(series, [first])

    source, target = rows_of(layer.source), builder.gep(rows_of(layer.name), [left])
    sums = {
        (row, column): cgutils.alloca_once_value(
            builder, _load(builder, biases, _BIASES_AT[number] + column, lanes)
        )
        for row in rows
        for column in columns
    }
    # Neighbouring taps lie one after another, and so make one loop.
    joined = layer.taps == tuple(range(layer.taps[0], -1, -1))
    taps, length = (layer.taps[:1], inputs * len(layer.taps)) if joined else (layer.taps, inputs)
    for tap, back in enumerate(taps):
        with cgutils.for_range(builder, index(length // 2)) as loop:
            here = builder.gep(source, [builder.mul(loop.index, index(2))])
            own = builder.gep(weights, [builder.mul(loop.index, index(2 * layer.width))])
            first = _WEIGHTS_AT[number] + tap * length * layer.width
            kind = ir.VectorType(_I16, 2 * _LANES)
            loaded = [_load(builder, own, first + 2 * column, kind) for column in columns]
            for row in rows:
                pair = _load(builder, here, (every * (row + 1) - 1 - back) * inputs, _I32)
                for column, vector in zip(columns, loaded, strict=True):
                    total = sums[row, column]
                    product = _pairs_dot(builder, pair, vector)
                    builder.store(builder.add(builder.load(total), product), total)
    residual = builder.gep(source, [left])
    context = builder.gep(series, [builder.add(left, index(SERIES["slow_head"].end - SLOW_WIDTH))])
    for (row, column), total in sums.items():
        value = builder.ashr(builder.load(total), lanes([WEIGHT_BITS] * _LANES))
        if layer.skip is not None:
            skipped = _load(builder, residual, (row - layer.skip) * inputs + column, narrow)
            value = builder.add(value, builder.sext(skipped, lanes))
        if layer.name == CONTEXT_LAYER:
            value = builder.add(value, builder.sext(_load(builder, context, column, narrow), lanes))
        for sign, limit in (("<", -(2**15) if layer.is_head else 0), (">", 2**15 - 1)):
            bound = lanes([limit] * _LANES)
            value = builder.select(builder.icmp_signed(sign, value, bound), bound, value)
        place = builder.gep(target, [index(row * layer.width + column)])
        builder.store(builder.trunc(value, narrow), builder.bitcast(place, narrow.as_pointer()), 2)


def _layers(slow: bool) -> Any:
    def run(typing: Any, series: Any, weights: Any, biases: Any, step: Any) -> Any:
        """One tile of steps, from `step` of the frame on. The slow layers start at 0."""

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            pointers = [
                context.make_array(kind)(context, builder, value).data
                for kind, value in zip(signature.args[:3], values, strict=False)
            ]
            for layer in LAYERS:
                if layer.slow == slow:
                    _emit_layer(builder, layer, pointers, values[3])

        return types.void(series, weights, biases, types.intp), emit

    return intrinsic(run)


run_fast_layers, run_slow_layers = _layers(slow=False), _layers(slow=True)
