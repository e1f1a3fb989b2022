"""From a model's arrays to the engine's weights."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from rtmonitor.engine.beats import features, review
from rtmonitor.engine.compiled import Floats, Records, zeros
from rtmonitor.engine.findings import CLASSES
from rtmonitor.engine.inference import mlp
from rtmonitor.engine.rhythm import af, waveform, waves
from rtmonitor.engine.weights import LARGEST_NETWORK, WEIGHTS
from rtmonitor.models.file import Arrays, load
from rtmonitor_drivers.errors import InputError

# The inputs and outputs of the networks whose inputs have no names.
NETWORKS = {"af.network": (af.COUNT, 2), "vf.network": (waves.COUNT, waveform.CLASSES)}


def weights_of(arrays: Arrays) -> Records:
    """One WEIGHTS record. Raises `InputError` if a network is missing or damaged."""
    weights = zeros(1, WEIGHTS)
    for field, network in {
        "classifier": _in_order(arrays, "beats.network", features.NAMES),
        "review": _in_order(arrays, "beats.review", review.NAMES),
        "af": checked(arrays, "af.network", *NETWORKS["af.network"]),
        "vf": checked(arrays, "vf.network", *NETWORKS["vf.network"]),
    }.items():
        if len(network) > LARGEST_NETWORK:
            raise InputError(f"the model's {field} network has over {LARGEST_NETWORK} weights")
        weights[field][0, : len(network)] = network
    return weights


@cache
def shipped_weights() -> Records:
    """One copy for all beds, so that it stays in the processor's cache."""
    return weights_of(load(None))


def checked(arrays: Arrays, name: str, inputs: int, outputs: int) -> Floats:
    """A packed network that is safe to run."""
    if name not in arrays or not mlp.is_sound(arrays[name], inputs, outputs):
        raise damaged(name)
    return arrays[name]


def damaged(name: str) -> InputError:
    """The error for one array of a model."""
    return InputError(f"the model's {name} is missing or damaged; refit it with `rtmonitor train`")


def _in_order(arrays: Arrays, name: str, features: Sequence[str]) -> Floats:
    """A beat network, with its inputs in the engine's order. It may leave some features out."""
    names = arrays.get(f"{name}_inputs")
    if names is None or names.dtype.kind != "U" or names.ndim != 1:
        raise damaged(name)
    (first, biases), *rest = mlp.unpack(checked(arrays, name, len(names), CLASSES))
    if unknown := sorted(set(names.tolist()) - set(features)):
        raise InputError(f"the model's {name} reads {unknown[0]!r}; upgrade rtmonitor to use it")
    ordered = np.zeros((len(features), len(biases)), np.float32)
    ordered[[features.index(feature) for feature in names.tolist()]] = first
    return mlp.pack([(ordered, biases), *rest])
