"""Atrial fibrillation and flutter, from the waveform network's verdicts.

They add up until they outweigh the present state. The change is dated back to where they began.
"""

import math

import numpy as np

from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.dsp.vectors import clamp
from rtmonitor.engine.findings import STATUS_S

PLAIN_ODDS = 3.0  # log odds at which a frame counts in full
ONSET_S, END_S = 3.5, 7.0  # of plain evidence
NOTICED_S = 3.0  # of a rhythm, before the network sees it
UNHEARD_S = 60.0  # without readable beats, after which AF is no longer claimed
FLUTTER_FRAMES = 50  # 20 s: the memory of the share of flutter

AF = np.dtype(
    [
        ("evidence", "f8"),  # s, against the present state
        ("doubted", "f8"),  # s: when that evidence began
        ("change", "f8"),  # s
        ("heard", "f8"),  # s: the latest readable verdict
        ("flutter", "f8"),  # running probabilities
        ("either", "f8"),
        ("on", "?"),
    ],
    align=True,
)


@kernel
def follow(af: Record, either: float, flutter: float, readable: float, row: Record) -> None:
    """Take in the probabilities of AF or flutter, of flutter, and that beats can be read."""
    odds = clamp(math.log((either + 1e-6) / (1 - either + 1e-6)) / PLAIN_ODDS, -1.0, 1.0)
    if af.evidence == 0:
        af.doubted = max(row.time - NOTICED_S, af.change)
    af.evidence = max(af.evidence + (-odds if af.on else odds) * readable * STATUS_S, 0.0)
    af.flutter += readable * (flutter - af.flutter) / FLUTTER_FRAMES
    af.either += readable * (either - af.either) / FLUTTER_FRAMES
    if readable > 0.5:
        af.heard = row.time
    if af.evidence >= (END_S if af.on else ONSET_S):
        af.on, af.change, af.evidence = not af.on, af.doubted, 0.0
    elif af.on and (row.vf or row.time - af.heard > UNHEARD_S):
        af.on, af.change, af.evidence = False, af.heard, 0.0
    row.af, row.af_change, row.flutter_share = af.on, af.change, af.flutter / (af.either + 1e-9)
