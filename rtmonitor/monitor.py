"""The engine's public face."""

import numbers
from collections.abc import Sequence
from dataclasses import asdict
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtmonitor.engine.alarms.detector import AlarmDetector
from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.beat_events import beat_events, wave_events
from rtmonitor.engine.compiled import Records
from rtmonitor.engine.first_run import load_engine
from rtmonitor.events import Beat, Event, Status
from rtmonitor.models import file
from rtmonitor.models.published.names import BEAT_PART, RHYTHM_PART
from rtmonitor.models.weights import model_of
from rtmonitor.settings import Settings
from rtmonitor_drivers.errors import InputError
from rtmonitor_drivers.limits import MAX_HZ, MAX_LEADS, MIN_HZ

if TYPE_CHECKING:
    from rtmonitor.models.published.reviser import Reviser
    from rtmonitor.models.version1.reviser import Version1Reviser

_emitted = attrgetter("emitted")


def _is_rate(fs: object) -> bool:
    return isinstance(fs, numbers.Real) and MIN_HZ <= float(fs) <= MAX_HZ


def _revisers(arrays: file.Arrays, calibrated: bool) -> "list[Version1Reviser | Reviser]":
    """What runs the model's parts that the engine itself does not."""
    parts, revisers = {file.part_of(name) for name in arrays}, []
    if parts & {"vf", "af"}:
        from rtmonitor.models.version1.reviser import Version1Reviser

        revisers.append(Version1Reviser(arrays))
    if parts & {BEAT_PART, RHYTHM_PART}:
        from rtmonitor.models.published.reviser import Reviser

        return [*revisers, Reviser(arrays, calibrated=calibrated)]
    return [*revisers]


class Monitor:
    """Finds beats and alarms in one patient's ECG, as it arrives.

    `fs` is the sampling rate in Hz, 100 to 10,000, and `leads` is 1 or 2. With `calibrated=False`
    the samples may have any scale, and there is no ST level. `model` is a file made by
    `rtmonitor train`, or several. With `waves`, each beat is followed by a `Waves` event.
    Use a monitor from one thread at a time.
    """

    def __init__(
        self,
        fs: float,
        leads: int = 1,
        *,
        calibrated: bool = True,
        settings: Settings | None = None,
        model: file.ModelPath | Sequence[file.ModelPath] | None = None,
        waves: bool = False,
    ) -> None:
        if not _is_rate(fs):
            raise InputError(
                f"cannot analyse a sampling rate of {fs} Hz: it must be {MIN_HZ} to {MAX_HZ} Hz"
            )
        if leads not in range(1, MAX_LEADS + 1):
            raise InputError(f"cannot analyse {leads!r} leads: choose 1 or {MAX_LEADS}")
        self._leads = int(leads)
        arrays, weights = model_of(model)
        self._revisers = _revisers(arrays, calibrated)
        self._analyser = Analyser(
            float(fs),
            self._leads,
            weights,
            calibrated=calibrated,
            thorough=any(file.part_of(name) in (BEAT_PART, RHYTHM_PART) for name in arrays),
            keeps_inputs=any(reviser.needs_inputs for reviser in self._revisers),
            waves=waves,
        )
        load_engine()  # now, not when the first samples come
        self._alarms = AlarmDetector(self._leads, calibrated)
        self.settings = settings or Settings()
        self._finished = False
        self._waves = waves
        self._last_beat: list[float] = []  # its time, while its waves are awaited

    @property
    def settings(self) -> Settings:
        """The alarm limits. Assign to change them while monitoring."""
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._alarms.configure(asdict(settings), settings.disabled)
        self._settings = settings

    @property
    def status(self) -> Status:
        """Rate, rhythm, ST and signal quality after the samples so far."""
        return self._alarms.status(self._analyser.samples / self._analyser.fs)

    def push(self, block: ArrayLike) -> list[Event]:
        """Analyse the next samples: mV, shape (n,) or (n, leads), NaN where missing."""
        if self._finished:
            raise InputError("this Monitor has finished; make a new one for more samples")
        samples = self._checked(block)
        # A reviser reads the recent signal, so it must see it before it slides away.
        second = int(self._analyser.fs)
        pieces = (
            np.split(samples, range(second, len(samples), second)) if self._revisers else [samples]
        )
        events: list[Event] = []
        for piece in pieces:
            for rows in self._analyser.feed(piece):
                events += self._events(rows)
        return events

    def finish(self) -> list[Event]:
        """End the input: the last beats, and an `off` for every alarm that is on."""
        events: list[Event] = []
        if not self._finished:
            self._finished = True
            for rows in self._analyser.flush():
                events += self._events(rows)
            events += self._alarms.finish(self._analyser.samples / self._analyser.fs)
        return events

    def relearn(self) -> None:
        """Forget the patient's normal beat, as after moving the electrodes."""
        self._analyser.relearn()
        self._alarms.relearn()

    def _checked(self, block: ArrayLike) -> NDArray[np.float64]:
        try:
            if isinstance(block, np.ma.MaskedArray):
                block = np.ma.filled(block.astype(np.float64), np.nan)
            samples = np.asarray(block)
            if samples.dtype.kind not in "fiuO":
                raise TypeError(f"their type is {samples.dtype}")
            samples = np.ascontiguousarray(samples, np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"samples must be real numbers: {error}") from error
        if samples.ndim == 1 and (self._leads == 1 or not len(samples)):
            samples = samples.reshape(-1, self._leads)
        if samples.ndim != 2 or samples.shape[1] != self._leads:
            raise InputError(f"samples have shape {samples.shape}; expected (n, {self._leads})")
        # The engine is compiled for writable, aligned arrays alone.
        return samples if samples.flags.carray else samples.copy()

    def _events(self, rows: Records) -> list[Event]:
        for reviser in self._revisers:
            reviser.revise(rows, self._analyser)
        alarms, withheld = self._alarms.process(rows)
        events = beat_events(np.delete(rows, withheld) if withheld else rows)
        if self._waves:
            reported = self._last_beat + [e.time for e in events if isinstance(e, Beat)]
            self._last_beat = reported[-1:]
            events = sorted(wave_events(rows, reported) + events, key=_emitted)
        if alarms:
            events += alarms
            events.sort(key=_emitted)
        return events
