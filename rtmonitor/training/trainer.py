"""A small network that learns round by round, from fresh examples each time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.inference import mlp

LEARNING_RATE = 1.5e-3
BATCH = 512
STEP = 32 * BATCH  # examples between looks at the weights
AVERAGED_SHARE = 0.3  # of the steps so far: averaged weights generalise better than the last
SMALLEST_SPREAD = 0.1


class Trainer:
    """`first` are typical inputs, which set the scaling."""

    def __init__(
        self, hidden: tuple[int, ...], first: Floats, classes: int, seed: int, decay: float = 0.02
    ) -> None:
        from sklearn.neural_network import MLPClassifier

        self._mean = first.mean(axis=0)
        self._spread = np.maximum(first.std(axis=0), SMALLEST_SPREAD)
        self._classes = classes
        self._estimator: Any = MLPClassifier(
            hidden,
            alpha=decay,
            batch_size=BATCH,
            learning_rate_init=LEARNING_RATE,
            shuffle=False,
            random_state=seed,
        )
        self._average: list[Floats] = []
        self._steps = 0

    def fit_epoch(
        self, features: Floats, answers: NDArray[np.integer], rng: np.random.Generator
    ) -> None:
        """One pass over the examples."""
        order = rng.permutation(len(answers))
        for part in np.array_split(order, max(1, len(order) // STEP)):
            if len(part) > BATCH:
                part = part[: len(part) // BATCH * BATCH]
            self._estimator.set_params(batch_size=min(BATCH, len(part)))
            scaled = (features[part] - self._mean) / self._spread
            self._estimator.partial_fit(scaled, answers[part], classes=range(self._classes))
            latest = [*self._estimator.coefs_, *self._estimator.intercepts_]
            for weights in latest:  # weights that decay to denormal numbers are very slow
                weights[np.abs(weights) < 1e-12] = 0
            self._steps += 1
            rate = 1 / max(1.0, AVERAGED_SHARE * self._steps)
            self._average = [
                old + np.float32(rate) * (new - old)
                for old, new in zip(self._average or latest, latest, strict=True)
            ]

    def probabilities(self, features: Floats) -> Floats:
        """What the packed network would answer."""
        *hidden, (weights, biases) = self._layers()
        for inner, offsets in hidden:
            features = np.maximum(features @ inner + offsets, 0)
        scores = features @ weights + biases
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def packed(self) -> Floats:
        """The averaged network, for `mlp.predict`."""
        return mlp.pack(self._layers())

    def _layers(self) -> list[tuple[Floats, Floats]]:
        half = len(self._average) // 2
        layers = list(zip(self._average[:half], self._average[half:], strict=True))
        weights = layers[0][0] / self._spread[:, None]
        layers[0] = weights, layers[0][1] - self._mean @ weights
        weights, biases = layers[-1]
        if self._classes == 2:  # scikit-learn gives two classes one logistic output
            layers[-1] = np.hstack([0 * weights, weights]), np.hstack([0 * biases, biases])
        return layers
