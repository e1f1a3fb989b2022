"""The operations that a fitted scaler, reduction or classifier comes down to.

Each maps an array of shape (n, inputs) to one of shape (n, outputs). AXES gives each field's axes a
letter, so that a model file's shapes can be checked: `i` is the number of inputs, `j` is one more,
and any other letter must have the same size wherever it appears in the step.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from rtmonitor.models.published import fuzzy
from rtmonitor.models.published.fuzzy import softmax
from rtmonitor.models.published.wavelets import Matrix

SCORE_SHARPNESS = 8.0  # an ANFIS output half a unit from its target counts e⁻² as much


@dataclass(frozen=True)
class Step:
    """One operation of a fitted pipeline. Call it with rows of shape (n, inputs)."""

    AXES: ClassVar[dict[str, str]] = {}
    GIVES_SCORES: ClassVar[bool] = False  # they add up to 1, with the predicted class highest

    def __call__(self, rows: Matrix) -> Matrix:
        raise NotImplementedError


def squared_distances(rows: Matrix, centres: Matrix, norms: Matrix) -> Matrix:
    """From each row to each centre; shape (n, centres). `norms` are the centres' squared norms."""
    return np.asarray(
        np.maximum((rows * rows).sum(axis=1)[:, None] - 2 * rows @ centres.T + norms, 0)
    )


@dataclass(frozen=True)
class Scale(Step):
    """Multiplies and shifts each input."""

    gain: Matrix
    offset: Matrix
    AXES: ClassVar = {"gain": "i", "offset": "i"}

    def __call__(self, rows: Matrix) -> Matrix:
        return rows * self.gain + self.offset


@dataclass(frozen=True)
class Affine(Step):
    """A linear map with biases, as in a network's layer or a projection."""

    weights: Matrix
    biases: Matrix
    AXES: ClassVar = {"weights": "io", "biases": "o"}

    def __call__(self, rows: Matrix) -> Matrix:
        return rows @ self.weights + self.biases


class Relu(Step):
    """The rectifier activation."""

    def __call__(self, rows: Matrix) -> Matrix:
        return np.maximum(rows, 0.0)


class Tanh(Step):
    """The hyperbolic tangent activation."""

    def __call__(self, rows: Matrix) -> Matrix:
        return np.tanh(rows)


class Softmax(Step):
    """Turns logits into probabilities."""

    GIVES_SCORES = True

    def __call__(self, rows: Matrix) -> Matrix:
        return softmax(rows)


@dataclass(frozen=True)
class Radial(Step):
    """The Gaussian kernel to each centre."""

    centres: Matrix
    gamma: Matrix
    AXES: ClassVar = {"centres": "ci", "gamma": ""}

    @cached_property
    def _norms(self) -> Matrix:
        return np.asarray((self.centres * self.centres).sum(axis=1))

    def exponents(self, rows: Matrix) -> Matrix:
        """The logarithm of each kernel value; shape (n, centres)."""
        return -self.gamma * squared_distances(rows, self.centres, self._norms)

    def __call__(self, rows: Matrix) -> Matrix:
        return np.exp(self.exponents(rows))


@dataclass(frozen=True)
class Parzen(Radial):
    """A probabilistic neural network: the kernels of each class's patterns, summed."""

    members: Matrix
    AXES: ClassVar = {**Radial.AXES, "members": "co"}
    GIVES_SCORES = True

    def __call__(self, rows: Matrix) -> Matrix:
        # Relative to the nearest pattern, so that a distant beat does not underflow to no class.
        return softmax(self.exponents(rows)) @ self.members


class Vote(Step):
    """Turns an SVM's one-against-one margins into scores, with LIBSVM's winner highest."""

    GIVES_SCORES = True

    def __call__(self, rows: Matrix) -> Matrix:
        classes = round((1 + np.sqrt(1 + 8 * rows.shape[1])) / 2)
        first, second = np.eye(classes)[np.array(list(combinations(range(classes), 2))).T]
        winner = ((rows > 0) @ first + (rows <= 0) @ second).argmax(axis=1)
        logits = -np.logaddexp(0, -2 * rows) @ first - np.logaddexp(0, 2 * rows) @ second
        logits[np.arange(len(rows)), winner] = logits.max(axis=1) + 1e-9
        return softmax(logits)


@dataclass(frozen=True)
class Sugeno(Step):
    """Sugeno fuzzy systems with the same rules but their own parameters; outputs are joined."""

    shape: NDArray[np.integer[Any]]
    rules: NDArray[np.integer[Any]]
    premises: Matrix
    consequents: Matrix
    AXES: ClassVar = {"shape": "", "rules": "ri", "premises": "simp", "consequents": "srjo"}

    def __post_init__(self) -> None:
        if self.shape not in range(len(fuzzy.MEMBERSHIPS)) or self.premises.shape[-1] != 3:
            raise ValueError("its memberships are of an unknown kind")
        if self.rules.dtype.kind != "i" or self.rules.min() < 0:
            raise ValueError("its rules name no membership")

    @cached_property
    def _incidence(self) -> Matrix:
        return fuzzy.incidence(self.rules, self.premises.shape[2])

    def __call__(self, rows: Matrix) -> Matrix:
        outputs = []
        for premises, consequents in zip(self.premises, self.consequents, strict=True):
            fired = fuzzy.firing_strengths(rows, premises, self._incidence, int(self.shape))
            outputs.append(np.einsum("nr,nro->no", fired, fuzzy.rule_outputs(rows, consequents)))
        return np.hstack(outputs)


class NearestOne(Step):
    """Sumathi's recognition rule: the class whose output is nearest to 1."""

    GIVES_SCORES = True

    def __call__(self, rows: Matrix) -> Matrix:
        return softmax(-SCORE_SHARPNESS * (1 - rows) ** 2)


# These names are stored in model files.
STEPS: dict[str, type[Step]] = {
    "scale": Scale,
    "affine": Affine,
    "relu": Relu,
    "tanh": Tanh,
    "softmax": Softmax,
    "radial": Radial,
    "parzen": Parzen,
    "vote": Vote,
    "sugeno": Sugeno,
    "nearest-one": NearestOne,
}
