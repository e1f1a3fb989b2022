"""Plays a sound through one of the system's own programs, for a Linux without PortAudio."""

import shutil
import subprocess
import tempfile
import time
import wave
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# Those of PipeWire, PulseAudio and ALSA. Each takes the name of a WAV file.
PLAYERS = ("pw-play", "paplay", "aplay")
PLAYER_HZ = 44_100
POLL_S = 0.02
OVERDUE_S = 3.0  # past the sound's own length, a player is waiting for a server that is stuck


def installed_players() -> list[str]:
    """The paths of the players that this system has, the most modern first."""
    return [path for name in PLAYERS if (path := shutil.which(name))]


def play(player: str, samples: NDArray[np.float32], wanted: Callable[[], bool]) -> bool:
    """Play samples (-1 to 1, at `PLAYER_HZ`) to their end, or until `wanted` returns False.

    Returns False if the player failed.
    """
    try:
        with tempfile.TemporaryDirectory(prefix="rtmonitor-") as folder:
            path = Path(folder, "alarm.wav")
            with wave.open(str(path), "wb") as file:
                file.setparams((1, 2, PLAYER_HZ, len(samples), "NONE", ""))
                file.writeframes((samples * 32767).astype(np.int16).tobytes())
            return _run([player, str(path)], len(samples) / PLAYER_HZ + OVERDUE_S, wanted)
    except OSError:
        return False


def _run(command: list[str], timeout_s: float, wanted: Callable[[], bool]) -> bool:
    deadline, null = time.monotonic() + timeout_s, subprocess.DEVNULL
    with subprocess.Popen(command, stdin=null, stdout=null, stderr=null) as process:
        try:
            while process.poll() is None:
                if not wanted():
                    return True
                if time.monotonic() > deadline:
                    return False
                time.sleep(POLL_S)
            return process.returncode == 0
        finally:
            process.kill()
