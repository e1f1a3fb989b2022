"""The choice and layout of the report's ECG strips."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from rtmonitor.engine.findings import LABELS
from rtmonitor.holter.event_lists import MARK, EventList, Finding
from rtmonitor.holter.report.document import Drawing, Figure
from rtmonitor.holter.report.page import svg_elements
from rtmonitor.holter.report.paper import MM_PER_SECOND, fitting_gain, on_paper
from rtmonitor.holter.report.tables import priority_of
from rtmonitor.holter.report.traces import traces
from rtmonitor.holter.report.wording import describe
from rtmonitor.holter.review import Review
from rtmonitor.holter.summary import RUN_BEATS

STRIP_SECONDS = 6.8  # with its margin, the 180 mm that both A4 and Letter can print
MARGIN = 10  # mm, for the lead's name and the calibration pulse
LEAD_IN_SECONDS = 2.0  # shows the rhythm that an event arose from
LETHAL_STRIPS = 3  # of each lethal kind
MARK_STRIPS = 10
GRADUAL = ("st", "qtc")  # their onset shows little, so their middle is shown
_AMONG_THE_RATES = ("brady", "tachy")


@dataclass(frozen=True, slots=True)
class Strip:
    """What a strip is to show, from `start` to `end` in seconds."""

    title: str
    detail: str
    start: float
    end: float
    priority: str = ""


def chosen_strips(review: Review) -> list[Strip]:
    """The strips that the reader kept."""
    kept = sorted(review.editor.strips.items())
    return [Strip(caption or "Strip", "", time, time) for time, caption in kept]


def rate_strips(review: Review) -> list[Strip]:
    """The lowest, mean and highest rate."""
    titles = {"minimum": "Minimum rate", "mean": "Near the mean rate", "maximum": "Maximum rate"}
    return [
        Strip(titles[name], f"{stretch.rate:.0f} bpm", stretch.start, stretch.end)
        for name, stretch in review.summary.rate_examples.items()
    ]


def event_strips(review: Review) -> list[Strip]:
    """Examples of every kind of event, gravest first. An event in two lists is shown once."""
    strips: dict[tuple[str, float, float], Strip] = {}
    for events in review.events.lists:
        kind = events.kind
        for finding, role in _examples(events):
            start, end = finding.start, finding.end
            if kind.name in GRADUAL:
                start = end = (start + end) / 2
            new = Strip(kind.title, describe(finding), start, end, priority_of(kind))
            key = kind.part_of or kind.name, start, end
            strip = strips.setdefault(key, new)
            if role:
                which = "" if strip.title == kind.title else f" {kind.title.lower()}"
                strips[key] = replace(strip, detail=f"{strip.detail}; the {role}{which}")
    return list(strips.values())


def strip_figure(review: Review, strip: Strip) -> Figure:
    """A strip on ECG paper, with the labels of the beats that count."""
    recording, summary = review.recording, review.summary
    spare = (STRIP_SECONDS - (strip.end - strip.start)) / 2
    start = strip.start - (max(spare, 0.4) if spare > 0 or not strip.priority else LEAD_IN_SECONDS)
    start = max(min(start, recording.duration - STRIP_SECONDS), 0.0)

    def place(moment: float) -> float:
        return round(MARGIN + MM_PER_SECOND * min(max(moment - start, 0.0), STRIP_SECONDS), 1)

    wave = traces(recording, [start], STRIP_SECONDS)[0]
    paper = on_paper(wave, fitting_gain([wave], recording.calibrated), recording.calibrated, MARGIN)
    shown = slice(*summary.time.searchsorted([start, start + STRIP_SECONDS]))
    beats = zip(summary.time[shown].tolist(), summary.label[shown].tolist(), strict=True)
    labels = [(place(time), LABELS[label]) for time, label in beats]
    span = place(strip.start), place(strip.end)
    elements = svg_elements("strip", paper, recording.leads, labels, span, strip.priority)
    drawing = Drawing(elements, paper.width, paper.height, f"ECG strip: {strip.title}")
    when = f"{review.clock.in_full(strip.start)} · {paper.scale}"
    return Figure(drawing, strip.title, strip.detail, when, strip.priority)


def _examples(events: EventList) -> Iterator[tuple[Finding, str]]:
    """The events of a list that get a strip, and what each is the most of."""
    kind, several = events.kind, len(events) > 1
    if kind.technical or kind.name in _AMONG_THE_RATES:
        return
    if kind.name == MARK:
        yield from ((mark, "") for mark in list(events)[:MARK_STRIPS])
    elif kind.lethal:
        for rank, index in enumerate(events.order("longest")[:LETHAL_STRIPS]):
            yield events[index], "longest" * (several and rank == 0 and not kind.part_of)
    elif 0 < events.beats.max() < RUN_BEATS:
        yield events[events.order("fastest")[len(events) // 2]], ""  # a typical one
    else:
        longest, fastest = events.first("longest"), events.first("fastest")
        if not longest.beats or kind.part_of:
            yield longest, "longest" * (several and bool(longest.duration) and not kind.part_of)
        elif longest.start == fastest.start:
            yield longest, "longest and fastest" * several
        else:
            yield from ((longest, "longest"), (fastest, "fastest"))
