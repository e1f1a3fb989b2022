"""A fitted method, and its place in a model file.

`PART.features` names the feature set, `PART.classes` the outputs, and `PART.steps` the operations
between them. The arrays of step K are `PART.K.FIELD`.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from rtmonitor.models.file import Arrays
from rtmonitor.models.published.steps import STEPS, Step
from rtmonitor.models.published.wavelets import Matrix
from rtmonitor_drivers.errors import InputError

VERSION = 1
MAX_STEP_WIDTH = 100_000  # values between two steps; more would be too slow to keep up with a heart
_KINDS = {step: kind for kind, step in STEPS.items()}


@dataclass(frozen=True, slots=True)
class Method:
    """A feature set by name, the class names, and the steps from features to class scores."""

    features: str
    classes: tuple[str, ...]
    steps: tuple[Step, ...]

    def scores(self, rows: Matrix) -> Matrix:
        """For each row of features, a share for each class. The highest is the prediction."""
        for step in self.steps:
            rows = step(rows)
        return rows

    def arrays(self, part: str) -> Arrays:
        """The arrays that store it as `part` of a model file."""
        own = {
            "version": VERSION,
            "features": self.features,
            "classes": self.classes,
            "steps": [_KINDS[type(step)] for step in self.steps],
        }
        for number, step in enumerate(self.steps):
            own |= {f"{number}.{name}": getattr(step, name) for name in step.AXES}
        return {f"{part}.{name}": np.asarray(value) for name, value in own.items()}


def has_part(arrays: Arrays, part: str) -> bool:
    """Whether a model's arrays include that part."""
    return any(name.startswith(f"{part}.") for name in arrays)


def load(
    arrays: Arrays, part: str, feature_counts: Mapping[str, int], classes: Collection[str]
) -> Method:
    """Check and load a part, or raise `InputError`.

    `feature_counts` names the feature sets that it may use, and `classes` its possible outputs.
    """
    version = arrays.get(f"{part}.version", np.array(""))
    has_version = version.shape == () and version.dtype.kind == "i"
    if has_version and version > VERSION:
        raise InputError(f"the model's {part} has version {version}; upgrade rtmonitor to use it")
    try:
        if not has_version:
            raise ValueError("it has no version")
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return _checked(arrays, part, feature_counts, classes)
    except (ValueError, IndexError, FloatingPointError) as error:
        raise InputError(
            f"the model's {part} is damaged or does not suit this release ({error}); "
            "refit it with `rtmonitor train`"
        ) from error


def _checked(
    arrays: Arrays, part: str, feature_counts: Mapping[str, int], known: Collection[str]
) -> Method:
    def read_names(item: str, axes: int, allowed: Collection[str]) -> list[str]:
        array = arrays.get(f"{part}.{item}")
        if array is None or array.dtype.kind != "U" or array.ndim != axes or not array.size:
            raise ValueError(f"it names no {item}")
        found: list[str] = array.ravel().tolist()
        if unknown := [word for word in found if word not in allowed]:
            raise ValueError(f"its {item} include the unknown {unknown[0][:40]!r}")
        return found

    (features,), classes = (
        read_names("features", 0, feature_counts),
        read_names("classes", 1, known),
    )
    steps, probe = [], np.zeros((1, feature_counts[features]))
    for number, kind in enumerate(read_names("steps", 1, STEPS)):
        steps.append(_step(arrays, f"{part}.{number}", STEPS[kind], probe.shape[1]))
        probe = steps[-1](probe)
        if probe.shape[1] > MAX_STEP_WIDTH:
            raise ValueError(f"step {number} is over {MAX_STEP_WIDTH} wide")
    if not steps[-1].GIVES_SCORES or probe.shape[1] != len(classes) or abs(probe.sum() - 1) > 1e-6:
        raise ValueError("it does not end in a score for each class")
    return Method(features, tuple(classes), tuple(steps))


def _step(arrays: Arrays, prefix: str, kind: type[Step], inputs: int) -> Step:
    sizes, fields = {"i": inputs, "j": inputs + 1}, {}
    for field, axes in kind.AXES.items():
        array = arrays.get(name := f"{prefix}.{field}")
        if array is None or array.dtype.kind not in "fi" or not np.isfinite(array).all():
            raise ValueError(f"{name} is missing or not all numbers")
        wanted = [
            sizes.setdefault(axis, size) for axis, size in zip(axes, array.shape, strict=False)
        ]
        if array.ndim != len(axes) or array.shape != tuple(wanted) or not array.size:
            raise ValueError(f"{name} has the wrong shape for {inputs} inputs")
        if field == "gamma" and array <= 0:
            raise ValueError(f"{name} is not positive")
        fields[field] = array
    return kind(**fields)
