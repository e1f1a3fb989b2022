"""What both kinds of emulator do: wait for a reader, then send by the clock."""

import threading
from abc import ABC, abstractmethod

from rtmonitor_replay.player import Player
from rtmonitor_replay.recording import Recording, Samples

POLL_S = 0.02
LINGER_S = 0.5  # a reader cannot collect what is still on its way when the connection closes


class Emulator(ABC):
    """Starts when a reader connects, and then plays on whether or not the reader stays."""

    address: str
    """What `rtmonitor watch` takes."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.stopping = threading.Event()
        """Another thread sets it to end `play`."""

    def player(self, *, speed: float = 1.0, start: float = 0.0) -> Player:
        """A player of the recording at `speed` times real time, from `start` seconds."""
        return Player(self.recording, speed=speed, start=start)

    def play(self, player: Player, *, loop: bool = False) -> None:
        """Block until the recording ends."""
        while not self._has_reader():
            if self.stopping.wait(POLL_S):
                return
        while not self.stopping.is_set():
            try:
                self._send(player.read(POLL_S))
            except EOFError:
                if not loop or not self.recording.length:
                    self.stopping.wait(LINGER_S)
                    return
                player.rewind()

    @abstractmethod
    def close(self) -> None:
        """Close the connection, as if the device were unplugged."""

    @abstractmethod
    def _has_reader(self) -> bool: ...

    @abstractmethod
    def _send(self, block: Samples) -> None: ...
