"""The waveform network's input: the ECG and its slope, each over its own recent size."""

import numpy as np

from rtmonitor.engine.compiled import Floats, Record, Records, at, inlined
from rtmonitor.engine.dsp.intrinsics import larger
from rtmonitor.engine.inference.layout import CHANNELS, FRAME_STEPS, STEP, STEP_SAMPLES, STRIDE

ONE = 256  # activations are int16, in units of 1 / 256
SIZE_STEPS = 60  # 2 s: the memory of the mean size, long enough to hold a slow beat
RECENT_STEPS = 15  # 0.5 s
RECOVERY = np.float32(6)  # times the recent size: caps the mean, which a jolt would hold up
HEADROOM = np.float32(3)  # times the mean size: P waves stay linear, and the QRS is compressed
LARGEST = np.float32(8)
_EMPTY = np.float32(1e-20)
_INPUTS = CHANNELS * STEP_SAMPLES

SCALING = np.dtype(
    [
        ("scaled", "f4", (FRAME_STEPS * _INPUTS,)),  # the present steps, before compression
        ("size", "f4", (CHANNELS,)),  # mean absolute value over SIZE_STEPS
        ("recent", "f4", (CHANNELS,)),  # the same over RECENT_STEPS
        ("steps", "i8"),  # since the signal began
        ("sign", "f4"),  # of its first deflection, so that a lead and its inverse give one input
    ],
    align=True,
)


@inlined
def scale_steps(
    state: Record, ecg: Floats, start: int, count: int, inputs: Records, to: int
) -> None:
    """Turn up to a frame's steps, from `ecg[start]` on, into inputs, from `inputs[to]` on."""
    for step in range(count):
        first = start + step * STEP
        a, b = ecg[at(first + STRIDE - 1)], ecg[at(first + 2 * STRIDE - 1)]
        c, d = ecg[at(first + 3 * STRIDE - 1)], ecg[at(first + STEP - 1)]
        if state.sign == 0:
            state.sign = np.sign(d)
        state.steps += state.sign != 0
        _scale(state, step, 0, (a, b, c, d))
        _scale(state, step, 1, (a - ecg[at(first - 1)], b - a, c - b, d - c))
    for i in range(count * _INPUTS):  # a loop apart, so that it vectorises
        value = state.scaled[at(i)] / np.sqrt(np.float32(1) + abs(state.scaled[at(i)]))
        value = -larger(-larger(value, -LARGEST), -LARGEST)
        inputs[at(to + i)] = np.int16(value * np.float32(ONE))


@inlined
def _scale(state: Record, step: int, channel: int, values: tuple[np.float32, ...]) -> None:
    size = (abs(values[0]) + abs(values[1]) + abs(values[2]) + abs(values[3])) * np.float32(0.25)
    size += _EMPTY
    steps = max(state.steps, 1)
    recent, mean = state.recent[channel], state.size[channel]
    recent += (size - recent) * (np.float32(1) / np.float32(min(steps, RECENT_STEPS)))
    mean += (size - mean) * (np.float32(1) / np.float32(min(steps, SIZE_STEPS)))
    mean = min(mean, RECOVERY * recent)
    state.recent[channel], state.size[channel] = recent, mean
    gain = state.sign / (HEADROOM * mean + _EMPTY)
    for i in range(STEP_SAMPLES):
        state.scaled[at(step * _INPUTS + channel * STEP_SAMPLES + i)] = values[i] * gain
