"""What the beat stage remembers, and the rows that it writes."""

import numpy as np

from rtmonitor.engine.beats import blocks, features, qrs, review, sinus, templates, timing
from rtmonitor.engine.dsp.levels import LEVELS
from rtmonitor.engine.findings import CLASSES, FINDING
from rtmonitor.engine.inference import mlp

ROWS = 2048
ROWS_PER_FRAME = 64  # the first frame with beats reports several seconds at once

BEATS = np.dtype(
    [
        ("candidate", qrs.CANDIDATE),
        ("reserve", qrs.CANDIDATE),  # the likeliest one rejected since the last beat
        ("last", qrs.CANDIDATE),  # the last beat
        ("scanner", qrs.SCANNER),
        ("templates", templates.TEMPLATES),
        ("timing", timing.TIMING),
        ("sinus", sinus.SINUS),
        ("levels", LEVELS),
        ("features", features.FEATURES),
        ("review_features", review.FEATURES),
        ("block_features", blocks.FEATURES),
        ("block", "f8", (blocks.KINDS,)),  # one lead's probabilities
        ("scratch", "f4", mlp.SCRATCH),
        ("revised", "f8", (CLASSES,)),  # the final probabilities of `last`
        ("before_last", "f8", (CLASSES,)),  # and of the beat before it
        ("recent_labels", "f8", (CLASSES,)),  # the mean of recent first probabilities
        ("proposal", "i8"),  # the network's next step to look at
        ("looked_at", "i8", (2,)),  # the peaks of the last two candidates
        ("v_run", "i8"),  # V beats in a row
        ("v_run_before", "i8"),  # the same without the last beat
        ("phase", "i8"),
        ("clock", "i8"),  # the sample at which the latest decision could be made
        ("count", "i8"),
        ("plain_run", "i8"),  # beats since the classifier last saw one
        ("undisturbed", "i8"),  # beats since it last saw any candidate
        ("last_label", "i8"),
        ("mismatch", "f8"),  # contrast of the candidate's size with the normal template's
        ("rejections", "f8"),  # recent rejected candidates
        ("started", "?"),
        ("in_reserve", "?"),
        ("thorough", "?"),  # every beat waits for the classifier
        ("in_af", "?"),
        ("oversized", "?"),  # every lead swings more than a heart can make it
        ("frozen", "?"),  # templates learn nothing, as during VF
    ],
    align=True,
)

# What one of the classifiers was given, kept on request for training or a published method.
CLASSIFIER, REVIEW, BLOCKS = range(3)
INPUT_ROWS = 128
INPUT_ROW = np.dtype(
    [("network", "i8"), ("sample", "i8"), ("values", "f4", (features.COUNT,))], align=True
)

OUTPUT = np.dtype(
    [
        ("count", "i8"),
        ("inputs", "i8"),
        ("keeps_inputs", "?"),
        ("row", FINDING, (ROWS,)),
        ("input", INPUT_ROW, (INPUT_ROWS,)),
    ],
    align=True,
)
