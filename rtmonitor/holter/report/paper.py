"""Traces laid out on ECG paper. All lengths are millimetres."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtmonitor.holter.report.traces import DRAWN_HZ
from rtmonitor.holter.summary import Floats

MM_PER_SECOND = 25
GAINS = (10.0, 5.0, 2.5, 1.25)  # mm/mV: the standard, halved until the trace fits
LANE = 25  # the height of one lead
HEADROOM = 5  # above the leads, for beat labels
UNITS_PER_MM = 20  # SVG paths use integer coordinates, which keeps the page small


@dataclass(frozen=True, slots=True)
class Paper:
    """Leads one above the other."""

    width: float
    height: float
    paths: list[str]
    baselines: list[int]
    gain: float | None
    """mm/mV, or None if the recording is not calibrated."""

    @property
    def scale(self) -> str:
        """Such as "25 mm/s, 10 mm/mV"."""
        return f"{MM_PER_SECOND} mm/s, {f'{self.gain:g} mm/mV' if self.gain else 'not calibrated'}"


def fitting_gain(waves: Sequence[Floats], calibrated: bool) -> float:
    """Millimetres for one unit, such that all the waves fit their lanes."""
    tallest = max((high - low for wave in waves for low, high in map(_extent, wave)), default=0.0)
    if not calibrated:
        return 0.7 * LANE / tallest if tallest > 0 else 1.0
    # A tall wave may reach a little into the next lane, as on any printed ECG.
    return next((gain for gain in GAINS if gain * tallest <= 1.2 * LANE), GAINS[-1])


def on_paper(wave: Floats, gain: float, calibrated: bool, margin: float = 0.0) -> Paper:
    """Lay out a wave of shape (leads, samples), to the right of a margin."""
    x = margin + np.arange(wave.shape[1]) / DRAWN_HZ * MM_PER_SECOND
    height = HEADROOM + LANE * len(wave)
    paths, baselines = [], []
    for lane, lead in enumerate(wave):
        shift = np.clip(gain * sum(_extent(lead)) / 2, -0.45 * LANE, 0.45 * LANE)
        baselines.append(round(HEADROOM + LANE * (lane + 0.5) + float(shift)))
        paths.append(svg_path(x, (baselines[-1] - gain * lead).clip(0, height)))
    width = margin + wave.shape[1] / DRAWN_HZ * MM_PER_SECOND
    return Paper(width, height, paths, baselines, gain if calibrated else None)


def svg_path(x: Floats, y: Floats, dash: float = 0.0) -> str:
    """An SVG path through points in mm, in units of 1 / `UNITS_PER_MM` mm, broken at NaN.

    A point with no neighbour becomes a level line `dash` mm long.
    """
    known = np.flatnonzero(np.isfinite(y))
    strokes = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else ():
        mm = np.stack([x[run], y[run]], axis=1)
        if len(run) == 1:
            mm = mm + np.array([[-dash / 2, 0], [dash / 2, 0]])
        points = np.rint(mm * UNITS_PER_MM).astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
        strokes.append(f"M{points[0, 0]} {points[0, 1]}l{steps}".replace(" -", "-"))
    return "".join(strokes)


def _extent(lead: Floats) -> tuple[float, float]:
    known = lead[np.isfinite(lead)]
    return float(known.min(initial=0)), float(known.max(initial=0))
