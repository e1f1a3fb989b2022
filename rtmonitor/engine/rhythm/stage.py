"""Hands each new row to the rhythm detectors, which fill in the status rows.

A beat is studied when the next one arrives. By then its label is final and its T wave has
passed, so nothing is read that a different cut of the input would not have had.
"""

import math

import numpy as np

from rtmonitor.engine.compiled import Record, kernel, stage
from rtmonitor.engine.dsp.signal import SIGNAL
from rtmonitor.engine.dsp.vectors import extremes
from rtmonitor.engine.findings import BEAT, FINDING, RELABEL, N, S, V
from rtmonitor.engine.rhythm import af, st, ventricular, waveform
from rtmonitor.engine.weights import WEIGHTS
from rtmonitor_drivers.limits import MAX_LEADS

SUSPECT_V_BEATS = 2  # in a row: from here the alarms need to know what the waveform says
CONDUCTED_CORRELATION = 0.6  # to the normal beat: below it, a beat is aberrant, ectopic or noise
NORMAL_CORRELATION = 0.8
SHORTEST_RR_S = 0.27  # any shorter, and the next beat lies in the ST segment

RHYTHM = np.dtype(
    [
        ("waveform", waveform.WAVEFORM),
        ("ventricular", ventricular.VENTRICULAR),
        ("af", af.AF),
        ("st", st.ST, (MAX_LEADS,)),
        # The last beat.
        ("sample", "i8"),
        ("time", "f8"),
        ("rr", "f8"),
        ("correlation", "f8"),
        ("label", "i8"),
        ("quality", "f8", (MAX_LEADS,)),
        ("after_conducted", "?"),
        ("v_beats", "i8"),  # in a row
    ],
    align=True,
)


def relearn(rhythm: Record) -> None:
    """Forget the QRS heights and the ST references. An episode of VF or AF goes on."""
    rhythm["waveform"]["usual"] = 0
    rhythm["st"] = np.zeros((), st.ST)


@stage(RHYTHM, SIGNAL, WEIGHTS, FINDING, sources=("dsp", "inference", "beats/shape.py", "rhythm"))
def follow_rhythm(rhythm: Record, signal: Record, weights: Record, row: Record) -> None:
    """Rows must come in order, with their times filled in."""
    episode = rhythm.ventricular
    if row.kind == RELABEL:
        rhythm.label = row.label
    elif row.kind == BEAT:
        in_reach = rhythm.sample - signal.base >= af.P_BEFORE + af.P_SPAN
        if in_reach and row.rr < af.LONGEST_RR_S and not episode.vf:
            _study_last_beat(rhythm, signal, row)
            af.weigh(rhythm.af, weights.af, rhythm.waveform.scratch, rhythm.time)
        else:
            rhythm.after_conducted = False
        rhythm.sample, rhythm.time, rhythm.rr = row.sample, row.time, row.rr
        rhythm.label, rhythm.correlation = row.label, row.correlation
        for n in range(MAX_LEADS):
            rhythm.quality[n] = row.quality[n]
        rhythm.v_beats = rhythm.v_beats + 1 if row.label == V else 0
    else:
        suspect = episode.vf or episode.vt_evidence > 0 or rhythm.v_beats >= SUSPECT_V_BEATS
        waveform.assess(rhythm.waveform, signal, weights.vf, suspect)
        ventricular.follow(episode, rhythm.waveform, row.time, row)
        af.lapse(rhythm.af, row.time, episode.vf)
        row.af, row.af_change = rhythm.af.on, rhythm.af.change
        for n in range(MAX_LEADS):
            known = signal.calibrated and n < signal.leads
            other_deviates = rhythm.st[1 - n].shape != st.NORMAL
            row.st[n] = st.measure(rhythm.st[n], row.time, other_deviates) if known else math.nan
            row.st_shape[n] = rhythm.st[n].shape


@kernel
def _study_last_beat(rhythm: Record, signal: Record, following: Record) -> None:
    conducted = (
        rhythm.label == N or rhythm.label == S
    ) and rhythm.correlation > CONDUCTED_CORRELATION
    if conducted and rhythm.after_conducted:
        af.note_interval(rhythm.af, rhythm.rr)
    rhythm.after_conducted = conducted
    if not conducted:
        return
    r_wave, next_r_wave = rhythm.sample - signal.base, following.sample - signal.base
    # Early beats have their PR segment on a T wave, and so does the one after this.
    normal = rhythm.label == N and following.label == N and following.rr > SHORTEST_RR_S
    normal &= (
        signal.calibrated and min(rhythm.correlation, following.correlation) > NORMAL_CORRELATION
    )
    clearest = -1
    for n in range(signal.leads):
        if rhythm.quality[n] > 0:
            lead = signal.lead[n]
            low, high = extremes(lead.ecg, r_wave - st.QRS_REACH, 2 * st.QRS_REACH)
            af.note_p_wave(rhythm.af, n, lead.ecg, r_wave, high - low)
            if clearest < 0 or rhythm.af.coherence[n] > rhythm.af.coherence[clearest]:
                clearest = n
            if normal and following.quality[n] > 0:
                rr = following.time - rhythm.time
                st.note_beat(rhythm.st[n], lead.wide[:], r_wave, next_r_wave, rr, rhythm.time)
    if clearest >= 0:
        af.remember(rhythm.af, rhythm.af.atrial[clearest], af.INTERVAL_SIGNS)
