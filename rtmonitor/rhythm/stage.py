"""Hands each new row to the rhythm detectors, which fill in the status rows."""

import numpy as np

from rtmonitor.compiled import Floats, Record, kernel
from rtmonitor.findings import BEAT, STATUS, V
from rtmonitor.models import network
from rtmonitor.models.file import Arrays
from rtmonitor.rhythm import ventricular, waveform, waves
from rtmonitor_drivers.errors import InputError

SUSPECT_V_BEATS = 2  # in a row: from here the alarms need to know what the waveform says

RHYTHM = np.dtype(
    [
        ("waveform", waveform.WAVEFORM),
        ("ventricular", ventricular.VENTRICULAR),
        ("v_beats", "i8"),
    ],
    align=True,
)


def pack(arrays: Arrays) -> Floats:
    """The `models` argument of `take`."""
    name = "vf.network"
    if name not in arrays or not network.is_sound(arrays[name], waves.COUNT, waveform.CLASSES):
        raise InputError(
            f"the model's {name} is missing or damaged; refit it with `rtmonitor train`"
        )
    return np.array(arrays[name])


@kernel
def take(rhythm: Record, signal: Record, models: Floats, row: Record) -> None:
    """Rows must come in order, with their times filled in."""
    if row.kind == BEAT:
        rhythm.v_beats = rhythm.v_beats + 1 if row.label == V else 0
    elif row.kind == STATUS:
        episode = rhythm.ventricular
        suspect = episode.vf or episode.vt_evidence > 0 or rhythm.v_beats >= SUSPECT_V_BEATS
        waveform.assess(rhythm.waveform, signal, models, suspect)
        ventricular.follow(episode, rhythm.waveform, row.time, row)
