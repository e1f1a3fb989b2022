"""Bundle branch block: a small classifier's verdict on a template, lead by lead.

The waveform network sees that a QRS is wide, but is blind to polarity, which is what best tells
the left block from the right. So this verdict alone can change when a lead is upside down.
"""

import numpy as np

from rtmonitor.engine.beats import shape
from rtmonitor.engine.compiled import Record, at, kernel
from rtmonitor.engine.dsp.signal import TINY
from rtmonitor.engine.dsp.vectors import contrast
from rtmonitor.engine.findings import MORPHOLOGIES, PACED
from rtmonitor.engine.inference.inputs import group, log_ratio, names_of, with_values

KINDS = PACED  # the morphologies before it: plain, left and right
OUTLINE = np.arange(shape.R_WAVE - 44, shape.WAVE_LENGTH, 2)  # from 122 ms before the R wave

_INPUTS = group(
    ("outline", len(OUTLINE)),
    ("slope", len(OUTLINE)),
    ("network_morphology", len(MORPHOLOGIES)),
    "width",
)
FEATURES, NAMES = with_values(_INPUTS), names_of(_INPUTS)


@kernel
def describe(template: Record, lead: int, f: Record) -> None:
    """Fill in a FEATURES record."""
    wave = template.shape[lead]
    scale = 1 / (shape.height(wave)[0] + TINY)
    for i in range(len(OUTLINE)):
        f.outline[i] = scale * wave[at(OUTLINE[i])]
        f.slope[i] = 4 * abs(f.outline[i] - scale * wave[at(OUTLINE[i] - 2)])
    for kind in range(len(MORPHOLOGIES)):
        said = template.morphology[lead, kind]
        f.network_morphology[kind] = log_ratio(said, 1 - said)
    f.width = 4 * contrast(template.width[lead], 0.1)
