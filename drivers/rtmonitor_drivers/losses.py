"""Finds, from time stamps or times of arrival, the losses that no counter shows."""

import math
from operator import sub

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.float32]

SHORTEST_LOSS_S = 0.4  # below this, a loss cannot be told from late delivery
FIRST_BURST_S = 0.6  # radio links deliver in bursts about this far apart; assumed until seen
BURST_MEMORY_S = 5.0
BURST_GROWTH_S = 0.3  # one harmless stall must not make the next real loss look usual
SETTLE_S = 0.15  # after a pause, samples are held in steps of this until they stop catching up
CATCHING_UP_S = 0.03
LONGEST_HOLD_S = 1.0
LONGEST_GAP_S = 600.0  # the bed makes up the rest of a longer gap by the clock
TRUSTED_JUMP_S = 10.0  # a longer jump in the stamps must agree with the time that has passed here
CLOCK_SLACK_S = 2.0
EXACT_S = 2e-6  # stamps this regular were computed, not read from a clock
EXACT_BLOCKS = 10


class LossFinder:
    """Passes samples on, with NaN where time went by without any.

    After a pause, samples may be late or lost. They are held for a moment: late ones catch up.
    `wrap` is the period of a counter that has already accounted for the remainder.
    """

    def __init__(self, fs: float, wrap: int = 1) -> None:
        self._fs, self._wrap = fs, wrap
        self._stamp: float | None = None
        self._burst = FIRST_BURST_S
        self._exact_blocks = 0
        self._hold: _Hold | None = None
        self._began: float | None = None
        self._count = 0  # samples since then, lost ones included

    def feed(self, block: Block, now: float, stamps: list[float] | None = None) -> Block:
        """Return the samples that are ready, with NaN rows for lost ones.

        Call after every read, also an empty one. `block` is shaped (n, leads) and arrived at `now`.
        `stamps` are the sender's times of its samples, if it gives any. Times are in seconds.
        """
        if len(block):
            if self._began is None:
                self._began = now
            self._count += len(block)
            if stamps is not None and not math.isfinite(sum(stamps)):
                stamps = [(self._stamp or 0.0) + n / self._fs for n in range(1, len(block) + 1)]
            before = self._stamp
            self._stamp = now if stamps is None else stamps[-1]
            if self._hold is not None:
                self._hold.add(block, now if stamps is None else stamps)
            elif before is not None:
                block = self._detect_pause(block, now, before, stamps)
        if self._hold is not None and (self._hold.settled or now > self._hold.deadline):
            hold, self._hold = self._hold, None
            return self._release(hold, now)
        return block if self._hold is None else block[:0]

    def _detect_pause(
        self, block: Block, now: float, before: float, stamps: list[float] | None
    ) -> Block:
        at, pause = 0, now - before
        if stamps is not None:
            # Plain floats: on a dozen samples, NumPy's overhead would be most of a bed's cost.
            steps, period = list(map(sub, stamps, [before, *stamps])), 1 / self._fs
            longest = max(steps)
            at, pause = steps.index(longest), longest - period
            if pause < EXACT_S and min(steps) > period - EXACT_S:
                self._exact_blocks += 1
            elif self._exact_blocks >= EXACT_BLOCKS and _whole(np.array(steps) * self._fs - 1):
                lost = [self._lost(step - period, now) for step in steps]
                return np.insert(block, np.repeat(np.arange(len(block)), lost), np.nan, axis=0)
            else:
                self._exact_blocks = 0
        if not pause > max(SHORTEST_LOSS_S, 1.5 * self._burst):
            fading = math.exp(-len(block) / self._fs / BURST_MEMORY_S)
            self._burst = max(self._burst * fading, pause)
            return block
        start = before if stamps is None or at == 0 else stamps[at - 1]
        self._hold = _Hold(self._fs, block[:at], start, pause, now + LONGEST_HOLD_S)
        self._hold.add(block[at:], now if stamps is None else stamps[at:])
        return block

    def _release(self, hold: "_Hold", now: float) -> Block:
        held = np.concatenate(hold.blocks)
        late = hold.lag < SHORTEST_LOSS_S or hold.catching_up
        if late or not (lost := self._lost(hold.lag, now)):
            self._burst = min(hold.pause, self._burst + BURST_GROWTH_S)
            return np.concatenate((hold.earlier, held))
        missing = np.isnan(held[:, 0])
        if missing.any():  # a counter saw part of the loss, and the rest belongs there
            at = int(missing.argmax())
        elif hold.pause - hold.lag > max(SHORTEST_LOSS_S, 1.5 * self._burst):
            at = hold.backlog  # a port's full buffer keeps the oldest samples, and drops later ones
        else:
            at = 0
        gap = np.full((lost, held.shape[1]), np.nan, np.float32)
        return np.concatenate((hold.earlier, held[:at], gap, held[at:]))

    def _lost(self, seconds: float, now: float) -> int:
        """How many samples a jump of `seconds` stands for."""
        assert self._began is not None
        behind = now - self._began - self._count / self._fs
        in_real_time = behind > -TRUSTED_JUMP_S
        longest = max(TRUSTED_JUMP_S, behind + CLOCK_SLACK_S) if in_real_time else LONGEST_GAP_S
        if seconds > longest:  # the sender's clock was set; a short gap keeps the two sides apart
            seconds = SHORTEST_LOSS_S
        lost = round(min(seconds, LONGEST_GAP_S) * self._fs / self._wrap) * self._wrap
        self._count += lost
        return lost


class _Hold:
    """The samples since a pause, and how far they still are behind the time before it."""

    def __init__(
        self, fs: float, earlier: Block, start: float, pause: float, deadline: float
    ) -> None:
        self.earlier, self.pause, self.deadline = earlier, pause, deadline
        self.blocks: list[Block] = []
        self.lag = math.inf
        self.backlog = 0
        """How many samples had come when the lag last fell."""
        self.settled = self.catching_up = False
        self._fs, self._due = fs, start
        self._step: tuple[float, float] | None = None  # its first stamp, and the lag then

    def add(self, block: Block, stamps: float | list[float]) -> None:
        self.blocks.append(block)
        due = self._due + np.arange(1, len(block) + 1) / self._fs
        self._due = float(due[-1])
        lag = float(np.min(np.subtract(stamps, due)))
        if self.lag - lag > CATCHING_UP_S:
            self.backlog = sum(map(len, self.blocks))
        self.lag = min(self.lag, lag)
        stamp = float(np.max(stamps))
        if self._step is None:
            self._step = (stamp, self.lag)
        elif stamp - self._step[0] >= SETTLE_S:
            self.catching_up = self._step[1] - self.lag > CATCHING_UP_S
            self.settled, self._step = not self.catching_up, (stamp, self.lag)
        if self.lag < SHORTEST_LOSS_S:
            self.settled = True


def _whole(samples: NDArray[np.float64]) -> bool:
    return bool(samples.min() > -0.01 and np.abs(samples - np.rint(samples)).max() < 0.01)
