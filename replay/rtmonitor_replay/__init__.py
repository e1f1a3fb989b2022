"""Recordings: read from files or PhysioNet, or simulated, and played like a device."""

from rtmonitor_replay.annotations import Annotations
from rtmonitor_replay.opening import open_recording
from rtmonitor_replay.recording import ArrayRecording, Recording

__all__ = ["Annotations", "ArrayRecording", "Recording", "open_recording"]
