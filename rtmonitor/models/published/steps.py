"""The operations that a fitted scaler, reduction or classifier comes down to.

Each maps rows to rows. Its fields are arrays whose axes are named in AXES; `i` is its input.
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

SHARPNESS = 8.0  # an ANFIS output half a unit from its target counts e⁻² as much


@dataclass(frozen=True)
class Step:
    AXES: ClassVar[dict[str, str]] = {}
    DECIDES: ClassVar[bool] = False  # gives scores that add up to 1, the predicted class highest

    def __call__(self, rows: Matrix) -> Matrix:
        raise NotImplementedError


def squared_distances(rows: Matrix, centres: Matrix, norms: Matrix) -> Matrix:
    """`norms` are the centres' squared lengths."""
    return np.asarray(
        np.maximum((rows * rows).sum(axis=1)[:, None] - 2 * rows @ centres.T + norms, 0)
    )


@dataclass(frozen=True)
class Scale(Step):
    gain: Matrix
    offset: Matrix
    AXES: ClassVar = {"gain": "i", "offset": "i"}

    def __call__(self, rows: Matrix) -> Matrix:
        return rows * self.gain + self.offset


@dataclass(frozen=True)
class Affine(Step):
    weights: Matrix
    biases: Matrix
    AXES: ClassVar = {"weights": "io", "biases": "o"}

    def __call__(self, rows: Matrix) -> Matrix:
        return rows @ self.weights + self.biases


class Relu(Step):
    def __call__(self, rows: Matrix) -> Matrix:
        return np.maximum(rows, 0.0)


class Tanh(Step):
    def __call__(self, rows: Matrix) -> Matrix:
        return np.tanh(rows)


class Softmax(Step):
    DECIDES = True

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
        return -self.gamma * squared_distances(rows, self.centres, self._norms)

    def __call__(self, rows: Matrix) -> Matrix:
        return np.exp(self.exponents(rows))


@dataclass(frozen=True)
class Parzen(Radial):
    """A probabilistic neural network: the kernels of each class's patterns, summed."""

    members: Matrix
    AXES: ClassVar = {**Radial.AXES, "members": "co"}
    DECIDES = True

    def __call__(self, rows: Matrix) -> Matrix:
        # Relative to the nearest pattern, so that a distant beat does not underflow to no class.
        return softmax(self.exponents(rows)) @ self.members


class Vote(Step):
    """A support vector machine's one-against-one margins decide as in LIBSVM."""

    DECIDES = True

    def __call__(self, rows: Matrix) -> Matrix:
        classes = round((1 + np.sqrt(1 + 8 * rows.shape[1])) / 2)
        first, second = np.eye(classes)[np.array(list(combinations(range(classes), 2))).T]
        winner = ((rows > 0) @ first + (rows <= 0) @ second).argmax(axis=1)
        logits = -np.logaddexp(0, -2 * rows) @ first - np.logaddexp(0, 2 * rows) @ second
        logits[np.arange(len(rows)), winner] = logits.max(axis=1) + 1e-9
        return softmax(logits)


@dataclass(frozen=True)
class Sugeno(Step):
    """Fuzzy systems that share their rules' wording. Their outputs stand side by side."""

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
    def _named(self) -> Matrix:
        return fuzzy.incidence(self.rules, self.premises.shape[2])

    def __call__(self, rows: Matrix) -> Matrix:
        outputs = []
        for premises, consequents in zip(self.premises, self.consequents, strict=True):
            fired = fuzzy.strengths(rows, premises, self._named, int(self.shape))
            outputs.append(np.einsum("nr,nro->no", fired, fuzzy.conclusions(rows, consequents)))
        return np.hstack(outputs)


class NearestOne(Step):
    """Sumathi's recognition rule: the class whose output is nearest to 1."""

    DECIDES = True

    def __call__(self, rows: Matrix) -> Matrix:
        return softmax(-SHARPNESS * (1 - rows) ** 2)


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
