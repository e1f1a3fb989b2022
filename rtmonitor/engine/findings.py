"""The rows that signal analysis hands to the alarm logic, in order of `emitted`.

There is a BEAT row for each beat, a RELABEL row when the previous beat's label changes (just
before the next beat's row), and a STATUS row every `STATUS_SAMPLES`, whatever the signal does.
"""

import numpy as np

from rtmonitor.events import Label, Morphology
from rtmonitor_drivers.limits import MAX_LEADS

ENGINE_HZ = 360
STATUS_SAMPLES = 144  # 0.4 s: small beside the seconds that a rhythm alarm needs

BEAT, RELABEL, STATUS = range(3)

LABELS: tuple[Label, ...] = ("N", "S", "V", "F", "Q")
N, S, V, F, Q = range(5)
NO_BEAT = len(LABELS)  # the networks' extra class
CLASSES = NO_BEAT + 1

MORPHOLOGIES: tuple[Morphology | None, ...] = (None, "lbbb", "rbbb", "paced")
PLAIN, LBBB, RBBB, PACED = range(4)

# A lead that the input does not have is MISSING for good.
LIVE, FLAT, MISSING = range(3)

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
        ("confidence", "f4"),  # probability of the label
        ("beat_probability", "f4"),  # that this is a beat at all, not noise
        ("v_probability", "f4"),
        ("correlation", "f4"),  # correlation with the patient's normal beat, -1 to 1
        ("rr", "f4"),  # s; NaN for the first beat and after a gap
        ("qrs_width", "f4"),  # s
        ("curve_lengths", "f4", (12,)),
        # BEAT and STATUS
        ("quality", "f4", (MAX_LEADS,)),  # 0 unreadable or off, 1 clean; VF also reads low
        # STATUS
        (
            "lead_state",
            "i1",
            (MAX_LEADS,),
        ),  # LIVE, FLAT (constant, railed, only hum) or MISSING (NaN)
        ("vf", "?"),  # the VF detector's verdict, steady within an episode
        ("flutter", "?"),  # the VF is regular enough to be flutter
        ("wide_fast", "?"),  # the waveform looks like VT, whatever the beat labels say
        ("af", "?"),
        ("st_shape", "i1", (MAX_LEADS,)),
        ("swing", "f4", (MAX_LEADS,)),  # peak to peak since the last status, over the usual QRS
        ("vf_probability", "f4"),
        ("vt_probability", "f4"),
        ("artefact_probability", "f4"),  # that the waveform is noise and not a rhythm
        ("wave_rate", "f4"),  # per minute, of the VF or VT waveform
        ("vf_onset", "f8"),  # s of input; valid while `vf` or `wide_fast`
        ("af_change", "f8"),  # s of input at which `af` last changed, as best known
        ("st", "f4", (MAX_LEADS,)),  # mV from the patient's reference; NaN if unknown
    ],
    align=True,
)
