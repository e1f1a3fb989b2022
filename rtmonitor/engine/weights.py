"""The fitted numbers that the engine runs on. `rtmonitor.models` reads and checks them."""

import numpy as np

LARGEST_NETWORK = 2**17  # values; `train` writes a third of this

# Each is a network as `inference.mlp.pack` lays it out, followed by zeros.
WEIGHTS = np.dtype(
    [(name, "f4", (LARGEST_NETWORK,)) for name in ("classifier", "review", "af", "vf")], align=True
)
