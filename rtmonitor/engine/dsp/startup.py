"""Devices often begin with a few wild samples. Left in, they would ring in every filter."""

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.dsp.resample import LARGEST, WILD

OPENING_S = 0.2  # held back until it can be judged; no beat is reported in the first 2 s anyway


def without_wild_start(opening: NDArray[np.float64]) -> NDArray[np.float64]:
    """The first samples, shaped (n, leads), with wild ones in their first half held level."""
    opening, half = opening.copy(), len(opening) // 2
    for lead in opening.T:
        later = lead[half:][np.abs(lead[half:]) < LARGEST]
        if len(later) > 1 and np.ptp(later):
            wild = np.flatnonzero(np.abs(lead[:half] - later[0]) > WILD * np.ptp(later))
            # A QRS on a noiseless baseline is as large, but it builds up over several samples.
            if (
                len(wild)
                and abs(lead[wild[-1] + 1] - later[0]) < abs(lead[wild[-1]] - later[0]) / 10
            ):
                lead[: wild[-1] + 1] = lead[wild[-1] + 1]
    return opening
