"""A simulated patient, for the demo and for tests. No accuracy figure may come from it."""

from rtmonitor_replay.simulator.patient import SimulatedPatient
from rtmonitor_replay.simulator.script import DEMO, Scene

__all__ = ["DEMO", "Scene", "SimulatedPatient"]
