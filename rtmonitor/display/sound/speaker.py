"""Plays the alarm that should sound, from its own thread, so that a busy window is never mute."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmonitor.display.sound import players
from rtmonitor.display.sound.tones import BURSTS, synthesise
from rtmonitor.events import Priority

VOLUMES = range(1, 11)  # no zero: silence is an audio pause, which is shown and runs out
USUAL_VOLUME = 7
DB_PER_STEP = 3.0
BLOCK_S = 0.05  # how soon a tone starts, or stops when acknowledged
RETRY_S = 5.0  # between looks for a loudspeaker
CHECK_S = 60.0  # between silent trials of a system player while no alarm sounds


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
    """Sounds whatever `demand` returns: through PortAudio, or else a system player."""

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

    @property
    def _gain(self) -> np.float32:
        return np.float32(10 ** ((self.volume - VOLUMES[-1]) * DB_PER_STEP / 20))

    def _due(self) -> Priority | None:
        """The priority to sound now: an alarm's, or the pulse that follows a change of volume."""
        if self._closing.is_set():
            return None
        return self._demand() or ("low" if time.monotonic() < self._sample_until else None)

    def _run(self) -> None:
        try:
            import sounddevice  # slow, as it scans the devices
        except Exception:  # OSError without the library, its own error if that cannot start
            sounddevice = None
        while not self._closing.is_set():
            if sounddevice:
                self._use_portaudio(sounddevice)
            installed = players.installed_players()
            for player in installed:
                self._use_player(player)
            self.fault = "No audio device" if sounddevice or installed else "No sound player"
            self._closing.wait(RETRY_S)

    def _use_portaudio(self, sounddevice: Any) -> None:
        """Sound the alarms until the speaker is closed or the device fails."""
        # Buffered well beyond Python's thread switches, which would be heard as crackle.
        with (
            suppress(sounddevice.PortAudioError),
            sounddevice.OutputStream(channels=1, dtype="float32", latency=0.15) as stream,
        ):
            self.fault = None
            annunciator = Annunciator(stream.samplerate)
            n = round(BLOCK_S * stream.samplerate)
            while not self._closing.is_set():
                stream.write(annunciator.next_block(self._due(), n) * self._gain)
                self._closing.wait(BLOCK_S / 2)  # a virtual device may take samples at any pace

    def _use_player(self, player: str) -> None:
        """Sound the alarms, a burst to a process, until the speaker is closed or `player` fails."""
        playing: Priority | None = None
        again = -math.inf
        while not self._closing.is_set():
            priority, began = self._due(), time.monotonic()
            if priority != playing or began >= again:
                playing = priority
                samples, repeat_s = self._burst(priority)
                if not players.play(player, samples, partial(self._goes_on, priority)):
                    return
                self.fault = None
                again = began + len(samples) / players.PLAYER_HZ + repeat_s
            self._closing.wait(BLOCK_S)

    def _burst(self, priority: Priority | None) -> tuple[NDArray[np.float32], float]:
        """What a player is given, and the seconds until it is given that again."""
        if priority is None:  # so that a fault is on the screen before an alarm needs the sound
            return np.zeros(round(BLOCK_S * players.PLAYER_HZ), np.float32), CHECK_S
        return synthesise(priority, players.PLAYER_HZ) * self._gain, BURSTS[priority].repeat_s

    def _goes_on(self, priority: Priority | None) -> bool:
        """Whether a burst should play on. A low one always ends: a player may be slow to start."""
        due = self._due()
        return not self._closing.is_set() and (due == priority or (due, priority) == (None, "low"))
