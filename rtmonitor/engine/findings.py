"""The rows that signal analysis hands to the alarm logic, in order of `emitted`.

There is a BEAT row for each beat, a RELABEL row when the previous beat's label changes (just
before the next beat's row), and a STATUS row every `STATUS_SAMPLES`, whatever the signal does.
"""

import numpy as np

from rtmonitor.events import Label, Morphology
from rtmonitor_drivers.limits import MAX_LEADS

ENGINE_HZ = 360
STATUS_SAMPLES = 144  # 0.4 s: small beside the seconds that a rhythm alarm needs
STATUS_S = STATUS_SAMPLES / ENGINE_HZ
SETTLED_S = 2.7  # from the start, before which a jolt as the electrodes go on may pass for anything

BEAT, RELABEL, STATUS = range(3)
ONLY_WAVES = -2  # after the end of the input, a row that only completes the last beat

LABELS: tuple[Label, ...] = ("N", "S", "V", "F", "Q")
N, S, V, F, Q = range(5)
NO_BEAT = len(LABELS)  # the networks' extra class
CLASSES = NO_BEAT + 1

MORPHOLOGIES: tuple[Morphology | None, ...] = (None, "lbbb", "rbbb", "paced")
PLAIN, LBBB, RBBB, PACED = range(4)

# A lead that the input does not have is MISSING for good.
LIVE, FLAT, MISSING = range(3)

BOUNDARIES = ("p_onset", "p_offset", "qrs_onset", "qrs_offset", "t_offset")
P_ONSET, P_OFFSET, QRS_ONSET, QRS_OFFSET, T_OFFSET = range(len(BOUNDARIES))

FINDING = np.dtype(
    [
        ("time", "f8"),  # s of input: the R wave, or the moment that a status describes
        ("emitted", "f8"),  # s of input that the row needed
        ("sample", "i8"),  # `time` as an index of the conditioned signal (dsp/signal.py)
        ("kind", "i1"),
        # BEAT and RELABEL
        ("label", "i1"),
        ("morphology", "i1"),
        ("lead", "i1"),  # the lead that shows the beats best
        ("template", "i4"),  # beats of one shape share a number; numbers are never reused
        ("repeats", "?"),  # its shape has been seen before
        ("ectopic", "?"),  # its shape began as ventricular, and has not been seen conducted since
        ("sudden", "?"),  # it comes faster than the sinus node can have sped up, outside AF
        ("confidence", "f4"),  # probability of the label
        ("beat_probability", "f4"),  # that this is a beat at all, not noise
        ("v_probability", "f4"),
        ("correlation", "f4"),  # with the patient's normal beat, -1 to 1
        ("weight", "f4", (MAX_LEADS,)),  # each lead's share in the decision
        ("height", "f4", (MAX_LEADS,)),  # of the normal QRS, peak to peak
        ("curve_lengths", "f4", (12,)),
        # BEAT and STATUS. A status has the intervals of the average beat.
        ("rr", "f4"),  # s; NaN for the first beat and after a gap
        ("qrs_width", "f4"),  # s
        ("quality", "f4", (MAX_LEADS,)),  # 0 unreadable or off, 1 clean
        ("waves_of", "f8"),  # the `time` of an earlier beat whose T wave is now over, or NaN
        ("waves", "f8", (len(BOUNDARIES),)),  # s of input, for that beat; NaN where there is none
        # STATUS
        ("lead_state", "i1", (MAX_LEADS,)),  # LIVE, FLAT (constant, railed, only hum) or MISSING
        ("ending", "?"),  # the input has ended, and the last beat's waves are all known
        ("vf", "?"),  # the waveform is VF; steady within an episode
        ("flutter", "?"),  # the VF is regular enough to be flutter
        ("wide_fast", "?"),  # the waveform is VT, whatever the beat labels say
        ("af", "?"),  # or atrial flutter
        ("st_shape", "i1", (MAX_LEADS,)),
        ("swing", "f4", (MAX_LEADS,)),  # peak to peak since the last status, over the usual QRS
        ("swing_mv", "f4", (MAX_LEADS,)),  # the same in mV; 0 if the unit is unknown
        ("offset", "f4", (MAX_LEADS,)),  # of the baseline from its usual level, over the usual QRS
        ("lead_silence", "f4", (MAX_LEADS,)),  # probability of no ventricular activity in each
        ("vf_probability", "f4"),
        ("vt_probability", "f4"),
        ("silent_probability", "f4"),
        ("artefact_probability", "f4"),  # in the cleanest live lead; 1 only if it is oversized
        ("wave_rate", "f4"),  # per minute, of the VF or VT waveform
        ("vf_onset", "f8"),  # s of input at which the waveform last changed its kind
        ("af_change", "f8"),  # s of input at which `af` last changed, as best known
        # Means over the last seconds or beats.
        ("flutter_share", "f4"),  # of the probability of AF or flutter
        ("sinus_probability", "f4"),
        ("block_probability", "f4"),  # of second- or third-degree AV block
        ("p_share", "f4"),  # of conducted beats, those with a P wave
        ("dropped_share", "f4"),  # of intervals, those with more than one P wave
        ("pr", "f4"),  # s; NaN if unknown
        ("qt", "f4"),
        ("st", "f4", (MAX_LEADS,)),  # mV from the patient's reference; NaN if unknown
        ("st_level", "f4", (MAX_LEADS,)),  # mV from the isoelectric level
    ],
    align=True,
)
