"""Reports a converter at the end of its range as a loose electrode."""

import numpy as np

from rtmonitor_drivers.losses import Block

MARGIN = 0.02  # of the range: a saturated amplifier's noise stays this near its rail
RAILED_S = 0.1  # longer than a clipped QRS complex
HUM_SWING_S = 0.025  # from rail to rail; mains hum takes 10 ms, the fastest fibrillation 50 ms
HUM_SWINGS = 10  # in a row
HUM_SHARE = 0.5  # of the time at the rails; with less, an ECG may still be read under the hum


class RailHold:
    """Makes a railed lead exactly constant, which the engine reads as lead-off.

    An open input either rests at one rail, give or take some noise, or is thrown from rail to rail
    by mains hum. A clipped ECG does neither, and passes unchanged.
    """

    def __init__(self, limits: tuple[float, float], fs: float, leads: int) -> None:
        low, high = limits
        self._middle, self._half = (low + high) / 2, (high - low) / 2
        self._margin = MARGIN * (high - low)
        self._leads = [_Lead(low, high, fs) for _ in range(leads)]
        self._clear = 0  # samples since any lead was at a rail
        self._forgotten = round(RAILED_S * fs)

    def feed(self, block: Block) -> None:
        """Change `block`, shaped (n, leads) and in the units of the limits, in place."""
        offsets = block - self._middle
        # A sample far beyond a limit shows that the limit is wrong, not that the lead is off.
        at_rail = np.abs(np.abs(offsets) - self._half) <= self._margin
        if np.count_nonzero(at_rail):
            self._clear = 0
        elif self._clear > self._forgotten:
            return
        else:
            self._clear += len(block)
        sides = np.where(offsets > 0, 1, -1) * at_rail
        for column, lead in enumerate(self._leads):
            for index, side in enumerate(sides[:, column].tolist()):
                if (held := lead.step(side)) is not None and not np.isnan(block[index, column]):
                    block[index, column] = held


class _Lead:
    """All times are in samples."""

    def __init__(self, low: float, high: float, fs: float) -> None:
        self._rails = {-1: low, 1: high}
        self._railed, self._swing = round(RAILED_S * fs), round(HUM_SWING_S * fs)
        self._side = 0  # the rail that was touched last
        self._stay = 0  # at that rail, without a break
        self._since_swing = self._since_quick_swing = self._railed + 1
        self._quick_swings = 0
        self._share = 0.0

    def step(self, side: int) -> float | None:
        """Take the next sample's rail: -1, 1, or 0 for none. Returns the value to hold, if any."""
        self._stay = self._stay + 1 if side == self._side != 0 else abs(side)
        self._share += (abs(side) - self._share) / self._railed
        self._since_swing += 1
        self._since_quick_swing += 1
        if side and side != self._side:
            if self._since_swing <= self._swing:
                self._quick_swings += 1
                self._since_quick_swing = 0
            elif self._quick_swings < HUM_SWINGS:
                self._quick_swings = 0
            self._side, self._since_swing = side, 0
        if self._since_quick_swing > self._railed:
            self._quick_swings = 0
        if self._quick_swings >= HUM_SWINGS and self._share >= HUM_SHARE:
            return self._rails[1]
        return self._rails[side] if self._stay > self._railed else None
