"""The choice and layout of the report's ECG strips."""

from dataclasses import dataclass

from rtmonitor.engine.alarms.catalog import ALARMS
from rtmonitor.engine.findings import LABELS
from rtmonitor.holter.report.paper import MM_PER_SECOND, Paper, fitting_gain, on_paper
from rtmonitor.holter.report.traces import traces
from rtmonitor.holter.report.wording import format_duration
from rtmonitor.holter.summary import Stretch, Summary
from rtmonitor.storage.results import Episode
from rtmonitor_replay import Recording

STRIP_SECONDS = 6.8  # with its margin, the 180 mm that both A4 and Letter can print
MARGIN = 10  # mm, for the lead's name and the calibration pulse
LEAD_IN_SECONDS = 2.0  # shows the rhythm that an event arose from
LETHAL_STRIPS = 3  # of each lethal alarm; other alarms get one
# A strip cannot show these: they are counts over a minute, or have a strip among the rates.
_NOT_SHOWN = ("pvc_rate", "multiform", "brady", "tachy")


@dataclass(frozen=True, slots=True)
class Strip:
    """A few seconds on paper."""

    title: str
    detail: str
    priority: str
    time: float
    paper: Paper
    labels: list[tuple[float, str]]
    """Millimetres from the left, and the beat's label."""
    span: tuple[float, float]
    """Millimetres from the left, of the start and end of the event."""


def rate_strips(recording: Recording, summary: Summary) -> list[Strip]:
    """The lowest, mean and highest rate."""
    strips = []
    for name, stretch in summary.rate_examples.items():
        title = "Near the mean rate" if name == "mean" else f"{name.capitalize()} rate"
        strips.append(_strip(recording, summary, stretch, title, f"{stretch.rate:.0f} bpm"))
    return strips


def event_strips(recording: Recording, summary: Summary) -> list[Strip]:
    """The longest episodes of each alarm, gravest alarm first."""
    strips: list[Strip] = []
    for name, kind in ALARMS.items():
        if kind.technical or name in _NOT_SHOWN:
            continue
        longest = sorted(summary.results.named(name), key=lambda episode: -episode.duration)
        if not kind.lethal and name != "pause":  # one event raises many alarms, and shows once
            shown = [strip.time for strip in strips]
            longest = [
                e for e in longest if all(abs(e.start - t) > STRIP_SECONDS / 2 for t in shown)
            ]
        for episode in longest[: LETHAL_STRIPS if kind.lethal else 1]:
            stretch = Stretch(episode.start, episode.end)
            # An ST change is gradual, so show its middle and not its onset.
            at = (episode.start + episode.end) / 2 if name == "st" else None
            detail = _detail(episode)
            strips.append(
                _strip(recording, summary, stretch, kind.title, detail, kind.priority, at)
            )
    return strips


def _detail(episode: Episode) -> str:
    lasted = (
        f"lasted {format_duration(episode.duration)}"
        if episode.duration > STRIP_SECONDS / 2
        else None
    )
    evidence = episode.evidence and f"at the alarm, {episode.evidence}"
    kind = None if episode.kind == "fibrillation" else episode.kind  # the title says that
    return "; ".join(filter(None, [kind, lasted, evidence]))


def _strip(
    recording: Recording,
    summary: Summary,
    stretch: Stretch,
    title: str,
    detail: str,
    priority: str = "",
    at: float | None = None,
) -> Strip:
    time = stretch.start if at is None else at
    spare = (STRIP_SECONDS - stretch.duration) / 2
    start = time - (max(spare, 0.4) if spare > 0 or not priority else LEAD_IN_SECONDS)
    start = max(min(start, recording.duration - STRIP_SECONDS), 0.0)

    def place(moment: float) -> float:
        return round(MARGIN + MM_PER_SECOND * min(max(moment - start, 0.0), STRIP_SECONDS), 1)

    wave = traces(recording, [start], STRIP_SECONDS)[0]
    paper = on_paper(wave, fitting_gain([wave], recording.calibrated), recording.calibrated, MARGIN)
    beats = summary.results.beats
    shown = beats[slice(*beats["time"].searchsorted([start, start + STRIP_SECONDS]))]
    labels = [(place(float(beat["time"])), LABELS[beat["label"]]) for beat in shown]
    span = place(stretch.start), place(stretch.end)
    return Strip(title, detail, priority, time, paper, labels, span)
