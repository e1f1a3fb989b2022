"""What the beat stage remembers, and the rows that it writes."""

import numpy as np

from rtmonitor.engine.beats import features, qrs, review, sinus, templates, timing
from rtmonitor.engine.findings import FINDING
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
        ("features", "f4", (features.COUNT,)),
        ("scratch", "f4", mlp.SCRATCH),
        ("revised", "f8", (review.CLASSES,)),  # the final verdict on `last`
        ("before_last", "f8", (review.CLASSES,)),  # and on the beat before it
        ("verdicts", "f8", (review.CLASSES,)),  # the mean of recent first verdicts
        ("phase", "i8"),
        ("clock", "i8"),  # the sample at which the latest decision could be made
        ("count", "i8"),
        ("plain_run", "i8"),  # beats since the classifier last saw one
        ("last_label", "i8"),
        ("mismatch", "f8"),  # contrast of the candidate's size with the normal template's
        ("restless", "f8"),  # recent rejected candidates
        ("started", "?"),
        ("in_reserve", "?"),
        ("thorough", "?"),  # every beat waits for the classifier
        ("in_af", "?"),
        ("frozen", "?"),  # templates learn nothing, as during VF
    ],
    align=True,
)

OUTPUT = np.dtype([("row", FINDING, (ROWS,)), ("count", "i8"), ("lessons", "i8")], align=True)

# A lesson is one input of a classifier, kept for training: which one, the R mark, the features.
FIRST_LOOK, SECOND_LOOK = range(2)
LESSON_HEADER = 2
MARK_WRAP = 2**24  # a float32 holds no larger whole number
LESSON_SIZE = LESSON_HEADER + features.COUNT
