"""First-order Sugeno inference, as in Jang's ANFIS."""

import numpy as np
from numpy.typing import NDArray

from rtmonitor.models.published.wavelets import Matrix

MEMBERSHIPS = ("gaussian", "bell", "triangular")
GAUSSIAN, BELL, TRIANGULAR = range(3)
# A premise is a centre, the logarithm of the half width at half height, and the logarithm of the
# bell's exponent b. Logarithms keep the two positive under gradient descent.
CENTRE, WIDTH, EXPONENT = range(3)
FLOOR = 1e-4  # a triangle's least membership: some rule must fire, however odd the input
LN2 = float(np.log(2))


def distances(inputs: Matrix, premises: Matrix) -> Matrix:
    """From each membership's centre in half widths; shape (n, inputs, memberships)."""
    return np.asarray((inputs[:, :, None] - premises[..., CENTRE]) * np.exp(-premises[..., WIDTH]))


def log_memberships(distance: Matrix, premises: Matrix, shape: int) -> Matrix:
    """The logarithm of each membership grade, for `distances` and an index of MEMBERSHIPS."""
    if shape == GAUSSIAN:
        return -LN2 * distance * distance
    if shape == TRIANGULAR:
        return np.asarray(np.log(np.maximum(1 - np.abs(distance) / 2, FLOOR)))
    return np.asarray(-np.logaddexp(0, bell_power(distance, premises)))


def bell_power(distance: Matrix, premises: Matrix) -> Matrix:
    """The logarithm of |distance| ** 2b."""
    return np.asarray(np.exp(premises[..., EXPONENT]) * np.log(distance * distance + 1e-30))


def incidence(rules: NDArray[np.integer], memberships: int) -> Matrix:
    """Which memberships each rule names; shape (rules, inputs × memberships)."""
    return np.asarray(np.eye(memberships)[rules].reshape(len(rules), -1))


def softmax(logits: Matrix) -> Matrix:
    """Each row as positive shares that add up to 1."""
    shares = np.exp(logits - logits.max(axis=1, keepdims=True))
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def firing_strengths(
    inputs: Matrix, premises: Matrix, rule_incidence: Matrix, shape: int
) -> Matrix:
    """Each rule's product of memberships, normalised; shape (n, rules).

    It is summed in logarithms, because a product over many inputs would underflow.
    """
    grades = log_memberships(distances(inputs, premises), premises, shape)
    return softmax(grades.reshape(len(inputs), -1) @ rule_incidence.T)


def rule_outputs(inputs: Matrix, consequents: Matrix) -> Matrix:
    """Each rule's linear function, whose constant comes last; shape (n, rules, outputs)."""
    return np.asarray(np.tensordot(inputs, consequents[:, :-1], (1, 1)) + consequents[:, -1])
