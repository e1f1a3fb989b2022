"""The fitted numbers that the engine runs on. `rtmonitor.models` reads and checks them."""

import numpy as np

from rtmonitor.engine.inference.convolution import BIAS_COUNT, WEIGHT_COUNT

LARGEST_NETWORK = 2**17  # values; `train` writes under half of this

WEIGHTS = np.dtype(
    [
        ("waveform", "i2", (WEIGHT_COUNT,)),  # layer after layer, as `convolution` reads them
        ("waveform_biases", "i4", (BIAS_COUNT,)),
        # As `mlp.pack` lays them out, followed by zeros.
        ("classifier", "f4", (LARGEST_NETWORK,)),
        ("review", "f4", (LARGEST_NETWORK,)),
        ("blocks", "f4", (LARGEST_NETWORK,)),
    ],
    align=True,
)
