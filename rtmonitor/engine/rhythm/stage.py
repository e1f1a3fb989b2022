"""The rhythm stage: fills in the rhythm, wave and ST columns of each new row of findings.

It writes only those and `rhythm`. A beat is studied when the next one arrives, or after a wait:
by then its label is final and its T wave has passed. Nothing is read past the row's own `emitted`,
which is still a sample number here.
"""

import math

import numpy as np

from rtmonitor.engine.compiled import Record, kernel, stage
from rtmonitor.engine.dsp.levels import LEVELS
from rtmonitor.engine.dsp.signal import FRAME, HISTORY, SIGNAL, TINY
from rtmonitor.engine.findings import (
    BEAT,
    BOUNDARIES,
    ENGINE_HZ,
    FINDING,
    LIVE,
    P_ONSET,
    QRS_OFFSET,
    QRS_ONSET,
    RELABEL,
    T_OFFSET,
    N,
    S,
)
from rtmonitor.engine.inference import layout
from rtmonitor.engine.inference.layout import STRIDE
from rtmonitor.engine.inference.state import NETWORK, known_until
from rtmonitor.engine.rhythm import af, average, delineation, period, st, waveform
from rtmonitor.engine.rhythm.delineation import R_COLUMN
from rtmonitor.engine.rhythm.waveform import ORGANISED, SILENT, VF, VT
from rtmonitor_drivers.limits import MAX_LEADS

NORMAL_CORRELATION = 0.85  # with the normal template, for a beat to be averaged
SHORTEST_RR_S = 0.27  # any shorter, and the next beat lies in the ST segment
# In samples.
WAIT = 2 * ENGINE_HZ  # for the next beat, before a beat is studied without it
OLDEST = HISTORY - 3 * FRAME  # the age up to which a beat's P wave is sure to be in the buffers
QRS_HALF = 12  # no other wave comes closer to an R mark
ATRIAL_BEATS = 8  # the memory of how often a P wave leads, or is not conducted
RHYTHM_FRAMES = 12  # the memory of the network's verdict on the atria
OWN_BEAT_S, FOREIGN_ODDS = 2.5, 2.0  # so long without a normal beat, VT and VF are likelier
STEADY = 0.8  # probability of a readable sinus rhythm, from which the network may rest
SAME_RATE = 0.15  # of the average beat's interval: beyond it, its boundaries are out of date

# The network cannot see sizes, so these bound what it may call VT or VF. All are peak to peak.
FINEST_MV, FINEST = 0.1, 0.04  # in mV, or else in QRS heights: finer waves are asystole
HIDES_NOTHING = 0.3  # QRS heights: smaller swings count for less as artefact, whatever they are
LARGEST_MV, LARGEST = 12.0, 7.0  # both passed: no heart writes so much
OVERSIZED_FRAMES = 18  # 7 s, after which it must be a wrong unit or a changed gain

RHYTHM = np.dtype(
    [
        ("average", average.AVERAGE),
        ("odds", *delineation.ODDS),  # of the beat being studied
        ("marks", "f8", (len(BOUNDARIES),)),
        ("last", FINDING),  # the beat that waits to be studied
        ("waiting", "?"),
        ("own_beat", "f8"),  # s: the latest of normal shape
        ("quiet_from", "i8"),  # the sample after the last studied beat's T wave
        ("waveform", waveform.WAVEFORM),
        ("period", period.PERIOD),
        ("af", af.AF),
        ("st", st.ST, (MAX_LEADS,)),
        ("swing", "f8", (MAX_LEADS,)),  # the largest of late, fading
        ("oversized", "i8", (MAX_LEADS,)),  # frames since it began
        ("impossible", "?"),  # every live lead is oversized
        ("conducted", "i8"),  # beats studied
        ("frames", "f8"),  # readable ones
        ("steady", "?"),  # sinus rhythm, measured, and no sign of any other
        # Running means.
        ("p_share", "f8"),  # conducted beats with a P wave
        ("dropped_share", "f8"),  # intervals with more than one
        ("sinus", "f8"),  # the network's probabilities
        ("av_block", "f8"),
        ("rr", "f8"),  # s, of the averaged beats
    ],
    align=True,
)


def relearn(rhythm: Record) -> None:
    """Forget the average beat and the ST references. An episode of VF or AF goes on."""
    rhythm["average"], rhythm["st"] = np.zeros((), average.AVERAGE), np.zeros((), st.ST)


@stage(RHYTHM, SIGNAL, NETWORK, NETWORK, LEVELS, FINDING, sources=("dsp", "inference", "rhythm"))
def follow_rhythm(
    rhythm: Record, signal: Record, network: Record, delineator: Record, levels: Record, row: Record
) -> None:
    """Rows must come in order, with `time` filled in."""
    row.waves_of = math.nan
    if row.kind == RELABEL:
        rhythm.last.label = row.label
        return
    if rhythm.waiting and (
        row.kind == BEAT or row.ending or row.sample - rhythm.last.sample > WAIT
    ):
        rhythm.waiting = False
        if row.emitted - rhythm.last.sample < OLDEST:
            if not delineator.resting:
                _delineate(rhythm, signal, delineator, row, delineation.PLAIN)
                row.waves_of = rhythm.last.time
                for i in range(len(BOUNDARIES)):
                    row.waves[i] = rhythm.last.time + rhythm.marks[i] / ENGINE_HZ
            if row.kind == BEAT and not math.isnan(row.rr):
                _study(rhythm, signal, network, row)
            rhythm.quiet_from = rhythm.last.sample + QRS_HALF
    if row.kind == BEAT:
        if not (network.resting or math.isnan(row.rr)):
            _count_dropped(rhythm, signal, network, row)
        rhythm.last, rhythm.waiting = row, True
        if row.correlation > NORMAL_CORRELATION:
            rhythm.own_beat = row.time
    else:
        _follow_waveform(rhythm, signal, network, levels, row)
        _follow_atria(rhythm, signal, network, row)
        _measure(rhythm, signal, row)
        rhythm.steady = _is_steady(rhythm, signal, row)


@kernel
def _delineate(
    rhythm: Record, signal: Record, network: Record, row: Record, weakest_p: float
) -> None:
    """Fill in the waiting beat's odds and marks."""
    beat, stop = rhythm.last, known_until(int(row.emitted)) - signal.base
    if row.kind == BEAT:
        stop = min(stop, row.sample - signal.base - QRS_HALF)
    # A column describes the last of its three samples.
    column = (beat.sample - signal.base - 1) // STRIDE
    quiet = (max(rhythm.quiet_from, beat.sample - OLDEST // 8) - signal.base) // STRIDE
    odds, stop = rhythm.odds[:], stop // STRIDE
    delineation.gather(odds, signal, network, beat.weight[:], column - R_COLUMN, quiet, stop)
    delineation.find(odds, _phase(beat), weakest_p, rhythm.marks[:])


@kernel
def _count_dropped(rhythm: Record, signal: Record, network: Record, row: Record) -> None:
    """Whether the interval before a beat holds a P wave too many. It may be a long one."""
    start = max(rhythm.last.sample, int(row.emitted) - OLDEST) - signal.base
    stop = min(known_until(int(row.emitted)), row.sample - QRS_HALF) - signal.base
    count = delineation.count_p_waves(network, row.weight[:], start // STRIDE, stop // STRIDE)
    rhythm.dropped_share += ((count > 1) - rhythm.dropped_share) / ATRIAL_BEATS


@kernel
def _phase(beat: Record) -> float:
    return float((beat.sample - 1) % STRIDE - 1)


@kernel
def _study(rhythm: Record, signal: Record, network: Record, row: Record) -> None:
    """Take the waiting beat into the averages, now that the next has come."""
    beat, mean = rhythm.last, rhythm.average
    if not network.resting:
        _delineate(rhythm, signal, network, row, delineation.WEAKEST)
        if beat.label == N or beat.label == S:
            rhythm.conducted += 1
            share = 1 / min(rhythm.conducted, ATRIAL_BEATS)
            rhythm.p_share += share * ((rhythm.marks[P_ONSET] < 0) - rhythm.p_share)
    # Early beats have their PR segment on a T wave, and so does the one after this.
    if (
        beat.label == N
        and row.label == N
        and row.rr > SHORTEST_RR_S
        and min(beat.correlation, row.correlation) > NORMAL_CORRELATION
    ):
        rr = float(row.rr if math.isnan(beat.rr) else beat.rr)
        rhythm.rr += (rr - rhythm.rr) / ATRIAL_BEATS
        if network.resting:
            mean.skipped += 1
        else:
            average.add_boundaries(mean, rhythm.odds[:], _phase(beat), rr, beat.time)
        mean.time = beat.time
        r_wave, following = beat.sample - signal.base, row.sample - signal.base
        for n in range(signal.leads):
            if beat.quality[n] > 0 and row.quality[n] > 0:
                wide = signal.lead[n].wide[:]
                average.add_wave(mean, n, wide, r_wave, following, float(beat.height[n]))


@kernel
def _is_steady(rhythm: Record, signal: Record, row: Record) -> bool:
    mean, evidence = rhythm.average, rhythm.waveform.evidence
    doubt = max(row.artefact_probability, row.lead_silence[0], row.lead_silence[signal.leads - 1])
    return bool(
        min(rhythm.sinus, 1 - doubt) > STEADY
        and rhythm.waveform.state == ORGANISED
        and not rhythm.af.on
        and rhythm.af.evidence + evidence[VT] + evidence[VF] + evidence[SILENT] == 0
        and mean.beats >= average.BOUNDARY_BEATS
        and abs(rhythm.rr - mean.watched_rr) < SAME_RATE * mean.watched_rr
    )


@kernel
def _follow_waveform(
    rhythm: Record, signal: Record, network: Record, levels: Record, row: Record
) -> None:
    state, clearest, most = rhythm.waveform, 0, 0.0
    foreign = FOREIGN_ODDS if row.time - rhythm.own_beat > OWN_BEAT_S else 1.0
    for n in range(signal.leads):
        said, verdict, level = network.lead[n].rhythm, state.verdict[n], levels.lead[n]
        verdict[VT], verdict[VF], verdict[SILENT] = (
            said[layout.VT],
            said[layout.VF],
            said[layout.SILENT],
        )
        # Pacing spikes in VF pass for beats on a trembling baseline, but not for the patient's own.
        total = 1 + (foreign - 1) * (verdict[VT] + verdict[VF])
        verdict[VT], verdict[VF] = verdict[VT] * foreign / total, verdict[VF] * foreign / total
        verdict[SILENT] /= total
        state.live[n] = signal.lead[n].state == LIVE
        state.artefact[n] = min(network.verdicts.lead[n].artefact, 1 - waveform.DOUBT)
        swing = rhythm.swing[n] = max(signal.lead[n].swing, rhythm.swing[n] / 2)
        height = level.amplitude * (level.proven > 0)
        if swing < (FINEST_MV if signal.calibrated else FINEST * height):
            verdict[SILENT] += verdict[VT] + verdict[VF]
            verdict[VT] = verdict[VF] = state.artefact[n] = 0.0
        if swing < HIDES_NOTHING * height:
            state.artefact[n] *= swing / (HIDES_NOTHING * height)
        largest = max(LARGEST_MV * signal.calibrated, LARGEST * height)
        # Waves that hover about the limit must not be granted their time again and again.
        lasting = swing > largest / (2 if rhythm.oversized[n] else 1) > 0
        rhythm.oversized[n] = rhythm.oversized[n] + 1 if lasting else 0
        if swing > largest and 0 < rhythm.oversized[n] <= OVERSIZED_FRAMES:
            state.artefact[n] = 1.0
        ventricular = verdict[VT] + verdict[VF]
        verdict[ORGANISED] = max(1 - ventricular - verdict[SILENT], 0.0)
        row.lead_silence[n] = verdict[SILENT]
        # VT and VF leave no quiet background and match no template, yet the signal may be clean.
        if state.live[n]:
            row.quality[n] = max(row.quality[n], ventricular) * (1 - state.artefact[n])
            if ventricular > most:
                clearest, most = n, ventricular
    waveform.follow(state, row)
    rhythm.impossible = row.artefact_probability == 1
    waves = rhythm.period
    # Waves that have ceased keep their last rate until the state follows.
    if row.vf_probability + row.vt_probability > 0.5:
        period.measure(waves, signal.lead[clearest].ecg[:], signal.now - signal.base, bool(row.vf))
    elif not (row.vf or row.wide_fast):
        waves.frames = waves.vf_frames = waves.rate = waves.flutter = 0
    row.wave_rate, row.flutter = waves.rate, waves.flutter > 0.5


@kernel
def _follow_atria(rhythm: Record, signal: Record, network: Record, row: Record) -> None:
    """Pool the leads' verdicts on the atria, given that there are beats."""
    state, sinus, block, flutter, either, total = rhythm.waveform, 0.0, 0.0, 0.0, 0.0, TINY
    for n in range(signal.leads):
        said, weight = network.lead[n].rhythm, state.live[n] * signal.lead[n].weight
        sinus += weight * said[layout.SINUS]
        block += weight * said[layout.AV_BLOCK]
        flutter += weight * said[layout.FLUTTER]
        either += weight * (said[layout.AF] + said[layout.FLUTTER])
        total += weight * state.verdict[n, ORGANISED]
    total = max(total, sinus + block + either)
    readable = state.probability[ORGANISED] * (1 - row.artefact_probability)
    af.follow(rhythm.af, either / total, flutter / total, readable, row)
    rhythm.frames += readable
    share = readable / min(rhythm.frames + TINY, RHYTHM_FRAMES)
    rhythm.sinus += share * (sinus / total - rhythm.sinus)
    rhythm.av_block += share * (block / total - rhythm.av_block)
    row.sinus_probability, row.block_probability = rhythm.sinus, rhythm.av_block
    row.p_share, row.dropped_share = rhythm.p_share, rhythm.dropped_share


@kernel
def _measure(rhythm: Record, signal: Record, row: Record) -> None:
    """The intervals and ST levels of the average beat."""
    mean, marks = rhythm.average, rhythm.average.marks
    known = mean.beats >= average.FIRST_BEATS and row.time - mean.time < average.STALE_S
    scale = 1 / ENGINE_HZ if known else math.nan
    row.pr = scale * (marks[QRS_ONSET] - marks[P_ONSET])
    row.qrs_width = scale * (marks[QRS_OFFSET] - marks[QRS_ONSET])
    row.qt, row.rr = scale * (marks[T_OFFSET] - marks[QRS_ONSET]), mean.rr
    for n in range(MAX_LEADS):
        row.st[n], row.st_level[n], row.st_shape[n] = math.nan, math.nan, st.NORMAL
        if signal.calibrated and n < signal.leads:
            st.measure(rhythm.st[n], mean, n, rhythm.st[1 - n].shape != st.NORMAL, row)
