"""Runs the engine without the alarms, and reads its status rows."""

import numpy as np

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.findings import STATUS
from rtmonitor.models.weights import shipped_weights
from rtmonitor_replay.simulator import SimulatedPatient

FS = 360


def simulate(*scenes):
    patient = SimulatedPatient(scenes, fs=FS)
    return patient.read(0, patient.length).astype(np.float64)


def analyser_for(samples, fs=FS, calibrated=True):
    leads = samples.reshape(len(samples), -1).shape[1]
    return Analyser(fs, leads, shipped_weights(), calibrated=calibrated)


def statuses(samples, fs=FS, calibrated=True):
    rows = analyser_for(samples, fs, calibrated).analyse(samples)
    return rows[rows["kind"] == STATUS]


def between(rows, start, end=np.inf):
    chosen = rows[(start <= rows["time"]) & (rows["time"] < end)]
    assert len(chosen)
    return chosen


def episodes(rows, flag):
    """When a flag went on and off."""
    edges = np.flatnonzero(np.diff(np.r_[0, rows[flag], 0]))
    return np.r_[rows["time"], np.inf][edges].reshape(-1, 2).tolist()
