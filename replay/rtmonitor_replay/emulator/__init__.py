"""Plays a recording as a serial board on a pseudo-terminal, or as an LSL stream."""

from rtmonitor_replay.emulator.base import Emulator
from rtmonitor_replay.emulator.outlet import LslEmulator
from rtmonitor_replay.emulator.terminal import SerialEmulator

__all__ = ["Emulator", "LslEmulator", "SerialEmulator"]
