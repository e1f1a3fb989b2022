"""The report's tables."""

import math
from collections.abc import Callable

from rtmonitor.holter.event_lists import MARK, EventList, Kind, episode_title
from rtmonitor.holter.intervals import Spread, intervals, st_levels
from rtmonitor.holter.periods import hours
from rtmonitor.holter.report.document import Table
from rtmonitor.holter.report.wording import (
    UNKNOWN,
    af_title,
    describe,
    format_duration,
    format_number,
    format_percent,
)
from rtmonitor.holter.review import Review
from rtmonitor.holter.summary import RUN_BEATS
from rtmonitor.holter.variability import Variability
from rtmonitor.live.wording import INTERVAL_NAMES

LISTED_EPISODES = 10  # the longest of each kind; NAME.episodes.csv has them all
LISTED_MARKS = 100
_SPREAD_HEAD = ("Median", "Min", "Max", "Measured")
_LABEL_NAMES = {
    "N": "Normal or bundle branch block",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Paced or unreadable",
}


def priority_of(kind: Kind) -> str:
    """The style that gives a kind of event its colour."""
    return "technical" if kind.technical or kind.name == MARK else kind.priority


def beats(review: Review) -> Table:
    """The beats by label."""
    summary = review.summary
    rows = [
        (f"{label} · {name}", f"{summary.counts[label]:,}", format_percent(summary.burden(label)))
        for label, name in _LABEL_NAMES.items()
    ]
    return Table(("Label", "Beats", "Burden"), [*rows, ("All", f"{len(summary.time):,}", "")])


def ectopy(review: Review) -> Table:
    """Singles, couplets and runs, which add up to the V and S beats."""
    summary = review.summary
    both = summary.ventricular, summary.supraventricular

    def best(name: str, pick: Callable[[EventList], int]) -> str:
        for runs in review.events.named(name):
            run = runs[pick(runs)]
            return f"{run.beats} at {format_number(run.rate)} bpm\n{review.clock(run.start)}"
        return UNKNOWN

    rows = [
        ("Single", *(f"{each.singles:,}" for each in both)),
        ("Couplets", *(f"{len(each.couplet_times):,}" for each in both)),
        (f"Runs of {RUN_BEATS} or more", *(f"{len(each.runs):,}" for each in both)),
        ("Beats in runs", *(f"{sum(run.beats for run in each.runs):,}" for each in both)),
    ]
    if in_af := summary.counts["S"] - int(summary.supraventricular.lengths.sum()):
        rows.append(
            (
                f"Beats during {'AF' if af_title(summary) == 'AF' else 'AF or flutter'}",
                "",
                f"{in_af:,}",
            )
        )
    rows += [
        ("Longest run", *(best(n, lambda r: r.order("longest")[0]) for n in ("v_run", "s_run"))),
        ("Fastest run", *(best(n, lambda r: r.order("fastest")[0]) for n in ("v_run", "s_run"))),
    ]
    return Table(("", "Ventricular", "Supraventricular"), rows)


def event_totals(review: Review) -> Table:
    """A row for each kind of event but singles and couplets, which `ectopy` counts."""
    lists = [e for e in review.events.lists if not 0 < e.beats.max() < RUN_BEATS]
    titles = {events.kind.name: events.kind.title.lower() for events in lists}
    rows = []
    for events in lists:
        kind, longest = events.kind, events.first("longest")
        title = kind.title + (f" (also a {titles[kind.part_of]})" if kind.part_of in titles else "")
        length = f"{longest.beats:,} beats" if longest.beats else format_duration(longest.duration)
        sizes = format_duration(events.seconds), length, review.clock(longest.start)
        rows.append((title, f"{len(events):,}", *(sizes if events.seconds else [UNKNOWN] * 3)))
    head = ("Event", "Count", "In all", "Longest", "Longest began")
    return Table(head, rows, priorities=[priority_of(events.kind) for events in lists])


def af_burden(review: Review) -> Table:
    """The readable time of atrial fibrillation, of flutter, and of what could be either."""
    summary = review.summary
    rows = [
        (
            episode_title("af", kind),
            format_duration(s),
            format_percent(s / summary.readable_seconds),
        )
        for kind, s in summary.af_seconds.items()
        if s
    ]
    return Table(("Rhythm", "Readable time", "Burden"), rows)


def measured_intervals(review: Review) -> Table:
    """PR, QRS, QT and QTc over the recording."""
    names = INTERVAL_NAMES | {"qtc": f"QTc ({review.settings.qtc_formula.capitalize()})"}
    rows = [
        (names[name], *_spread_cells(spread, ".0f"))
        for name, spread in intervals(review.summary).items()
    ]
    return Table(("Interval, ms", *_SPREAD_HEAD), rows)


def st(review: Review) -> Table:
    """Each lead's ST level, and its change from the patient's reference."""
    rows = [
        (f"{lead}, {what}", *_spread_cells(spread, "+z.2f"))
        for index, lead in enumerate(review.recording.leads)
        for what, spread in zip(("level", "change"), st_levels(review.summary, index), strict=True)
    ]
    return Table(("ST, mV", *_SPREAD_HEAD), rows)


def _spread_cells(spread: Spread | None, form: str) -> tuple[str, ...]:
    if spread is None:
        return (UNKNOWN,) * len(_SPREAD_HEAD)
    values = (format(value, form) for value in (spread.median, spread.lowest, spread.highest))
    return (*values, f"{math.ceil(100 * spread.share - 1e-6)} %")


def episodes(review: Review) -> list[Table]:
    """The longest events of each grave kind, in order of time."""
    found = []
    for events in review.events.lists:
        kind = events.kind
        if kind.priority == "low" or kind.technical or kind.part_of or kind.source == "rate":
            continue
        listed = [events[index] for index in sorted(events.order("longest")[:LISTED_EPISODES])]
        if events.seconds:
            title = f"{kind.title}: {len(events):,}"
            title += f" (the {LISTED_EPISODES} longest)" * (len(events) > LISTED_EPISODES)
            rows = [(review.clock.both(finding.start), describe(finding)) for finding in listed]
            found.append(Table(("Began", "Length"), rows, title))
    return found


def marks(review: Review) -> list[Table]:
    """The moments that were marked while recording, if there are any."""
    return [
        Table(
            ("Time", "Note"),
            [
                (review.clock.both(mark.start), mark.note[:200])
                for mark in list(each)[:LISTED_MARKS]
            ],
            f"Marked while recording: {len(each):,}"
            + f" (the first {LISTED_MARKS})" * (len(each) > LISTED_MARKS),
        )
        for each in review.events.named(MARK)
    ]


def hourly(review: Review) -> Table:
    """The counts and rates of each hour."""
    with_af = review.summary.af_burden is not None
    rows = []
    for h in hours(review.summary, review.clock.started):
        counts = h.v_beats, h.v_couplets, h.v_runs, h.s_beats, h.s_runs, h.pauses
        numbers = map(format_number, (h.beats, h.lowest_rate, h.mean_rate, h.highest_rate, *counts))
        minutes = (
            format_number(h.af / 60 if with_af else None, 1),
            format_number(h.unreadable / 60, 1),
        )
        rows.append((review.clock(h.start, brief=True), *numbers, *minutes))
    af = af_title(review.summary).replace(" or ", " or\n").replace("Atrial ", "Atrial\n")
    head = ("From", "Beats", "Min", "Mean", "Max", "Beats", "Couplets", "Runs", "Beats", "Runs")
    groups = ("", 2), ("Rate, bpm", 3), ("Ventricular", 3), ("Supraventricular", 2), ("", 1)
    return Table((*head, "Pauses", af, "Unreadable"), rows, groups=(*groups, ("Minutes", 2)))


def variability(hrv: Variability) -> list[Table]:
    """The figures over all NN intervals, and those over five-minute segments."""
    overall = [
        ("NN intervals", format_number(hrv.intervals)),
        ("Mean NN, ms", format_number(hrv.mean_nn)),
        ("SDNN, ms", format_number(hrv.sdnn, 1)),
        ("RMSSD, ms", format_number(hrv.rmssd, 1)),
        ("pNN50", format_percent(hrv.pnn50)),
        ("Triangular index", format_number(hrv.triangular_index, 1)),
    ]
    segmented = [
        ("SDANN, ms", format_number(hrv.sdann, 1)),
        ("SDNN index, ms", format_number(hrv.sdnn_index, 1)),
        ("LF power (0.04–0.15 Hz), ms²", format_number(hrv.lf)),
        ("HF power (0.15–0.4 Hz), ms²", format_number(hrv.hf)),
        ("LF / HF", format_number(hrv.lf / hrv.hf if hrv.lf is not None and hrv.hf else None, 2)),
    ]
    return [Table((), overall), Table((), segmented)]
