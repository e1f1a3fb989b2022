"""Evidence and rhythm in a few words."""

import math
from collections.abc import Mapping
from functools import lru_cache

from rtmonitor.engine.alarms.catalog import ALARMS, title
from rtmonitor.engine.alarms.intervals import PACED_SHARE
from rtmonitor.engine.compiled import Record
from rtmonitor_drivers.limits import MAX_LEADS

ST_SHAPES = (
    *("normal", "downsloping depression", "horizontal depression", "upsloping depression"),
    *("concave elevation", "convex elevation"),
)

ATRIAL_KINDS = ("fibrillation", "fibrillation or flutter", "flutter")
NO_READABLE_SIGNAL, TOO_FEW_BEATS = "no readable signal", "too few normal beats"
_ORDINALS = ("first", "second")

_RUN = "{count} V beats at {value:.0f} bpm"
_EVIDENCE = {
    "asystole": "no beat for {value:.1f} s",
    "vf": "waves at {value:.0f} a minute",
    "vt": _RUN,
    "extreme_brady": "{count} beats at {value:.0f} bpm",
    "extreme_tachy": "{count} beats at {value:.0f} bpm",
    "nsvt": _RUN,
    "vent_rhythm": _RUN,
    "pvc_run": _RUN,
    "r_on_t": "a PVC {value:.2f} s after the R wave",
    "pvc_rate": "{count} PVCs in the last minute",
    "svt": "{count} narrow beats at {value:.0f} bpm, of abrupt onset",
    "pause": "no beat for {value:.1f} s",
    "brady": "{value:.0f} bpm",
    "tachy": "{value:.0f} bpm",
    "af": "no steady P waves, at {value:.0f} bpm",
    "bigeminy": "{count} cycles of N V",
    "trigeminy": "{count} cycles of N N V",
    "pvc_couplet": _RUN,
    "multiform": "PVCs of two or more shapes",
    "pvc": "1 V beat",
    "lead_off": "the signal is constant, railed or only hum",
    "no_signal": "no samples arrive",
    "noise": "no lead is readable",
    "no_heartbeat": "no heartbeat in the signal so far: are the electrodes on a person?",
    "av_block": "P waves without a QRS, at {value:.0f} bpm",
    "qtc": "{value:.0f} ms, against {count} ms at first",
}
# Gravest first. Each alarm that is on decides the rhythm unless an earlier one does.
_RHYTHMS = {
    "no_signal": "No signal",
    "lead_off": "Lead off",
    "no_heartbeat": "No heartbeat found",
    "asystole": "Asystole",
    "vf": "Ventricular fibrillation",
    "vt": "Ventricular tachycardia",
    "noise": "Unreadable",
    "vent_rhythm": "Ventricular rhythm",
    "svt": "Supraventricular tachycardia",
    "af": "Atrial fibrillation",
    "av_block": "AV block",
    "bigeminy": "Ventricular bigeminy",
    "trigeminy": "Ventricular trigeminy",
}
SINUS_BPM = (60, 100)  # the textbook range, whatever the alarm limits are
LONGEST_PR_S = 0.2
_UNSEEN = {"pr": "no steady P wave", "qt": "no clear T wave"}


@lru_cache(maxsize=64)  # most alarms are single PVCs, and an `off` often repeats its `on`
def describe(name: str, count: int, value: float) -> tuple[str, str | None]:
    """An alarm's evidence and kind, from the two numbers that its condition left."""
    if name == "st":
        shape, lead = divmod(count, MAX_LEADS)
        return f"{value:+.2f} mV in the {_ORDINALS[lead]} lead", ST_SHAPES[shape]
    if name == "one_lead_off":
        return f"the {_ORDINALS[count]} lead shows no heart; the other is analysed", None
    kinds = {"vf": ("fibrillation", "flutter"), "af": ATRIAL_KINDS}
    kind = kinds[name][count] if name in kinds else None
    if math.isnan(value):
        unknown_rate = {"af": "no steady P waves", "av_block": "P waves without a QRS"}
        return unknown_rate.get(name, "no beats, only waves"), kind
    if name == "vt" and count == 0:
        return f"wide complexes at {value:.0f} bpm", kind
    if name == "noise" and count == 1:
        return "no beat can be found", kind
    return _EVIDENCE[name].format(count=count, value=value), kind


def rhythm(s: Record, on: Mapping[str, bool]) -> str:
    """The rhythm, from the alarm stage's state. It names only what there is evidence for."""
    for name in _RHYTHMS:
        if on[name]:
            number = int(s["count"][list(ALARMS).index(name)])
            kind = describe(name, number, 0.0)[1]
            return title(name, kind) if kind else _RHYTHMS[name]
    if math.isnan(s["rate"]):
        return "Learning"
    if s["paced"] > PACED_SHARE:
        return "Paced rhythm"
    rate = round(s["rate"])
    pace = (
        "bradycardia" if rate < SINUS_BPM[0] else "tachycardia" if rate > SINUS_BPM[1] else "rhythm"
    )
    if not s["sinus"]:
        return f"{'Wide' if s['wide'] > 0.5 else 'Narrow'}-complex {pace}"
    return f"Sinus {pace}" + ", first-degree block" * bool(s["pr"] > LONGEST_PR_S)


def why_unmeasured(s: Record, on: Mapping[str, bool]) -> str:
    """Why an interval is blank, in a few words; empty if none is."""
    if not s["measurable"]:
        technical = any(on[name] for name in ("no_signal", "lead_off", "no_heartbeat", "noise"))
        paced = s["paced"] >= PACED_SHARE
        return NO_READABLE_SIGNAL if technical else "paced" if paced else "no conducted beats"
    if math.isnan(s["qrs"]):
        return TOO_FEW_BEATS
    missing = [words for name, words in _UNSEEN.items() if math.isnan(s[name])]
    return ", ".join(missing)
