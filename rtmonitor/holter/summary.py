"""The figures of a Holter report, from the final beat labels."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.findings import LABELS, N, Q, S, V
from rtmonitor.holter.spans import Spans
from rtmonitor.storage.results import AF_OR_FLUTTER, TREND_BY_LEAD, TREND_NUMBERS, Results, Table

RATE_INTERVALS = 8  # enough that one ectopic beat sets no record, few enough to fit on a strip
FEWEST_INTERVALS = 3  # for a mean rate, as at the bedside: a sensor's jolts can give fewer
RUN_BEATS = 3
ARTEFACT = "artefact"  # the name of a stretch that the reader has marked
UNREADABLE = ("lead_off", "no_signal", "no_heartbeat", "noise", ARTEFACT)
AF_KINDS = ("fibrillation", "flutter", AF_OR_FLUTTER)

Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Stretch:
    """Consecutive beats, from the first R wave to the last, in seconds. A pause has two."""

    start: float
    end: float
    beats: int = 2

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.end - self.start

    @property
    def rate(self) -> float:
        """Beats a minute."""
        return 60 * (self.beats - 1) / max(self.duration, 1e-3)


@dataclass(frozen=True, slots=True)
class Ectopy:
    """The ectopic beats of one label, as singles, couplets and runs."""

    firsts: NDArray[np.intp]
    lengths: NDArray[np.intp]
    """Of each single, couplet and run: its first beat as an index of `Summary.time`, and count."""
    singles: int
    couplet_times: Floats
    runs: list[Stretch]


class Summary:
    """Counts, rates, runs and pauses. Times are seconds and rates beats a minute.

    Beats in VF or in unreadable signal are excluded, and so is any interval that overlaps either.
    """

    def __init__(
        self, results: Results, pause_seconds: float, disabled: Collection[str] = ()
    ) -> None:
        self.disabled = disabled
        """Alarms that are switched off, and so must not be reported as absent."""
        self.results, self.pause_seconds = results, pause_seconds
        technical = results.named(*UNREADABLE)
        self.unreadable = Spans(technical)
        self.af = Spans(results.named("af"))
        self.readable_af = self.af.without(self.unreadable)
        self.readable_seconds = max(results.duration - self.unreadable.total, 0.0)

        excluded = Spans(technical + results.named("vf"))
        self.counted = kept = ~excluded.contains(results.beats["time"])
        """Which of `results.beats` count. `time`, `label` and `rr` hold only those."""
        self.time: Floats = results.beats["time"][kept]
        self.label: NDArray[np.int8] = results.beats["label"][kept]
        self.rr: Floats = np.diff(self.time, prepend=np.nan)
        """Seconds since the beat before; NaN across a gap, VF or unreadable signal."""
        measured = np.isfinite(results.beats["rr"][kept]) & (self.rr > 0)
        measured[1:] &= excluded.seconds_between(self.time[:-1], self.time[1:]) < 1e-6
        self.rr[~measured] = np.nan

    @cached_property
    def counts(self) -> dict[str, int]:
        """Beats by label."""
        return dict(zip(LABELS, np.bincount(self.label, minlength=5).tolist(), strict=True))

    def burden(self, label: str) -> float | None:
        """A label's share of the beats."""
        return self.counts[label] / len(self.time) if len(self.time) else None

    @property
    def af_burden(self) -> float | None:
        """The share of the readable time that is atrial fibrillation or flutter."""
        if "af" in self.disabled and not self.af.total:
            return None
        return (
            self.readable_af.total / self.readable_seconds
            if self.readable_seconds and len(self.time)
            else None
        )

    @cached_property
    def af_seconds(self) -> dict[str, float]:
        """The readable seconds of the episodes of each of `AF_KINDS`."""
        episodes = self.results.named("af")
        return {
            kind: Spans(e for e in episodes if (e.kind or "fibrillation") == kind)
            .without(self.unreadable)
            .total
            for kind in AF_KINDS
        }

    @cached_property
    def paced(self) -> NDArray[np.bool_]:
        """For each beat of `time`, whether the monitor found it paced, and its label is still Q."""
        return np.asarray(self.results.beats["paced"][self.counted] & (self.label == Q))

    @cached_property
    def trend(self) -> Table:
        """The monitor's trend, blank in unreadable time, whose onset may have been dated back."""
        trend = self.results.trend.copy()
        # A point describes what came before it, and the last lies on the end of the recording.
        unreadable = self.unreadable.contains(trend["time"] - 1e-3)
        for name in (*TREND_NUMBERS, *TREND_BY_LEAD):
            trend[name][unreadable] = np.nan
        return trend

    @cached_property
    def rates(self) -> Floats:
        """At each beat, the rate over the intervals that end with it; NaN if one is unknown."""
        rates = np.full(len(self.rr), np.nan)
        if len(self.rr) >= RATE_INTERVALS:
            seconds = np.convolve(self.rr, np.ones(RATE_INTERVALS), "valid")
            rates[RATE_INTERVALS - 1 :] = 60 * RATE_INTERVALS / seconds
        return rates

    @property
    def mean_rate(self) -> float | None:
        """Beats a minute, over all measured intervals."""
        return mean_rate(self.rr) if np.isfinite(self.rr).sum() >= FEWEST_INTERVALS else None

    def mean_rates(self, starts: Floats, ends: Floats) -> Floats:
        """The mean rate of the beats from each start up to its end; NaN with no interval."""
        first, last = self.time.searchsorted(starts), self.time.searchsorted(ends)
        count = np.concatenate([[0], np.isfinite(self.rr).cumsum()])
        seconds = np.concatenate([[0], np.nancumsum(self.rr)])
        with np.errstate(invalid="ignore"):
            return np.asarray(60 * (count[last] - count[first]) / (seconds[last] - seconds[first]))

    @property
    def centred_rates(self) -> Floats:
        """`rates`, each moved to the middle of its intervals, so that it does not lag a mean."""
        return np.roll(self.rates, -(RATE_INTERVALS // 2))

    @cached_property
    def rate_examples(self) -> dict[str, Stretch]:
        """Where the rate is lowest and highest, and a steady place where it is about the mean."""
        known = np.flatnonzero(np.isfinite(self.rates))
        if not len(known):
            return {}
        rates = self.rates[known]
        ectopic = np.convolve(self.label != N, np.ones(RATE_INTERVALS + 1))[known]
        distance = np.abs(rates - (self.mean_rate or 0)) + ectopic  # an ectopic beat costs 1 bpm
        places = {"minimum": rates.argmin(), "mean": distance.argmin(), "maximum": rates.argmax()}
        return {
            name: self._stretch(known[place] - RATE_INTERVALS, known[place])
            for name, place in places.items()
        }

    @cached_property
    def ventricular(self) -> Ectopy:
        """V beats."""
        return self._ectopy(self.label == V)

    @cached_property
    def supraventricular(self) -> Ectopy:
        """S beats outside AF. Prematurity has no meaning in an irregular rhythm."""
        return self._ectopy((self.label == S) & ~self.af.contains(self.time))

    @cached_property
    def pauses(self) -> list[Stretch]:
        """R-R intervals of `pause_seconds` or more, and as long a time without a beat in a pause
        or asystole alarm. The latter has no R-R interval after VF or at the end of the recording.
        """
        ends = np.flatnonzero(self.rr >= self.pause_seconds)
        pauses = self._stretches(ends - 1, ends)
        times = np.ascontiguousarray(self.results.beats["time"])
        alarms = Spans(self.results.named("pause", "asystole"))
        intervals = Spans(np.column_stack([self.time[ends - 1], self.time[ends]]))
        # Nearly every alarm is one of the intervals, and needs no closer look.
        rest = np.diff(alarms.edges)[:, 0] - intervals.seconds_between(*alarms.edges.T)
        for start, end in alarms.edges[rest > 1e-6].tolist():
            inside = times[slice(*times.searchsorted([start, end]))].tolist()
            for before, after in pairwise([start, *inside, end]):
                following = self.time.searchsorted((before + after) / 2)
                measured = following < len(self.time) and self.rr[following] >= self.pause_seconds
                if after - before >= self.pause_seconds and not measured:
                    pauses.append(Stretch(before, after))
        return sorted(pauses, key=lambda pause: pause.start)

    def _stretch(self, first: int, last: int) -> Stretch:
        return Stretch(float(self.time[first]), float(self.time[last]), int(last - first + 1))

    def _stretches(self, firsts: NDArray[np.intp], lasts: NDArray[np.intp]) -> list[Stretch]:
        starts, ends = self.time[firsts].tolist(), self.time[lasts].tolist()
        return list(map(Stretch, starts, ends, (lasts - firsts + 1).tolist()))

    def _ectopy(self, member: NDArray[np.bool_]) -> Ectopy:
        joined = member & np.roll(member, 1) & np.isfinite(self.rr)  # to the beat before
        firsts = np.flatnonzero(member & ~joined)
        lasts = np.flatnonzero(member & ~np.roll(joined, -1))
        lengths = lasts - firsts + 1
        long = lengths >= RUN_BEATS
        return Ectopy(
            firsts=firsts,
            lengths=lengths,
            singles=int((lengths == 1).sum()),
            couplet_times=self.time[firsts[lengths == 2]],
            runs=self._stretches(firsts[long], lasts[long]),
        )


def mean_rate(intervals: Floats) -> float | None:
    """Beats a minute over the intervals that are known."""
    known = intervals[np.isfinite(intervals)]
    return 60 / float(known.mean()) if len(known) else None
