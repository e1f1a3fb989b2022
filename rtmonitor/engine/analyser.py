"""Owns the compiled engine's state and models, and feeds it."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine import pipeline
from rtmonitor.engine.beats import stage
from rtmonitor.engine.beats.state import INPUT_ROW
from rtmonitor.engine.compiled import Floats, Records, zeros
from rtmonitor.engine.dsp import resample
from rtmonitor.engine.dsp.signal import HISTORY
from rtmonitor.engine.dsp.startup import OPENING_S, without_wild_start
from rtmonitor.engine.findings import ENGINE_HZ, MISSING, ONLY_WAVES, STATUS
from rtmonitor.engine.rhythm import stage as rhythm

FLUSH_S = 1.0  # of gap after the end: enough for every pending beat to be decided


class Analyser:
    """Samples in, findings out. `Monitor` adds input checks, alarms and events.

    `weights` is one WEIGHTS record. With `thorough`, every beat waits for its T wave. With
    `keeps_inputs`, `take_inputs` gives what the beat classifiers saw. With `waves`, every beat is
    delineated.
    """

    def __init__(
        self,
        fs: float,
        leads: int,
        weights: Records,
        *,
        calibrated: bool = True,
        thorough: bool = False,
        keeps_inputs: bool = False,
        waves: bool = False,
    ) -> None:
        self._arguments = resample.design(fs), weights
        self._inputs: list[Records] | None = [] if keeps_inputs else None
        self.states = zeros(1, pipeline.ENGINE)
        self.state = self.states[0]
        self._rows = self.state["output"]["row"]
        signal, intake = self.state["signal"], self.state["intake"]
        signal["leads"], signal["calibrated"], signal["base"] = leads, calibrated, -HISTORY
        signal["lead"]["state"][leads:] = MISSING
        intake["fs"], intake["base"] = fs, -resample.KEPT
        intake["leap"] = resample.LARGEST
        self._opening: NDArray[np.float64] | None = np.empty((0, leads))
        intake["half"] = self._arguments[0].shape[1] // 2
        self.state["beats"]["thorough"] = thorough
        self.state["output"]["keeps_inputs"] = keeps_inputs
        self.state["delineator"]["resting"] = not waves
        self.fs, self.leads, self.samples = fs, leads, 0

    def feed(self, block: NDArray[np.float64]) -> Iterator[Records]:
        """Analyse a writable C-ordered (n, leads) block. Each batch of rows replaces the last."""
        self.samples += len(block)
        if self._opening is not None:
            lacking = round(OPENING_S * self.fs) - len(self._opening)
            self._opening = np.concatenate([self._opening, block[:lacking]])
            if len(block) < lacking:
                return
            opening, self._opening, block = without_wild_start(self._opening), None, block[lacking:]
            yield from self._run(opening)
        yield from self._run(block)

    def _run(self, block: NDArray[np.float64]) -> Iterator[Records]:
        while True:
            taken, count, again = pipeline.run(self.states, block, *self._arguments)
            if self._inputs is not None and (kept := self.state["output"]["inputs"]):
                self._inputs.append(self.state["output"]["input"][:kept].copy())
            if count:
                yield self._rows[:count]
            if not again:
                return
            block = block[taken:]

    def flush(self) -> Iterator[Records]:
        """The beats still undecided at the end of the input."""
        samples, end = self.samples, self.samples / self.fs
        self.state["end"] = math.ceil(end * ENGINE_HZ) + 1
        for rows in self.feed(np.full((math.ceil(FLUSH_S * self.fs), self.leads), np.nan)):
            rows["kind"][(rows["kind"] == STATUS) | (rows["time"] >= end)] = ONLY_WAVES
            rows = rows[(rows["kind"] != ONLY_WAVES) | (rows["waves_of"] < end)]
            rows["emitted"] = end
            if len(rows):
                yield rows
        self.samples = samples

    def analyse(self, samples: NDArray[np.floating]) -> Records:
        """All the findings of a whole recording."""
        block = np.array(samples, np.float64, order="C").reshape(len(samples), self.leads)
        batches = [rows.copy() for rows in self.feed(block)]
        return np.concatenate([self._rows[:0], *batches, *self.flush()], dtype=self._rows.dtype)

    def relearn(self) -> None:
        """Forget the patient's beat shapes and sizes."""
        beats = self.state["beats"]
        made = beats["templates"]["made"]
        beats["templates"] = np.zeros((), beats.dtype["templates"])
        beats["templates"]["made"] = made
        beats["sinus"] = np.zeros((), beats.dtype["sinus"])
        beats["timing"]["count"] = beats["undisturbed"] = 0
        beats["phase"], beats["in_reserve"] = stage.SCANNING, False
        beats["levels"]["lead"]["proven"] = 0
        rhythm.relearn(self.state["rhythm"])

    def take_inputs(self) -> Records:
        """The INPUT_ROW records since the last call."""
        batches = self._inputs or []
        inputs = np.concatenate([np.zeros(0, INPUT_ROW), *batches], dtype=INPUT_ROW)
        batches.clear()
        return inputs

    def series(self, name: str, lead: int, start: int, stop: int) -> Floats:
        """A copy of recent samples of one of a lead's buffers (see dsp/signal.py)."""
        signal = self.state["signal"]
        base, now = int(signal["base"]), int(signal["now"])
        if not base <= start <= stop <= now:
            raise IndexError(f"samples {start} to {stop} are outside {base} to {now}")
        return np.array(signal["lead"][name][lead, start - base : stop - base])
