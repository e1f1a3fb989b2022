"""Bridges gaps, and removes mains hum and baseline wander."""

import math

import numpy as np

from rtmonitor.engine.compiled import Floats, Record, at, kernel
from rtmonitor.engine.dsp.lanes import highest, load, store
from rtmonitor.engine.dsp.signal import DELAY, FRAME, TICK
from rtmonitor.engine.findings import ENGINE_HZ

MAINS_HZ = (50.0, 60.0)
PASS_HZ = 24.0  # flat to here and half at about 32 Hz: a monitor's usual bandwidth
STOP_HZ = 48.0
STOP_WEIGHT = 4.0  # hum and muscle noise cost more than a slightly blunted R wave
BASELINE_HZ = 0.5  # below the slowest heart rate, above breathing
FADED = np.float32(
    1e-15
)  # a decaying output is zeroed here, before it turns into slow denormal numbers


def _mains_taps() -> Floats:
    """Centre and one side of a least-squares low-pass with unit gain and nulls at the mains."""

    def response(hz: list[float]) -> np.ndarray:
        lags = np.arange(DELAY + 1)
        return np.asarray(np.cos(2 * np.pi * np.outer(hz, lags) / ENGINE_HZ) * np.where(lags, 2, 1))

    exact = 1e5
    passed = response(list(np.arange(0.0, PASS_HZ)))
    stopped = STOP_WEIGHT * response(list(np.arange(STOP_HZ, ENGINE_HZ / 2)))
    rows = np.vstack([passed, exact * response([0.0]), stopped, exact * response([*MAINS_HZ])])
    wanted = np.zeros(len(rows))
    wanted[: len(passed)], wanted[len(passed)] = 1, exact
    return np.asarray(np.linalg.lstsq(rows, wanted)[0], np.float32)


MAINS_TAPS = _mains_taps()
BASELINE_POLE = math.exp(-2 * math.pi * BASELINE_HZ / ENGINE_HZ)
_POWERS = (BASELINE_POLE ** np.arange(TICK + 1)).astype(np.float32)


@kernel
def bridge_gaps(lead: Record, start: int, stop: int, whole: bool) -> None:
    """Hold `raw` level through NaN and resume without a step, which would look like a QRS.

    `whole` promises that there is no NaN.
    """
    raw, held, shift, in_gap = lead.raw, lead.held, lead.shift, lead.in_gap
    if stop > start and whole and not in_gap:
        for i in range(start, stop if shift else start):
            raw[at(i)] += shift
        lead.held = raw[at(stop - 1)]
        return
    for i in range(start, stop):
        value = raw[at(i)]
        if value != value:
            lead.gap[at(i // TICK)] = in_gap = True
        else:
            if in_gap:
                shift, in_gap = held - value, False
            held = value + shift
        raw[at(i)] = held
    lead.held, lead.shift, lead.in_gap = held, shift, in_gap


@kernel
def remove_mains(lead: Record, start: int, stop: int) -> None:
    raw, wide = lead.raw, lead.wide
    for i in range(start, stop):
        centre = i - DELAY
        total = MAINS_TAPS[0] * raw[at(centre)]
        for lag in range(1, DELAY + 1):
            total += MAINS_TAPS[lag] * (raw[at(centre - lag)] + raw[at(centre + lag)])
        wide[at(i)] = total


@kernel
def remove_baseline(lead: Record, start: int, stop: int) -> None:
    """A one-pole high-pass. Each output builds on the one a tick before, so that it vectorises."""
    wide, ecg = lead.wide, lead.ecg
    output = load(ecg, start - TICK)
    for i in range(start, stop, TICK):
        total = load(wide, i) - load(wide, i - 1)
        for lag in range(1, TICK):
            total = total + _POWERS[lag] * (load(wide, i - lag) - load(wide, i - lag - 1))
        output = total + _POWERS[TICK] * output
        if stop - i == TICK and stop % FRAME == 0 and highest(output * output) < FADED * FADED:
            output = output - output
        store(ecg, i, output)
