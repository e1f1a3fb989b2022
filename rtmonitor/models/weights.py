"""From a model's arrays to the engine's weights."""

import os
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rtmonitor.engine.beats import blocks, features, review
from rtmonitor.engine.compiled import Floats, Records, zeros
from rtmonitor.engine.findings import CLASSES
from rtmonitor.engine.inference import layout, mlp
from rtmonitor.engine.inference.convolution import WEIGHT_BITS, interleaved
from rtmonitor.engine.inference.scaling import ONE
from rtmonitor.engine.inference.weights import LARGEST_NETWORK, WEIGHTS
from rtmonitor.models.file import Arrays, ModelPath, load
from rtmonitor_drivers.errors import InputError


def weights_of(arrays: Arrays) -> Records:
    """One WEIGHTS record. Raises `InputError` if a network is missing or damaged."""
    weights = zeros(1, WEIGHTS)
    layers = [_in_integers(arrays, layer) for layer in layout.LAYERS]
    weights["waveform"], weights["waveform_biases"] = map(np.concatenate, zip(*layers, strict=True))
    for field, network in {
        "classifier": _in_order(arrays, "beats.network", features.NAMES, CLASSES),
        "review": _in_order(arrays, "beats.review", review.NAMES, CLASSES),
        "blocks": _in_order(arrays, "blocks.network", blocks.NAMES, blocks.KINDS),
    }.items():
        if len(network) > LARGEST_NETWORK:
            raise InputError(f"the model's {field} network has over {LARGEST_NETWORK} weights")
        weights[field][0, : len(network)] = network
    return weights


def model_of(paths: ModelPath | Sequence[ModelPath] | None) -> tuple[Arrays, Records]:
    """The arrays and the weights of some model files. Monitors of one model share them."""
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths or []
    try:
        stamps = tuple((os.fspath(p), os.stat(p).st_mtime_ns, os.stat(p).st_ino) for p in listed)
    except OSError:
        load(listed)  # names the file and the cause
        raise
    return _model_of(stamps)


@lru_cache(maxsize=4)
def _model_of(stamps: tuple[tuple[str, int, int], ...]) -> tuple[Arrays, Records]:
    arrays = load([path for path, *_ in stamps])
    return arrays, weights_of(arrays)


def shipped_weights() -> Records:
    """Those of the shipped model."""
    return model_of(None)[1]


def checked(arrays: Arrays, name: str, inputs: int, outputs: int) -> Floats:
    """A packed network that is safe to run."""
    if name not in arrays or not mlp.is_sound(arrays[name], inputs, outputs):
        raise damaged(name)
    return arrays[name]


def damaged(name: str) -> InputError:
    """The error for one array of a model."""
    return InputError(f"the model's {name} is missing or damaged; refit it with `rtmonitor train`")


def _in_integers(arrays: Arrays, layer: layout.Layer) -> tuple[Records, Records]:
    """One layer of the waveform network: its weights and its biases."""
    inputs, unit = len(layer.taps) * layout.WIDTHS[layer.source], 2**WEIGHT_BITS
    parts = []
    for item, shape in (("weights", (inputs, layer.width)), ("biases", (layer.width,))):
        name = f"waveform.{layer.name}.{item}"
        values = arrays.get(name, np.zeros(0))
        if values.shape != shape or values.dtype.kind != "f":
            raise damaged(name)
        parts.append(np.round(values.astype(np.float64) * unit))
        if not (np.abs(parts[-1]) < 2**15).all():
            raise damaged(name)
    # Half a unit in each bias makes the shift after the sum round to the nearest.
    return interleaved(parts[0].astype(np.int16)), (parts[1] * ONE + unit // 2).astype(np.int32)


def _in_order(arrays: Arrays, name: str, features: Sequence[str], outputs: int) -> Floats:
    """A beat network, with its inputs in the engine's order. It may leave some features out."""
    names = arrays.get(f"{name}_inputs")
    if names is None or names.dtype.kind != "U" or names.ndim != 1:
        raise damaged(name)
    (first, biases), *rest = mlp.unpack(checked(arrays, name, len(names), outputs))
    if unknown := sorted(set(names.tolist()) - set(features)):
        raise InputError(f"the model's {name} reads {unknown[0]!r}; upgrade rtmonitor to use it")
    ordered = np.zeros((len(features), len(biases)), np.float32)
    ordered[[features.index(feature) for feature in names.tolist()]] = first
    return mlp.pack([(ordered, biases), *rest])
