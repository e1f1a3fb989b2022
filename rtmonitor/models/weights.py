"""From a model's arrays to the engine's weights."""

from functools import cache

import numpy as np

from rtmonitor.engine.beats import features, review
from rtmonitor.engine.compiled import Floats, zeros
from rtmonitor.engine.inference import mlp
from rtmonitor.engine.rhythm import af, waveform, waves
from rtmonitor.engine.weights import Weights
from rtmonitor.models.file import Arrays, load
from rtmonitor_drivers.errors import InputError

# Each network's inputs and outputs, in the order of `Weights`.
NETWORKS = {
    "beats.network": (features.COUNT, review.CLASSES),
    "beats.review": (review.COUNT, review.CLASSES),
    "af.network": (af.COUNT, 2),
    "vf.network": (waves.COUNT, waveform.CLASSES),
}


def weights_of(arrays: Arrays) -> Weights:
    """Check a whole model. Raises `InputError` if a network is missing or damaged."""
    return Weights(*(_checked(arrays, name) for name in NETWORKS))


@cache
def shipped_weights() -> Weights:
    """One copy for all beds, so that it stays in the processor's cache."""
    return weights_of(load(None))


def _checked(arrays: Arrays, name: str) -> Floats:
    if name not in arrays or not mlp.is_sound(arrays[name], *NETWORKS[name]):
        raise InputError(
            f"the model's {name} is missing or damaged; refit it with `rtmonitor train`"
        )
    aligned = zeros(len(arrays[name]), np.float32)
    aligned[:] = arrays[name]
    return aligned
