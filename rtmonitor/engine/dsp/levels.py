"""What the later stages know of each lead. They keep these records, and the filters only read."""

import numpy as np

from rtmonitor_drivers.limits import MAX_LEADS

# From the beat stage: how large the beats are.
LEVEL = np.dtype(
    [
        ("envelope", "f8"),  # of a usual beat; 0 until learned
        ("proven", "f8"),  # `envelope` when the normal beat last repeated; 0 until it has
        ("amplitude", "f8"),  # the normal QRS, peak to peak
        ("gain", "f8"),  # scales the normal beat into [-1, 1]
        ("agreement", "f8"),  # running correlation of beats with their templates
    ],
    align=True,
)
LEVELS = np.dtype([("lead", LEVEL, (MAX_LEADS,))], align=True)

# From the waveform network.
ARTEFACT_FRAMES = 12  # 5 s: the memory of artefact, in which a lull is not believed
VERDICT = np.dtype(
    [
        ("artefact", "f8"),  # probability
        ("lasting_artefact", "f8"),  # its running mean
        ("silent", "f8"),  # probability of no ventricular activity
        ("beatless_frames", "i8"),  # since it last saw a sure beat
    ],
    align=True,
)
VERDICTS = np.dtype([("lead", VERDICT, (MAX_LEADS,))], align=True)
