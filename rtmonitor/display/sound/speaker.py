"""Plays the alarm that should sound, from its own thread, so that a busy window is never mute."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmonitor.display.sound.tones import BURSTS, synthesise
from rtmonitor.events import Priority

VOLUMES = range(1, 11)  # no zero: silence is an audio pause, which is shown and runs out
USUAL_VOLUME = 7
DB_PER_STEP = 3.0
BLOCK_S = 0.05  # how soon a tone starts, or stops when acknowledged
RETRY_S = 5.0  # between looks for a loudspeaker


class Annunciator:
    """Turns the priority that should sound into a stream of samples."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._bursts = {priority: synthesise(priority, fs) for priority in BURSTS}
        self._playing: Priority | None = None
        self._position = 0

    def next_block(self, priority: Priority | None, n: int) -> NDArray[np.float32]:
        """The next `n` samples. A change of priority is heard at once."""
        block = np.zeros(n, np.float32)
        if priority != self._playing:
            self._playing, self._position = priority, 0
        if priority is not None:
            burst = self._bursts[priority]
            if self._position >= len(burst) + BURSTS[priority].repeat_s * self._fs:
                self._position = 0
            part = burst[self._position : self._position + n]
            block[: len(part)] = part
            self._position += n
        return block


class Loudspeaker:
    """Sounds whatever `demand` returns, on the default output device."""

    def __init__(self, demand: Callable[[], Priority | None]) -> None:
        self.volume = USUAL_VOLUME
        self.fault: str | None = None
        """Why nothing can be heard, in a few words."""
        self._demand = demand
        self._sample_until = 0.0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="alarm sound", daemon=True)
        self._thread.start()

    def change_volume(self, steps: int) -> None:
        """Move the volume by `steps` of 3 dB, and play one pulse at the new level."""
        self.volume = min(max(self.volume + steps, VOLUMES[0]), VOLUMES[-1])
        self._sample_until = time.monotonic() + BURSTS["low"].pulse_s + BLOCK_S

    def close(self) -> None:
        """Fall silent and release the device."""
        self._closing.set()
        self._thread.join(timeout=2)

    def _run(self) -> None:
        try:
            import sounddevice  # slow, as it scans the devices
        except Exception:  # OSError without the library, its own error if that cannot start
            self.fault = "No PortAudio library"
            return
        while not self._closing.is_set():
            try:
                # Buffered well beyond Python's thread switches, which would be heard as crackle.
                with sounddevice.OutputStream(channels=1, dtype="float32", latency=0.15) as stream:
                    self.fault = None
                    self._play(stream)
            except sounddevice.PortAudioError:
                self.fault = "No audio device"
                self._closing.wait(RETRY_S)

    def _play(self, stream: Any) -> None:
        annunciator = Annunciator(stream.samplerate)
        n = round(BLOCK_S * stream.samplerate)
        while not self._closing.is_set():
            sampling = time.monotonic() < self._sample_until
            block = annunciator.next_block(self._demand() or ("low" if sampling else None), n)
            stream.write(block * np.float32(10 ** ((self.volume - VOLUMES[-1]) * DB_PER_STEP / 20)))
            self._closing.wait(BLOCK_S / 2)  # a virtual device may take samples at any pace
