"""How large each lead's beats are. The beat stage keeps this, and the filters only read it."""

import numpy as np

from rtmonitor_drivers.limits import MAX_LEADS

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
