"""Ventricular beats, grouped by their shape."""

from dataclasses import dataclass

import numpy as np

from rtmonitor.engine.findings import N, V
from rtmonitor.holter.report.document import Drawing, Figure, Gallery
from rtmonitor.holter.report.page import svg_elements
from rtmonitor.holter.report.paper import fitting_gain, on_paper
from rtmonitor.holter.report.traces import DRAWN_HZ, traces
from rtmonitor.holter.report.wording import format_percent
from rtmonitor.holter.review import Review
from rtmonitor.holter.summary import Floats, Summary
from rtmonitor_replay import Recording

BEFORE_SECONDS, AFTER_SECONDS = 0.3, 0.5
SAMPLED_BEATS = 400  # spread over the recording; gives shares to within about 5 points
SAMPLED_NORMAL_BEATS = 30
SHOWN_SHAPES = 6
SAME_SHAPE = 0.9  # correlation
_QRS_SECONDS = (-0.1, 0.16)  # around the mark
_SLIDE_SECONDS = 0.06  # the mark may fall on either peak of a wide complex


@dataclass(frozen=True, slots=True)
class Shape:
    """The median of some beats that look alike."""

    wave: Floats
    """Shape (leads, samples)."""
    share: float
    first_seen: float


def shape_gallery(review: Review) -> tuple[Gallery, str] | None:
    """The normal beat and the PVC shapes at one gain, and that scale; None with no PVC."""
    recording, summary = review.recording, review.summary
    if not (ventricular := ventricular_shapes(recording, summary)):
        return None
    normal = normal_shape(recording, summary)
    every = [*([normal] if normal else []), *ventricular]
    gain = fitting_gain([shape.wave for shape in every], recording.calibrated)
    figures = []
    for shape in every:
        paper = on_paper(shape.wave, gain, recording.calibrated)
        drawing = Drawing(svg_elements("traces", paper), paper.width, paper.height, "A median beat")
        if shape is normal:
            figures.append(Figure(drawing, "Normal"))
        else:
            when = review.clock(shape.first_seen)
            figures.append(Figure(drawing, format_percent(shape.share), when=when))
    return Gallery(figures), paper.scale


def normal_shape(recording: Recording, summary: Summary) -> Shape | None:
    """The commonest shape of the normal beats."""
    return next(iter(_shapes(recording, summary, N, SAMPLED_NORMAL_BEATS)), None)


def ventricular_shapes(recording: Recording, summary: Summary) -> list[Shape]:
    """Of single PVCs and the first beats of runs, commonest first."""
    return _shapes(recording, summary, V, SAMPLED_BEATS)[:SHOWN_SHAPES]


def _shapes(recording: Recording, summary: Summary, label: int, most: int) -> list[Shape]:
    member = summary.label == label
    if label == V:  # later beats of a run ride on the one before, and would swamp the PVCs
        member &= np.diff(member, prepend=False)
    times = summary.time[member]
    times = times[np.linspace(0, len(times) - 1, min(len(times), most)).astype(int)]
    slide = round(_SLIDE_SECONDS * DRAWN_HZ)
    starts = (times - BEFORE_SECONDS - slide / DRAWN_HZ).tolist()
    waves = traces(recording, starts, BEFORE_SECONDS + AFTER_SECONDS + 2 * slide / DRAWN_HZ)
    qrs = slice(*(round((BEFORE_SECONDS + edge) * DRAWN_HZ) for edge in _QRS_SECONDS))

    groups: list[list[Floats]] = []
    sums: list[Floats] = []
    first_seen = []
    for time, wave in zip(times, np.nan_to_num(waves), strict=True):
        slid = np.stack(
            [wave[:, by : by + wave.shape[1] - 2 * slide] for by in range(2 * slide + 1)]
        )
        cores = slid[..., qrs] - slid[..., qrs].mean(axis=2, keepdims=True)
        cores = _unit(cores.reshape(len(slid), -1))
        correlation = _unit(np.array(sums).reshape(-1, cores.shape[1])) @ cores.T
        if correlation.max(initial=0) >= SAME_SHAPE:
            group, shift = np.unravel_index(correlation.argmax(), correlation.shape)
            groups[group].append(slid[shift].copy())
            sums[group] = sums[group] + cores[shift]
        else:
            groups.append([slid[slide].copy()])
            sums.append(cores[slide])
            first_seen.append(float(time))
    shapes = [
        Shape(np.median(group, axis=0), len(group) / len(times), time)
        for group, time in zip(groups, first_seen, strict=True)
    ]
    return sorted(shapes, key=lambda shape: -shape.share)


def _unit(rows: Floats) -> Floats:
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-30))
