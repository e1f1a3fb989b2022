"""Evidence and rhythm in a few words."""

import math
from collections.abc import Mapping
from functools import lru_cache

from rtmonitor_drivers.limits import MAX_LEADS

ST_SHAPES = (
    *("normal", "downsloping depression", "horizontal depression", "upsloping depression"),
    *("concave elevation", "convex elevation"),
)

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
    "af": "irregular at {value:.0f} bpm",
    "bigeminy": "{count} cycles of N V",
    "trigeminy": "{count} cycles of N N V",
    "pvc_couplet": _RUN,
    "multiform": "PVCs of two or more shapes",
    "pvc": "1 V beat",
    "lead_off": "the signal is constant, railed or only hum",
    "no_signal": "no samples arrive",
    "noise": "no lead is readable",
}
# Gravest first. Each alarm that is on decides the rhythm unless an earlier one does.
_RHYTHMS = {
    "no_signal": "No signal",
    "lead_off": "Lead off",
    "asystole": "Asystole",
    "vf": "Ventricular fibrillation",
    "vt": "Ventricular tachycardia",
    "noise": "Unreadable",
    "vent_rhythm": "Ventricular rhythm",
    "svt": "Supraventricular tachycardia",
    "af": "Atrial fibrillation",
    "bigeminy": "Ventricular bigeminy",
    "trigeminy": "Ventricular trigeminy",
}
SINUS_BPM = (60, 100)  # the textbook range, whatever the alarm limits are


@lru_cache(maxsize=64)  # most alarms are single PVCs, and an `off` often repeats its `on`
def describe(name: str, count: int, value: float) -> tuple[str, str | None]:
    """An alarm's evidence and kind, from the two numbers that its condition left."""
    if name == "st":
        shape, lead = divmod(count, MAX_LEADS)
        return f"{value:+.2f} mV in the {('first', 'second')[lead]} lead", ST_SHAPES[shape]
    kind = ("fibrillation", "flutter")[count] if name == "vf" else None
    if math.isnan(value):
        return "irregular intervals" if name == "af" else "no beats, only waves", kind
    if name == "vt" and count == 0:
        return f"wide complexes at {value:.0f} bpm", kind
    if name == "noise" and count == 1:
        return "no beat can be found", kind
    return _EVIDENCE[name].format(count=count, value=value), kind


def rhythm(on: Mapping[str, bool], flutter: bool, paced: bool, rate: float | None) -> str:
    """The rhythm, given which conditions hold."""
    for name, words in _RHYTHMS.items():
        if on[name]:
            return "Ventricular flutter" if name == "vf" and flutter else words
    if rate is None:
        return "Learning"
    if paced:
        return "Paced rhythm"
    if round(rate) < SINUS_BPM[0]:
        return "Sinus bradycardia"
    return "Sinus tachycardia" if round(rate) > SINUS_BPM[1] else "Sinus rhythm"
