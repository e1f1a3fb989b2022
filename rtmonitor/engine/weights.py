"""The fitted numbers that the engine runs on. `rtmonitor.models` reads and checks them."""

from typing import NamedTuple

from rtmonitor.engine.compiled import Floats


class Weights(NamedTuple):
    """Each is a network as `inference.mlp.pack` lays it out."""

    classifier: Floats
    review: Floats
    af: Floats
    vf: Floats
