"""The simulated patient, as --fs, --units and --leads describe it."""

import argparse

from rtmonitor_drivers import InputError
from rtmonitor_drivers.leads import choose_leads
from rtmonitor_drivers.limits import MAX_HZ, MIN_HZ
from rtmonitor_drivers.units import scale_to_millivolts
from rtmonitor_replay.annotations import Annotations
from rtmonitor_replay.recording import ArrayRecording
from rtmonitor_replay.simulator import SimulatedPatient


class Simulated(ArrayRecording):
    """The simulated patient at the rate of --fs, with its millivolts read as --units."""

    simulated = True

    def __init__(self, options: argparse.Namespace) -> None:
        if options.fs is not None and not MIN_HZ <= options.fs <= MAX_HZ:
            raise InputError(f"--fs must be from {MIN_HZ} to {MAX_HZ} Hz, not {options.fs:g}")
        scale = scale_to_millivolts("mV", options.units)
        patient = SimulatedPatient(fs=options.fs) if options.fs else SimulatedPatient()
        chosen = choose_leads(patient.leads, options.leads)
        super().__init__(
            patient.read()[:, chosen] * (scale or 1.0),
            patient.fs,
            name=patient.name,
            leads=[patient.leads[index] for index in chosen],
            calibrated=scale is not None,
        )
        self._patient, self.format = patient, patient.format

    def annotations(self, annotator: str = "atr") -> Annotations | None:
        """The simulator's true beats and rhythms."""
        return self._patient.annotations(annotator)
