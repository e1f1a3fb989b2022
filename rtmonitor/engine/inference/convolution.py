"""The waveform network's layers in 16-bit integers, written as LLVM vector instructions.

Integers are twice as fast as floats here, and give the same answer on every processor and for any
number of steps at once. All of a lead's layers share one array. Each has a row for each step of
the present frame that is read, after the earlier rows that its readers look back on.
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
FAST_TILE = 6  # steps at once
_LANES = 16
_I16, _I32 = ir.IntType(16), ir.IntType(32)
_SLOW_STEPS = FRAME_STEPS // SLOW_STEP  # a frame


def _last_steps_only() -> set[str]:
    """The slow layers of which only a frame's last step is ever read, as it is of their head."""
    names: set[str] = set()
    for layer in reversed(LAYERS):
        readers = [reader for reader in LAYERS if reader.source == layer.name]
        if layer.slow and all(
            reader.name in names
            and not any(back % _SLOW_STEPS for back in (*reader.taps, reader.skip or 0))
            for reader in readers
        ):
            names.add(layer.name)
    return names


_ONCE = _last_steps_only()
_ROWS = {"input": FRAME_STEPS} | {  # computed in a frame
    layer.name: 1 if layer.name in _ONCE else _SLOW_STEPS if layer.slow else FRAME_STEPS
    for layer in LAYERS
}


def _rows_back(layer: Layer, steps: int) -> int:
    """Steps of a layer's source, as rows of it."""
    return steps // _SLOW_STEPS if layer.source in _ONCE else steps


class Series(NamedTuple):
    """Where one layer's rows are."""

    start: int
    present: int
    """The first row of the present frame."""
    end: int


def _series() -> dict[str, Series]:
    places, start = {}, 0
    for name, width in WIDTHS.items():
        readers = [layer for layer in LAYERS if layer.source == name]
        reach = max((_rows_back(layer, max(layer.taps)) for layer in readers), default=0)
        present = start + -(-reach * width // 32) * 32  # whole cache lines
        end = present + width * _ROWS[name]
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
    width = layer.width if LARGE_REGISTERS or layer.name in _ONCE else _LANES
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
    every = _ROWS[layer.source] // _ROWS[layer.name]  # of the source's rows, the last is read
    rows, columns = range(_ROWS[layer.name] if layer.slow else FAST_TILE), range(0, width, _LANES)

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
    taps, length = [_rows_back(layer, back) for back in layer.taps], inputs
    if taps == [*range(taps[0], -1, -1)]:
        taps, length = taps[:1], inputs * len(taps)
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
            read = every * (row + 1) - 1 - _rows_back(layer, layer.skip)
            skipped = _load(builder, residual, read * inputs + column, narrow)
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
