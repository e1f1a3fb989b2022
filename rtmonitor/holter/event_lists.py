"""A recording's events by kind, as the review screen and the report list them.

Whatever can be read from the beat labels is, so that it follows the reader's corrections and
agrees with the counts. The other kinds are the episodes of the monitor's alarms.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.alarms.catalog import ALARMS, LETHAL, alarm_type
from rtmonitor.engine.alarms.catalog import title as alarm_title
from rtmonitor.engine.findings import V
from rtmonitor.events import Priority
from rtmonitor.holter.spans import Spans
from rtmonitor.holter.summary import RATE_INTERVALS, RUN_BEATS, Ectopy, Floats, Summary
from rtmonitor.settings import Settings
from rtmonitor.storage.results import Episode, Results

Order = Literal["gravest", "longest", "earliest"]
Ranking = Order | Literal["fastest", "slowest"]
Indices = NDArray[np.intp]

ORDERS: tuple[Order, ...] = ("gravest", "longest", "earliest")
MARK = "mark"  # the name of a moment that was marked while recording
RATE_GAP_S = 10.0  # a rate that is back past its limit within this time is the same episode
ALARM_OVERHANG_S = 2.5  # an alarm outlasts its run by the pause that follows
# Alarms for what the final labels show, or the trends and the PVC shapes.
REPLACED_ALARMS = frozenset({
    "nsvt", "vent_rhythm", "pvc_run", "pvc_couplet", "pvc", "pvc_rate", "multiform", "bigeminy",
    "trigeminy", "brady", "tachy", "extreme_brady", "extreme_tachy",
})  # fmt: skip
# An alarm's title, where its place in these lists changes it.
_EPISODE_TITLES = {"vt": "Suspected VT", "svt": "Suspected SVT", MARK: "Mark"}
_UNCONFIRMED = "an alarm that the beat labels do not confirm"


@dataclass(frozen=True, slots=True)
class Kind:
    """What one list holds."""

    name: str
    title: str
    priority: Priority
    source: Literal["beats", "pause", "rate", "episode", "mark"]
    """What it is read from, which decides how it is corrected."""
    gravest: Literal["longest", "fastest", "slowest"] = "longest"
    part_of: str = ""
    """The name of the list that holds these events too."""

    @property
    def lethal(self) -> bool:
        """Whether it is asystole, VF or VT."""
        return self.name.removeprefix("suspected_") in LETHAL

    @property
    def technical(self) -> bool:
        """Whether it speaks of the signal, not of the patient."""
        return self.source == "episode" and alarm_type(self.alarm).technical

    @property
    def alarm(self) -> str:
        """The name of its episodes in `Results`."""
        return self.name.removeprefix("suspected_")


class Finding(NamedTuple):
    """One event, in seconds. `rate` is in beats a minute, and `beats` is 0 unless it is a run."""

    kind: Kind
    start: float
    end: float
    beats: int
    rate: float | None
    episode: Episode | None
    peak_rate: float | None = None
    """Of a tachycardia whose mean rate is under the limit, the rate of its fastest part."""

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.end - self.start

    @property
    def note(self) -> str:
        """What the monitor or the person who marked it said; often empty."""
        episode = self.episode
        if episode is None or self.kind.name in ("af", "r_on_t"):  # their evidence is not final
            return ""
        if self.kind.name.startswith("suspected_"):
            return _UNCONFIRMED
        shape = episode.kind if self.kind.name not in ("vf", "af") else None
        return ", ".join(filter(None, [episode.evidence, shape]))


@dataclass(frozen=True, slots=True)
class EventList:
    """The events of one kind, in order of time. A day may have tens of thousands."""

    kind: Kind
    start: Floats
    end: Floats
    beats: Indices
    rate: Floats
    episodes: Sequence[Episode] = ()
    peak_rates: Sequence[float | None] = ()

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, index: int) -> Finding:
        rate = float(self.rate[index])
        return Finding(
            self.kind,
            float(self.start[index]),
            float(self.end[index]),
            int(self.beats[index]),
            rate if np.isfinite(rate) else None,
            self.episodes[index] if self.episodes else None,
            self.peak_rates[index] if self.peak_rates else None,
        )

    def __iter__(self) -> Iterator[Finding]:
        return (self[index] for index in range(len(self)))

    @property
    def seconds(self) -> float:
        """The events' total length."""
        return float((self.end - self.start).sum())

    def order(self, order: Ranking) -> Indices:
        """Indices of the events in that order. A run's length is its number of beats."""
        length = self.beats if self.beats.any() else self.end - self.start
        keys = {
            "earliest": self.start,
            "longest": -length,
            "fastest": -self.rate,
            "slowest": self.rate,
        }
        key = keys[self.kind.gravest if order == "gravest" else order]
        return np.lexsort((-self.rate, key))

    def first(self, order: Ranking) -> Finding:
        """The first event in that order. The list must not be empty."""
        return self[int(self.order(order)[0])]


class EventLists:
    """The lists that have any event, gravest kind first."""

    def __init__(self, summary: Summary, settings: Settings, deleted: Floats) -> None:
        """`deleted` are the times of the beats that the reader deleted, in order."""
        self.summary = summary
        lists = [find(kind, summary, settings) for kind, find in _FROM_LABELS]
        lists += [_asystoles(summary, settings, deleted), *_episode_lists(summary, settings)]
        self.lists = sorted(filter(len, lists), key=lambda events: _gravity(events.kind))

    def named(self, name: str) -> list[EventList]:
        """The lists of one name: several if its episodes differ in title, and none if empty."""
        return [events for events in self.lists if events.kind.name == name]

    def count(self, name: str) -> int:
        """How many events have this name."""
        return sum(map(len, self.named(name)))


def without_replaced_alarms(results: Results, settings: Settings) -> Results:
    """The results less the alarms for which the beat labels speak from now on."""
    confirmed = set(map(id, _confirmed(Summary(results, settings.pause_s), settings)))
    kept = [e for e in results.episodes if e.name not in REPLACED_ALARMS and id(e) not in confirmed]
    return replace(results, episodes=kept)


def episode_title(name: str, kind: str | None) -> str:
    """What the episodes of an alarm are called in the lists."""
    return _EPISODE_TITLES.get(name) or alarm_title(name, kind)


def _of_beats(kind: Kind, summary: Summary, firsts: Indices, lengths: Indices) -> EventList:
    start, end = summary.time[firsts], summary.time[firsts + lengths - 1]
    # A single beat has the rate of its coupling interval, so that the most premature comes first.
    seconds = np.where(lengths > 1, (end - start) / (lengths - 1).clip(1), summary.rr[firsts])
    return EventList(kind, start, end, lengths, 60 / seconds.clip(1e-3))


def _ectopy(summary: Summary, label: str) -> Ectopy:
    return summary.ventricular if label == "V" else summary.supraventricular


def _in_a_row(label: str, beats: int, kind: Kind, summary: Summary, _: Settings) -> EventList:
    ectopy = _ectopy(summary, label)
    chosen = ectopy.lengths.clip(max=RUN_BEATS) == beats
    return _of_beats(kind, summary, ectopy.firsts[chosen], ectopy.lengths[chosen])


def _tachycardias(label: str, kind: Kind, summary: Summary, settings: Settings) -> EventList:
    """Runs that anywhere have as many beats in a row, as fast, as the alarm asks for."""
    limits = {
        "V": (settings.vt_beats, settings.vt_bpm),
        "S": (settings.svt_beats, settings.svt_bpm),
    }
    (beats, bpm), ectopy, time = limits[label], _ectopy(summary, label), summary.time
    long = ectopy.lengths >= beats
    firsts, lengths = ectopy.firsts[long], ectopy.lengths[long]
    seconds = time[beats - 1 :] - time[: max(len(time) - beats + 1, 0)]
    fast = seconds <= 60 * (beats - 1) / (bpm - 0.5)  # a rate that is printed as the limit counts
    fast_before = np.concatenate([[0], fast.cumsum()])
    chosen = fast_before[firsts + lengths - beats + 1] > fast_before[firsts]
    found = _of_beats(kind, summary, firsts[chosen], lengths[chosen])
    peaks = [
        60 * (beats - 1) / seconds[first : first + length - beats + 1].min()
        if rate < bpm - 0.5
        else None
        for first, length, rate in zip(firsts[chosen], found.beats, found.rate, strict=True)
    ]
    return replace(found, peak_rates=peaks)


def _geminy(period: int, kind: Kind, summary: Summary, settings: Settings) -> EventList:
    """Single PVCs that come every `period` beats, for `geminy_cycles` or more."""
    ectopy = summary.ventricular
    pvcs = ectopy.firsts[ectopy.lengths == 1]
    breaks = np.isnan(summary.rr).cumsum()[pvcs]
    linked = (np.diff(pvcs) == period) & (np.diff(breaks) == 0)
    firsts, lasts = _true_runs(linked)
    long = lasts - firsts + 2 >= settings.geminy_cycles
    return _of_spans(kind, summary.time[pvcs[firsts[long]]], summary.time[pvcs[lasts[long] + 1]])


def _pauses(kind: Kind, summary: Summary, _: Settings) -> EventList:
    return _of_spans(kind, *np.array([(p.start, p.end) for p in summary.pauses]).reshape(-1, 2).T)


def _asystoles(summary: Summary, settings: Settings, deleted: Floats) -> EventList:
    """The long pauses that the monitor or the reader called asystole, or that the reader made.

    The monitor withholds its alarm where a lead's fault may hide beats, and the list follows it.
    """
    pauses = _pauses(_ASYSTOLE, summary, settings)
    alarmed = Spans(summary.results.named("asystole")).seconds_between(pauses.start, pauses.end) > 0
    made = deleted.searchsorted(pauses.end) > deleted.searchsorted(pauses.start)
    # An alarm can be dated up to a sample short of its limit.
    chosen = (alarmed | made) & (pauses.end - pauses.start >= settings.asystole_s - 0.01)
    return _of_spans(_ASYSTOLE, pauses.start[chosen], pauses.end[chosen])


def _past_rate(slow: bool, kind: Kind, summary: Summary, settings: Settings) -> EventList:
    """Where the rate over `RATE_INTERVALS` is past its limit, with its extreme."""
    rates, time = summary.rates.round(), summary.time  # as they are printed
    past = np.flatnonzero(rates < settings.brady_bpm if slow else rates > settings.tachy_bpm)
    if not len(past):
        return _of_spans(kind, np.empty(0), np.empty(0))
    starts, ends = time[past - RATE_INTERVALS], time[past]
    firsts = np.flatnonzero(starts - np.concatenate([[-np.inf], ends[:-1]]) > RATE_GAP_S)
    extreme = (np.minimum if slow else np.maximum).reduceat(rates[past], firsts)
    return replace(_of_spans(kind, starts[firsts], ends[np.roll(firsts, -1) - 1]), rate=extreme)


def _of_spans(kind: Kind, start: Floats, end: Floats) -> EventList:
    return EventList(kind, start, end, np.zeros(len(start), np.intp), np.full(len(start), np.nan))


def _true_runs(flags: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """The first and last index of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - 1


_ASYSTOLE = Kind("asystole", "Asystole", "high", "pause", part_of="pause")
_VT = Kind("vt", "Ventricular tachycardia", "high", "beats", part_of="v_run")
_SVT = Kind("svt", "Supraventricular tachycardia", "medium", "beats", part_of="s_run")
_FROM_LABELS: list[tuple[Kind, Callable[[Kind, Summary, Settings], EventList]]] = [
    (_VT, partial(_tachycardias, "V")),
    (Kind("v_run", "Ventricular run", "medium", "beats"), partial(_in_a_row, "V", RUN_BEATS)),
    (Kind("pause", "Pause", "medium", "pause"), _pauses),
    (_SVT, partial(_tachycardias, "S")),
    (Kind("s_run", "Supraventricular run", "medium", "beats"), partial(_in_a_row, "S", RUN_BEATS)),
    (Kind("brady", "Bradycardia", "medium", "rate", "slowest"), partial(_past_rate, True)),
    (Kind("tachy", "Tachycardia", "medium", "rate", "fastest"), partial(_past_rate, False)),
    (Kind("bigeminy", "Ventricular bigeminy", "low", "rate"), partial(_geminy, 2)),
    (Kind("trigeminy", "Ventricular trigeminy", "low", "rate"), partial(_geminy, 3)),
    (
        Kind("v_couplet", "Ventricular couplet", "low", "beats", "fastest"),
        partial(_in_a_row, "V", 2),
    ),
    (Kind("v_single", "Single PVC", "low", "beats", "fastest"), partial(_in_a_row, "V", 1)),
    (
        Kind("s_couplet", "Supraventricular couplet", "low", "beats", "fastest"),
        partial(_in_a_row, "S", 2),
    ),
    (
        Kind("s_single", "Single supraventricular beat", "low", "beats", "fastest"),
        partial(_in_a_row, "S", 1),
    ),
]
# Within a priority, these come first and in this order.
_LEADING = ("asystole", "vf", "vt", "suspected_vt", "v_run", "pause", "av_block", "af", "svt")


def _gravity(kind: Kind) -> tuple[bool, int, int]:
    leading = _LEADING.index(kind.name) if kind.name in _LEADING else len(_LEADING)
    return kind.technical, ("high", "medium", "low").index(kind.priority), leading


def _confirmed(summary: Summary, settings: Settings) -> list[Episode]:
    """The VT and SVT alarms that are for the most part a fast run by the labels, or VF."""
    found = []
    vf = Spans(summary.results.named("vf"))
    for kind, label in ((_VT, "V"), (_SVT, "S")):
        runs = _tachycardias(label, kind, summary, settings)
        covered = Spans(np.concatenate([np.column_stack([runs.start, runs.end]), vf.edges]))
        alarms = summary.results.named(kind.name)
        spans = np.array([(e.start, e.end) for e in alarms]).reshape(-1, 2).T
        # VF that is dated back to the first beats of a VT alarm cuts that alarm short.
        became_vf = vf.contains(spans[1] + 1e-3)
        for e, seconds, in_vf, cut_short in zip(
            alarms,
            covered.seconds_between(*spans),
            vf.seconds_between(*spans),
            became_vf,
            strict=True,
        ):
            if (seconds or cut_short) and e.duration - seconds <= max(
                ALARM_OVERHANG_S, (e.duration - in_vf) / 2
            ):
                found.append(e)
    return found


def _episode_lists(summary: Summary, settings: Settings) -> list[EventList]:
    """A list for each title among the other episodes, so a new alarm needs no code here."""
    confirmed = set(map(id, _confirmed(summary, settings)))
    ventricular = summary.time[summary.label == V]
    titled: dict[tuple[str, str], list[Episode]] = {}
    for e in summary.results.episodes:
        if e.name in REPLACED_ALARMS or e.name in ("pause", "asystole") or id(e) in confirmed:
            continue
        if e.name == "r_on_t" and not np.diff(
            ventricular.searchsorted([e.start - 0.05, e.end + 0.05])
        ):
            continue
        titled.setdefault((e.name, episode_title(e.name, e.kind)), []).append(e)
    lists = []
    for (name, title), episodes in titled.items():
        kind = Kind(
            f"suspected_{name}" if name in ("vt", "svt") else name,
            title,
            ALARMS[name].priority if name in ALARMS else "low",
            "mark" if name == MARK else "episode",
        )
        events = _of_spans(kind, *np.array([(e.start, e.end) for e in episodes]).T)
        if name in ("af", "vt", "svt"):
            events = replace(events, rate=summary.mean_rates(events.start, events.end))
        lists.append(replace(events, episodes=episodes))
    return lists
