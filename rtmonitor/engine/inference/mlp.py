"""Inference for small ReLU networks, packed into one float32 array.

The array holds the number of layers, then each layer's width with the input first, then each
layer's biases and its weights, input by input.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.compiled import Floats, at, reduction
from rtmonitor.engine.dsp.intrinsics import accumulator
from rtmonitor.engine.dsp.lanes import LARGE_REGISTERS

WIDEST = 256
HEADER = 16  # values, which keeps the weights aligned
SCRATCH = (2, WIDEST)

# Outputs summed at once. Layers whose width is a multiple of 64 are quickest.
_add_128, _add_64, _add_16, _add_4, _add_1 = map(accumulator, (128, 64, 16, 4, 1))


def pack(layers: Sequence[tuple[NDArray[np.floating], NDArray[np.floating]]]) -> Floats:
    """Pack (weights, biases) pairs, with weights shaped (inputs, outputs)."""
    header = np.zeros(HEADER)
    header[: len(layers) + 2] = len(layers), len(layers[0][0]), *(len(b) for _, b in layers)
    parts = [part.ravel() for weights, biases in layers for part in (biases, weights)]
    return np.concatenate([header, *parts]).astype(np.float32)


def unpack(network: Floats) -> list[tuple[Floats, Floats]]:
    """The layers of a sound network, as `pack` takes them."""
    layers, start = [], HEADER
    for inputs, width in pairwise(network[1 : int(network[0]) + 2].astype(int)):
        values = network[start : start + (inputs + 1) * width].reshape(-1, width)
        layers.append((values[1:], values[0]))
        start += values.size
    return layers


def is_sound(network: NDArray[np.generic], inputs: int, outputs: int) -> bool:
    """Whether `predict` can run this array without reading out of bounds."""
    if network.dtype != np.float32 or network.ndim != 1 or len(network) <= HEADER:
        return False
    if not np.isfinite(network).all() or not 1 <= network[0] <= HEADER - 2:
        return False
    widths = network[1 : int(network[0]) + 2].astype(np.float64).clip(0, 1e6).astype(np.int64)
    return bool(
        (widths[0], widths[-1]) == (inputs, outputs)
        and widths.min() >= 1
        and widths[1:].max() <= WIDEST
        and len(network) == HEADER + ((widths[:-1] + 1) * widths[1:]).sum()
    )


@reduction
def predict(
    network: Floats, features: Floats, scratch: Floats, probability: NDArray[np.float64]
) -> None:
    """Write the softmax of the network's outputs. `scratch` has the shape SCRATCH."""
    layers, start, source, width = int(network[0]), HEADER, features[:], 0
    for layer in range(layers):
        inputs, width, target = int(network[layer + 1]), int(network[layer + 2]), scratch[layer % 2]
        for j in range(width):
            target[j] = network[at(start + j)]
        start += width
        used, done = inputs, 0
        while used and source[at(used - 1)] == 0:  # as for a lead that is out
            used -= 1
        _ = network[at(start + inputs * width - 1)]  # for bounds checks, when they are on
        while done < width:
            if LARGE_REGISTERS and width - done >= 128:
                done += _add_128(network, start + done, width, source, used, target, done)
            elif width - done >= 64:
                done += _add_64(network, start + done, width, source, used, target, done)
            elif width - done >= 16:
                done += _add_16(network, start + done, width, source, used, target, done)
            elif width - done >= 4:
                done += _add_4(network, start + done, width, source, used, target, done)
            else:
                done += _add_1(network, start + done, width, source, used, target, done)
        start += inputs * width
        if layer < layers - 1:
            for j in range(width):
                target[j] = target[j] if target[j] > 0 else np.float32(0)
        source = target
    highest, odds = source[0], 0.0
    for j in range(width):
        highest = max(highest, source[j])
    for j in range(width):
        probability[j] = math.exp(source[j] - highest)
        odds += probability[j]
    for j in range(width):
        probability[j] /= odds
