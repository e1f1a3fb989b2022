"""When the simulated heart beats, and from where."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from rtmonitor_replay.simulator.script import Rhythm, Scene

BREATH_HZ = 0.24
SINUS_ARRHYTHMIA = 0.025  # of the interval, with each breath
SINUS_SETTLING = 0.3  # of the way to a new rate, each beat
V_COUPLING = 0.62  # of the sinus interval: just after the T wave
S_COUPLING = 0.66
SALVO_RR_S = 0.41  # between the V beats of a couplet or a short run
REFRACTORY_S = 0.5  # a sinus impulse this soon after a V beat is blocked: the compensatory pause
AF_SHORTEST = 0.55  # of the mean interval: the AV node's refractory time

PATTERNS: dict[Rhythm, str] = {
    "sinus": "N",
    "pvc": "NNVNNNNNNVNNN",
    "couplet": "NNVVNNNN",
    "nsvt": "NNVVVVNNNNNNNN",
    "bigeminy": "NV",
    "trigeminy": "NNV",
    "pac": "NNSNNNN",
    "svt": "S",
    "af": "N",
    "vt": "V",
}


@dataclass(frozen=True, slots=True)
class Heartbeat:
    """One depolarisation of the ventricles."""

    time: float
    label: str
    cycle: float
    """Seconds: the prevailing interval, which the QT follows."""
    scene: Scene


def heartbeats(scenes: Iterable[tuple[float, Scene]], rng: np.random.Generator) -> list[Heartbeat]:
    """The beats of scenes given with their start times."""
    beats: list[Heartbeat] = []
    sinus_rr = math.nan
    node = 0.0  # when the sinus node last fired
    for start, scene in scenes:
        if scene.rhythm not in PATTERNS:
            sinus_rr = math.nan
            continue
        rr = 60 / scene.bpm
        if math.isnan(sinus_rr):  # the first beat, or the first after a standstill
            sinus_rr, node = rr, start - rr / 2
            last, previous = node, "N"
        for label in cycle(PATTERNS[scene.rhythm]):
            fired = node
            if scene.rhythm in ("vt", "svt"):
                coupling = V_COUPLING * sinus_rr if previous == "N" else 0.0
                fired = time = last + max(coupling, rr * rng.normal(1, 0.012))
            elif scene.rhythm == "af":
                fired = time = last + rr * (AF_SHORTEST + rng.gamma(3, (1 - AF_SHORTEST) / 3))
            elif label == "V":
                time = last + (SALVO_RR_S if previous == "V" else V_COUPLING * sinus_rr)
            elif label == "S":
                fired = time = last + S_COUPLING * sinus_rr  # an atrial beat resets the node
            else:
                sinus_rr += SINUS_SETTLING * (rr - sinus_rr)
                breath = SINUS_ARRHYTHMIA * math.sin(2 * math.pi * BREATH_HZ * node)
                fired += sinus_rr * rng.normal(1 + breath, 0.007)
                while previous == "V" and fired < last + REFRACTORY_S:
                    fired += sinus_rr
                time = fired
            if time >= start + scene.seconds:
                break
            fast = scene.rhythm in ("vt", "svt", "af")
            beats.append(Heartbeat(time, label, rr if fast else sinus_rr, scene))
            last, previous, node = time, label, fired
    return beats
