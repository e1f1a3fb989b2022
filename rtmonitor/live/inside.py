"""Looks inside a running Monitor, for displays. Call from the thread that pushes."""

from dataclasses import dataclass

import numpy as np

from rtmonitor.engine.beats import shape
from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.dsp.atrous import ENVELOPE_DELAY, SYMLET_DELAYS, SYMLET_HIGH, SYMLET_LOW
from rtmonitor.engine.dsp.signal import DELAY, TICK
from rtmonitor.engine.findings import BOUNDARIES, ENGINE_HZ, LABELS, NO_BEAT, QRS_OFFSET
from rtmonitor.engine.rhythm import average, st
from rtmonitor.monitor import Monitor

KEPT = 4 * ENGINE_HZ  # samples
SCALE_NAMES = ("2³", "2⁴", "2⁵")


@dataclass(frozen=True)
class Template:
    wave: Floats
    """Shape (samples, leads) at 360 Hz, with the R wave at `r_wave`."""
    r_wave: int
    label: str
    count: int
    share: float
    """Of the recent beats."""
    qrs_width: float
    normal: bool


@dataclass(frozen=True)
class InsideView:
    """The last 4 s, with every series lined up on the input's time."""

    start: float
    """Seconds of input at the first sample; the series are at 360 Hz."""
    lead: int
    ecg: Floats
    scales: dict[str, Floats]
    """The symlet details of that lead."""
    strength: Floats
    """What QRS detection thresholds: both leads' moduli, with a usual beat at 1."""
    threshold: float
    templates: list[Template]
    """The commonest first."""
    curve_lengths: tuple[float, ...]
    """Of the last beat; empty before the first."""


@dataclass(frozen=True)
class AverageBeat:
    """The average normal beat that the intervals and ST levels are measured on."""

    wave: Floats
    """Shape (samples, leads) at 360 Hz, from the isoelectric level; NaN in a lead that has none."""
    r_wave: int
    """Its index."""
    points: dict[str, float]
    """Seconds from the R wave: those of `BOUNDARIES` that were found, `isoelectric` and `st`."""
    beats: int
    """How many it is made of, by weight."""


def average_beat(monitor: Monitor) -> AverageBeat | None:
    """None while `Status.qrs` is."""
    mean = monitor._analyser.states["rhythm"]["average"].view(np.recarray)[0]
    # The average may have had a beat since the status was made.
    if monitor.status.qrs is None or np.isnan(mean.marks[QRS_OFFSET]):
        return None
    leads = monitor._analyser.leads
    wave = mean.wave[:leads].T.copy()
    wave[:, mean.time - mean.lead_time[:leads] > average.STALE_S] = np.nan
    wave[:, mean.lead_beats[:leads] < average.FIRST_BEATS] = np.nan
    samples = dict(zip(BOUNDARIES, mean.marks.tolist(), strict=True))
    samples |= {"isoelectric": -average.isoelectric(mean), "st": st.st_point(mean)}
    points = {name: sample / ENGINE_HZ for name, sample in samples.items() if sample == sample}
    length = average.R_WAVE + round(mean.rr * ENGINE_HZ) - average.NEXT_QRS
    return AverageBeat(
        wave[:length], average.R_WAVE, points, min(int(mean.beats), average.AVERAGE_BEATS)
    )


def ongoing(monitor: Monitor) -> dict[str, tuple[str, str | None]]:
    """The present evidence and kind of each alarm that is on. Its events keep their own."""
    return monitor._alarms.ongoing()


def conditioned(monitor: Monitor, since: int) -> tuple[int, Floats]:
    """The filtered trace from index `since` on: its first index, and (n, leads) with NaN in gaps.

    Index i is at i / 360 s. Only the last 4 s are kept.
    """
    signal = monitor._analyser.state["signal"]
    leads, base = signal["lead"][: signal["leads"]], int(signal["base"])
    stop = max(int(signal["now"]) - DELAY, 0)
    start = min(max(since, stop - KEPT, 0), stop)
    trace = leads["ecg"][:, start + DELAY - base : stop + DELAY - base].T.copy()
    trace[leads["gap"][:, np.arange(start - base, stop - base) // TICK].T > 0] = np.nan
    return start, trace


def symlet_scales(ecg: Floats) -> list[Floats]:
    """The causal details 2³ to 2⁵, as the engine computes them."""
    details, smooth = [], ecg
    for level in range(5):
        taps = np.zeros((2, 3 * 2**level + 1), np.float32)
        taps[:, :: 2**level] = SYMLET_LOW, SYMLET_HIGH
        smooth, detail = (np.convolve(smooth, row)[: len(ecg)] for row in taps)
        details.append(detail.astype(np.float32))
    return details[2:]


def inside_view(monitor: Monitor) -> InsideView:
    analyser = monitor._analyser
    signal, beats = analyser.state["signal"], analyser.state["beats"]
    now, base, lead = int(signal["now"]), int(signal["base"]), int(signal["best"])
    start, run_in = now - ENVELOPE_DELAY - KEPT, 96  # the coarsest filter's length
    ecg = analyser.series("ecg", lead, start - run_in, now)
    ticks = signal["lead"]["envelope"][:, (now - KEPT - base) // TICK : (now - base) // TICK]
    templates = [
        Template(
            wave=slot["shape"][: analyser.leads, : shape.WAVE_LENGTH].T.copy(),
            r_wave=shape.R_WAVE,
            label=LABELS[slot["labels"][:NO_BEAT].argmax()],
            count=int(slot["count"]),
            share=float(slot["share"]),
            qrs_width=float(slot["qrs_width"]),
            normal=number == int(beats["templates"]["normal"]),
        )
        for number, slot in enumerate(beats["templates"]["slot"])
        if slot["count"]
    ]
    lengths = beats["last"]["shape"][beats["last"]["lead"], shape.LENGTHS : shape.LENGTHS + 12]
    return InsideView(
        start=(start - DELAY) / ENGINE_HZ,
        lead=lead,
        ecg=ecg[run_in : run_in + KEPT],
        scales={
            name: detail[run_in + delay : run_in + delay + KEPT]
            for name, detail, delay in zip(
                SCALE_NAMES, symlet_scales(ecg), SYMLET_DELAYS, strict=True
            )
        },
        strength=np.repeat(beats["scanner"]["gain"] @ ticks, TICK).astype(np.float32),
        threshold=float(beats["scanner"]["threshold"]),
        templates=sorted(templates, key=lambda template: -template.share),
        curve_lengths=tuple(lengths.tolist()) if beats["count"] else (),
    )
