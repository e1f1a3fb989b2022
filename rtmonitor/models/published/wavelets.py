"""The quadratic-spline à trous transform of short windows, without delay."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[np.float64]  # one row for each beat or window

# Ghaffari 2010, equation 14.
LOW = (1 / 8, 3 / 8, 3 / 8, 1 / 8)
HIGH = (2.0, -2.0)


def filtered(rows: Matrix, taps: Sequence[float], holes: int = 1) -> Matrix:
    """Each row convolved with centred taps that are `holes` samples apart. The ends are held."""
    reach, length = (len(taps) - 1) * holes, rows.shape[1]
    before, after = rows[:, :1].repeat(reach // 2, 1), rows[:, -1:].repeat(reach - reach // 2, 1)
    padded = np.concatenate([before, rows, after], axis=1)
    total = np.zeros(rows.shape)
    for lag, tap in enumerate(taps):
        total += tap * padded[:, reach - lag * holes : reach - lag * holes + length]
    return total


def transform(rows: Matrix, levels: int) -> tuple[dict[int, Matrix], dict[int, Matrix]]:
    """Smoothing functions and details, by the exponent of their scale; smoothing 0 is the input."""
    smooth, detail = {0: rows}, {}
    for level in range(levels):
        detail[level + 1] = filtered(smooth[level], HIGH, 2**level)
        if level + 1 < levels:  # no method reads the last one
            smooth[level + 1] = filtered(smooth[level], LOW, 2**level)
    return smooth, detail
